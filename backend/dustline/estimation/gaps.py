"""Dust, rain, wind, humidity and temperature for every hour, each marked with how it is known."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.estimation.outlook import Array
from dustline.estimation.sun import HOUR
from dustline.intervals import Intervals, unix_seconds
from dustline.quantities import QUANTITIES

DEFAULTS = {
    "pm2_5": 20.0,
    "pm10": 50.0,
    "precipitation": 0.0,
    "wind_speed": 2.0,
    "relative_humidity": 50.0,
    "temp_air": 25.0,
}
LONGEST_BRIDGE_HOURS = 24
SHOWER_MM_PER_HOUR = 2.0
_HOURS_TO_KNOW_USUAL_DUST = 48


class Flag(IntEnum):
    """How an hour's value is known."""

    MEASURED = 0
    """From the data given."""
    FILLED = 1
    """From the hours around it, or from a related quantity."""
    ASSUMED = 2
    """The park's usual value, or a stated default."""
    CLEAR_SKY = 3


@dataclass(frozen=True, eq=False)
class FlaggedSeries:
    """One quantity's hourly values and their `Flag`s."""

    values: Array
    flags: NDArray[np.int8]

    @classmethod
    def measured(cls, values: Array) -> "FlaggedSeries":
        """Values as they are, NaN and all."""
        return cls(values, np.where(np.isnan(values), Flag.ASSUMED, Flag.MEASURED).astype(np.int8))

    def filled(self, values: Array | float, flag: Flag) -> "FlaggedSeries":
        """With `values`, so flagged, in the hours that still lack one."""
        taken = np.isnan(self.values) & ~np.isnan(values)
        flags = np.where(taken, flag, self.flags).astype(np.int8)
        return FlaggedSeries(np.where(taken, values, self.values), flags)


def edges_of(hours: pd.DatetimeIndex) -> NDArray[np.int64]:
    """Unix seconds that bound consecutive hours."""
    starts = unix_seconds(hours)
    return np.append(starts, starts[-1] + HOUR)


def hourly(series: Mapping[str, Intervals], name: str, edges: NDArray[np.int64]) -> Array:
    """A quantity's value in each hour; NaN where it has none, or an impossible one."""
    quantity, intervals = QUANTITIES[name], series.get(name, Intervals.empty())
    possible = (intervals.values >= quantity.low) & (intervals.values <= quantity.high)
    intervals = intervals.where(possible)
    if name == "precipitation":
        return _hourly_rain(intervals, edges)
    return intervals.resample(edges, quantity.aggregation)[0]


def air_columns(
    series: Mapping[str, Intervals], hours: pd.DatetimeIndex
) -> dict[str, FlaggedSeries]:
    """Every quantity in `DEFAULTS` without gaps; wind direction and module temperature with."""
    edges = edges_of(hours)
    given = {name: hourly(series, name, edges) for name in DEFAULTS}
    columns = {name: FlaggedSeries.measured(values) for name, values in given.items()}

    fine = _fine_share(given["pm2_5"], given["pm10"])
    coarse_from_fine = np.minimum(given["pm2_5"] / fine, QUANTITIES["pm10"].high)
    fine_from_coarse = np.minimum(given["pm10"] * fine, QUANTITIES["pm2_5"].high)
    related = {"pm10": coarse_from_fine, "pm2_5": fine_from_coarse}
    for name, default in DEFAULTS.items():
        column = columns[name].filled(_bridged(given[name], name), Flag.FILLED)
        if name in related:
            column = column.filled(_bridged(related[name], name), Flag.FILLED)
        if name != "precipitation":
            usual = _usual(column.values, hours)
            if name in related:
                # A few hours of a dust storm are not the climate.
                trust = min(np.isfinite(column.values).sum() / _HOURS_TO_KNOW_USUAL_DUST, 1)
                usual = trust * usual + (1 - trust) * default
            column = column.filled(usual, Flag.ASSUMED)
        columns[name] = column.filled(default, Flag.ASSUMED)

    for name in ("wind_direction", "temp_module"):
        columns[name] = FlaggedSeries.measured(hourly(series, name, edges))
    return columns


def _hourly_rain(rain: Intervals, edges: NDArray[np.int64]) -> Array:
    """A total over many hours falls as one shower in their middle.

    Spread evenly, a day's 2 mm would vanish below the trace limit, and 3 mm would be a drizzle
    that stops dust from settling all day.
    """
    length = rain.end - rain.start
    shower = HOUR * np.clip(np.ceil(rain.values / SHOWER_MM_PER_HOUR), 1, 6).astype(np.int64)
    shower = np.where(length > 3 * HOUR, np.minimum(shower, length), length)
    start = rain.start + (length - shower) // (2 * HOUR) * HOUR
    fallen = Intervals(start, start + shower, rain.values).resample(edges, "total")[0]
    covered = rain.resample(edges, "total")[1] > 0
    capped = np.minimum(np.nan_to_num(fallen), QUANTITIES["precipitation"].high)
    return np.where(covered, capped, np.nan)


def _fine_share(pm2_5: Array, pm10: Array) -> float:
    both = (pm2_5 > 0) & (pm10 > 0)
    if both.sum() < 24:
        return DEFAULTS["pm2_5"] / DEFAULTS["pm10"]
    return float(np.clip(np.median(pm2_5[both] / pm10[both]), 0.05, 1))


def _bridged(values: Array, name: str) -> Array:
    """Short gaps closed by a straight line, or for rain by none. Long ones stay NaN."""
    known, hour = np.flatnonzero(~np.isnan(values)), np.arange(len(values))
    if not len(known):
        return values
    bounds = np.concatenate([[-1], known, [len(values)]])
    gap = (np.diff(bounds) - 1)[np.searchsorted(known, hour)]
    bridge = 0.0 if name == "precipitation" else np.interp(hour, known, values[known])
    # Beyond its ends, a record is not stretched by more than its own length.
    inside = (hour > known[0]) & (hour < known[-1])
    longest = np.where(inside, LONGEST_BRIDGE_HOURS, min(LONGEST_BRIDGE_HOURS, len(known)))
    return np.where(np.isnan(values) & (gap <= longest), bridge, values)


def _usual(values: Array, hours: pd.DatetimeIndex) -> Array:
    """The mean for that hour of day in the same month, or else in the nearest months with data."""
    known = ~np.isnan(values)
    if known.all() or not known.any():
        return values
    month, clock = hours.month.to_numpy() - 1, hours.hour.to_numpy()
    cell = (24 * month + clock)[known]
    total = np.bincount(cell, values[known], minlength=288).reshape(12, 24)
    count = np.bincount(cell, minlength=288).reshape(12, 24)
    apart = np.abs((np.arange(12)[:, None] - np.arange(12) + 6) % 12 - 6)
    weight = 0.1**apart
    seen = weight @ count
    means = np.where(seen > 0, weight @ total / np.maximum(seen, 1e-30), values[known].mean())
    return means[month, clock]
