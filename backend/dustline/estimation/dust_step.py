"""One day's change in the dust on the glass, as forecasts, plans and backtests all take it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]

# Where the hour of the rain is not known, half of the day's light is taken to follow it.
MIDDAY = 0.5


class DustDay(NamedTuple):
    """Depths of dust, −ln(soiling ratio)."""

    loose: Array
    """At the day's end: what rain and dry brushes can remove."""
    residue: Array
    """At the day's end: what only a wet wash removes."""
    seen: Array
    """Both kinds together, as the day's light meets them."""


def step_day(
    loose: Array,
    residue: Array,
    kept: Array,
    added: Array,
    residue_share: float,
    light_after_removal: Array | float = MIDDAY,
) -> DustDay:
    """Take dust from the start of a day, after any cleaning, to its end.

    All arrays are broadcast together, and depths are −ln(soiling ratio).

    Parameters
    ----------
    loose, residue
        The depths that rain can and cannot remove.
    kept
        The share of `loose` that the day's rain and wind leave, from 0 to 1.
    added
        The depth that settles during the day and is still there at its end.
    residue_share
        The share of `added` that becomes residue, from 0 to 1.
    light_after_removal
        The share of the day's light that comes after its rain: 1 for rain before sunrise, and 0
        for rain after sunset.

    Returns
    -------
    DustDay
        The day's soiling ratio is ``exp(-seen)``.

    Notes
    -----
    This is the hourly mass balance of `dustline.physics`, reduced to days by
    `DailyModel.transitions`. New dust is taken to settle evenly, so the light meets half of it.
    """
    return DustDay(
        loose=loose * kept + added * (1 - residue_share),
        residue=residue + added * residue_share,
        seen=loose * (1 - (1 - kept) * light_after_removal) + residue + added / 2,
    )


def light_after_removal(kept: Array, seen_kept: Array) -> Array:
    """The share of each day's light that comes after its rain, over all the plots.

    Parameters
    ----------
    kept, seen_kept : (plots, days)
        The shares of the morning's loose dust that are left at the day's end, and that its light
        meets on average, as in `Transitions`.

    Returns
    -------
    (days,), from 0 to 1. It is one half on days that remove nothing.
    """
    removed, missed = (1 - kept).mean(axis=0), (1 - seen_kept).mean(axis=0)
    return np.where(removed > 1e-6, np.clip(missed / np.maximum(removed, 1e-6), 0, 1), MIDDAY)
