"""What the posterior shows besides dust: washes that nobody logged, faults and stalled robots."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from dustline.estimation.findings import Finding, Kind, runs
from dustline.estimation.fusion import switching as at
from dustline.estimation.fusion.evidence import Mask, Observations
from dustline.estimation.fusion.forcing import Forcing
from dustline.estimation.fusion.posterior import Posterior
from dustline.estimation.outlook import Array

# The least depths worth a person's time.
LEAST_RECOVERY, LEAST_FAULT, LEAST_STALL = 0.025, 0.04, 0.03
LEAST_DAYS = 3
LONGEST_SENSOR_FAULT_DAYS = 21
# Cleanings this frequent are a routine, which has stalled if dust grows as if there were none.
ROUTINE_DAYS, STALL_DAYS = 4, 14


def recoveries(found: Posterior, forcing: Forcing, seen: Observations) -> Array:
    """(steps, plots): the depth that went where neither rain nor the log explains it, else 0."""
    claimed = np.pad((forcing.rain_kept < 0.98) | (forcing.residue_cleaned > 0), ((0, 1), (0, 0)))
    explained = maximum_filter1d(claimed, 5, axis=0)
    # What happened in a gap shows on the first reading after it.
    steps = np.arange(len(claimed))[:, None]
    since_claim = steps - np.maximum.accumulate(np.where(claimed, steps, -np.inf), axis=0)
    explained |= since_claim <= seen.days_since_previous
    gone = -3 * uniform_filter1d(found.unexplained, 3, axis=0)
    sudden = (found.unexplained < 0) & (
        -found.unexplained == maximum_filter1d(-found.unexplained, 7, axis=0)
    )
    large = (gone > np.maximum(LEAST_RECOVERY, 3 * found.sigma)) & (gone > 0.7 * found.depth)
    followed = seen.measured[::-1].cumsum(axis=0)[::-1] >= 2
    return np.where(sudden & large & followed & ~explained, gone, 0)


def sensor_faults(gone: Array, seen: Observations) -> Mask:
    """(steps, plots): the days between a recovery and an equal sudden loss soon after it.

    An instrument that reads wrongly for a while is likelier than a wash undone by a storm.
    """
    faulty = np.zeros_like(seen.measured)
    for day, plot in np.argwhere(gone > 0):
        days = np.flatnonzero(seen.measured[:, plot])
        values = seen.depth[days, seen.variance[days, :, plot].argmin(axis=1), plot]
        first = int(np.searchsorted(days, day))
        level = median_filter(values, 3, mode="nearest")
        steps, sharp = np.pad(level[3:] - level[:-3], (2, 1)), np.diff(level, prepend=0)
        soon = np.flatnonzero((days > day + 2) & (days <= day + LONGEST_SENSOR_FAULT_DAYS))
        if len(soon) and first < len(days) and (size := -steps[first]) > LEAST_FAULT:
            end = soon[sharp[soon].argmax()]
            if sharp[end] > 0.7 * size and steps[end] < 1.8 * size:
                faulty[days[first] : days[end], plot] = True
    return faulty


def findings(
    dates: pd.DatetimeIndex,
    found: Posterior,
    forcing: Forcing,
    seen: Observations,
    gone: Array,
    misread: Array,
) -> dict[int, tuple[Finding, ...]]:
    """By plot. `misread` is how far off the readings of `sensor_faults` were, and else 0."""
    routine = uniform_filter1d((forcing.loose_cleaned > 0.5) * 1.0, STALL_DAYS, axis=0)
    result = {}
    for plot in np.flatnonzero(seen.measured.any(axis=0)).tolist():
        days = np.flatnonzero(seen.measured[:, plot] | (misread[:, plot] != 0))
        lost = found.state[days, at.FAULT, plot] + misread[days, plot]
        own = [
            *_spells("fault", dates[days], lost * (misread[days, plot] == 0)),
            *_spells(
                "sensor", dates[days], np.where(misread[days, plot] == 0, -lost, np.abs(lost))
            ),
            *_stalls(dates[days], found.depth[:, plot], days, routine[:, plot] >= 1 / ROUTINE_DAYS),
        ]
        for day in np.flatnonzero(gone[:-1, plot]):
            size = float(-np.expm1(-gone[day, plot]))
            own.append(Finding("cleaning", dates[day].date(), dates[day].date(), size))
        result[plot] = tuple(sorted(own, key=lambda finding: finding.first))
    return result


def _spells(kind: Kind, dates: pd.DatetimeIndex, lost: Array) -> Iterator[Finding]:
    for first, end in runs(lost > 0.6 * LEAST_FAULT):
        size = float(np.median(lost[first:end]))
        if end - first >= LEAST_DAYS and size > LEAST_FAULT:
            span = dates[first].date(), dates[end - 1].date()
            yield Finding(kind, *span, float(-np.expm1(-size)), end == len(dates))


def _stalls(
    dates: pd.DatetimeIndex, depth: Array, days: np.ndarray, routine: Mask
) -> Iterator[Finding]:
    """Spells in which dust grew several times as fast as it otherwise does under the routine."""
    growth = depth[days] - depth[(days - STALL_DAYS).clip(0)]
    covered = routine[days] & routine[(days - STALL_DAYS).clip(0)]
    if not covered.any():
        return
    usual = max(float(np.quantile(growth[covered], 0.3)), 0)
    for first, end in runs(covered & (growth > usual + LEAST_STALL / 2) & (growth > 2 * usual)):
        began = max(days[first] - STALL_DAYS // 2, 0)
        excess = depth[days[end - 1]] - depth[began] - usual * (days[end - 1] - began) / STALL_DAYS
        if excess > LEAST_STALL and end - first >= LEAST_DAYS:
            span = dates[np.searchsorted(days, began)].date(), dates[end - 1].date()
            yield Finding("stall", *span, float(-np.expm1(-excess)), end == len(dates))
