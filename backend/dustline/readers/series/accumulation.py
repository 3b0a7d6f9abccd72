"""Whether a column of energy or rain holds amounts, a running total or a rolling sum."""

import re
from dataclasses import dataclass

import numpy as np

from dustline.readers.names import key, words
from dustline.readers.qualifiers import DAILY
from dustline.readers.series.counters import DAY, HOUR, RunningTotal, Values, reset_time, unrolled

_COUNTER_NAME = re.compile(
    r"\b(e?total|tot|cum\w*|accum\w*|counter|lifetime|meter|daily\w*|e?today|e?day|reading|since"
    r"|event|storm|month\w*|year\w*|[my]td)\b"
)
_SURE_NAME = re.compile(r"\b(cum\w*|accum\w*|counter|lifetime|reading|total yield|[my]td)\b")
_AMOUNT_NAME = re.compile(r"\b(gen|generat\w+|produc\w+|output)\b")
_WINDOW = re.compile(
    r"\b(?P<hours>\d{1,3}) (h|hrs?|hours?)\b|\b(?P<minutes>\d{1,3}) min\w*|^r[rn]? (?P<code>24)\b"
    r"|\bhourly\w*|\b(last|past) (hour|(?P<day>day))\b"
)
# No climate keeps up this much rain an hour without a pause, so such values are a level.
_STEADIEST_RAIN_MM = 4
MOST_UNEXPLAINED = 0.15


@dataclass(frozen=True)
class Accumulation:
    """A running total; or, with a `window`, a sum over so many seconds before each row."""

    named_daily: bool = False
    window: int | None = None


def named_window(name: str, step: float) -> int | None:
    """The seconds that the name says each value covers, if the rows come oftener than that."""
    if not (found := _WINDOW.search(words(name))):
        return None
    hours = int(found["hours"] or found["code"] or (24 if found["day"] else 1))
    window = int(found["minutes"]) * 60 if found["minutes"] else hours * HOUR
    return window if step < 0.6 * window else None


def accumulation_of(readings: list[RunningTotal], quantity: str, name: str) -> Accumulation:
    """How values that are known to accumulate do so."""
    named_daily = bool(DAILY.search(words(name)))
    if quantity != "precipitation":
        return Accumulation(named_daily)
    first = readings[0]
    window = named_window(name, usual_step(first))
    has_falls = (np.diff(first.values) < 0).any()
    rain, misfit = unrolled(first, window or DAY)
    fits = misfit <= MOST_UNEXPLAINED
    resets = reset_time(first, named_daily=named_daily) is not None
    if window and (fits or not resets):
        return Accumulation(window=window)
    # A level that is held for days would pass for the same shower coming again each day.
    echoes = rain.values.sum() > 1.3 * np.maximum(np.diff(first.values), 0).sum()
    is_total = (
        resets or echoes or _COUNTER_NAME.search(words(name)) or np.ptp(first.times) < 2 * DAY
    )
    if has_falls and fits and not is_total and _is_dry_at_times(first):
        return Accumulation(window=DAY)
    return Accumulation(named_daily)


def _is_dry_at_times(totals: RunningTotal) -> bool:
    """A rolling sum empties for hours on end, where a lifetime total only drops out briefly."""
    return bool(np.mean(totals.values == 0) > 0.1)


def usual_step(totals: RunningTotal) -> float:
    return float(np.median(np.diff(totals.times))) if len(totals.times) > 1 else np.inf


def is_counter(readings: list[RunningTotal], quantity: str, name: str) -> bool | None:
    """Whether the values accumulate; None where they could equally be either.

    Amounts per interval fall about as often as they rise. A counter falls only to reset.
    """
    before = np.concatenate([found.values[:-1] for found in readings])
    after = np.concatenate([found.values[1:] for found in readings])
    named = bool(_COUNTER_NAME.search(words(name)))
    # The quantity's own name says "in the interval"; weak evidence does not overturn that.
    doubt = False if key(name) == quantity else None
    if quantity == "precipitation" and name != "precipitation" and _is_level(readings[0]):
        is_deluge = np.median(after) > 5 * _STEADIEST_RAIN_MM * usual_step(readings[0]) / HOUR
        return True if named or is_deluge else None
    if not (after > before).any():
        stuck = len(after) >= 3 and np.mean((after == before) & (after > 0)) > 0.9
        return None if named and stuck else False
    if quantity == "precipitation":
        verdict = _is_rain_counter(readings, name, named)
        return doubt if verdict is None else verdict
    if usual_step(readings[0]) > 16 * HOUR:
        return _is_counter_by_day(before, after, name, doubt, len(readings))
    rises, falls = (after > before).sum(), (after < before).sum()
    hours = max(int(found.times[-1] - found.times[0]) for found in readings) / HOUR
    # A morning's amounts rise steadily too, but not by so little against their size.
    creeping = np.quantile(after, 0.25) > 10 * np.quantile(np.abs(after - before), 0.75)
    if falls > 0.25 * rises:
        # A plant's daily total falls in steps at dusk, as its inverters go to sleep.
        if falls > 0.45 * rises or rises < 8:
            return False
        return True if named and (hours > 16 or creeping) else doubt if hours > 40 else False
    if named or (rises >= 8 and hours > 16) or (creeping and rises >= 2 and doubt is None):
        return True
    # No day's output rises for nine hours on end.
    if not falls and rises * usual_step(readings[0]) > 9 * HOUR and name != quantity:
        return None
    return doubt if rises >= 12 else False


def _is_level(rain: RunningTotal) -> bool:
    """As a gauge's total is in a dry spell, even one that drifts or evaporates."""
    usual = np.median(rain.values)
    if len(rain.values) < 12 or np.ptp(rain.times) < 6 * HOUR or np.quantile(rain.values, 0.1) <= 0:
        return False
    is_steady = np.median(np.abs(np.diff(rain.values))) < 0.02 * usual
    return bool(is_steady and usual > _STEADIEST_RAIN_MM * usual_step(rain) / HOUR)


def _is_counter_by_day(
    before: Values, after: Values, name: str, doubt: bool | None, sources: int
) -> bool | None:
    rises, falls = (after > before).sum(), (after < before).sum()
    if DAILY.search(words(name)) and not _SURE_NAME.search(words(name)):
        return False
    if falls > 0.25 * rises:
        return None if _SURE_NAME.search(words(name)) and falls < 0.6 * rises else False
    # Daily amounts can rise for days on end in spring, but they slip back a little too.
    slips = ((after < before) & (after > 0.5 * before)).sum()
    if _SURE_NAME.search(words(name)):
        return True
    if slips > 0.1 * rises:
        return doubt if rises >= 14 * sources else False
    if rises >= 14 * sources:
        return None if doubt is False and after.max() < 2 * after.min() else True
    is_amount = _AMOUNT_NAME.search(words(name)) and not _COUNTER_NAME.search(words(name))
    return doubt if rises >= (6 * sources if is_amount else 2) else False


def _is_rain_counter(readings: list[RunningTotal], name: str, named: bool) -> bool | None:
    """A counter climbs in steps and holds its level between showers; steady rain only holds it."""
    named_daily = bool(DAILY.search(words(name)))
    by_day = usual_step(readings[0]) > 16 * HOUR
    if by_day and named_daily:
        return False
    pairs = [_steps_within_days(totals, named_daily) for totals in readings]
    before, after = (np.concatenate(side) for side in zip(*pairs, strict=True))
    onsets = ((after > before) & (before == 0)).sum()
    climbs = ((after > before) & (before > 0)).sum()
    held = ((after == before) & (after > 0)).sum()
    falls = (after < before).sum()
    slips = ((after < before) & (after > 0)).sum()
    sure = bool(_SURE_NAME.search(words(name)))
    if sure and held + climbs >= 2 * max(falls, 1):
        return True
    rises = climbs + onsets
    stands = held >= max(12, 8 * falls) and np.median(after[after > 0]) >= 1
    # A day's rain repeated in every row stands still too, but changes only between days.
    if named and stands and (rises or not _changes_daily(readings[0])):
        return True
    if rises >= 8 and climbs >= 4 and falls <= 0.3 * rises and held >= 3:
        return True if named or held >= 12 else None
    if named_daily and held >= 3 * max(falls, 1) and rises > falls:
        return True
    is_level = held >= 3 * max(falls, 1) and held > climbs
    if slips > max(0.3 * falls, 1):
        # Values of three hours repeated in hourly rows fall as often, but hold far less long.
        if held < 8 * falls:
            return None if named and held > 2 * falls and rises > 1.5 * falls else False
        return True if named and slips < rises else None
    if is_level and climbs >= 2 and (named or held >= 12):
        return True
    if is_level and named and held >= 12 and rises and not falls:
        return True
    if is_level:
        return None if named or climbs >= 2 or (held >= 12 and rises > falls) else False
    never_falls = all((np.diff(totals.values) >= 0).all() for totals in readings)
    if not falls and (never_falls or held >= 3) and climbs >= (2 if named else 6):
        return True if named and held >= 3 and climbs >= 3 else None
    return False


def _changes_daily(totals: RunningTotal) -> bool:
    changed = np.flatnonzero(np.diff(totals.values)) + 1
    return len({*(totals.wall[changed] % DAY // HOUR)}) == 1


def _steps_within_days(totals: RunningTotal, named_daily: bool) -> tuple[Values, Values]:
    """Each reading and the next, but for daily resets and for lone readings off a held level."""
    values = totals.values
    lone = np.zeros(len(values), bool)
    lone[1:-1] = (values[:-2] == values[2:]) & (values[2:] > 0) & (values[1:-1] != values[2:])
    totals = totals.where(~lone) if lone.sum() < 0.1 * (values > 0).sum() else totals
    reset = reset_time(totals, named_daily=named_daily)
    within = np.ones(len(totals.values) - 1, bool)
    if reset is not None:
        within = np.diff((totals.wall - reset) // DAY) == 0
    return totals.values[:-1][within], totals.values[1:][within]
