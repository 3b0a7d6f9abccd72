"""Evidence from imported files of soiling stations: a ratio, or a clean and soiled pair."""

from dataclasses import replace

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

from dustline.estimation import logger_ratio
from dustline.estimation.weather import Weather
from dustline.intervals import Intervals
from dustline.services import series
from dustline.store.parks import Park

QUANTITIES = ("soiling_ratio", "current", "reference_current")
SIGMA = logger_ratio.DAILY_ERROR["sensor"]
# An hour this far from its day's median is a shadow, dew or a fault.
STRAY = 0.1
_DAY = 86_400


def evidence(db: Session, park: Park, weather: Weather) -> list[pd.DataFrame]:
    """A frame for each station over the days of `weather`. One of the whole park has no plot."""
    owners = {plot_id for plot_id, name in series.extents(db, park) if name in QUANTITIES}
    as_of = weather.dates[-1].date()
    stored: dict[series.Key, Intervals] = {}
    for plot_ids in ([None] if None in owners else []) + [sorted(filter(None, owners))]:
        layers = series.layers(db, park, QUANTITIES, plot_ids=plot_ids, end=park.end_of(as_of))
        # A device's readings reach the estimate as that device's own evidence.
        stored |= series.flatten([layer for layer in layers if layer.batch.source != "device"])

    frames = []
    for owner in owners:
        if (owner, "soiling_ratio") in stored:
            days = _daily_ratio(stored[owner, "soiling_ratio"], weather)
        elif (owner, "current") in stored and (owner, "reference_current") in stored:
            currents = {name: stored[owner, name] for name in QUANTITIES[1:]}
            days = _pair_ratio(currents, weather)
        else:
            continue
        frames.append(days.assign(plot_id=owner, source="station", origin="imported station"))
    return frames


def _daily_ratio(ratio: Intervals, weather: Weather) -> pd.DataFrame:
    # Many stations write zero at night, and a weekly reading speaks for its own day only.
    ratio = replace(ratio, end=np.minimum(ratio.end, ratio.start + _DAY)).where(ratio.values > 0.02)
    values = _by_day(ratio.resample(weather.edges, "mean")[0], weather)
    # The small weight of the night serves sensors that measure only in the dark.
    light = _by_day(weather.sun["clear_ghi"].to_numpy() + 1e-3, weather)
    seen = np.isfinite(values).any(axis=1)
    values, light = values[seen], np.where(np.isfinite(values), light, 0)[seen]
    values[light < 0.2 * light.max(axis=1, keepdims=True)] = np.nan
    middle = (np.isfinite(values).sum(axis=1, keepdims=True) - 1) // 2
    usual = np.take_along_axis(np.sort(values, axis=1), middle, axis=1)
    light *= np.abs(values - usual) <= STRAY
    mean = np.nansum(values * light, axis=1) / light.sum(axis=1)
    return pd.DataFrame({"date": weather.dates[seen], "value": mean, "sigma": SIGMA})


def _by_day(hourly: np.ndarray, weather: Weather) -> np.ndarray:
    """(days, hours), with NaN for the hours that a day shorter than the longest lacks."""
    hour = np.arange(len(hourly)) - np.searchsorted(weather.day, weather.day)
    grid = np.full((len(weather.dates), hour.max() + 1), np.nan)
    grid[weather.day, hour] = hourly
    return grid


def _pair_ratio(currents: dict[str, Intervals], weather: Weather) -> pd.DataFrame:
    hourly = {name: one.resample(weather.edges, "mean")[0] for name, one in currents.items()}
    responses = {}
    for day, hours in pd.DataFrame(hourly).dropna().groupby(lambda hour: weather.day[hour]):
        if response := logger_ratio.day_response({name: hours[name].to_numpy() for name in hourly}):
            responses[weather.dates[day].date()] = response
    ratios = logger_ratio.soiling_ratios(responses).rename(columns={"ratio": "value"})
    return ratios[["value", "sigma", "baseline_sigma"]].reset_index()
