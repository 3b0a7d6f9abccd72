"""The daily performance index: output per unit of light, from the hours that can show dust."""

import numpy as np
import pandas as pd
from scipy.ndimage import binary_dilation

from dustline.estimation.compiled import compiled
from dustline.estimation.performance.conditions import LEAST_COVERED, Array, Conditions, Mask
from dustline.intervals import Intervals

DAYLIGHT = 20.0
BRIGHT = 300.0
DIM = 100.0
LEAST_HOURS = 2
NEAR_LIMIT = 0.98
OUTAGE_SHARE = 0.1
STRAY_SHARE = 0.04
MOST_CLIPPED_SHARE = 0.5
EXCLUSIONS = ("missing", "stuck", "outage", "clipped", "curtailed")
USABLE, MISSING, STUCK, OUTAGE, CLIPPED, CURTAILED = range(6)
COLUMNS = ("index", "error", "light", "heat", "insolation", "energy_kwh", "covered", *EXCLUSIONS)
_HEADER = pd.Index(COLUMNS)


def daily_performance(
    power: Intervals, conditions: Conditions, ac_kw: float | None = None
) -> pd.DataFrame:
    """One row per local day, from `power` (kW) of any time step. No day depends on another.

    index
        The plot's apparent size in kW: output ÷ what a lossless kW would give. NaN if the day
        cannot show dust. The plot's rating plays no part, so it may be unknown or wrong.
    error
        The relative standard error of `index` that the day's own scatter implies.
    light, heat
        Irradiance (W/m²) and module temperature (°C) in the hours used.
    insolation, energy_kwh, covered
        The whole day's light (kWh/m²) and output, and the share of its light that was metered.
    missing, stuck, outage, clipped, curtailed
        Daylight hours left out for each reason.

    An `ac_kw` that the plot is seen to exceed is ignored; flat tops still give clipping away.
    """
    return MeteredHours(power, conditions, ac_kw).daily(conditions.reference)


class MeteredHours:
    """A meter's `output` (kW) as (days, hours), and which hours are `usable` for showing dust."""

    def __init__(
        self,
        power: Intervals,
        conditions: Conditions,
        ac_kw: float | None,
        export_kw: Array | None = None,
    ) -> None:
        shape = conditions.poa_global.shape
        self._metered, self.output, highest = _by_hour(
            power.start,
            power.end,
            power.values,
            conditions.edges,
            conditions.slots,
            shape[0] * shape[1],
            LEAST_COVERED,
        ).reshape(3, *shape)
        self._conditions = conditions
        self.totals_only = conditions.daily_only | conditions.coarse_days(power)
        self._limit = np.full((shape[0], 1), ac_kw or np.inf, dtype=float)
        self._limit[np.flatnonzero(self.output > 1.03 * self._limit) // shape[1]] = np.inf
        self._capped = _at_export_limit(self.output, conditions.reference, export_kw)
        # An hour that was clipped only in part has a mean below the limit.
        clipped = highest >= NEAR_LIMIT * self._limit
        reasons = _exclusions(
            self.output, conditions.reference, conditions.stuck, clipped, self._capped
        )
        reasons *= (reasons < OUTAGE) | ~self.totals_only[:, None]
        self._reasons = reasons * (conditions.poa_global > DAYLIGHT)
        self.usable = (reasons == USABLE) & (conditions.poa_global > DIM)

    def daily(self, reference: Array, kept: Mask | bool = True) -> pd.DataFrame:
        """The table of `daily_performance`, against `reference` and from the `kept` hours."""
        conditions, output, totals_only = self._conditions, self.output, self.totals_only
        light, used = conditions.poa_global, self.usable & kept
        index, error = _from_hours(output, reference, light, used)

        all_light = _total(light, light > 0)
        covered = _share(_total(light, np.isfinite(output)), all_light)
        if totals_only.any():
            whole = (covered > 0.98) & ~conditions.stuck.any(axis=1) & ~self._capped.any(axis=1)
            # Light that was not recorded while the plot worked would pass for better performance.
            beside_gap = binary_dilation(np.isnan(light), [[True, True, True]])
            whole &= ~(beside_gap & (light > BRIGHT)).any(axis=1) | conditions.daily_only
            limit = np.where(conditions.daily_only[:, None], np.inf, self._limit)
            from_totals = _from_totals(np.nansum(output, axis=1), np.nan_to_num(reference), limit)
            index = np.where(totals_only, np.where(whole, from_totals, np.nan), index)
            error = np.where(totals_only, 0.005, error)
            used = np.where(totals_only[:, None], light > DAYLIGHT, used)

        weight, metered = _total(light, used), np.isfinite(self._metered)
        day, hour = np.nonzero(self._reasons)
        left_out = np.bincount(6 * day + self._reasons[day, hour], minlength=6 * len(light))
        columns = (
            index,
            error,
            _share(_total(light**2, used), weight),
            _share(_total(light * conditions.temp_module, used), weight),
            all_light / 1000,
            np.where(metered.any(axis=1), _total(self._metered, metered), np.nan),
            covered,
            left_out.reshape(-1, 6)[:, MISSING:],
        )
        return pd.DataFrame(np.column_stack(columns), conditions.dates, _HEADER)


def _at_export_limit(output: Array, reference: Array, export_kw: Array | None) -> Mask:
    """Hours in which the plot reached its export limit, or on its better days would have."""
    if export_kw is None or not (bright := (reference > BRIGHT / 1000) & (output > 0)).any():
        return np.zeros(output.shape, bool)
    size = np.quantile(output[bright] / reference[bright], 0.8)
    return np.fmax(output, size * reference) > NEAR_LIMIT * export_kw


@compiled
def _by_hour(
    start: np.ndarray,
    end: np.ndarray,
    kw: Array,
    edges: np.ndarray,
    slots: np.ndarray,
    size: int,
    least_covered: float,
) -> Array:
    """(3, slots): the energy, the mean power if most of the hour has data, and the highest."""
    table, first = np.full((3, size), np.nan), 0
    for hour in range(len(slots)):
        while first < len(kw) and end[first] <= edges[hour]:
            first += 1
        row, seconds, total, highest = first, 0, 0.0, -np.inf
        while row < len(kw) and start[row] < edges[hour + 1]:
            within = min(end[row], edges[hour + 1]) - max(start[row], edges[hour])
            seconds, total = seconds + within, total + kw[row] * within
            row, highest = row + 1, max(highest, kw[row])
        if seconds:
            length = edges[hour + 1] - edges[hour]
            table[0, slots[hour]], table[2, slots[hour]] = max(total, 0) / length, highest
            if seconds / length > least_covered:
                table[1, slots[hour]] = total / seconds
    return table


@compiled
def _exclusions(
    output: Array, reference: Array, stuck: Mask, clipped: Mask, capped: Mask
) -> np.ndarray:
    """For each hour, the first reason why it says nothing about dust."""
    days, hours = output.shape
    reasons = np.zeros((days, hours), np.int8)
    for day in range(days):
        made, light = output[day], reference[day]
        top, best, dimmest, brightest = 0.0, 0.0, np.inf, 0.0
        for hour in range(hours):
            top = np.fmax(top, made[hour])
            best = np.fmax(best, made[hour] / light[hour] * (light[hour] > 0.1))
        for hour in range(hours):
            if made[hour] >= 0.992 * top:
                dimmest, brightest = np.fmin(dimmest, light[hour]), np.fmax(brightest, light[hour])
        flat_top = 0.992 * top if brightest > 1.04 * dimmest else np.inf
        for hour in range(hours):
            if np.isnan(made[hour]):
                reasons[day, hour] = MISSING
            elif stuck[day, hour]:
                reasons[day, hour] = STUCK
            elif made[hour] <= 0 or made[hour] < OUTAGE_SHARE * best * light[hour]:
                reasons[day, hour] = OUTAGE
            elif clipped[day, hour] or made[hour] >= flat_top:
                reasons[day, hour] = CLIPPED
            elif capped[day, hour] or _held(made, light, hour) or _held(made, light, hour + 1):
                reasons[day, hour] = CURTAILED
    return reasons


@compiled
def _held(output: Array, light: Array, hour: int) -> bool:
    """Whether the output stayed as in the hour before while the light did not."""
    if not 0 < hour < len(output):
        return False
    change = abs(output[hour] - output[hour - 1]) / max(output[hour], 1e-9)
    light_change = abs(light[hour] - light[hour - 1]) / max(light[hour], 1e-9)
    return change < 1e-12 or (change < 0.005 and light_change > 0.02 + change)


@compiled
def _from_hours(output: Array, reference: Array, light: Array, used: Mask) -> tuple[Array, Array]:
    """Each day's index and its error. `used` loses the dim hours of a day that has bright ones,
    and those that stray from the rest of their day."""
    days, hours = used.shape
    index, error, room = np.full(days, np.nan), np.full(days, np.nan), np.zeros(hours)
    values = np.zeros(hours)
    for day in range(days):
        bright = 0
        for hour in range(hours):
            bright += used[day, hour] and light[day, hour] > BRIGHT
        for hour in range(hours):
            used[day, hour] &= bright <= LEAST_HOURS or light[day, hour] > BRIGHT
            values[hour] = output[day, hour] / reference[day, hour]
        typical = _median(values, used[day], room)
        for hour in range(hours):
            values[hour] = abs(values[hour] / typical - 1)
        furthest = max(STRAY_SHARE, 2 * 1.4826 * _median(values, used[day], room))
        count, made, expected, squares = 0, 0.0, 0.0, 0.0
        for hour in range(hours):
            used[day, hour] &= values[hour] <= furthest
            if used[day, hour]:
                count, squares = count + 1, squares + values[hour] ** 2
                made, expected = made + output[day, hour], expected + reference[day, hour]
        if count >= LEAST_HOURS:
            index[day] = made / expected
            error[day] = np.sqrt((squares / (count - 1) + (0.02 / count) ** 2) / count)
    return index, error


@compiled
def _median(values: Array, used: Mask, ordered: Array) -> float:
    count = 0
    for hour in range(len(values)):
        if used[hour]:
            place, count = count, count + 1
            while place and ordered[place - 1] > values[hour]:
                ordered[place], place = ordered[place - 1], place - 1
            ordered[place] = values[hour]
    return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2 if count else np.nan


def _from_totals(energy: Array, reference: Array, limit: Array) -> Array:
    """The size of plot that would have made each day's energy, clipping included."""
    size = _share(energy, reference.sum(axis=1))
    for _ in range(6):
        free = size[:, None] * reference < limit
        at_limit = np.where(free, 0, limit).sum(axis=1)
        size = _share(energy - at_limit, _total(reference, free))
    return np.where((energy > 0) & (at_limit < MOST_CLIPPED_SHARE * energy), size, np.nan)


@compiled
def _total(table: Array, hours: Mask) -> Array:
    totals = np.zeros(len(table))
    for day in range(len(table)):
        for hour in range(table.shape[1]):
            if hours[day, hour] and not np.isnan(table[day, hour]):
                totals[day] += table[day, hour]
    return totals


def _share(part: Array, whole: Array) -> Array:
    return part / np.where(whole > 0, whole, np.nan)
