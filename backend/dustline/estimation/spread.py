"""Quantiles: of a series, and of the error in a depth of dust, for estimates and forecasts."""

from math import ceil, floor

import numpy as np

from dustline.estimation.outlook import Array

P90 = 1.2816  # standard deviations above the median
_WIDEST_LOG_SIGMA = 1.3


def depth_at(score: Array | float, depth: Array, sigma: Array, factor_part: Array) -> Array:
    """The quantile of a depth, −ln(soiling ratio), that lies `score` standard deviations out.

    `sigma` is the depth's standard error. Its `factor_part` comes from the rate of soiling and is
    log-normal, since a rate that may be thrice ours may also be a third of it. The rest is normal.
    """
    log_sigma = np.minimum(factor_part / np.maximum(depth, 1e-6), _WIDEST_LOG_SIGMA)
    rest = np.sqrt(np.maximum(sigma**2 - (log_sigma * depth) ** 2, 0))
    scaled = depth * np.exp(score * log_sigma)
    # Toward clean, whatever else is uncertain shrinks along with the dust.
    rest = rest * np.exp(np.minimum(score, 0) * log_sigma)
    return np.maximum(depth + np.sign(score) * np.hypot(scaled - depth, score * rest), 0)


def quantile(values: Array, share: float) -> float:
    """As `np.quantile` of a short series without NaNs, in a tenth of the time."""
    ordered, place = np.sort(values), share * (len(values) - 1)
    low, high = ordered[floor(place)], ordered[ceil(place)]
    return float(low + (high - low) * (place % 1))
