"""From running totals of energy or rain to the amounts between their readings.

A total may count for ever, or start again each day, or after a meter is replaced. Any reading may
be a glitch. Values are in the stored unit: kWh or mm.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dustline.intervals import Intervals

Times = NDArray[np.int64]
Values = NDArray[np.float64]
Mask = NDArray[np.bool_]

HOUR, DAY = 3600, 86_400
_RESET_FALL = 0.5
_DRIFT = 0.01
_EVAPORATED_MM = 0.1
_BRIEF_READINGS = 3
_MOST_READINGS_IN_A_GLITCH = 3000
_LONGEST_DROPOUT = 6 * HOUR
# Daylight saving, or a slow clock, moves a daily reset by up to this much.
_RESET_DRIFT = 2 * HOUR
# Below this, the next shower after a reset brings the count to its old level by chance.
_LEAST_TELLING_RAIN_MM = 5
# Times the square root of the hours: 43 mm in five minutes, 735 mm in a day.
_MOST_RAIN_IN_AN_HOUR_MM = 150
_SUDDEN_SHARE_OF_MOST_RAIN = 0.13
_FEWEST_TO_JUDGE_PACE = 10


@dataclass(frozen=True)
class RunningTotal:
    """Readings at `times` (Unix seconds), which the logger's clock showed as `wall`."""

    times: Times
    wall: Times
    values: Values

    def where(self, keep: Mask) -> "RunningTotal":
        return RunningTotal(self.times[keep], self.wall[keep], self.values[keep])


@dataclass(frozen=True)
class Amounts:
    intervals: Intervals
    glitches: int
    """Readings that were passed over, and steps whose amount cannot be known."""


def reset_time(totals: RunningTotal, *, named_daily: bool) -> int | None:
    """The second of the day at which the total starts again; None if it does not do so daily."""
    before, after = totals.values[:-1], totals.values[1:]
    if not len(before) or np.median(np.diff(totals.times)) > 16 * HOUR:
        return None
    seconds = np.diff(totals.times)
    # A weighing gauge drifts and evaporates by a little all day.
    fell = after < (1 - _DRIFT) * before
    # Across a gap, a rise may hide a reset.
    held = (before > 0) & ~fell & ((after <= before) | (seconds <= _LONGEST_DROPOUT))
    first, last = totals.wall[:-1] // 60, totals.wall[1:] // 60
    falls, lasting, holds = (
        _spans_at_each_minute(first[which], last[which])
        for which in (fell, fell & ~_comes_back(totals.values), held)
    )
    # The reading at 00:00 may still be yesterday's, and then the fall comes just after it.
    midnight = int(np.argmax((falls - holds)[:2]))
    at_midnight, other = (falls - holds)[midnight], int(np.argmax(lasting - holds))
    if (lasting - holds)[other] >= max(2, at_midnight / 0.9 + 0.1) or (
        named_daily and at_midnight < 0 < (lasting - holds)[other]
    ):
        return other * 60
    if named_daily:
        return midnight * 60 if holds[midnight] <= 2 * falls[midnight] + 1 else None
    return midnight * 60 if at_midnight > 0 and totals.times[-1] - totals.times[0] > DAY else None


def _comes_back(values: Values) -> Mask:
    """For each step, whether it starts a brief dip or ends a brief spike."""
    reach = _BRIEF_READINGS
    padded = np.pad(values, reach, mode="edge")
    around = sliding_window_view(padded, 2 * reach + 2)
    ends_spike = (around[:, :reach] <= values[1:, None]).any(axis=1)
    return np.asarray(ends_spike | (around[:, reach + 2 :] == values[:-1, None]).any(axis=1))


def _spans_at_each_minute(first: Times, last: Times) -> Times:
    """How many of the spans (first, last] hold each minute of the day."""
    opens = (first + 1) % 1440
    closes = opens + np.clip(last - first, 0, 1440)
    steps = np.bincount(opens, minlength=2881) - np.bincount(closes, minlength=2881)
    return np.asarray(np.cumsum(steps)[:2880].reshape(2, 1440).sum(axis=0))


def increments(totals: RunningTotal, *, is_rain: bool, named_daily: bool = False) -> Amounts:
    """What was added between readings. A gap becomes one long interval with its whole amount."""
    count = len(totals.times)
    totals = totals.where(totals.values >= 0)
    if len(totals.times) < 2:
        return Amounts(Intervals.empty(), 0)
    totals = totals.where(~_dropouts(totals, is_rain=is_rain, named_daily=named_daily))
    reset = reset_time(totals, named_daily=named_daily)
    days = _days(totals, reset)
    sound = ~_glitches(totals, days, is_rain=is_rain, is_daily=reset is not None)
    totals, days = totals.where(sound), days[sound]
    sound = ~_edge_glitches(totals, days, is_rain=is_rain)
    totals, days = totals.where(sound), days[sound]
    if not is_rain:
        sound = ~_frozen(totals, days)
        totals, days = totals.where(sound), days[sound]
    if len(totals.times) < 2:
        return Amounts(Intervals.empty(), count)
    start, end = totals.times[:-1], totals.times[1:]
    before, after = totals.values[:-1], totals.values[1:]
    seconds, added = end - start, after - before
    if is_rain:
        added = np.where((added < 0) & (added > -_EVAPORATED_MM) & (after > 1), 0, added)
    is_gap = seconds > 3 * np.median(seconds)
    new_day = np.diff(days) > 0
    # Without a fall, a new day shows only after a gap. An inverter may wake with yesterday's count.
    restarted = new_day & (after != before if not is_rain else True)
    restarted &= is_gap | (added < 0) | is_rain
    most = _most_possible(seconds, np.where(restarted, 0, added), is_rain=is_rain)
    nearby = _most_nearby(seconds, np.where(restarted, 0, added), least=1.0 if is_rain else 0.0)
    was_reset = (added < 0) & (after <= _RESET_FALL * before) & ~restarted
    known_reset = was_reset & (after <= np.where(is_gap, most, nearby))
    added = np.where(restarted | known_reset, after, added)
    if not is_rain and known_reset.any():
        rest = _left_to_count(before)
        added += np.where(known_reset & ~is_gap & (rest + after <= nearby), rest, 0)
    day_began = totals.times - (totals.wall - (reset or 0) // 120 * 120) % DAY
    # What came between the last reading of a day and its end is not known.
    cut = restarted & is_gap & (day_began[1:] > start) & (day_began[1:] < end)
    start = np.where(cut, day_began[1:], start)
    usable = (added >= 0) & (added <= most) & ~(was_reset & is_gap & (after == 0))
    found = Intervals(start, end, added.round(9)).where(usable)
    if reset is not None and end[-1] - totals.times[0] >= 6 * HOUR and totals.values[0] > 0:
        opening = Intervals(day_began[:1], totals.times[:1], totals.values[:1])
        hours = (opening.end - opening.start) / HOUR
        found = found.over(opening.where(hours > _RESET_DRIFT / HOUR))
    return Amounts(found, int((~usable).sum()) + count - len(totals.times))


def _dropouts(totals: RunningTotal, *, is_rain: bool, named_daily: bool) -> Mask:
    """Zeros from a device that is asleep or starting up, while its count goes on unseen."""
    values, seconds = totals.values, np.diff(totals.times)
    counting = np.flatnonzero(values > 0)
    dropped = np.zeros(len(values), bool)
    if len(counting) < 3 or named_daily:
        return dropped
    last = np.append(-1, counting[:-1])
    last, resumed = last[counting - last > 1], counting[counting - last > 1]
    if is_rain:
        level = np.where(last < 0, 0, values[last])
        goes_on = (level >= _LEAST_TELLING_RAIN_MM) & (values[resumed] >= level)
        goes_on &= values[resumed] <= 1.25 * level
        # A total that starts again each day reaches yesterday's level only now and then.
        is_usual = goes_on.sum() > 0.7 * (last >= 0).sum()
        opens = (
            (last < 0)
            & (is_usual | (resumed == 1))
            & (values[resumed] > 2 * _LEAST_TELLING_RAIN_MM)
        )
        is_dropout = (goes_on & is_usual) | opens
    else:
        added = np.where(values[:-1] > 0, np.diff(values), 0)
        is_dropout = values[resumed] > _most_possible(seconds, added, is_rain=False)[resumed - 1]
    for before, after in zip(last[is_dropout], resumed[is_dropout], strict=True):
        dropped[before + 1 : after] = True
    return dropped


def _days(totals: RunningTotal, reset: int | None) -> Times:
    """A number for each reading that rises at every daily reset."""
    if reset is None:
        return np.zeros(len(totals.times), np.int64)
    times, values = totals.times, totals.values
    turns = np.diff(np.maximum.accumulate((totals.wall - reset) // DAY)) > 0
    falls = np.flatnonzero(values[1:] < _RESET_FALL * values[:-1])
    for at in np.flatnonzero(turns & (np.diff(values) >= 0) & (values[1:] > 0)):
        following = np.searchsorted(falls, at)
        for fall in falls[max(following - 1, 0) : following + 1][::-1]:
            is_late = fall > at and values[at + 1] <= 2 * values[at]
            apart = times[fall] - times[at + 1] if is_late else times[at + 1] - times[fall + 1]
            is_early = fall < at and values[at] < values[fall]
            if (is_late or is_early) and apart <= _RESET_DRIFT:
                turns[at], turns[fall] = False, True
                break
    return np.append(0, np.cumsum(turns))


def _glitches(totals: RunningTotal, days: Times, *, is_rain: bool, is_daily: bool) -> Mask:
    """Readings that leave the count's path, upwards or downwards, and then come back to it.

    A fall that neither starts a dip nor ends a spike is a reset or a correction.
    """
    values = totals.values
    wrong = np.zeros(len(values), bool)
    day_starts = np.searchsorted(days, days, side="left")
    day_ends = np.searchsorted(days, days, side="right")
    for low in np.flatnonzero((np.diff(values) < 0) & (np.diff(days) == 0)) + 1:
        first = max(day_starts[low], low - _MOST_READINGS_IN_A_GLITCH)
        earlier = first + np.flatnonzero(~wrong[first:low])
        if wrong[low] or not len(earlier) or values[low] >= values[earlier[-1]]:
            continue
        later = slice(low, min(day_ends[low], low + _MOST_READINGS_IN_A_GLITCH))
        dip = _dip(values[later], totals.times[later], values[earlier[-1]], is_rain, is_daily)
        path = values[earlier]
        if is_daily and first == day_starts[low] and first:
            path = np.append(0.0, path)
        spike = _spike(path, values[later], is_rain, from_first=not first)
        is_dip = bool(dip) and (not spike or dip <= spike)
        if 0 < dip <= _BRIEF_READINGS and 0 < spike < len(earlier) and not is_rain:
            # The sun sets a pace, so the steeper of the two leaps belongs to the glitch.
            leaps = np.array([earlier[[-spike - 1, -spike]], [low + dip - 1, low + dip]])
            up, back = (np.diff(values[leaps]) / np.diff(totals.times[leaps])).ravel()
            is_dip = bool(back >= up)
        if is_dip:
            wrong[low : low + dip] = True
        elif spike:
            wrong[earlier[-spike:]] = True
    return wrong


def _dip(later: Values, times: Times, level: float, is_rain: bool, is_daily: bool) -> int:
    """How many of the `later` readings lie in a dip below `level`; 0 if they do not come back."""
    length = int(np.argmax(later >= level))
    if not length:
        return 0
    # After a reset the count climbs back step by step; after a dip it leaps back.
    leaps = later[length] - later[length - 1] >= 0.5 * (level - later[0])
    if length > _BRIEF_READINGS and not leaps:
        return 0
    if later[0] > _RESET_FALL * level or is_daily:
        return length
    brief = times[length] - times[0] <= _LONGEST_DROPOUT or length == 1
    if not is_rain:
        return length if leaps and (brief or later[length] <= 2 * level) else 0
    goes_on = level >= _LEAST_TELLING_RAIN_MM and later[length] <= 1.25 * level
    return length if goes_on or (brief and length <= _BRIEF_READINGS) else 0


def _spike(earlier: Values, later: Values, is_rain: bool, *, from_first: bool) -> int:
    """How many of the last `earlier` readings stand above the path that `later` takes up again."""
    below = np.flatnonzero(earlier <= later[0])
    if not len(below):
        outweighed = len(earlier) == 1 and len(later) > _BRIEF_READINGS and later[0] > 0
        return int(from_first and outweighed and earlier[0] > 10 * later[0])
    length, base = len(earlier) - 1 - int(below[-1]), earlier[below[-1]]
    if length <= _BRIEF_READINGS:
        return length
    leapt = earlier[below[-1] + 1] - base >= 0.5 * (earlier[-1] - base)
    return length if leapt and (base > 0 or not is_rain) else 0


def _edge_glitches(totals: RunningTotal, days: Times, *, is_rain: bool) -> Mask:
    """A spike in the last reading of the file or of a day, or a dip in the file's first.

    No reading beyond it can refute it. Its step is judged by the pace of all the others, and for
    energy also by its time of day.
    """
    wrong = np.zeros(len(days), bool)
    if len(days) < _FEWEST_TO_JUDGE_PACE or np.ptp(totals.times) < 12 * HOUR:
        return wrong
    seconds = np.diff(totals.times)
    added = np.where(np.diff(days) == 0, np.diff(totals.values), 0)
    at_edge = np.append(np.diff(days)[1:] > 0, True)
    at_edge[0] |= not (is_rain or days.any())
    rising = (added > 0) & ~at_edge
    pace = (added / seconds)[rising].max(initial=0)
    most = 2 * np.maximum(pace * seconds, added[rising].min() if rising.any() else 0)
    if is_rain:
        after_dry = np.append(True, added[:-1] <= 0)
        is_sudden = added > _SUDDEN_SHARE_OF_MOST_RAIN * most_rain(seconds)
        wrong[1:] = at_edge & after_dry & is_sudden & (added > most)
        return wrong
    if rising.sum() < 8:
        return wrong
    first, last = totals.wall[:-1] // 60, totals.wall[1:] // 60
    brief = rising & (seconds <= 3 * np.median(seconds))
    daylight = _spans_at_each_minute(first[brief] - 60, last[brief] + 60) > 0
    rises = np.flatnonzero(rising)
    for step in np.flatnonzero(at_edge & (added > 0)):
        nearest = rises[max(int(np.searchsorted(rises, step)) - 1, 0)]
        # A count that stopped at full pace was frozen, and may now be catching up.
        if nearest < step - 1 and added[nearest] > 0.5 * pace * seconds[nearest]:
            continue
        is_lit = daylight[np.arange(first[step], last[step] + 1) % 1440].any()
        is_night = not is_lit and abs(step - nearest) > 1 and np.ptp(totals.times) > 20 * HOUR
        reading = step + 1 if step or days.any() else 0
        wrong[reading] = added[step] > most[step] * (0.05 if is_night else 1)
    return wrong


def _left_to_count(readings: Values) -> Values:
    """Up to where a dial of any number of digits, or a register of 16 or 32 bits, rolls over."""
    sizes = np.array([[1], [2**16], [2**32]])
    tops = sizes * 10 ** np.ceil(np.log10(np.maximum(readings, 1) / sizes))
    return np.asarray(tops.min(axis=0) - readings)


def _frozen(totals: RunningTotal, days: Times) -> Mask:
    """Readings that a logger repeated while out of touch, before the count leapt to catch up."""
    seconds, added = np.diff(totals.times), np.diff(totals.values)
    most = _most_possible(seconds, added, is_rain=False) * 0.3
    moved = np.flatnonzero(np.append(True, (added != 0) | (np.diff(days) > 0)))
    frozen = np.zeros(len(totals.times), bool)
    for step in np.flatnonzero((added > most) & (np.diff(days) == 0)):
        since = moved[np.searchsorted(moved, step, side="right") - 1]
        if added[step] <= most[since : step + 1].sum():
            frozen[since + 1 : step + 1] = True
    return frozen


def most_rain(seconds: Times) -> Values:
    return np.asarray(_MOST_RAIN_IN_AN_HOUR_MM * np.sqrt(np.maximum(seconds, 300) / HOUR))


def _most_possible(seconds: Times, added: Values, *, is_rain: bool) -> Values:
    """The most that each step could add: more is a new meter, or a register that overflowed."""
    if is_rain:
        return most_rain(seconds)
    rising = added > 0
    if rising.sum() < 2:
        return np.full(len(added), np.inf)
    rate = np.quantile(added[rising] / seconds[rising], 0.95, method="lower")
    # A meter that is read more often than it counts adds a whole unit at once.
    return np.asarray(10 * np.maximum(rate * seconds, added[rising].min()))


def _most_nearby(seconds: Times, added: Values, *, least: float) -> Values:
    """What each step could add at the pace of the two steps before it and the two after."""
    rates = np.pad(np.maximum(added, 0) / seconds, 2)
    return np.asarray(np.maximum(1.5 * sliding_window_view(rates, 5).max(axis=1) * seconds, least))


def unrolled(totals: RunningTotal, window: int) -> tuple[Intervals, float]:
    """The rain between readings of a sum over the last `window` seconds.

    Also the share of all falls that earlier rain does not explain: near 0 for a true rolling sum.
    """
    values = totals.values
    lone = np.zeros(len(values), bool)
    lone[1:-1] = (values[:-2] == values[2:]) & (np.abs(values[1:-1] - values[2:]) > 2)
    totals = totals.where(~lone & (values >= 0))
    times, values = totals.times, totals.values
    if len(times) < 2:
        return Intervals.empty(), 1.0
    margin = min(int(np.median(np.diff(times))), window) // 2
    expired = np.searchsorted(times, times - window + margin, side="right") - 1
    # fallen[i] is all the rain since the first reading; `unplaced` fell before it.
    fallen, unplaced, unexplained = [0.0], float(values[0]), 0.0
    for now, (value, last) in enumerate(
        zip(values[1:].tolist(), expired[1:].tolist(), strict=True)
    ):
        recent = fallen[now] - fallen[max(last, 0)]
        unplaced = min(unplaced, max(value - recent, 0)) if last < 0 else 0
        new = round(value - recent - unplaced, 6)
        unexplained += min(max(-new, 0), max(values[now] - value, 0))
        fallen.append(fallen[now] + max(new, 0))
    falls = -np.minimum(np.diff(values), 0).sum()
    misfit = unexplained / (falls or 1) if times[-1] - times[0] >= window else 1.0
    start = np.maximum(times[:-1], times[1:] - window)
    return Intervals(start, times[1:], np.diff(fallen).round(6)), misfit
