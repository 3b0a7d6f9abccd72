"""How long each reading lasts, where the file gives only one time for it."""

import numpy as np
from numpy.typing import NDArray

from dustline.intervals import Intervals

_HOUR, _DAY = 3600, 86_400
_REGULAR_RUN = 4


def spans(
    stamps: NDArray[np.int64], stated: NDArray[np.float64], *, daily: bool, at_end: bool
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Starts and ends for sorted, distinct stamps. A gap in the rows stays a gap."""
    if at_end:
        starts, ends = spans(-stamps[::-1], stated[::-1], daily=daily, at_end=False)
        return -ends[::-1], -starts[::-1]
    gaps = np.diff(stamps)
    step = _calendar_step(gaps) if daily else _local_step(gaps)
    # A late stamp, a 25-hour day or a long month is no gap.
    to_next = np.append(gaps, np.iinfo(np.int64).max)
    inferred = np.where(to_next <= 1.4 * step, to_next, step)
    lengths = np.where(np.isnan(stated), inferred, np.minimum(stated, to_next))
    return stamps, stamps + lengths.astype(np.int64)


def at_their_hour(rain: Intervals, *, at_end: bool) -> Intervals:
    """A log that lists only showers has no step: each fell in the hour of its stamp."""
    gaps = np.diff(rain.end if at_end else rain.start)
    if len(gaps) < 2 or not rain.values.all() or np.median(gaps) <= 3 * _HOUR:
        return rain
    if np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.1) > 0.5:
        return rain
    length = np.minimum(rain.end - rain.start, _HOUR)
    start = rain.end - length if at_end else rain.start
    return Intervals(start, start + length, rain.values)


def _calendar_step(gaps: NDArray[np.int64]) -> NDArray[np.int64]:
    """A date stands for one day, unless the rows come monthly: a rain log lists wet days only."""
    monthly = len(gaps) >= 2 and ((gaps >= 28 * _DAY - _HOUR) & (gaps <= 31 * _DAY + _HOUR)).all()
    return np.full(len(gaps) + 1, 30 * _DAY if monthly else _DAY)


def _local_step(gaps: NDArray[np.int64]) -> NDArray[np.int64]:
    """The logging interval in force at each row, which may change part-way through a file."""
    if not len(gaps):
        return np.array([_HOUR])
    run_starts = np.flatnonzero(np.append(True, np.abs(np.diff(gaps)) > 0.05 * gaps[1:]))
    run_lengths = np.diff(np.append(run_starts, len(gaps)))
    regular = np.append(np.repeat(run_lengths >= _REGULAR_RUN, run_lengths), False)
    if not regular.any():
        return np.full(len(gaps) + 1, np.sort(gaps)[(len(gaps) - 1) // 2])
    latest = np.maximum.accumulate(np.where(regular, np.arange(len(regular)), -1))
    return gaps[np.where(latest < 0, regular.argmax(), latest)]
