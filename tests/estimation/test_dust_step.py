from datetime import timedelta

import numpy as np
import pytest

from dustline.estimation.daily import DailyModel, PlotArray
from dustline.estimation.dust_step import step_day
from dustline.estimation.forecast import Forecaster, Present, WeatherForecast, project
from tests.support.weather import FIRST, dusty_series, steps, weather_of


@pytest.mark.parametrize(("after", "seen"), [(1, 0.055), (0.5, 0.095), (0, 0.135)])
def test_a_day_of_rain_is_as_arithmetic_says(after, seen):
    assert step_day(0.1, 0.03, 0.2, 0.01, 0.25, after) == pytest.approx((0.0275, 0.0325, seen))


def test_forecast_rain_before_sunrise_cleans_the_whole_day_and_after_sunset_none_of_it():
    forecaster = Forecaster(DailyModel(weather_of(dusty_series(21), 21), [PlotArray(1000)]))
    loss = {}
    for hour in (2, 21):
        rain = steps(60.0 * (np.arange(48) == hour), "1h", FIRST + timedelta(21))
        forecast = WeatherForecast({"precipitation": rain}, [rain])
        outlook = forecaster.outlook(FIRST + timedelta(20), Present(0.2), 3, weather=forecast)
        assert outlook.forecast_rain_mm == pytest.approx([60, 0, 0])
        loss[hour] = 1 - project(outlook).ratio[1, 0, 0]
    assert loss[2] < 0.01
    assert loss[21] == pytest.approx(1 - np.exp(-0.2), abs=0.005)
