"""Where the futures that a plan is made for depart from those of the forecast."""

from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dustline.estimation.outlook import Array, Outlook
from dustline.estimation.projection import ratios_by_scenario

SOON_DAYS = 5
# Rain has washed a park when it has left less than this share of the loose dust.
WASHED = 0.5
# A meter's clean baseline is no surer than this.
LEAST_LOSS = 0.01


class LikelyRain(NamedTuple):
    day: date
    chance: float


def assume_likely_rain(outlook: Outlook) -> tuple[Outlook, LikelyRain | None]:
    """The outlook in which washing rain comes, if it is more likely than not on a day soon.

    One schedule for all scenarios would have to wash before such rain, or else leave the dust for
    weeks in those where it fails. In truth a failure is seen at once, and costs only the days
    waited. Counting on the rain errs by the chance of failure times the cost of a wash, and not
    counting on it by up to the chance of rain times that cost.

    Returns
    -------
    The outlook, and the rain that it now takes for certain. Without such rain in the first
    `SOON_DAYS`, the same outlook and None.
    """
    washed = outlook.kept[:, :, :SOON_DAYS].mean(axis=1) < WASHED
    chance = washed.mean(axis=0)
    day = int(np.argmax(chance > 0.5))
    if not 0.5 < chance[day] < 1:
        return outlook, None
    dry = ~washed[:, day]
    donors = np.resize(np.flatnonzero(~dry), dry.sum())

    def with_rain(values: Array) -> Array:
        values = values.copy()
        values[dry, ..., day] = values[donors, ..., day]
        return values

    timing = outlook.light_after_removal
    certain = replace(
        outlook,
        kept=with_rain(outlook.kept),
        rain_mm=with_rain(outlook.rain_mm),
        light_after_removal=None if timing is None else with_rain(timing),
    )
    return certain, LikelyRain(outlook.start + timedelta(day), float(chance[day]))


def cap_initial_soiling(outlook: Outlook) -> Outlook:
    """The outlook with no plot more than twice as dirty at the start as its median.

    No plot is cleaner than clean, so the doubt about a clean one lies all on the dirty side, and
    its mean would pay for washes. Cutting both sides alike leaves the mean at the estimate.
    """
    depth = np.minimum(outlook.depth, 2 * np.median(outlook.depth, axis=0))
    residue = outlook.residue * depth / np.maximum(outlook.depth, 1e-12)
    return replace(outlook, depth=depth, residue=residue)


def stays_clean(outlook: Outlook) -> NDArray[np.bool_]:
    """(plots,): whether most futures keep the uncleaned loss too small to tell from none."""
    ratios = ratios_by_scenario(outlook, (), outlook.kept.shape[2])
    return np.median(ratios.min(axis=2), axis=0) > 1 - LEAST_LOSS
