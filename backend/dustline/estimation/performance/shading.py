"""Shading, told from dust in that it follows the sun's position within the day."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from dustline.estimation.findings import runs
from dustline.estimation.performance.conditions import Array, Mask
from dustline.estimation.performance.sky import Sky

DEEP_LOSS = 0.15
BAND_DEGREES, HIGHEST_DEGREES = 2, 50
LEAST_HOURS = 4
# With less beam than this, shadows take little; with more than the second, the sun is out.
DIFFUSE, SUNNY = 0.15, 0.6


def shaded_hours(log_ratio: Array, used: Mask, sunny: Array, sky: Sky) -> Mask:
    """(days, hours): sunlit hours in which the sun stood too low to clear the rows in front.

    That height is the greatest at which hours fall far short of their own day's highest sun,
    judged for mornings and afternoons apart. A lower sun is then shaded too, even in a winter
    whose noon has nothing brighter to be compared with.
    """
    judged = used & (sunny > SUNNY) & (sky.cos_incidence > 0.5)
    height = np.where(judged, sky.profile, 0)
    top = height.argmax(axis=1)[:, None]
    short = np.take_along_axis(log_ratio, top, axis=1) - log_ratio > DEEP_LOSS
    judged &= (height < np.take_along_axis(height, top, axis=1) - 1) & (height < HIGHEST_DEGREES)

    bands = HIGHEST_DEGREES // BAND_DEGREES
    band = (sky.morning[judged] * bands + height[judged] // BAND_DEGREES).astype(int)
    hours, deep = (
        np.bincount(band, weights, 2 * bands).reshape(2, bands) for weights in (None, short[judged])
    )
    evident = (hours >= LEAST_HOURS) & (deep > 0.6 * hours)
    # A shadow that is too shallow to be evident reaches one band higher.
    afternoon, morning = BAND_DEGREES * (evident * np.arange(2, bands + 2)).max(axis=1)
    return (sky.profile < np.where(sky.morning > 0, morning, afternoon)) & (sunny > DIFFUSE)


def shaded_spells(log_index: Array, insolation: Array) -> list[tuple[int, int, float]]:
    """For a table of days, which has no hours to go by: deep losses that cloud takes away.

    Returns each spell's first day, the day after its last, and its loss on clear days.
    """
    brightness = insolation / np.fmax(maximum_filter1d(np.nan_to_num(insolation), 21), 1e-9)
    clear, dull = (
        np.flatnonzero(np.isfinite(log_index) & one)
        for one in (brightness > 0.85, brightness < 0.6)
    )
    if len(clear) < 10:
        return []
    level = median_filter(log_index[clear], 5, mode="mirror")
    loss, found = np.quantile(level, 0.9) - level, []
    for first, end in runs(loss > DEEP_LOSS / 4):
        deep = clear[first:end][loss[first:end] > DEEP_LOSS]
        within = dull[(dull > deep.min(initial=10**6)) & (dull < deep.max(initial=0))]
        relief = log_index[within] - np.interp(within, clear, level)
        if len(within) >= 2 and np.median(relief / np.interp(within, clear, loss)) > 0.3:
            after = clear[end] if end < len(clear) else len(log_index)
            size = -np.expm1(-np.median(np.interp(deep, clear, loss)))
            found.append((int(clear[first - 1] + 1 if first else 0), int(after), float(size)))
    return found
