"""A meter without a record of sunlight, compared with a clear sky in the hours that were clear."""

import numpy as np
import pandas as pd

from dustline.estimation.performance.conditions import Array, Mask, row_median

SMOOTH = 0.03
LEAST_HOURS = 3
# A clear day is within this of the best of the days before it, or of those after it.
NEARBY_DAYS, HAZE = 10, 0.06


def clear_hours(log_ratio: Array, used: Mask) -> Mask:
    """(days, hours): runs of hours in which output kept level with the clear sky's curve.

    `log_ratio` is ln(output ÷ clear-sky output). A day that is even but dim is overcast. Since a
    wash lifts the days after it, the days before and after are looked at apart.
    """
    values = np.where(used, log_ratio, np.nan)
    level = np.abs(np.diff(values)) < SMOOTH
    three = level[:, 1:] & level[:, :-1]
    even = np.logical_or.reduce([np.pad(three, ((0, 0), (n, 2 - n))) for n in range(3)])
    even &= values > np.fmax.reduce(np.where(even, values, np.nan), axis=1)[:, None] - 1.5 * SMOOTH
    even &= (even.sum(axis=1) >= LEAST_HOURS)[:, None]
    return even & near_the_best(row_median(np.where(even, values, np.nan)))[:, None]


def near_the_best(log_index: Array) -> Mask:
    """(days,): the days that cloud did not dim, going by the days around them."""
    days = pd.Series(log_index)
    before = days.shift(1).rolling(NEARBY_DAYS, min_periods=1).max()
    after = days[::-1].shift(1).rolling(NEARBY_DAYS, min_periods=2).max()[::-1]
    return (days > np.fmin(before, after).fillna(-np.inf) - HAZE).to_numpy()


def shared_haze(log_index: Array) -> Array:
    """(days,): how far the park's plots (plots, days) all departed from their nearby days."""
    table = pd.DataFrame(log_index.T)
    departure = table - table.rolling(2 * NEARBY_DAYS + 1, center=True, min_periods=3).median()
    return departure.median(axis=1).where(departure.count(axis=1) >= 3, 0).to_numpy()
