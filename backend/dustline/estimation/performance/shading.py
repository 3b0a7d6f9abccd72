"""Shading, told from dust by what clouds do: they take shadows away, and leave dust as it is."""

import numpy as np
from scipy.ndimage import label, maximum_filter1d, median_filter

from dustline.estimation.performance.conditions import Array
from dustline.estimation.performance.record import Span

DEEP_LOSS = 0.08
EDGE_LOSS = 0.025
LONGEST_EDGE_DAYS = 30
CLEAR_SHARE, DULL_SHARE = 0.85, 0.6
LEAST_DULL_DAYS, LONGEST_DULL_SPELL = 2, 10


def find_shading(observed: Array, insolation: Array) -> list[tuple[Span, float]]:
    """Spans of days that are shaded, each with its loss on clear days.

    `observed` is the logarithm of the daily index, NaN where there is none. The sun's position
    is not used, so the plot's place may be unknown.
    """
    seen = np.isfinite(observed)
    brightness = insolation / np.fmax(maximum_filter1d(insolation, 21), 1e-9)
    clear = np.flatnonzero(seen & (brightness > CLEAR_SHARE))
    if len(clear) < 10:
        return []
    level = median_filter(observed[clear], 5, mode="mirror")
    loss = np.quantile(level, 0.9) - level
    runs, count = label(loss > DEEP_LOSS)
    dull = np.flatnonzero(seen & (brightness < DULL_SHARE))
    # Measured against the better neighbour, a rainy day that merely cleaned shows no relief.
    after = np.searchsorted(clear, dull).clip(1, len(clear) - 1)
    around = np.maximum(level, observed[clear])
    relief = observed[dull] - np.maximum(around[after - 1], around[after])
    # A plot may have been washed and soiled again between clear days that are far apart.
    flanked = clear[after] - clear[after - 1] <= LONGEST_DULL_SPELL
    flanked &= (clear[0] < dull) & (dull < clear[-1])

    spans = []
    for run in range(1, count + 1):
        members = np.flatnonzero(runs == run)
        within = (runs[after - 1] == run) & (runs[after] == run) & flanked
        eased = relief[within] / np.minimum(loss[after - 1], loss[after])[within]
        if (eased > 0.3).sum() >= LEAST_DULL_DAYS and np.median(eased) > 0.3:
            span = _with_edges(clear, loss, members, len(observed))
            spans.append((span, float(1 - np.exp(-np.median(loss[members])))))
    return spans


def _with_edges(clear: np.ndarray, loss: Array, members: np.ndarray, days: int) -> Span:
    """Shadows creep in and out, so the span runs between the nearest unshaded clear days."""
    first, last = clear[members[0]], clear[members[-1]]
    unshaded = clear[loss < EDGE_LOSS]
    start = unshaded[unshaded < first].max(initial=-1) + 1
    end = unshaded[unshaded > last].min(initial=days)
    return int(max(start, first - LONGEST_EDGE_DAYS)), int(min(end, last + LONGEST_EDGE_DAYS))
