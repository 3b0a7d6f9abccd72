"""The light and heat that a plot worked under, as the output that they should have given."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.intervals import Intervals, unix_seconds

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

POWER_PER_KELVIN = -0.0038
# Faiman's heat loss factors, W/m²/K and W·s/m³/K, as in IEC 61853-2.
STILL_AIR_LOSS, WIND_LOSS = 25.0, 6.84
ASSUMED_AIR_C, ASSUMED_WIND = 25.0, 2.0
LONGEST_DAY_HOURS = 25
COARSE_SECONDS = 5400
LEAST_COVERED = 0.7


@dataclass(frozen=True, eq=False)
class Conditions:
    """Hourly conditions, laid out as (days, hours of the local day), NaN where unknown.

    `daily_only` marks the days whose light is known only as a total. Plots that share a sensor
    and an orientation can share one instance.
    """

    dates: pd.DatetimeIndex
    edges: NDArray[np.int64]
    slots: NDArray[np.intp]
    poa_global: Array
    temp_module: Array
    stuck: Mask
    daily_only: Mask

    @classmethod
    def measured(
        cls,
        first: date,
        last: date,
        timezone: str,
        poa_global: Intervals,
        *,
        temp_module: Intervals | None = None,
        temp_air: Intervals | None = None,
        wind_speed: Intervals | None = None,
    ) -> Self:
        """From series of any time step, for the local days `first` to `last`.

        Without a module temperature it follows from the light, the air and the wind. Gaps in
        either temperature take after the days around them.
        """
        dates, edges, slots = _hours(first, last, timezone)

        def hourly(series: Intervals | None) -> Array:
            if series is None or not len(series):
                return np.full((len(dates), LONGEST_DAY_HOURS), np.nan)
            values, covered = series.resample(edges, "mean")
            return _lay_out(np.where(covered > LEAST_COVERED, values, np.nan), slots, len(dates))

        daily_only = _coarse_days(poa_global, edges, slots, len(dates))
        light = hourly(poa_global).clip(0)
        stuck = _repeats(light) & (light > 20) & ~daily_only[:, None]
        air = _bridged(hourly(temp_air), light, ASSUMED_AIR_C)
        wind = np.nan_to_num(hourly(wind_speed), nan=ASSUMED_WIND)
        # A day's mean light is about a third of the light under which its energy is made.
        working_light = np.where(daily_only[:, None], 3 * light, light)
        modelled = air + working_light / (STILL_AIR_LOSS + WIND_LOSS * wind)
        heat = hourly(temp_module)
        heat[_repeats(heat, hours=5)] = np.nan
        heat = np.where(np.isnan(heat), modelled + _bridged(heat - modelled, light, 0), heat)
        return cls(dates, edges, slots, light, heat, stuck, daily_only)

    @cached_property
    def reference(self) -> Array:
        """kW that a clean, lossless kW of modules would give."""
        return self.poa_global / 1000 * (1 + POWER_PER_KELVIN * (self.temp_module - 25))

    def lay_out(self, hourly: Array) -> Array:
        """Values between `edges`, as (days, hours of the local day)."""
        return _lay_out(hourly, self.slots, len(self.dates))

    def hourly(self, series: Intervals) -> Array:
        """The means of `series` as (days, hours), NaN where it covers too little of the hour."""
        mean, share = series.resample(self.edges, "mean")
        return self.lay_out(np.where(share > LEAST_COVERED, mean, np.nan))

    def lowest(self, series: Intervals) -> Array:
        """The least value of `series` within each hour, as (days, hours); NaN where it has none."""
        lowest = series.resample(self.edges, "mean")[0]
        hour = np.searchsorted(self.edges, series.start, side="right") - 1
        inside = (hour >= 0) & (hour < len(lowest))
        np.fmin.at(lowest, hour[inside], series.values[inside])
        return self.lay_out(lowest)

    def coarse_days(self, series: Intervals) -> Mask:
        """The days on which `series` is too coarse to compare hour by hour."""
        return _coarse_days(series, self.edges, self.slots, len(self.dates))


def _hours(
    first: date, last: date, timezone: str
) -> tuple[pd.DatetimeIndex, NDArray[np.int64], NDArray[np.intp]]:
    midnights = pd.date_range(first, last + timedelta(days=1))
    starts = unix_seconds(
        midnights.tz_localize(
            timezone, ambiguous=np.ones(len(midnights), bool), nonexistent="shift_forward"
        )
    )
    grid = starts[:-1, None] + 3600 * np.arange(LONGEST_DAY_HOURS)
    within = grid < starts[1:, None]
    return midnights[:-1], np.append(grid[within], starts[-1]), np.flatnonzero(within)


def _lay_out(hourly: Array, slots: NDArray[np.intp], days: int) -> Array:
    table = np.full(days * LONGEST_DAY_HOURS, np.nan)
    table[slots] = hourly
    return table.reshape(days, LONGEST_DAY_HOURS)


def _coarse_days(
    series: Intervals, edges: NDArray[np.int64], slots: NDArray[np.intp], days: int
) -> Mask:
    coarse = series.where(series.end - series.start > COARSE_SECONDS)
    if not len(coarse):
        return np.zeros(days, bool)
    return np.nansum(_lay_out(coarse.resample(edges, "mean")[1], slots, days), axis=1) > 6


def _bridged(table: Array, light: Array, default: float) -> Array:
    """`table` with its gaps filled by the daylight means of the nearest days that have any."""
    lit = np.isfinite(table) & (light > 20)
    known = np.flatnonzero(lit.any(axis=1))
    if not len(known):
        return np.nan_to_num(table, nan=default)
    means = np.where(lit, table, 0).sum(axis=1)[known] / lit.sum(axis=1)[known]
    return np.where(np.isnan(table), np.interp(np.arange(len(table)), known, means)[:, None], table)


def _repeats(table: Array, hours: int = 3) -> Mask:
    """The hours within runs of at least `hours` identical values."""
    windows = np.lib.stride_tricks.sliding_window_view(table, hours, axis=1)
    begins = (windows == windows[..., :1]).all(axis=2)
    found = np.zeros(table.shape, bool)
    for offset in range(hours):
        found[:, offset : offset + begins.shape[1]] |= begins
    return found


def row_median(table: Array) -> Array:
    """As `np.nanmedian(axis=1)`, but many times faster, and silent about empty rows."""
    ordered, count, rows = np.sort(table), np.isfinite(table).sum(axis=1), np.arange(len(table))
    return (ordered[rows, np.maximum(count - 1, 0) // 2] + ordered[rows, count // 2]) / 2
