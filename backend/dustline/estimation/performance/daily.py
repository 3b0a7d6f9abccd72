"""The daily performance index: output per unit of light, from the hours that can show dust."""

import numpy as np
import pandas as pd
from scipy.ndimage import binary_dilation

from dustline.estimation.performance.conditions import Array, Conditions, Mask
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
    mean, share = power.resample(conditions.edges, "mean")
    output = conditions.lay_out(np.where(share > 0.7, mean, np.nan))
    light, reference = conditions.poa_global, conditions.reference
    totals_only = conditions.daily_only | conditions.coarse_days(power)
    limit = np.full((len(output), 1), ac_kw or np.inf, dtype=float)
    limit[np.fmax.reduce(output, axis=1) > 1.03 * limit[:, 0]] = np.inf

    left_out = _exclusions(power, output, conditions, limit)
    for reason in ("outage", "clipped", "curtailed"):
        left_out[reason] &= ~totals_only[:, None]
    usable = ~np.logical_or.reduce(list(left_out.values()))
    used = usable & (light > BRIGHT)
    used = np.where((used.sum(axis=1) < LEAST_HOURS + 1)[:, None], usable & (light > DIM), used)
    index, error, used = _from_hours(output, reference, used)

    covered = _share(_total(light, np.isfinite(output)), _total(light, light > 0))
    if totals_only.any():
        whole = totals_only & (covered > 0.98) & ~conditions.stuck.any(axis=1)
        # Light that was not recorded while the plot worked would pass for better performance.
        beside_gap = binary_dilation(np.isnan(light), [[True, True, True]])
        whole &= ~(beside_gap & (light > BRIGHT)).any(axis=1) | conditions.daily_only
        limit[conditions.daily_only] = np.inf
        from_totals = _from_totals(np.nansum(output, axis=1), np.nan_to_num(reference), limit)
        index = np.where(totals_only, np.where(whole, from_totals, np.nan), index)
        error = np.where(totals_only, 0.005, error)
        used = np.where(totals_only[:, None], light > DAYLIGHT, used)

    weight = _total(light, used)
    metered = conditions.lay_out(mean.clip(0) * share)
    columns = {
        "index": index,
        "error": error,
        "light": _share(_total(light**2, used), weight),
        "heat": _share(_total(light * conditions.temp_module, used), weight),
        "insolation": _total(light, light > 0) / 1000,
        "energy_kwh": np.where(np.isfinite(metered).any(axis=1), np.nansum(metered, 1), np.nan),
        "covered": covered,
    }
    columns |= {reason: left_out[reason].sum(axis=1) for reason in EXCLUSIONS}
    table = np.column_stack([columns[name] for name in COLUMNS])
    return pd.DataFrame(table, conditions.dates, _HEADER)


def _exclusions(
    power: Intervals, output: Array, conditions: Conditions, limit: Array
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
        "curtailed": _held(output, reference),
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
    typical = _row_median(ratio)
    strays = np.abs(_share(ratio, typical[:, None]) - 1)
    scatter = 1.4826 * _row_median(strays)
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
    return np.nansum(np.where(hours, table, 0), axis=1)


def _share(part: Array, whole: Array) -> Array:
    return part / np.where(whole > 0, whole, np.nan)


def _row_median(table: Array) -> Array:
    """As `np.nanmedian(axis=1)`, but many times faster, and silent about empty rows."""
    ordered, count, rows = np.sort(table), np.isfinite(table).sum(axis=1), np.arange(len(table))
    return (ordered[rows, np.maximum(count - 1, 0) // 2] + ordered[rows, count // 2]) / 2
