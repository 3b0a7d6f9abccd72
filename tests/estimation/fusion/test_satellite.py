import numpy as np
import pandas as pd
import pytest

from dustline.estimation.fusion import estimate_soiling
from tests.support.dusty_park import DATES, cleanings, measured, model, rmse, rows, truth

FACTORS = (1.0, 1.1, 0.9, 1.0, 1.6, 0.55)


def views(slope, noise, every=5, origin="brightness", seed=3):
    depth = -np.log(truth(factors=FACTORS))[:, ::every]
    change = slope * (depth - np.median(depth, axis=0))
    change += np.random.default_rng(seed).normal(0, noise, depth.shape)
    return [rows(p, change[p], "satellite", noise, origin, DATES[::every]) for p in range(6)]


def estimated(*satellite, metered=range(4)):
    ground = measured(truth(factors=FACTORS), range(4))
    evidence = pd.concat([ground[ground["plot_id"].isin(metered)], *satellite])
    return estimate_soiling(model(), cleanings(), evidence)


@pytest.fixture(scope="module")
def ground_only():
    return estimated()


@pytest.mark.parametrize("slope", [0.4, -3.0])
def test_a_satellite_that_predicts_the_ground_helps_whatever_its_sign(slope, ground_only):
    result = estimated(*views(slope, 0.005 * abs(slope)))
    (score,) = result.satellite
    assert score.admitted
    assert score.slope == pytest.approx(slope, rel=0.3)
    true = truth(factors=FACTORS)
    assert rmse(result.ratio, true)[4:].sum() < 0.7 * rmse(ground_only.ratio, true)[4:].sum()
    assert np.array_equal(result.ratio[:4], ground_only.ratio[:4])


def test_noise_changes_nothing_however_many_features_are_tried(ground_only):
    noise = [part for n in range(12) for part in views(0, 0.02, origin=f"noise {n}", seed=n)]
    result = estimated(*noise)
    assert max(score.skill for score in result.satellite) < 0.1
    assert np.array_equal(result.ratio, ground_only.ratio)
    assert np.array_equal(result.p10, ground_only.p10)


@pytest.mark.parametrize(("every", "metered"), [(50, range(4)), (5, ())])
def test_a_satellite_unproven_on_the_ground_has_no_weight(every, metered):
    result = estimated(*views(1, 0.001, every), metered=metered)
    assert result.satellite[0].skill is None
    assert "satellite" not in set(result.used["source"])


def test_plots_that_merely_look_as_dusty_as_they_usually_are_prove_nothing():
    usual = -np.log(truth(factors=FACTORS)).mean(axis=1)
    looks = [
        part.assign(value=part["value"] + 5 * usual[p]) for p, part in enumerate(views(0, 1e-3))
    ]
    assert not estimated(*looks).satellite[0].admitted
