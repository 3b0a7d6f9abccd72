"""Dust factors for plots without instruments, from the plots that have them."""

from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist
from scipy.special import softmax

from dustline.estimation.fusion.priors import PLOT_SIGMA
from dustline.estimation.outlook import Array

MOST_KNOWN = 200

_SPREADS = {0.1: 0.15, 0.16: 0.3, 0.24: 0.35, 0.36: 0.15, 0.55: 0.05}  # with prior weights
_SPATIAL_SHARES = (0.0, 0.6, 0.9)
_REACHES = (0.3, 0.8)  # of the park's extent


def unmeasured_factors(
    factors: Array, sigmas: Array, known_at: Array | None, wanted_at: Array | None, wanted: int
) -> tuple[Array, Array]:
    """Mean and sigma of `wanted` plots' dust factors, where the park's is 1.

    This is kriging, averaged over how much plots differ and how much of that follows position,
    each by how well it accounts for the known factors. Positions are (plots, 2) in metres.
    """
    best = np.argsort(sigmas, kind="stable")[:MOST_KNOWN]
    if len(best) < 2:
        return np.ones(wanted), np.full(wanted, PLOT_SIGMA)
    departure, noise = factors[best] - 1, np.diag(sigmas[best] ** 2)
    shares: tuple[float, ...] = _SPATIAL_SHARES
    if known_at is None or wanted_at is None:
        among, toward, shares = np.zeros_like(noise), np.zeros((wanted, len(best))), (0.0,)
    else:
        extent = max(np.hypot(*np.ptp(np.vstack([known_at, wanted_at]), axis=0)), 1.0)
        among = cdist(known_at[best], known_at[best]) / extent
        toward = cdist(wanted_at, known_at[best]) / extent

    evidence, means, variances = [], [], []
    for (spread, weight), share, reach in product(_SPREADS.items(), shares, _REACHES):
        alike = share * _matern(among / reach) + (1 - share) * np.eye(len(best))
        root = cho_factor(spread**2 * alike + noise)
        cross = spread**2 * share * _matern(toward / reach)
        pull = cho_solve(root, departure)
        evidence.append(np.log(weight) - departure @ pull / 2 - np.log(np.diag(root[0])).sum())
        means.append(cross @ pull)
        variances.append(spread**2 - (cross * cho_solve(root, cross.T).T).sum(axis=1))
    weights = softmax(evidence)
    mean = weights @ means
    variance = weights @ (np.array(variances) + (np.array(means) - mean) ** 2)
    return (1 + mean).clip(0.1), np.sqrt(variance)


def _matern(distance: Array) -> Array:
    return (1 + np.sqrt(3) * distance) * np.exp(-np.sqrt(3) * distance)
