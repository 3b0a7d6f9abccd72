"""Two cases of benchmarks/estimate_accuracy.py, from hourly meters to the estimate."""

import pytest

from benchmarks import soiling_peers
from benchmarks.estimate_accuracy import clean_plant, rmse, run_trial
from benchmarks.simulated_parks import METERED, jaipur_weather, simulated_park
from tests.support.needs import shared_file


@pytest.fixture(scope="module")
def weather():
    return jaipur_weather(shared_file("weather/cpcb_jaipur_2025.csv"))


def test_under_another_dust_law_the_estimate_is_close_and_knows_its_error(weather):
    park = simulated_park(weather, "gusty", seed=1)
    trial = run_trial(park)
    error = rmse(trial.error)
    assert error[:METERED].max() <= 1.0
    assert error[METERED:].max() <= 2.0
    assert 0.7 <= trial.covered.mean() <= 0.92
    assert (rmse(trial.error_with_noise) - error).max() < 0.02
    assert error[0] < rmse(100 * (soiling_peers.hsu(park.site, park.plots[0]) - park.truth[0]))


def test_a_plant_that_is_always_clean_shows_no_loss_and_gets_no_wash(weather):
    loss_percent, washes = clean_plant(simulated_park(weather, "gusty", seed=0, dusty=False))
    assert loss_percent < 0.7
    assert washes == 0
