"""How a plot's output departs from its sunlight with the sun's position, cloud and heat.

Dust changes slowly. So what differs between the hours of one day, or between neighbouring days,
shows the plot's own response, and taking that out removes most of the index's yearly wave.
"""

from dataclasses import dataclass

import numpy as np

from dustline.estimation.compiled import compiled
from dustline.estimation.performance.conditions import Array, Conditions, Mask
from dustline.estimation.performance.sky import Sky
from dustline.estimation.spread import quantile

# Each term's prior standard deviation, as a share of output for one unit of the term.
TERMS = {
    "tilt": 15.0,  # degrees by which the glass is steeper than the light's plane
    "azimuth": 15.0,
    "reflection": 0.05,
    "low_light": 0.05,
    "low_light_squared": 0.03,
    "heat": 0.001,  # per kelvin
    "beam_share": 0.04,
    "air_mass": 0.03,
    "cloud": 0.02,
}
# The best hour of a month owes something to bright clouds, so this share of it is a clear sky.
CLEAR = 0.88
LEAST_LIGHT, LEAST_COSINE = 150.0, 0.35
# An hour's error repeats day after day, so this many hours count as one.
HOURS_AS_ONE, ROUNDS = 8, 4


@dataclass(frozen=True, eq=False)
class Terms:
    """The values of `TERMS` in each hour, which plots under one sensor share."""

    values: Array  # (days, hours, terms), each times its prior standard deviation
    sunny: Array  # (days, hours): the share of the light that is beam
    clear_share: Array  # (days,): the day's light over a clear day's
    usable: Mask

    @classmethod
    def of(cls, conditions: Conditions, sky: Sky) -> "Terms":
        light = np.nan_to_num(conditions.poa_global)
        clearness = sky.clearness(conditions.poa_global)
        sunny = sky.beam_share * np.interp(clearness, (0.25, CLEAR), (0, 1))
        bright = sky.clear * (light > 0)
        clear_share = ((clearness / CLEAR).clip(max=1) * bright).sum(axis=1) / bright.sum(
            axis=1
        ).clip(1)
        dim = np.log(light.clip(50) / 700)
        columns = np.broadcast_arrays(
            sunny * sky.per_tilt,
            sunny * sky.per_azimuth,
            sunny * (1 / sky.cos_incidence - 1) ** 2,
            dim,
            dim**2,
            np.nan_to_num(conditions.temp_module - 40),
            sunny - 0.7,
            np.log(sky.cos_zenith / 0.75),
            np.minimum(1 - clear_share[:, None], 0.3) / 0.3,
        )
        values = np.stack(columns, axis=-1) * list(TERMS.values())
        usable = (light > LEAST_LIGHT) & (sky.cos_incidence > LEAST_COSINE)
        return cls(values, sunny, clear_share, usable & ~conditions.daily_only[:, None])


@dataclass(frozen=True, eq=False)
class Response:
    factor: Array
    """(days, hours): what multiplies the expected output."""
    steeper_by: float
    """Degrees by which the glass is tilted more than the plane of its light."""


def fit_response(log_ratio: Array, used: Mask, light: Array, terms: Terms) -> Response:
    """A robust ridge regression of `log_ratio`, ln(output ÷ expected), on the `used` hours."""
    hours = np.flatnonzero(used & terms.usable)
    day = hours // used.shape[1]
    counts = np.bincount(day)
    hours, counts = hours[counts[day] >= 2], counts[counts >= 2]
    found: np.ndarray = np.zeros(len(TERMS))
    if len(counts) >= 5:
        table = np.empty((len(hours), len(TERMS) + 1))
        table[:, :-1] = terms.values.reshape(-1, len(TERMS)).take(hours, axis=0)
        table[:, -1], bright = log_ratio.take(hours), (light.take(hours) / 700) ** 2
        means, scaled = np.empty((len(counts), len(TERMS) + 1)), np.empty_like(table)
        _centre_by_day(table, bright, counts, means, scaled)
        for _ in range(ROUNDS):
            residual_of = np.append(-found, 1)
            residual = table @ residual_of - np.repeat(means @ residual_of, counts)
            _centre_by_day(table, bright * _precision(residual), counts, means, scaled)
            steps = means[1:] - means[:-1]
            products = (steps.T * _precision(steps @ residual_of)) @ steps
            products += scaled.T @ scaled / HOURS_AS_ONE
            found = np.linalg.solve(products[:-1, :-1] + np.eye(len(found)), products[:-1, -1])
    log_factor = (terms.values.reshape(-1, len(TERMS)) @ found).reshape(used.shape)
    return Response(np.exp(log_factor.clip(-1, 1)), float(found[0] * TERMS["tilt"]))


@compiled
def _centre_by_day(
    table: Array, weight: Array, counts: np.ndarray, means: Array, scaled: Array
) -> None:
    """Fill in each day's weighted `means`, and each row less its day's, `scaled` by √weight."""
    end = 0
    for day in range(len(counts)):
        first, end, total = end, end + counts[day], 0.0
        means[day] = 0
        for row in range(first, end):
            total += weight[row]
        for row in range(first, end):
            for term in range(table.shape[1]):
                means[day, term] += table[row, term] * (weight[row] / total)
        for row in range(first, end):
            for term in range(table.shape[1]):
                scaled[row, term] = (table[row, term] - means[day, term]) * np.sqrt(weight[row])


def _precision(residual: Array) -> Array:
    """1 ÷ variance, falling off beyond two robust standard deviations (Geman and McClure)."""
    sigma = 1.5 * quantile(np.abs(residual[:: 1 + len(residual) // 2000]), 0.5) + 0.003
    return 1 / (sigma + residual**2 / (4 * sigma)) ** 2
