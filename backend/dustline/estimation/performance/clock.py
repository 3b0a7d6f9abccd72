"""Clocks that disagree: a meter's with its sensor's, or either with the sun."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from dustline.estimation.findings import runs
from dustline.estimation.performance.conditions import Array, Conditions
from dustline.estimation.spread import quantile
from dustline.intervals import Intervals

# Smaller offsets are within what an azimuth that is a little off, or morning mist, would show.
LEAST_HOURS = 0.35
WINDOW_DAYS = 15
LEAST_GAIN = 0.1


@dataclass(frozen=True)
class ClockOffset:
    """From `first` to `last` a series ran ahead by `hours` at the median, and by `most` at most."""

    first: date
    last: date
    hours: float
    most: float


def align(
    series: Intervals, hourly: Array, reference: Array, grid: Conditions, *, whole_hours: bool
) -> tuple[Intervals, ClockOffset | None]:
    """Move `series` in time, day by day, to where it follows `reference`.

    The offset between the centres of their days proposes a move. It is made only where it also
    lines up sunrise, sunset and clouds, which an array that merely faces east does not.

    Parameters
    ----------
    hourly, reference : (days, hours)
        `series` on `grid`, and the curve that it should follow, each in any unit.
    whole_hours
        Look only for the offsets of a wrong time zone, and not for drift.
    """
    offset = _centre_offset(hourly, reference)
    if not (np.abs(offset) > (0.6 if whole_hours else LEAST_HOURS)).any():
        return series, None
    options = [0 * offset, offset.round()]
    if not whole_hours:
        options.append((4 * offset).round() / 4 * (np.abs(offset) > LEAST_HOURS))
    misfit = np.array(
        [_misfit(grid.hourly(_moved(series, hours, grid)), reference) for hours in options]
    )
    misfit = uniform_filter1d(np.nan_to_num(misfit * np.isfinite(misfit).all(axis=0)), WINDOW_DAYS)
    misfit *= (1 - LEAST_GAIN) ** -np.arange(len(options))[:, None]
    chosen = np.choose(median_filter(misfit.argmin(axis=0), WINDOW_DAYS, mode="nearest"), options)
    for first, end in runs(chosen != 0):
        chosen[first:end] *= end - first >= min(WINDOW_DAYS // 2, len(chosen))
    if not len(days := np.flatnonzero(chosen)):
        return series, None
    span = grid.dates[days[0]].date(), grid.dates[days[-1]].date()
    most = chosen[np.abs(chosen).argmax()]
    found = ClockOffset(*span, float(np.quantile(chosen[days], 0.5, method="lower")), float(most))
    return _moved(series, chosen, grid), found


def _centre_offset(values: Array, reference: Array) -> Array:
    """(days,): the running median of the hours by which `values` peak after `reference`."""
    clock = np.exp(2j * np.pi * np.arange(values.shape[1]) / 24)
    own, other = np.fmax(values, 0), np.fmax(reference, 0)
    ours, theirs = (one @ clock.real + 1j * (one @ clock.imag) for one in (own, other))
    hours = np.angle(ours * theirs.conj()) * 12 / np.pi
    # A day with a gap in its daylight has no true centre.
    lit = np.minimum((own > 0).sum(axis=1), (other > 0).sum(axis=1))
    days = np.flatnonzero(lit >= max(0.7 * quantile(lit, 0.75), 4))
    if len(days) < 5:
        return np.zeros(len(values))
    running = median_filter(hours[days], WINDOW_DAYS, mode="mirror")
    return running[np.searchsorted(days, np.arange(len(values))).clip(max=len(days) - 1)]


def _misfit(values: Array, reference: Array) -> Array:
    """(days,): how far the two curves' slopes differ, once both have the same area."""
    known = np.isfinite(values + reference)
    own, other = (np.where(known, one, 0).clip(0) for one in (values, reference))
    with np.errstate(invalid="ignore"):
        apart = own / own.sum(axis=1, keepdims=True) - other / other.sum(axis=1, keepdims=True)
    return np.abs(np.diff(apart)).sum(axis=1)


def _moved(series: Intervals, hours: Array, grid: Conditions) -> Intervals:
    midnights = grid.edges[:-1][grid.slots % grid.poa_global.shape[1] == 0]
    day = (np.searchsorted(midnights, series.start, side="right") - 1).clip(0)
    shift = (3600 * hours[day]).astype(np.int64)
    start, end = series.start - shift, series.end - shift
    free = start >= np.append(start[:1], np.maximum.accumulate(end)[:-1])
    return Intervals(start, end, series.values).where(free)
