"""Running totals of energy or rain, which may reset each day or when a meter is replaced."""

import re

import numpy as np
from numpy.typing import NDArray

from dustline.intervals import Intervals
from dustline.readers.names import key, words

_COUNTER_NAME = re.compile(
    r"\b(total|tot|cum\w*|accum\w*|counter|lifetime|meter|daily|today|day)\b"
)
_SURE_NAME = re.compile(r"\b(cum\w*|accum\w*|counter|lifetime|reading|total yield)\b")
_RESET_FALL = 0.5
_LONGEST_DROPOUT = 6 * 3600
# Below this, the next shower after a reset brings the count to its old level by chance.
_LEAST_TELLING_RAIN_MM = 5


def is_counter(readings: list[Intervals], quantity: str, name: str) -> bool | None:
    """Whether the values accumulate; None where they could equally be either.

    Amounts per interval fall about as often as they rise. A counter falls only to reset.
    """
    before = np.concatenate([found.values[:-1] for found in readings])
    after = np.concatenate([found.values[1:] for found in readings])
    rises, falls = (after > before).sum(), after < before
    slips = (falls & (after > _RESET_FALL * before)).sum()
    named = bool(_COUNTER_NAME.search(words(name)))
    # The quantity's own name says "in the interval"; weak evidence does not overturn that.
    doubt = False if key(name) == quantity else None
    if not rises or slips > 0.05 * rises:
        stuck = not falls.any() and len(after) >= 3 and after.min() > 0
        return None if named and stuck else False
    if quantity == "precipitation":
        verdict = _is_rain_counter(before, after, named)
        return doubt if verdict is None else verdict
    if falls.sum() > 0.25 * rises:
        return False
    if np.median(readings[0].end - readings[0].start) > 16 * 3600:
        # Daily amounts can rise for days on end in spring.
        if rises >= 14 * len(readings):
            return None if doubt is False and after.max() < 2 * after.min() else True
        return True if _SURE_NAME.search(words(name)) else doubt if rises >= 2 else False
    hours = max(int(found.end[-1] - found.start[0]) for found in readings) / 3600
    # A morning's amounts rise steadily too, but not by so little against their size.
    creeping = after.min() > 10 * (after - before).max() and rises >= 2
    if named or (rises >= 8 and hours > 16) or (creeping and doubt is None):
        return True
    return doubt if rises >= 12 else False


def _is_rain_counter(
    before: NDArray[np.float64], after: NDArray[np.float64], named: bool
) -> bool | None:
    """A counter climbs in steps and holds its level between showers; steady rain only holds it."""
    climbs = ((after > before) & (before > 0)).sum()
    held = ((after == before) & (after > 0)).sum()
    falls = after < before
    if (after[falls] > 0).sum() > max(0.3 * falls.sum(), 1):
        return False
    if held >= 3 * max(falls.sum(), 1) and held > climbs:
        if climbs >= 2 and (named or held >= 12):
            return True
        return None if named or climbs >= 2 else False
    return None if not falls.any() and climbs >= (2 if named else 6) else False


def increments(
    readings: Intervals, *, at_end: bool, is_rain: bool, scale: float
) -> tuple[Intervals, int]:
    """What was added between readings, and how many of those spans had to be left out.

    `scale` takes the readings to the stored unit.
    """
    times = readings.end if at_end else readings.start
    steady = ~_dropouts(times, readings.values, _LEAST_TELLING_RAIN_MM / scale if is_rain else 0)
    times, values = times[steady], readings.values[steady]
    if len(times) < 2:
        return Intervals.empty(), 0
    seconds, added = np.diff(times), np.diff(values)
    reset = (added < 0) & (values[1:] <= _RESET_FALL * values[:-1])
    added = np.where(reset, values[1:], added)
    bridged = seconds > 3 * (readings.end - readings.start)[steady][:-1]
    # Across a gap a reset could hide, and a day's energy spread evenly would shine at night.
    usable = (added >= 0) & (~bridged | (is_rain and not reset.any()) | ((added == 0) & ~reset))
    rates = added / seconds
    if not is_rain and (rates[usable] > 0).any():
        usable &= rates <= 10 * np.quantile(rates[usable & (rates > 0)], 0.95, method="lower")
    found = Intervals(times[:-1], times[1:], added.round(9)).where(usable)
    return found, int((~usable).sum() + (~steady).sum())


def _dropouts(
    times: NDArray[np.int64], values: NDArray[np.float64], least: float
) -> NDArray[np.bool_]:
    """Zeros written while a logger was out of touch, after which the count goes on as before."""
    dropped = np.zeros(len(values), bool)
    counting = np.flatnonzero(values > 0)
    for at in np.flatnonzero(np.diff(counting) > 1):
        last, resumed = counting[at], counting[at + 1]
        goes_on = least < values[last] <= values[resumed] <= 1.2 * values[last]
        brief = times[resumed] - times[last] <= _LONGEST_DROPOUT
        dropped[last + 1 : resumed] = goes_on and (brief or values[resumed] < 1.01 * values[last])
    return dropped
