from datetime import timedelta

import numpy as np
import pytest
from scipy.special import erf

from dustline.estimation.daily import Cleaning, DailyModel, PlotArray
from dustline.estimation.outlook import RATIO_KNOTS, Outlook
from dustline.estimation.scoring import PastForecast, compare, scores
from tests.support.weather import FIRST, dusty_series, weather_of


@pytest.fixture(scope="module")
def tables():
    """Plot 1 is forecast to stay at 0.90 and 90 kWh, measures 0.88, and is washed on day 12."""
    model = DailyModel(weather_of(dusty_series(14), 14), [PlotArray(10), PlotArray(10, tilt=0)])
    ones = np.ones((1, 1, 30))
    outlook = Outlook(
        start=FIRST + timedelta(8),
        depth=-np.log([[0.9]]),
        residue=np.zeros((1, 1)),
        kept=ones,
        added=0 * ones,
        energy_kwh=np.tile(100 * RATIO_KNOTS, (1, 30, 1)),
        rain_mm=np.zeros((1, 30)),
    )
    ratio, energy = np.full((2, 2, 14), np.nan)
    ratio[1, 6:] = [0.91, np.nan, 0.88, 0.88, np.nan, np.nan, 1, 1]
    energy[1, 6:9] = [60, 80, 100]
    washes = [Cleaning(1, FIRST + timedelta(12)), Cleaning(0, FIRST + timedelta(9))]
    return compare(model, washes, [PastForecast(outlook, [1])], ratio, energy)


def test_errors_are_those_of_the_measured_days_after_the_forecast(tables):
    near = scores(tables[0], relative=False)[0]
    assert (near.first_day, near.count, near.within_band) == (1, 2, 0)
    assert (near.error, near.bias, near.persistence_error) == pytest.approx((2, 2, 3))


def test_no_method_is_blamed_for_a_cleaning_that_it_could_not_foresee(tables):
    later = scores(tables[0], relative=False)[1]
    assert (later.error, later.persistence_error) == pytest.approx((0, 0))
    assert later.hsu_error < 0.5 < 100 * (1 - tables[0]["hsu"][1])


def test_hsu_follows_its_published_law(tables):
    grams = 75e-6 * (0.0009 + 0.004) * 86400 * 8.5
    assert tables[0]["hsu"][0] == pytest.approx(1 - 0.3437 * erf(0.17 * grams**0.8473), abs=1e-3)


def test_energy_errors_are_relative_to_what_was_measured(tables):
    (score,) = scores(tables[1], relative=True)
    assert (score.error, score.bias, score.persistence_error) == pytest.approx((10, -10, 30))
