"""The recursions against plain conditioning of one large Gaussian."""

from dataclasses import replace

import numpy as np
import pytest

from dustline.estimation.fusion.kalman import Drivers, Filter, System

DAYS, STATES, CHANNELS = 7, 3, 2


@pytest.fixture
def system():
    chance = np.random.default_rng(1)
    variance = chance.uniform(0.1, 1, (DAYS, CHANNELS, 1))
    variance[[1, 4, 4], [0, 0, 1]] = np.inf
    return System(
        start=chance.normal(size=(1, STATES)),
        start_variance=chance.uniform(0.5, 2, (1, STATES)),
        transition=chance.normal(0, 0.6, (DAYS, 1, STATES, STATES)),
        drift=chance.normal(size=(DAYS, 1, STATES)),
        noise_variance=chance.uniform(0.1, 1, (DAYS, 1, STATES)),
        design=chance.normal(size=(DAYS, 1, STATES)),
        offsets=chance.normal(size=(CHANNELS, STATES)),
        values=chance.normal(size=(DAYS, CHANNELS, 1)),
        variance=variance,
    )


def conditioned(system):
    """Mean and variance of each day's depth, and the log-likelihood up to a constant."""
    spread = np.sqrt(np.concatenate([system.start_variance[0], *system.noise_variance[:-1, 0]]))
    shocks = np.diag(spread).reshape(DAYS, STATES, -1)
    means, loads = [system.start[0]], [shocks[0]]
    for day in range(DAYS - 1):
        means.append(system.transition[day, 0] @ means[-1] + system.drift[day, 0])
        loads.append(system.transition[day, 0] @ loads[-1] + shocks[day + 1])
    seen = np.argwhere(np.isfinite(system.variance[..., 0]))
    designs = [system.design[day, 0] + system.offsets[channel] for day, channel in seen]
    load = np.array([row @ loads[day] for row, (day, _) in zip(designs, seen, strict=True)])
    error = [
        system.values[day, channel, 0] - row @ means[day]
        for row, (day, channel) in zip(designs, seen, strict=True)
    ]
    inverse = np.linalg.inv(load @ load.T + np.diag(system.variance[*seen.T, 0]))
    depth_load = np.einsum("ds,dsk->dk", system.design[:, 0], loads)
    cross = depth_load @ load.T
    mean = np.einsum("ds,ds->d", system.design[:, 0], means) + cross @ inverse @ error
    variance = np.diag(depth_load @ depth_load.T - cross @ inverse @ cross.T)
    return mean, variance, -np.array(error) @ inverse @ error / 2


def test_smoothing_equals_conditioning_on_everything_at_once(system):
    mean, variance, _ = conditioned(system)
    smoothed = Filter(system).smooth()
    assert smoothed.depth[:, 0] == pytest.approx(mean)
    assert smoothed.depth_variance[:, 0] == pytest.approx(variance)


def test_a_surprise_is_measured_against_the_other_values_only(system):
    system = replace(system, offsets=np.zeros_like(system.offsets))
    without = system.variance.copy()
    without[3, 1] = np.inf
    mean, variance, _ = conditioned(replace(system, variance=without))
    smoothed = Filter(system).smooth()
    assert smoothed.surprise[3, 1, 0] == pytest.approx(system.values[3, 1, 0] - mean[3])
    assert smoothed.surprise_variance[3, 1, 0] == pytest.approx(variance[3])


def test_drivers_act_as_a_drift_of_their_size_would(system):
    push = np.random.default_rng(2).normal(size=(DAYS, 1, STATES))
    drivers = Drivers(np.ones((DAYS, 1, 1)), push[..., None], np.zeros((DAYS, 1, 1)))
    low, middle, high = (
        conditioned(replace(system, drift=system.drift + size * push)) for size in (-1, 0, 1)
    )
    information, score = Filter(system).normal_equations(drivers)
    assert score[0] == pytest.approx((high[2] - low[2]) / 2)
    assert information[0, 0] == pytest.approx(2 * middle[2] - high[2] - low[2])
    assert Filter(system).response(drivers)[1][:, 0, 0] == pytest.approx(high[0] - middle[0])
