"""Fitting a plot's modelled output to its meter."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from dustline.estimation.daily import DailyModel
from dustline.estimation.outlook import Array

LEAST_DAYS = 7
"""Metered days that a month needs for a fit of its own."""
PLAUSIBLE = (0.5, 1.5)
"""A factor beyond these is a wrong capacity or unit, which a person has to put right."""
# A day this far below its month's median is an outage or a gap, and says nothing of the size.
_OUTAGE = 0.5
# Clipping hides part of each correction, so the fit is repeated until its steps are this small.
_SETTLED, _MOST_ROUNDS = 0.005, 6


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
    measured = np.where(enough, monthly(metered_kwh), 1)
    made = np.where(enough, monthly(modelled) / measured, 1)
    before, factor = np.ones(enough.shape), 1 / made
    clips = enough.any() and any(array.ac_kw is not None for array in model.arrays)
    for _ in range(_MOST_ROUNDS if clips else 0):
        # The secant method. `made` is the modelled energy as a share of the metered.
        factor = factor.clip(PLAUSIBLE[0] / 2, 2 * PLAUSIBLE[1])
        again = monthly(as_metered(model.scaled(factor[:, month]).daily_kwh(ratio))) / measured
        again = np.where(enough, again, 1)
        moved = np.abs(factor - before) > 1e-3
        slope = np.divide(again - made, factor - before, out=np.ones_like(made), where=moved)
        before, made, factor = factor, again, factor + (1 - again) / slope.clip(0.05)
        if not (np.abs(factor - before)[_is_plausible(factor)] > _SETTLED).any():
            break
    fitted = np.where(enough & _is_plausible(factor), factor, np.nan)
    filled = pd.DataFrame(fitted.T).ffill().bfill().fillna(1).to_numpy().T
    return np.broadcast_to(filled[:, month], model.shape)


def _is_plausible(factor: Array) -> NDArray[np.bool_]:
    return (PLAUSIBLE[0] <= factor) & (factor <= PLAUSIBLE[1])
