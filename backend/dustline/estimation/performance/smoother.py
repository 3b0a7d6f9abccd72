"""Regression with a wandering state, solved for all days at once.

    observed = design @ coefficients + state + noise
    state[d] = kept[d] * state[d - 1] - rate * exposure[d] + shock[d]

The state's precision matrix is tridiagonal, so LAPACK gives what a Kalman smoother would in a
fraction of a millisecond. Steps are tested with the smoothed shocks, after de Jong and Penzer
1998, "Diagnosing shocks in time series".
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs, dtbtrs

from dustline.estimation.performance.conditions import Array

RATE_SIGMA = 0.005


@dataclass(frozen=True, eq=False)
class Smoothed:
    """A fit. `cost` is −2 ln(marginal likelihood), comparable between fits with equal weights.

    `step` is the size of an unexplained step into each day, and `step_score` that size in
    standard errors.
    """

    coefficients: Array
    covariance: Array
    rate: float
    rate_sigma: float
    state: Array
    residual: Array
    step: Array
    step_score: Array
    cost: float


def smooth(
    observed: Array,
    weight: Array,
    design: Array,
    prior_sigma: Array,
    *,
    kept: Array,
    shock_sigma: Array,
    exposure: Array,
) -> Smoothed:
    """Fit the model. `weight` is 1/variance, zero on days without data; priors centre on zero."""
    variance = shock_sigma**2
    carried = np.append(kept[1:], 0)
    drift = dtbtrs(np.array([np.ones(len(kept)), -carried]), -exposure, uplo="L")[0]
    columns = np.column_stack([design, drift, observed])
    prior = np.append(prior_sigma, RATE_SIGMA) ** -2.0

    beside = -kept[1:] / variance[1:]
    diagonal = weight + 1 / variance - carried * np.append(beside, 0)
    pivots, multipliers, _ = dpttrf(diagonal, beside)
    followed = dpttrs(pivots, multipliers, weight[:, None] * columns)[0]
    products = columns.T @ (weight[:, None] * (columns - followed))
    information = products[:-1, :-1] + np.diag(prior)
    covariance = np.linalg.inv(information)
    coefficients = covariance @ products[:-1, -1]
    mix = np.append(-coefficients, 1)
    wander = followed @ mix

    backward = dpttrf(diagonal[::-1], beside[::-1])[0][::-1]
    spread = 1 / (pivots + backward - diagonal)
    unsure = spread.copy()
    unsure[1:] += kept[1:] * (kept[1:] * spread[:-1] + 2 * multipliers * spread[1:])
    precision = np.maximum((variance - unsure) / variance**2, 1e-6)
    score = (wander - kept * np.append(0, wander[:-1])) / variance
    determinants = np.log(pivots * variance).sum() + np.linalg.slogdet(information / prior)[1]
    return Smoothed(
        coefficients=coefficients[:-1],
        covariance=covariance[:-1, :-1],
        rate=float(coefficients[-1]),
        rate_sigma=float(np.sqrt(covariance[-1, -1])),
        state=wander + coefficients[-1] * drift,
        residual=columns @ mix - wander,
        step=score / precision,
        step_score=score / np.sqrt(precision),
        cost=float(products[-1] @ mix + determinants),
    )
