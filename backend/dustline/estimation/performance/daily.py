"""The daily performance index: output per unit of light, from the hours that can show dust."""

import numpy as np
import pandas as pd
from scipy.ndimage import binary_dilation

from dustline.estimation.performance.conditions import (
    LEAST_COVERED,
    Array,
    Conditions,
    Mask,
    row_median,
)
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
        mean, share = power.resample(conditions.edges, "mean")
        self._conditions, self._metered = conditions, conditions.lay_out(mean.clip(0) * share)
        self.output = conditions.lay_out(np.where(share > LEAST_COVERED, mean, np.nan))
        self.totals_only = conditions.daily_only | conditions.coarse_days(power)
        self._limit = np.full((len(self.output), 1), ac_kw or np.inf, dtype=float)
        self._limit[np.fmax.reduce(self.output, axis=1) > 1.03 * self._limit[:, 0]] = np.inf
        self._capped = _at_export_limit(self.output, conditions.reference, export_kw)
        self._left_out = _exclusions(power, self.output, conditions, self._limit, self._capped)
        for reason in ("outage", "clipped", "curtailed"):
            self._left_out[reason] &= ~self.totals_only[:, None]
        self.usable = ~np.logical_or.reduce(list(self._left_out.values()))
        self.usable &= conditions.poa_global > DIM

    def daily(self, reference: Array, kept: Mask | bool = True) -> pd.DataFrame:
        """The table of `daily_performance`, against `reference` and from the `kept` hours."""
        conditions, output, totals_only = self._conditions, self.output, self.totals_only
        light, usable = conditions.poa_global, self.usable & kept
        used = usable & (light > BRIGHT)
        used = np.where((used.sum(axis=1) < LEAST_HOURS + 1)[:, None], usable, used)
        index, error, used = _from_hours(output, reference, used)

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
        columns = {
            "index": index,
            "error": error,
            "light": _share(_total(light**2, used), weight),
            "heat": _share(_total(light * conditions.temp_module, used), weight),
            "insolation": all_light / 1000,
            "energy_kwh": np.where(metered.any(axis=1), _total(self._metered, metered), np.nan),
            "covered": covered,
        }
        columns |= {reason: self._left_out[reason].sum(axis=1) for reason in EXCLUSIONS}
        table = np.column_stack([columns[name] for name in COLUMNS])
        return pd.DataFrame(table, conditions.dates, _HEADER)


def _at_export_limit(output: Array, reference: Array, export_kw: Array | None) -> Mask:
    """Hours in which the plot reached its export limit, or on its better days would have."""
    if export_kw is None or not (bright := (reference > BRIGHT / 1000) & (output > 0)).any():
        return np.zeros(output.shape, bool)
    size = np.quantile(output[bright] / reference[bright], 0.8)
    return np.fmax(output, size * reference) > NEAR_LIMIT * export_kw


def _exclusions(
    power: Intervals, output: Array, conditions: Conditions, limit: Array, capped: Mask
) -> dict[str, Mask]:
    """Daylight hours that say nothing about dust, each under the first reason that applies."""
    reference = conditions.reference
    clipped = output >= NEAR_LIMIT * limit
    if np.isfinite(limit).any():
        # An hour that was clipped only in part has a mean below the limit.
        at_limit = power.where(power.values >= NEAR_LIMIT * limit.min())
        if len(at_limit):
            share = conditions.lay_out(at_limit.resample(conditions.edges, "mean")[1])
            clipped |= (share > 0) & np.isfinite(limit)
    best = np.fmax.reduce(_share(output, np.where(reference > 0.1, reference, 0)), axis=1)
    reasons = {
        "missing": np.isnan(output),
        "stuck": conditions.stuck,
        "outage": (output <= 0) | (output < OUTAGE_SHARE * best[:, None] * reference),
        "clipped": clipped | _flat_top(output, reference),
        "curtailed": capped | _held(output, reference),
    }
    remaining = conditions.poa_global > DAYLIGHT
    for reason, hours in reasons.items():
        reasons[reason] = hours & remaining
        remaining = remaining & ~hours
    return reasons


def _flat_top(output: Array, reference: Array) -> Mask:
    """Hours at the day's highest output, if the light changed and the output did not."""
    top = output >= 0.992 * np.fmax.reduce(output, axis=1)[:, None]
    light = np.where(top, reference, np.nan)
    changed = np.fmax.reduce(light, axis=1) > 1.04 * np.fmin.reduce(light, axis=1)
    return top & changed[:, None]


def _held(output: Array, reference: Array) -> Mask:
    """Hours whose output stayed as in the hour before or after while the light did not."""
    output_change = np.abs(np.diff(output, axis=1)) / np.fmax(output[:, 1:], 1e-9)
    light_change = np.abs(np.diff(reference, axis=1)) / np.fmax(reference[:, 1:], 1e-9)
    pair = (output_change < 0.005) & (light_change > 0.02 + output_change)
    pair |= output_change == 0
    return np.pad(pair, ((0, 0), (1, 0))) | np.pad(pair, ((0, 0), (0, 1)))


def _from_hours(output: Array, reference: Array, used: Mask) -> tuple[Array, Array, Mask]:
    """The index and its error, without hours that stray from the rest of their day."""
    ratio = np.where(used, _share(output, reference), np.nan)
    typical = row_median(ratio)
    strays = np.abs(_share(ratio, typical[:, None]) - 1)
    scatter = 1.4826 * row_median(strays)
    used = used & (strays <= np.fmax(STRAY_SHARE, 2 * scatter)[:, None])
    hours = used.sum(axis=1)
    index = _share(_total(output, used), _total(reference, used))
    spread = np.sqrt(_share(_total(strays**2, used), hours - 1.0))
    error = np.hypot(spread, 0.02 / np.fmax(hours, 1)) / np.sqrt(np.fmax(hours, 1))
    return np.where(hours >= LEAST_HOURS, index, np.nan), error, used


def _from_totals(energy: Array, reference: Array, limit: Array) -> Array:
    """The size of plot that would have made each day's energy, clipping included."""
    size = _share(energy, reference.sum(axis=1))
    for _ in range(6):
        free = size[:, None] * reference < limit
        at_limit = np.where(free, 0, limit).sum(axis=1)
        size = _share(energy - at_limit, _total(reference, free))
    return np.where((energy > 0) & (at_limit < MOST_CLIPPED_SHARE * energy), size, np.nan)


def _total(table: Array, hours: Mask) -> Array:
    return np.where(hours & (table == table), table, 0) @ np.ones(table.shape[1])


def _share(part: Array, whole: Array) -> Array:
    return part / np.where(whole > 0, whole, np.nan)
