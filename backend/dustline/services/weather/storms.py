"""Dust storms, observed since yesterday or forecast for the next three days."""

from datetime import date, timedelta

import numpy as np
from sqlalchemy.orm import Session

from dustline import formats
from dustline.intervals import Intervals
from dustline.services import series
from dustline.services.alerts.raising import AlertKind, announce, new_events
from dustline.store.parks import Park

# A storm is a quarter of a day with this much PM10 (µg/m³), which is also far above the usual.
STORM_PM10 = 400
TIMES_USUAL = 3
USUAL_DAYS = 30
DAYS_AHEAD = 3
QUARTER_S = 6 * 3600


def _quarters(park: Park, layers: list[series.Layer], first: date, days: int) -> np.ndarray:
    """Mean PM10 by (day, quarter); NaN where less than half of the quarter is known."""
    pm10 = series.flatten(layers).get((None, "pm10"), Intervals.empty())
    if not len(pm10):
        return np.full((days, 4), np.nan)
    edges = int(park.start_of(first).timestamp()) + QUARTER_S * np.arange(4 * days + 1)
    values, covered = pm10.resample(edges, "mean")
    return np.where(covered >= 0.5, values, np.nan).reshape(days, 4)


def _usual(park: Park, layers: list[series.Layer], before: date) -> float | None:
    values = _quarters(park, layers, before - timedelta(USUAL_DAYS), USUAL_DAYS)
    return float(np.nanmedian(values)) if np.isfinite(values).any() else None


def _storm_days(values: np.ndarray, first: date, usual: float | None) -> dict[date, float]:
    peaks = np.nan_to_num(values).max(axis=1).tolist()
    limit = max(STORM_PM10, TIMES_USUAL * (usual or 0))
    return {first + timedelta(n): peak for n, peak in enumerate(peaks) if peak >= limit}


def watch(db: Session, park: Park) -> None:
    today = park.today()
    yesterday, end = today - timedelta(1), park.end_of(today + timedelta(DAYS_AHEAD))
    since = park.start_of(yesterday - timedelta(USUAL_DAYS))
    seen = series.layers(db, park, ["pm10"], start=since, end=park.end_of(today))
    ahead = series.layers(
        db, park, ["pm10"], start=park.start_of(today), end=end, forecast_issued_by=end
    )
    usual = _usual(park, seen, yesterday)
    # A model's dust can be several times the measured, so a forecast is held against the model's.
    modelled = _usual(park, [layer for layer in seen if layer.batch.modelled], yesterday) or usual
    observed = _storm_days(_quarters(park, seen, yesterday, 2), yesterday, usual)
    forecast = _storm_days(_quarters(park, ahead, today, DAYS_AHEAD + 1), today, modelled)
    for day, peak in sorted((forecast | observed).items()):
        # A storm that lasts, or comes a day later than forecast, is still the same storm.
        own, following = str(day), str(day + timedelta(1))
        if len(new_events(db, park, AlertKind.DUST_STORM, [own, following])) < 2:
            continue
        happened = day in observed
        level = usual if happened else modelled
        body = (
            f"PM10 {'averaged' if happened else 'is forecast to average'} "
            f"{formats.number(peak, unit='µg/m³')} over six hours"
            + (f", against a usual {formats.number(level)}." if level else ".")
            + " Check the plan before crews go out."
        )
        title = f"A dust storm {'on' if happened else 'is forecast for'} {formats.day(day)}"
        announce(db, park, AlertKind.DUST_STORM, title, body, "/weather")
