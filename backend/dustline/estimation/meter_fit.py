"""Fitting a plot's modelled output to its meter."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dustline.estimation.daily import DailyModel
from dustline.estimation.outlook import Array

LEAST_DAYS = 7
"""Metered days that a month needs for a fit of its own."""
PLAUSIBLE = (0.5, 1.5)
"""A factor beyond these is a wrong capacity or unit, which a person has to put right."""
# A day this far below its month's median is an outage or a gap, and says nothing of the size.
_OUTAGE = 0.5
# Clipping hides part of each correction. With a DC/AC ratio of 1.5, five rounds leave under 1%.
_ROUNDS = 5


def output_factors(
    model: DailyModel, ratio: Array, metered_kwh: Array, in_service: ArrayLike = True
) -> Array:
    """The factor on DC output that makes each month's modelled energy equal the metered.

    Each month is fitted on its own days, so later data do not move it. A month with too few takes
    the factor of the last month that had enough, or failing that of the first.

    Parameters
    ----------
    model : the park's plots under its weather.
    ratio : (plots, days), the estimated soiling ratio; NaN where there is none.
    metered_kwh : (plots, days), or (1, days) for a meter on the whole park. NaN on days that were
        not wholly metered, or were curtailed.
    in_service : (plots, days) of bool, the plots that a meter on the whole park measured.

    Returns
    -------
    (plots, days), for `DailyModel.scaled`; 1 for a plot without a usable meter.
    """
    if np.isnan(metered_kwh).all():
        return np.ones(model.shape)
    month = np.cumsum(np.diff(model.dates.month, prepend=0) != 0) - 1
    starts = np.flatnonzero(np.diff(month, prepend=-1))

    def as_metered(kwh: Array) -> Array:
        kwh = np.where(in_service, kwh, 0)
        return kwh if len(metered_kwh) == len(kwh) else kwh.sum(axis=0, keepdims=True)

    def monthly(kwh: Array) -> Array:
        return np.add.reduceat(np.where(usable, kwh, 0), starts, axis=1)

    modelled = as_metered(model.energy_at(ratio))
    share = metered_kwh / np.where(modelled > 0, modelled, np.nan)
    median = pd.DataFrame(share.T).groupby(month).median().to_numpy().T
    usable = (share > _OUTAGE * median[:, month]) & (share > 0)
    enough = monthly(np.ones_like(share)) >= LEAST_DAYS
    measured, factor = monthly(metered_kwh), np.ones(enough.shape)
    clips = any(array.ac_kw is not None for array in model.arrays)
    for done in range(_ROUNDS if clips and enough.any() else 1):
        if done:
            modelled = as_metered(model.scaled(factor[:, month]).daily_kwh(ratio))
        factor *= np.divide(measured, monthly(modelled), out=np.ones_like(factor), where=enough)
    fitted = np.where(enough & (PLAUSIBLE[0] <= factor) & (factor <= PLAUSIBLE[1]), factor, np.nan)
    filled = pd.DataFrame(fitted.T).ffill().bfill().fillna(1).to_numpy().T
    return np.broadcast_to(filled[:, month], model.shape)
