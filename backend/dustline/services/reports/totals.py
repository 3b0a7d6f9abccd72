"""Adding up each month's energy, losses and cleanings."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from dustline.estimation.performance.daily import COLUMNS
from dustline.estimation.uncleaned import ratio_without_cleanings
from dustline.park_config import CleaningMethod, ParkConfig
from dustline.services import cleanings, series
from dustline.services.estimates import details
from dustline.services.production.inputs import POWER, daily_values, power_kw
from dustline.services.weather.loading import ParkModel
from dustline.store import estimates
from dustline.store.parks import Park, Plot, lock_park
from dustline.store.production import Meter, MonthTotals, unpack

# Each figure by plot and day.
Figures = dict[str, np.ndarray]

WHOLLY_METERED = 0.97
AGREEING = 0.1
BY_DAY = ("clean_kwh", "lost_kwh", "measured_kwh", "compared_clean_kwh", "compared_soiled_kwh")
BY_PLOT = (
    "clean_kwh",
    "lost_kwh",
    "lost_money",
    "uncleaned_money",
    "cleanings",
    "cleaning_cost",
    "water_litres",
)


def update_month_totals(db: Session, park: Park, as_of: date, loaded: ParkModel) -> None:
    """Replace the park's totals with those of its stored estimate. The caller commits."""
    plots, dates = loaded.plots, loaded.model.dates
    figures = _losses(db, park, as_of, loaded) | _work_done(db, park, plots, dates)
    soiled = figures["clean_kwh"] - figures["lost_kwh"]
    figures |= _compared(db, park, plots, dates, figures["clean_kwh"], soiled)
    starts = np.flatnonzero(np.diff(dates.month, prepend=0))
    rows = [
        _month(figures, plots, dates, slice(start, end)) | {"park_id": park.id}
        for start, end in zip(starts, [*starts[1:], len(dates)], strict=True)
    ]
    lock_park(db, park)
    db.execute(delete(MonthTotals).where(MonthTotals.park_id == park.id))
    db.connection().execute(insert(MonthTotals), rows)


def _losses(db: Session, park: Park, as_of: date, loaded: ParkModel) -> Figures:
    model, plots = loaded.model, loaded.plots
    estimate = estimates.current(db, park)
    assert estimate is not None, "the estimate is an earlier step of the run"
    first, ids = model.dates[0].date(), [plot.id for plot in plots]
    stored = estimates.read(db, estimate, plot_ids=ids, first=first, last=as_of)
    ratio, low, high = (
        np.nan_to_num(stored[name].astype(float), nan=1) for name in ("soiling_ratio", "p10", "p90")
    )
    uncleaned = ratio
    if loaded.cleanings:
        moves = model.transitions(details.of(estimate).calibration.parameters)
        cleaned, _ = model.cleaned_shares(loaded.cleanings)
        uncleaned = ratio_without_cleanings(ratio, cleaned, moves.kept, moves.seen_kept)

    tariff = np.array([plot.spec(park.config).tariffs for plot in plots])[:, model.dates.month - 1]
    lost, least, most, without = (
        model.clean_kwh - model.energy_at(one) for one in (ratio, high, low, uncleaned)
    )
    return {
        "clean_kwh": model.clean_kwh,
        "lost_kwh": lost,
        "lost_money": lost * tariff,
        "lost_money_low": least * tariff,
        "lost_money_high": most * tariff,
        "uncleaned_kwh": without,
        "uncleaned_money": without * tariff,
    }


def priced_as(config: ParkConfig, method: str | None) -> CleaningMethod | None:
    """A cleaning that names no method counts as a wet wash, so it is priced as the first one."""
    return config.method(method) or next(
        (one for one in config.cleaning_methods if one.is_wet), None
    )


def _work_done(db: Session, park: Park, plots: list[Plot], dates: pd.DatetimeIndex) -> Figures:
    names = ("cleanings", "cleanings_unnamed", "cleaned_mw", "cleaning_cost", "water_litres")
    table = np.zeros((len(names), len(plots), len(dates)))
    config, first = park.config, dates[0].date()
    places = {plot.id: (n, plot.spec(config).dc_kw / 1000) for n, plot in enumerate(plots)}
    called_out: set[tuple[date, str]] = set()
    for done in cleanings.history(db, park, dates[-1].date()):
        if done.plot_id not in places or done.date < first:
            continue
        (place, mw), method = places[done.plot_id], priced_as(config, done.method)
        cost = water = 0.0
        if method:
            water = mw * method.water_litres_per_mw
            cost = mw * method.cost_per_mw + water * config.planning.water_price_per_litre
            cost += method.call_out_cost * ((done.date, method.name) not in called_out)
            called_out.add((done.date, method.name))
        unnamed = config.method(done.method) is None
        table[:, place, (done.date - first).days] = 1, unnamed, mw, cost, water
    return dict(zip(names, table, strict=True))


def _compared(
    db: Session,
    park: Park,
    plots: list[Plot],
    dates: pd.DatetimeIndex,
    clean: np.ndarray,
    soiled: np.ndarray,
) -> Figures:
    """Measured and modelled energy of the plots and days that were wholly metered."""
    measured = _plot_meters(db, park, plots, dates)
    if np.isnan(measured).all():
        measured = _park_meter(db, park, dates)[None]
        clean, soiled = clean.sum(axis=0, keepdims=True), soiled.sum(axis=0, keepdims=True)
    known = np.isfinite(measured)
    return {
        "measured_kwh": np.nan_to_num(measured),
        "compared_clean_kwh": clean * known,
        "compared_soiled_kwh": soiled * known,
        "days_compared": known,
        "days_agreeing": np.abs(soiled - measured) <= AGREEING * measured,
    }


def _plot_meters(db: Session, park: Park, plots: list[Plot], dates: pd.DatetimeIndex) -> np.ndarray:
    measured = np.full((len(plots), len(dates)), np.nan)
    places = {plot.id: place for place, plot in enumerate(plots)}
    rows = select(Meter.plot_id, Meter.first_day, Meter.days).where(Meter.park_id == park.id)
    for plot_id, first_day, packed in db.execute(rows):
        days = dict(zip(COLUMNS, unpack(packed, len(COLUMNS)).T, strict=True))
        at = (first_day - dates[0].date()).days + np.arange(len(days["covered"]))
        # Without a light sensor, nothing says how much of the day a meter covered.
        whole = ~(days["covered"] < WHOLLY_METERED) & (at >= 0) & (at < len(dates))
        if plot_id in places:
            measured[places[plot_id], at[whole]] = days["energy_kwh"][whole]
    return measured


def _park_meter(db: Session, park: Park, dates: pd.DatetimeIndex) -> np.ndarray:
    stack = series.layers(db, park, POWER, end=park.end_of(dates[-1].date()))
    power = power_kw({name: values for (_, name), values in series.flatten(stack).items()})
    mean, covered = daily_values(park, power, "ac_power", dates)
    # Some meters write no rows by night, so a day is whole if it has about as many as most.
    usual = np.median(covered[covered > 0]) if covered.any() else 1
    return np.where(covered > 0.8 * usual, 24 * mean * covered, np.nan)


def _month(
    figures: Figures, plots: list[Plot], dates: pd.DatetimeIndex, days: slice
) -> dict[str, Any]:
    first, last = dates[days][0].date(), dates[days][-1].date()
    part = {name: values[:, days] for name, values in figures.items()}
    by_plot = {name: part[name].sum(axis=1).round(2).tolist() for name in BY_PLOT}
    return {
        "month": first.replace(day=1),
        "first": first,
        "last": last,
        "totals": {name: round(float(values.sum()), 2) for name, values in part.items()},
        "days": {name: part[name].sum(axis=0).round(1).tolist() for name in BY_DAY},
        "plots": by_plot | {"plot_id": [plot.id for plot in plots]},
    }
