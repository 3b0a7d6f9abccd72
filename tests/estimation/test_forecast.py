from datetime import date, timedelta

import numpy as np
import pytest

from dustline.errors import NotEnoughDataError
from dustline.estimation.daily import Cleaning, DailyModel, PlotArray
from dustline.estimation.forecast import Forecaster, Present, WeatherForecast, project
from dustline.estimation.fusion import estimate_soiling
from dustline.estimation.outlook import RATIO_KNOTS, Outlook
from dustline.estimation.weather import prepare_weather
from tests.support.weather import BHADLA, FIRST, dusty_series, jaipur_weather, steps, weather_of

ARRAYS = [PlotArray(1000), PlotArray(2000, tilt=10)]
AS_OF, START = FIRST + timedelta(20), FIRST + timedelta(21)
DIRTY = Present(depth=0.1, depth_sigma=0.01)


@pytest.fixture(scope="module")
def forecaster():
    return Forecaster(DailyModel(weather_of(dusty_series(21), 21), ARRAYS))


def clear_ghi(days):
    return prepare_weather({}, BHADLA, START, START + timedelta(days - 1)).hours["ghi"].to_numpy()


def rain(*daily_mm):
    return steps(daily_mm, "24h", START)


def share_washed(outlook, day):
    return np.mean(outlook.kept[:, 0, day] < 0.9)


def test_an_outlook_is_played_through_as_arithmetic_says():
    ones = np.ones((1, 1, 3))
    table = np.tile(100 * RATIO_KNOTS, (1, 3, 1))
    outlook = Outlook(
        START, np.array([[0.2]]), np.array([[0.1]]), ones * [1, 0.5, 1], ones * 0.02, table,
        np.zeros((1, 3)), residue_share=0.5,
    )  # fmt: skip
    brushed = project(outlook, [Cleaning(0, START + timedelta(2), wet=False)])
    expected = np.exp(-np.array([0.21, (0.22 + 0.185) / 2, 0.13]))
    assert brushed.ratio[1, 0] == pytest.approx(expected)
    assert brushed.total_kwh[1] == pytest.approx(100 * expected.sum())


def test_three_steady_weeks_foretell_what_the_hourly_model_then_does(forecaster):
    truth = DailyModel(weather_of(dusty_series(51), 51), ARRAYS).run(cleanings=[Cleaning(0, START)])
    ahead = project(forecaster.outlook(AS_OF, Present(0.0), 30))
    assert ahead.ratio[1, 0] == pytest.approx(truth.physics_ratio[0, 21:], abs=0.012)
    assert ahead.energy_kwh[1, 0] == pytest.approx(truth.soiled_kwh[0, 21:], rel=0.03)
    assert np.all(np.diff(ahead.ratio[2, 0] - ahead.ratio[0, 0]) > 0)


def test_the_present_uncertainty_is_where_the_band_starts(forecaster):
    depth = forecaster.outlook(
        AS_OF, Present(np.array([0.1, 0.3]), np.array([0.01, 0.05])), 5
    ).depth
    assert np.median(depth, axis=0) == pytest.approx([0.1, 0.3], rel=1e-3)
    assert depth.std(axis=0) == pytest.approx([0.01, 0.05], rel=0.03)


def test_a_wide_band_carries_on_from_the_estimates_without_a_jump():
    model = DailyModel(weather_of(dusty_series(21), 21), ARRAYS)
    found = estimate_soiling(model)
    outlook = Forecaster(model, found.calibration.parameters).outlook(
        AS_OF, Present(**vars(found.present)), 1, scenarios=200
    )
    losses = 1 - project(outlook).ratio[..., 0]
    today = 1 - np.array([found.p10, found.ratio, found.p90])[..., -1]
    assert losses == pytest.approx(today, rel=0.15)


def test_nothing_after_the_day_is_used(forecaster):
    stormy = dusty_series(60, rain_on=range(21, 60))
    knowing = Forecaster(DailyModel(weather_of(stormy, 60), ARRAYS))
    weather = WeatherForecast({"precipitation": rain(0, 9, 0)})
    ours, theirs = (one.outlook(AS_OF, DIRTY, 30, weather=weather) for one in (forecaster, knowing))
    for name in ("kept", "added", "energy_kwh", "rain_mm", "sunshine"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name))


def test_forecast_rain_is_likely_soon_and_doubtful_later(forecaster):
    weather = WeatherForecast({"precipitation": rain(0, 25, *[0] * 6, 25, *[0] * 7)})
    outlook = forecaster.outlook(AS_OF, DIRTY, 30, weather=weather)
    assert share_washed(outlook, 0) == 0
    assert 0.7 <= share_washed(outlook, 1) < 0.9
    assert 0.2 < share_washed(outlook, 8) < 0.5


def test_drizzle_is_not_counted_on(forecaster):
    weather = WeatherForecast({"precipitation": rain(*[2.9] * 5)})
    assert forecaster.outlook(AS_OF, DIRTY, 10, weather=weather).kept.min() > 0.99


def test_an_ensemble_sets_the_odds_of_rain(forecaster):
    members = [rain(0, 25, 0)] + [rain(0, 0, 0)] * 3
    weather = WeatherForecast({"precipitation": rain(0, 25, 0)}, members)
    assert share_washed(forecaster.outlook(AS_OF, DIRTY, 10, weather=weather), 1) == 0.25


def test_forecast_and_climate_join_without_a_jump(forecaster):
    series = dusty_series(10, start=START) | {"ghi": steps(0.6 * clear_ghi(10), start=START)}
    series["pm10"] = series["pm10"].scaled(3)
    outlook = forecaster.outlook(AS_OF, DIRTY, 30, weather=WeatherForecast(series))
    for daily in (outlook.added[:, 0].mean(axis=0), outlook.energy_kwh[0, :, -1]):
        whole_change = abs(daily[0] - daily[-1])
        assert whole_change > 0.25 * daily[-1]
        assert np.abs(np.diff(daily)).max() < 0.45 * whole_change


def test_given_irradiance_quantiles_become_those_of_generation(forecaster):
    shares = {"ghi_p10": 0.4, "ghi": 0.8, "ghi_p90": 0.88}
    series = {name: steps(share * clear_ghi(2), start=START) for name, share in shares.items()}
    outlook = forecaster.outlook(AS_OF, Present(0.0), 5, weather=WeatherForecast(series))
    low, middle, high = project(outlook).park_kwh[:, 0]
    assert (low / middle, high / middle) == pytest.approx((0.5, 1.1), abs=0.02)


def test_last_years_wet_season_is_expected_again():
    model = DailyModel(weather_of(dusty_series(400, rain_on=range(70, 130, 2)), 400), ARRAYS)
    rain_mm = Forecaster(model).outlook(FIRST + timedelta(399), DIRTY, 80).rain_mm
    assert rain_mm[:, :10].mean() < 2
    # It brought 10 mm a day, and the rest of the year none.
    assert 6 < rain_mm[:, 55:].mean() < 10


def test_a_single_day_without_data_is_enough():
    outlook = Forecaster(DailyModel(weather_of({}, 1), ARRAYS)).outlook(FIRST, DIRTY, 90)
    assert np.all(project(outlook).park_kwh > 0)


def test_a_day_without_weather_is_refused(forecaster):
    with pytest.raises(NotEnoughDataError, match="no weather for 2025-03-22"):
        forecaster.outlook(START, DIRTY, 5)


def test_a_cleaning_in_jaipur_regains_energy_at_every_quantile():
    forecaster = Forecaster(DailyModel(jaipur_weather(), ARRAYS))
    outlook = forecaster.outlook(date(2025, 12, 31), Present(0.85, 0.2), 30)
    washed = project(outlook, [Cleaning(plot, outlook.start) for plot in (0, 1)])
    gain = washed.total_kwh / project(outlook).total_kwh
    # January 2025 had rain, so the best futures need the cleaning least.
    assert gain[0] > gain[1] > gain[2] > 1


def test_unrecorded_rain_is_expected_only_where_no_gauge_would_have_shown_it(forecaster):
    present = Present(0.1, unrecorded_rain_chance=0.02)
    ungauged = Forecaster(DailyModel(weather_of({}, 21), ARRAYS))
    assert np.mean(ungauged.outlook(AS_OF, present, 30).kept < 0.01) == pytest.approx(0.02)
    assert forecaster.outlook(AS_OF, present, 30).kept.min() > 0.99


def test_one_storm_last_year_is_no_promise_of_another():
    model = DailyModel(weather_of(dusty_series(365, rain_on=[15]), 365), ARRAYS)
    outlook = Forecaster(model).outlook(FIRST + timedelta(364), DIRTY, 30, scenarios=400)
    assert 0.2 < np.mean(outlook.rain_mm.sum(axis=1) > 0) < 0.5


def test_like_plots_get_the_same_forecast():
    model = DailyModel(weather_of(dusty_series(21, rain_on=[8]), 21), [PlotArray(1000)] * 2)
    ratio = project(Forecaster(model).outlook(AS_OF, Present(0.5, 0.3), 30)).ratio
    assert ratio[:, 0] == pytest.approx(ratio[:, 1])
