"""The compiled filter and smoother against the same Gaussians written out as matrices."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from dustline.estimation.fusion import switching as at

STEPS, STATES = 12, at.BASELINES + 1


def system(values, variances, chances=((at.AS_RECORDED, 1),)):
    """Dust of 0.2 that gains 0.01 a day, is halved on the sixth, and is read with a baseline."""
    steps = np.zeros((1, len(values)), at.STEP)
    steps["new_loose"], steps["morning_deposit"], steps["residue_kept"] = 0.01, 0.005, 1
    steps["loose_kept"] = np.where(np.arange(len(values)) == 5, 0.5, 1)
    chance = np.zeros((1, len(values), at.EVENTS))
    for event, weight in chances:
        chance[..., event] = weight
    design = np.tile([1, 1, 0.005, 0.005, 0, 0, 1.0], (1, len(values), values.shape[1], 1))
    drift, start, sigma = np.zeros((3, 1, STATES))
    drift[0, at.BASELINES], start[0, : at.SEASON] = 0.002, (0.2, 0.1, 1)
    sigma[0] = 0.02, 0.01, 0.1, 0.05, 0, 0, 0.01
    fading = np.array([[0.98, 1, 1, 0.9, 0.9, 1, 1]])
    return at.System(
        steps, chance, design, values[None], variances[None], fading, drift, start, sigma
    )


def joint(given):
    """The mean and covariance of all steps' states together, before any reading."""
    rows, reach = [], np.eye(STATES, STATES * (STEPS + 1))
    for number, step in enumerate(given.steps[0], 1):
        transition = np.diag(given.fading[0])
        transition[at.LOOSE, [at.FACTOR, at.SEASON]] = step["new_loose"]
        transition[at.RESIDUE, at.STICKY] = 1
        transition[at.LOOSE] *= step["loose_kept"]
        reach = transition @ reach + np.eye(STATES, STATES * (STEPS + 1), STATES * number)
        rows.append(reach)
    reach, sigmas = np.vstack(rows), np.append(given.start_sigma, np.tile(given.drift, STEPS))
    return reach[:, :STATES] @ given.start[0], reach * sigmas**2 @ reach.T


def test_with_one_event_it_is_the_exact_gaussian_posterior():
    chance = np.random.default_rng(0)
    variances = np.tile([0.01**2, 0.02**2], (STEPS, 1))
    variances[3], variances[8, 1] = np.inf, np.inf
    mean, covariance = joint(given := system(np.zeros((STEPS, 2)), variances))
    design = np.kron(np.eye(STEPS), given.design[0, 0])
    values = design @ mean + chance.normal(0, 0.01, 2 * STEPS)
    found = at.solve(system(values.reshape(-1, 2), variances), smooth=True)

    seen = np.isfinite(variances.ravel())
    design, values = design[seen], values[seen]
    total = design @ covariance @ design.T + np.diag(variances.ravel()[seen])
    gain = covariance @ design.T @ np.linalg.inv(total)
    assert found.state[0].ravel() == pytest.approx(mean + gain @ (values - design @ mean), abs=1e-5)
    depth = np.kron(np.eye(STEPS), [1, 1, 0.005, 0.005, 0, 0, 0])
    variance = np.diag(depth @ (covariance - gain @ design @ covariance) @ depth.T)
    assert found.moments[0, :, 0] == pytest.approx(variance, rel=1e-3)
    likelihood = multivariate_normal(design @ mean, total).logpdf(values)
    constant = len(values) * np.log(2 * np.pi) / 2
    assert found.log_likelihood.sum() - constant == pytest.approx(likelihood, abs=1e-3)


def test_two_events_are_weighed_by_bayes_rule():
    reading, variance = np.array([[0.39]]), np.array([[0.03**2]])
    alone = at.solve(system(reading, variance), smooth=False)
    both = system(reading, variance, [(at.AS_RECORDED, 0.9), (at.NEW_FAULT, 0.1)])
    both.design[..., at.FAULT] = 1
    # 0.196 + 0.01 loose, 0.1 of residue and 0.005 of the morning's; a fault takes 0.1 ± 0.05.
    spread = np.sqrt(0.0196**2 + 0.01**2 + 0.0015**2 + 0.000725**2 + 0.01**2 + 0.002**2 + 0.03**2)
    sound, faulty = norm(0.311, spread), norm(0.411, np.hypot(spread, 0.05))
    odds = 0.1 * faulty.pdf(0.39) / (0.9 * sound.pdf(0.39))
    size = 0.1 + 0.05**2 / faulty.var() * (0.39 - 0.411)
    assert at.solve(both, smooth=False).state[0, 0, at.FAULT] == pytest.approx(
        odds / (1 + odds) * size, rel=1e-3
    )
    assert alone.log_likelihood[0, 0] == pytest.approx(
        sound.logpdf(0.39) + np.log(2 * np.pi) / 2, abs=1e-3
    )
