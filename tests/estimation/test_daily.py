from datetime import date, timedelta

import numpy as np
import pytest

from dustline.errors import InputError
from dustline.estimation.daily import Cleaning, DailyModel, PlotArray, Site
from dustline.estimation.equipment import power_chain
from dustline.estimation.light import ac_power_kw, panel_light
from dustline.estimation.weather import prepare_weather
from dustline.physics import Parameters, Wash, simulate, transmitted_irradiance
from tests.support.weather import FIRST, dusty_series, jaipur_weather, weather_of

DAYS = 40
ARRAYS = [PlotArray(1000), PlotArray(1000, 600), PlotArray(500, mount="tracker", stow=30)]


@pytest.fixture(scope="module")
def model():
    return DailyModel(weather_of(dusty_series(DAYS, rain_on=[20]), DAYS), ARRAYS)


@pytest.mark.parametrize("plot", range(3))
def test_days_equal_the_hourly_model_weighted_by_light(model, plot):
    parameters, weather = Parameters(residue_share=0.2), model.weather
    cleanings = [
        Cleaning(plot, FIRST + timedelta(10), 0.8, wet=False),
        Cleaning(plot, FIRST + timedelta(30), 0.9),
    ]
    light = panel_light(weather, ARRAYS[plot])
    washes = [Wash(240, 0.8, wet=False), Wash(720, 0.9)]
    hourly = simulate(weather.air, light.tilt, light.azimuth, parameters, washes)
    passing = transmitted_irradiance(
        light.beam, light.diffuse, light.cos_incidence, 1.5 * hourly.optical_depth
    )
    total = weather.daily_sum(light.poa_global)
    power = ac_power_kw(light, ARRAYS[plot], passing / np.maximum(light.poa_global, 1e-9))

    daily = model.run(parameters, cleanings, dust_factor=1.5)

    assert daily.physics_ratio[plot] == pytest.approx(weather.daily_sum(passing) / total)
    assert daily.soiled_kwh[plot] == pytest.approx(weather.daily_sum(power))
    grams = weather.daily_sum(1.5 * hourly.dust_g_m2 * light.poa_global) / total
    assert daily.dust_g_m2[plot] == pytest.approx(grams)


def test_the_daily_steps_follow_the_hourly_model(model):
    steps, exact = model.transitions(), model.run().physics_ratio
    depth = np.zeros(3)
    for day in range(DAYS):
        seen = steps.seen_kept[:, day] * depth + steps.seen_added[:, day]
        assert np.exp(-seen) == pytest.approx(exact[:, day], abs=0.004)
        depth = steps.kept[:, day] * depth + steps.added[:, day]


def test_rain_after_sunset_does_not_help_that_day(model):
    steps = model.transitions()
    assert steps.kept[0, 20] < 0.05
    assert steps.seen_kept[0, 20] > 0.99


def test_no_days_step_depends_on_a_later_day(model):
    shorter = DailyModel(weather_of(dusty_series(DAYS, rain_on=[20]), 25), ARRAYS).transitions()
    assert shorter.kept == pytest.approx(model.transitions().kept[:, :25])
    assert shorter.added == pytest.approx(model.transitions().added[:, :25])


def test_clipping_hides_part_of_the_loss(model):
    loss = 1 - model.energy_at(0.9)[:, 0] / model.clean_kwh[:, 0]
    assert loss[0] == pytest.approx(0.1, abs=0.002)
    assert loss[1] < 0.05


def test_the_energy_table_agrees_with_hourly_power_between_its_knots(model):
    power = ac_power_kw(panel_light(model.weather, ARRAYS[1]), ARRAYS[1], 0.87)
    assert model.energy_at(0.87)[1] == pytest.approx(model.weather.daily_sum(power), rel=0.003)


def test_a_cleaning_outside_the_days_changes_nothing(model):
    outside = [Cleaning(0, FIRST - timedelta(1)), Cleaning(0, FIRST + timedelta(DAYS))]
    assert np.array_equal(model.run(cleanings=outside).dust_g_m2, model.run().dust_g_m2)


def test_a_polar_night_across_a_change_of_clocks_has_a_ratio_and_no_energy():
    site = Site(80, 15, "Europe/Oslo")
    model = DailyModel(prepare_weather({}, site, date(2025, 10, 25), date(2025, 10, 28)), ARRAYS)
    soiling = model.run()
    assert np.all((soiling.physics_ratio > 0.95) & (soiling.physics_ratio < 1))
    assert not soiling.soiled_kwh.any()
    assert np.isfinite(model.transitions().added).all()


def test_listed_equipment_brings_its_own_ratings():
    chain = power_chain(
        PlotArray(
            1000,
            module="Canadian Solar Inc. CS5P-220M",
            inverter="ABB__MICRO_0_25_I_OUTD_US_208__208V_",
        )
    )
    assert chain.module.rated_watts == pytest.approx(220, rel=0.01)
    assert chain.efficiency == pytest.approx(0.963, abs=0.005)


def test_unlisted_equipment_is_refused_by_name():
    with pytest.raises(InputError, match="no inverter 'Acme 1'"):
        power_chain(PlotArray(1000, inverter="Acme 1"))


def test_jaipur_has_a_clean_monsoon_and_the_reference_loss_by_december():
    ratio = DailyModel(jaipur_weather(), [PlotArray(1000)]).run().physics_ratio[0]
    assert ratio[211] > 0.995
    assert ratio[364] == pytest.approx(0.43, abs=0.01)
    assert 1 - ratio.mean() == pytest.approx(0.16, abs=0.01)
