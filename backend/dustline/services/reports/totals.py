"""Adding up each month's energy, losses and cleanings."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import delete, insert
from sqlalchemy.orm import Session

from dustline.estimation.fusion.forcing import park_transitions
from dustline.estimation.uncleaned import ratio_without_cleanings
from dustline.services.estimates import coverage, details
from dustline.services.weather.loading import ParkModel
from dustline.store import estimates
from dustline.store.parks import Park, lock_park
from dustline.store.production import MonthTotals

# Each figure by plot and day.
Figures = dict[str, np.ndarray]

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


def update_month_totals(db: Session, park: Park, as_of: date, fitted: ParkModel) -> None:
    """Replace the park's totals with those of its stored estimate. The caller commits.

    `fitted` comes from `losses.fitted_to_meters`. A month without data gets no totals.
    """
    estimate, dates = estimates.current(db, park), fitted.model.dates
    assert estimate is not None, "the estimate is an earlier step of the run"
    stored = estimates.read(
        db, estimate, plot_ids=fitted.plot_ids, first=dates[0].date(), last=as_of
    )
    known = details.of(estimate)
    ratio, low, high = (
        np.nan_to_num(stored[name].astype(float), nan=1) for name in ("soiling_ratio", "p10", "p90")
    )
    uncleaned = ratio
    if fitted.work["billed"].any():
        learnt = known.calibration
        moves = park_transitions(fitted.model, learnt.parameters, learnt.levelling_days)
        cleaned = 1 - np.exp(_by_plot_and_day(fitted, _log_left(fitted.work["effectiveness"])))
        uncleaned = ratio_without_cleanings(ratio, cleaned, moves.kept, moves.seen_kept)

    has_data = coverage.recorded_days(fitted, stored, known.park_station)
    counted = coverage.counted_days(has_data)
    modelled = _losses(fitted, ratio, low, high, uncleaned) | _compared(fitted, ratio)
    figures = {name: values * counted for name, values in modelled.items()} | _work_done(fitted)
    figures["days_counted"] = counted[None]
    starts = np.flatnonzero(np.diff(dates.month, prepend=0))
    rows = [
        _month(figures, fitted, slice(start, end)) | {"park_id": park.id}
        for start, end in zip(starts, [*starts[1:], len(dates)], strict=True)
        if has_data[start:end].any() and fitted.in_service[:, start:end].any()
    ]
    lock_park(db, park)
    db.execute(delete(MonthTotals).where(MonthTotals.park_id == park.id))
    if rows:
        db.connection().execute(insert(MonthTotals), rows)


def _losses(fitted: ParkModel, *ratios: np.ndarray) -> Figures:
    lost, most, least, without = fitted.valuation.losses(*ratios)
    return {
        "clean_kwh": fitted.valuation.clean_kwh,
        "curtailed_kwh": fitted.valuation.curtailed_kwh,
        "rated_clean_kwh": (fitted.as_rated or fitted.model).clean_kwh * fitted.in_service,
        "lost_kwh": lost.kwh,
        "lost_money": lost.money,
        "lost_money_low": least.money,
        "lost_money_high": most.money,
        "uncleaned_kwh": without.kwh,
        "uncleaned_money": without.money,
    }


def _log_left(effectiveness: pd.Series) -> pd.Series:
    """Two cleanings on a day multiply what they leave, so their logarithms can be added."""
    return np.log((1 - effectiveness).clip(1e-300))


def _work_done(fitted: ParkModel) -> Figures:
    work = fitted.work
    passes = work["starts"] & work["billed"]
    amounts = {
        "cleanings": passes,
        "cleanings_unnamed": passes & work["method"].isna(),
        "routine_passes": passes & work["routine"],
        "included_passes": passes & work["included"],
        "cleaned_mw": work["mw"],
        "cleaning_cost": work["cost"],
        "water_litres": work["water_litres"],
    }
    return {name: _by_plot_and_day(fitted, values) for name, values in amounts.items()}


def _by_plot_and_day(fitted: ParkModel, values: pd.Series) -> np.ndarray:
    plots, days = fitted.model.shape
    cell = fitted.work["position"] * days + fitted.work["day"] - fitted.model.dates[0].toordinal()
    return np.bincount(cell, values.astype(float), minlength=plots * days).reshape(plots, days)


def _compared(fitted: ParkModel, ratio: np.ndarray) -> Figures:
    """Metered and modelled energy. The model is as rated, or the fit would make them agree."""
    model, measured = fitted.as_rated or fitted.model, fitted.metered_kwh
    measured = np.full(model.shape, np.nan) if measured is None else measured
    clean, soiled = (kwh * fitted.in_service for kwh in (model.clean_kwh, model.energy_at(ratio)))
    if len(measured) < len(clean):
        clean, soiled = clean.sum(axis=0, keepdims=True), soiled.sum(axis=0, keepdims=True)
    known = np.isfinite(measured)
    return {
        "measured_kwh": np.nan_to_num(measured),
        "compared_clean_kwh": clean * known,
        "compared_soiled_kwh": soiled * known,
        "days_compared": known,
        "days_agreeing": np.abs(soiled - measured) <= AGREEING * measured,
    }


def _month(figures: Figures, fitted: ParkModel, days: slice) -> dict[str, Any]:
    first, last = (fitted.model.dates[days][end].date() for end in (0, -1))
    part = {name: values[:, days] for name, values in figures.items()}
    listed = fitted.in_service[:, days].any(axis=1) | part["cleaned_mw"].any(axis=1)
    by_plot = {name: part[name][listed].sum(axis=1).round(2).tolist() for name in BY_PLOT}
    counted = part["days_counted"][0]
    return {
        "month": first.replace(day=1),
        "first": first,
        "last": last,
        "totals": {name: round(float(values.sum()), 2) for name, values in part.items()},
        "days": {
            name: np.where(counted, part[name].sum(axis=0).round(1), np.array(None)).tolist()
            for name in BY_DAY
        },
        "plots": by_plot | {"plot_id": np.array(fitted.plot_ids)[listed].tolist()},
    }
