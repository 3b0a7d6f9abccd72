"""Saving outlooks and loading them again."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from sqlalchemy import delete, insert, select, update
from sqlalchemy.orm import Session

from dustline.errors import NotEnoughDataError
from dustline.estimation.dust_step import MIDDAY
from dustline.estimation.outlook import RATIO_KNOTS, Outlook
from dustline.store import forecasts
from dustline.store.forecasts import Forecast, ForecastPlot, pack, unpack
from dustline.store.parks import Park, lock_park

# How far ahead the forecast is shown; a longer planning horizon makes the stored one longer.
DAYS = 30

_KEEP_DAILY = timedelta(days=45)
_KEEP_WEEKLY = timedelta(days=400)


class StoredOutlook(NamedTuple):
    plot_ids: list[int]
    outlook: Outlook


def load_outlook(db: Session, park: Park, days: int | None = None) -> StoredOutlook:
    """The newest forecast, or its first `days`. It starts the day after its run's `as_of`."""
    forecast = forecasts.current(db, park)
    stored = forecast and read(db, forecast, days=days)
    if not stored:
        raise NotEnoughDataError(f"{park.name} has no forecast yet. A run makes one.")
    return stored


def read(
    db: Session,
    forecast: Forecast,
    *,
    plot_ids: Sequence[int] | None = None,
    days: int | None = None,
) -> StoredOutlook | None:
    """All the plots that `forecast` still has, or only some; None if that leaves none."""
    query = select(ForecastPlot.plot_id, ForecastPlot.data).filter_by(forecast_id=forecast.id)
    if plot_ids is not None:
        query = query.where(ForecastPlot.plot_id.in_(plot_ids))
    rows = db.execute(query.order_by(ForecastPlot.position)).all()
    if not rows:
        return None
    scenarios, length = forecast.scenarios, forecast.days
    table = np.array([unpack(data) for _, data in rows], dtype=float)
    cuts = np.cumsum([scenarios, scenarios, scenarios * length, scenarios * length])
    depth, residue, kept, added, tables = np.split(table, cuts, axis=1)
    tables = tables.reshape(len(rows), -1, length, len(forecast.knots))[:, :, :days]
    weather = unpack(forecast.weather).astype(float).reshape(-1, length)
    rain, sunshine, timing, stated = np.split(weather, np.arange(1, 4) * scenarios)
    by_scenario = (len(rows), scenarios, length)
    outlook = Outlook(
        start=forecast.as_of + timedelta(1),
        depth=depth.T.copy(),
        residue=residue.T.copy(),
        kept=kept.reshape(by_scenario).swapaxes(0, 1)[..., :days].copy(),
        added=added.reshape(by_scenario).swapaxes(0, 1)[..., :days].copy(),
        energy_kwh=tables[:, 0].copy(),
        revenue=tables[:, 1].copy() if tables.shape[1] > 1 else None,
        rain_mm=rain[:, :days],
        residue_share=forecast.residue_share,
        sunshine=sunshine[:, :days],
        light_after_removal=timing[:, :days] if len(timing) else None,
        forecast_rain_mm=stated[0, :days] if len(stated) else None,
    )
    return StoredOutlook([plot for plot, _ in rows], outlook)


def save(
    db: Session,
    park: Park,
    stored: StoredOutlook,
    *,
    notes: Sequence[str],
    accuracy: dict[str, object],
    scored_plot_ids: Sequence[int],
) -> None:
    """Make this the park's forecast once the caller commits. Old ones keep the scored plots."""
    plot_ids, outlook = stored
    scenarios, _, days = outlook.kept.shape
    by_plot = (outlook.depth.T, outlook.residue.T, outlook.kept.swapaxes(0, 1))
    tables = [table for table in (outlook.energy_kwh, outlook.revenue) if table is not None]
    parts = zip(*by_plot, outlook.added.swapaxes(0, 1), *tables, strict=True)
    rows = [
        {"plot_id": plot_ids[position], "position": position, "data": pack(*arrays)}
        for position, arrays in enumerate(parts)
    ]
    sunshine = np.ones((scenarios, days)) if outlook.sunshine is None else outlook.sunshine
    timing = outlook.light_after_removal
    timing = np.full((scenarios, days), MIDDAY) if timing is None else timing
    stated = np.zeros(0) if outlook.forecast_rain_mm is None else outlook.forecast_rain_mm
    forecast = Forecast(
        park_id=park.id,
        as_of=outlook.start - timedelta(1),
        days=days,
        scenarios=scenarios,
        residue_share=outlook.residue_share,
        knots=RATIO_KNOTS.tolist(),
        weather=pack(outlook.rain_mm, sunshine, timing, stated),
        notes=list(notes),
        accuracy=accuracy,
    )
    lock_park(db, park)
    _thin_out(db, park, scored_plot_ids)
    db.add(forecast)
    db.flush()
    db.connection().execute(insert(ForecastPlot).values(forecast_id=forecast.id), rows)


def one_per_day(db: Session, park: Park) -> list[Forecast]:
    """The latest forecast made as of each day, oldest day first."""
    every = db.scalars(select(Forecast).filter_by(park_id=park.id).order_by(Forecast.id))
    return sorted({one.as_of: one for one in every}.values(), key=lambda one: one.as_of)


def _thin_out(db: Session, park: Park, scored_plot_ids: Sequence[int]) -> None:
    """The forecast being replaced stays whole for now: a page may be half-way through it."""
    latest = one_per_day(db, park)
    if not latest:
        return
    newest_day, replaced = latest[-1].as_of, max(one.id for one in latest)
    recent = [one for one in latest if newest_day - one.as_of <= _KEEP_WEEKLY]
    first_of_week = {one.as_of.isocalendar()[:2]: one.id for one in reversed(recent)}
    kept = [one.id for one in recent if newest_day - one.as_of <= _KEEP_DAILY]
    kept += first_of_week.values()
    older = (Forecast.park_id == park.id, Forecast.id < replaced)
    db.execute(delete(Forecast).where(*older, Forecast.id.not_in(kept)))
    db.execute(update(Forecast).where(*older).values(accuracy={}))
    db.execute(
        delete(ForecastPlot).where(
            ForecastPlot.forecast_id.in_(select(Forecast.id).where(*older)),
            ForecastPlot.plot_id.not_in(scored_plot_ids),
        )
    )
