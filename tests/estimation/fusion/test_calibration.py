import numpy as np
import pytest

from dustline.estimation.fusion import estimate_soiling
from dustline.physics import Parameters
from tests.support.dusty_park import cleanings, measured, model


def calibrated(parameters, days=200):
    ratios = model().run(parameters, cleanings()).physics_ratio[:, :days]
    return estimate_soiling(model(), cleanings(), measured(ratios, range(4), sigma=0.004))


def test_the_defaults_are_kept_where_they_are_right():
    calibration = calibrated(Parameters()).calibration
    assert [trial.chosen for trial in calibration.trials] == [True, False, False]
    assert calibration.parameters == Parameters()


def test_the_dust_supply_is_recovered():
    calibration = calibrated(Parameters(dust_supply=2.5)).calibration
    assert calibration.parameters.dust_supply == pytest.approx(2.5, rel=0.08)
    assert calibration.trials[1].rmse < calibration.trials[0].rmse / 3


def test_weak_rain_and_residue_are_recovered():
    true = Parameters(
        dust_supply=2, runoff_threshold_mm=10, washing_depth_mm=15, residue_share=0.25
    )
    found = calibrated(true).calibration.parameters
    assert found.washing_depth_mm >= 7
    assert found.residue_share >= 0.1


def test_a_few_days_are_not_enough_to_calibrate():
    calibration = calibrated(Parameters(dust_supply=3), days=5).calibration
    assert (calibration.trials, calibration.days, calibration.plots) == ((), 5, 4)


def test_each_plot_gets_its_own_dust_factor():
    factors = np.array([0.7, 1.0, 1.3, 1.0, 1.0, 1.0])
    ratios = model().run(Parameters(), cleanings(), factors).physics_ratio
    result = estimate_soiling(model(), cleanings(), measured(ratios, range(3), sigma=0.004))
    found = result.present.dust_factor * result.calibration.parameters.dust_supply
    assert found == pytest.approx(factors, rel=0.12)
    assert result.present.dust_factor_sigma[5] > result.present.dust_factor_sigma[1]
