import numpy as np
import pytest

from dustline.estimation import Cleaning
from dustline.estimation.fusion import estimate_soiling
from dustline.physics import Parameters
from tests.support.dusty_park import cleanings, day, measured, model


def calibrated(parameters, days=200):
    ratios = model().run(parameters, cleanings()).physics_ratio[:, :days]
    return estimate_soiling(model(), cleanings(), measured(ratios, range(4), sigma=0.004))


def test_the_dust_supply_is_recovered():
    calibration = calibrated(Parameters(dust_supply=2.5)).calibration
    assert calibration.parameters.dust_supply == pytest.approx(2.5, rel=0.08)
    assert calibration.trials[1].rmse < calibration.trials[0].rmse


def test_weak_rain_and_residue_are_recovered():
    true = Parameters(
        dust_supply=2, runoff_threshold_mm=10, washing_depth_mm=15, residue_share=0.25
    )
    found = calibrated(true).calibration.parameters
    assert found.washing_depth_mm >= 7
    assert found.residue_share >= 0.1


def test_the_paper_never_levels_off_and_a_park_that_does_is_told_apart():
    level = np.tile(1 - 0.05 * -np.expm1(-(np.arange(200) % 50) / 8), (4, 1))
    washes = [Cleaning(plot, day(n)) for plot in range(4) for n in range(0, 200, 50)]
    result = estimate_soiling(
        model(4, with_weather=False), washes, measured(level, range(4), sigma=0.003)
    )
    assert result.calibration.levelling_days == pytest.approx(8, rel=0.4)
    assert calibrated(Parameters()).calibration.levelling_days > 120


def test_a_method_that_removes_less_than_stated_is_found_out():
    depth = [0.0]
    for n in range(1, 200):
        depth.append(depth[-1] * (0.5 if n % 20 == 0 else 1) + 0.002)
    true = np.tile(np.exp(-np.array(depth)), (3, 1))
    done = [
        Cleaning(plot, day(n), 0.9, method="hose") for plot in range(3) for n in range(20, 200, 20)
    ]
    evidence = measured(true, range(2), "station", sigma=0.003)
    result = estimate_soiling(model(3, with_weather=False), done, evidence)
    assert 0.9 * result.calibration.methods["hose"] == pytest.approx(0.5, abs=0.15)
    assert result.ratio[2, 181] == pytest.approx(true[2, 181], abs=0.012)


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
