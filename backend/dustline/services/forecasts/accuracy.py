"""Scoring a park's past forecasts against what its instruments then measured."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

from dustline.estimation import scoring
from dustline.estimation.outlook import Array
from dustline.intervals import Intervals
from dustline.services import series
from dustline.services.forecasts import outlooks
from dustline.services.forecasts.record import Accuracy, LeadScore, ScoredDays
from dustline.services.weather.loading import ParkModel
from dustline.store import estimates
from dustline.store.parks import Park

# Enough for a sound score, and few enough to keep a year of forecasts small.
MOST_PLOTS = 40
_SOURCES = {"source_station", "source_logger", "source_production"}
_CHART_LEADS = (4, 14)


def measured_ratios(db: Session, park: Park, loaded: ParkModel) -> Array:
    """(plots, days): the mean of what stations, loggers and meters said; NaN where none did."""
    total, count = np.zeros((2, *loaded.model.clean_kwh.shape))
    if estimate := estimates.current(db, park):
        first, last = (day.date() for day in loaded.model.dates[[0, -1]])
        fields = estimates.read(db, estimate, plot_ids=loaded.plot_ids, first=first, last=last)
        for name in fields.keys() & _SOURCES:
            total += np.nan_to_num(fields[name])
            count += np.isfinite(fields[name])
    return total / np.where(count > 0, count, np.nan)


def plots_to_score(measured: Array) -> list[int]:
    """Measured plots first; the rest in case their measurements arrive later."""
    unmeasured = np.isnan(measured).all(axis=1)
    return np.argsort(unmeasured, kind="stable")[:MOST_PLOTS].tolist()


def accuracy(db: Session, park: Park, loaded: ParkModel, measured: Array) -> Accuracy:
    """The forecasts made as of earlier days, scored up to the model's last day."""
    dates, scored = loaded.model.dates, plots_to_score(measured)
    position = {loaded.plots[plot].id: plot for plot in scored}
    past, afterwards = [], 0
    for forecast in outlooks.one_per_day(db, park):
        if not dates[0].date() <= forecast.as_of < dates[-1].date():
            continue
        if stored := outlooks.read(db, forecast, plot_ids=list(position), days=30):
            plots = [position[plot_id] for plot_id in stored.plot_ids]
            past.append(scoring.PastForecast(stored.outlook, plots))
            afterwards += forecast.created_at > park.end_of(stored.outlook.start)
    if not past:
        return Accuracy()
    soiling, energy = scoring.compare(
        loaded.model, loaded.cleanings, past, measured, _metered_kwh(db, park, loaded, scored)
    )
    return Accuracy(
        forecasts=len(past),
        afterwards=afterwards,
        soiling=[LeadScore(**vars(one)) for one in scoring.scores(soiling, relative=False)],
        energy=[LeadScore(**vars(one)) for one in scoring.scores(energy, relative=True)],
        days=_by_day(soiling, dates),
    )


def _by_day(rows: pd.DataFrame, dates: pd.DatetimeIndex) -> ScoredDays | None:
    means = rows[rows["lead"].between(*_CHART_LEADS)].groupby("day").mean()
    if means.empty:
        return None
    columns = means[["measured", "p50", "persistence", "hsu"]].round(4).to_dict("list")
    return ScoredDays(date=dates[means.index.astype(int)].date.tolist(), **columns)


def _metered_kwh(db: Session, park: Park, loaded: ParkModel, plots: Sequence[int]) -> Array:
    """(plots, days): energy on the days whose meter covers nearly all of the light; else NaN."""
    weather, result = loaded.weather, np.full(loaded.model.clean_kwh.shape, np.nan)
    last = weather.dates[-1].date()
    stack = series.layers(
        db,
        park,
        ("ac_power", "energy"),
        plot_ids=[loaded.plots[plot].id for plot in plots],
        start=park.start_of(weather.dates[-450:][0].date()),
        end=park.end_of(last),
    )
    stored, light = series.flatten(stack), weather.sun["clear_ghi"].to_numpy()
    for plot in plots:
        power, energy = (
            stored.get((loaded.plots[plot].id, name), Intervals.empty())
            for name in ("ac_power", "energy")
        )
        from_power = Intervals(
            power.start, power.end, power.values * (power.end - power.start) / 3600
        )
        kwh, covered = from_power.over(energy).resample(weather.edges, "total")
        whole = weather.daily_sum(covered * light) > 0.98 * weather.daily_sum(light)
        result[plot] = np.where(whole, weather.daily_sum(np.nan_to_num(kwh)), np.nan)
    return result
