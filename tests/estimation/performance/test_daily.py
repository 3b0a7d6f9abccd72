from datetime import date

import numpy as np
import pandas as pd
import pytest

from dustline.estimation.performance import Conditions, daily_performance
from dustline.intervals import Intervals

DAY = date(2025, 3, 10)


def sunny(step="h", day=DAY, timezone="UTC"):
    """A day of light that peaks at 1,000 W/m², a little after noon."""
    times = pd.date_range(day, pd.Timestamp(day) + pd.Timedelta(days=1), freq=step, tz=timezone)
    hours = times[:-1].hour + times[:-1].minute / 60
    return pd.Series((1000 * np.sin(np.pi * (hours - 6.2) / 12)).to_numpy().clip(0), times[:-1])


def intervals(series):
    seconds = (series.index[1] - series.index[0]).total_seconds() if len(series) > 1 else 86400
    return Intervals.from_series(series, seconds)


def the_day(power, light, ac_kw=None, **temperatures):
    temperatures = temperatures or {"temp_module": 25 + light / 1e6}
    day = light.index[0].date()
    series = {name: intervals(values) for name, values in temperatures.items()}
    conditions = Conditions.measured(day, day, str(light.index.tz), intervals(light), **series)
    return daily_performance(intervals(power), conditions, ac_kw).iloc[0]


@pytest.mark.parametrize("step", ["1min", "15min", "h"])
def test_the_index_is_the_apparent_size_at_any_time_step(step):
    light = sunny(step)
    day = the_day(0.9 * light, light)
    assert day["index"] == pytest.approx(900, rel=1e-4)
    assert day["energy_kwh"] == pytest.approx(0.9 * 12_000 * 2 / np.pi, rel=0.01)


@pytest.mark.parametrize("day", [date(2025, 3, 30), date(2025, 10, 26)])
def test_days_of_23_and_25_hours_are_whole_days(day):
    light = sunny(day=day, timezone="Europe/Madrid")
    assert the_day(0.9 * light, light)["energy_kwh"] == pytest.approx(0.9 * light.sum())


def test_heat_is_not_dust():
    light = sunny()
    heat = 20 + 0.04 * light
    power = 0.9 * light * (1 - 0.0038 * (heat - 25))
    assert the_day(power, light, temp_module=heat)["index"] == pytest.approx(900)
    from_air = the_day(power, light, temp_air=20 + 0 * light, wind_speed=0 * light)
    assert from_air["index"] == pytest.approx(900)


def test_a_winter_day_without_a_temperature_takes_after_the_days_around_it():
    light = pd.concat(sunny(day=date(2025, 1, day)) for day in (10, 11, 12))
    heat = 0.025 * light
    power = 0.9 * light * (1 - 0.0038 * (heat - 25))
    recorded = intervals(heat.where(heat.index.day != 11))
    days = date(2025, 1, 10), date(2025, 1, 12)
    conditions = Conditions.measured(*days, "UTC", intervals(light), temp_module=recorded)
    found = daily_performance(intervals(power), conditions)["index"]
    assert found.tolist() == pytest.approx([900] * 3, rel=0.003)


@pytest.mark.parametrize("rating", [700, None, 300])
def test_clipping_is_left_out_whether_the_rating_is_right_unknown_or_wrong(rating):
    light = sunny()
    day = the_day((0.9 * light).clip(upper=700), light, rating)
    assert day["index"] == pytest.approx(900, rel=1e-4)
    assert day["clipped"] == (0.9 * light > 700).sum()


def test_curtailment_is_left_out():
    light = sunny()
    power = 0.9 * light
    power.iloc[10:15] = 400
    day = the_day(power, light)
    assert (day["index"], day["curtailed"]) == pytest.approx((900, 5), rel=1e-4)


def test_an_outage_and_lost_communications_are_told_apart_and_neither_is_dust():
    light = sunny()
    power = 0.9 * light
    power.iloc[9:11], power.iloc[13:16] = 0, np.nan
    day = the_day(power, light)
    assert (day["index"], day["outage"], day["missing"]) == pytest.approx((900, 2, 3), rel=1e-4)


def test_a_stuck_irradiance_sensor_gives_no_index():
    light = sunny()
    day = the_day(0.9 * light, 0 * light + 640)
    assert np.isnan(day["index"])
    assert day["stuck"] == 24


def test_a_daily_total_is_corrected_for_clipping():
    light = sunny()
    total = (0.9 * light).clip(upper=800).resample("D").mean()
    assert the_day(total, light, 800)["index"] == pytest.approx(900, rel=1e-3)


def test_a_daily_total_is_not_compared_with_half_a_day_of_light():
    light = sunny()
    total = (0.9 * light).resample("D").mean()
    assert np.isnan(the_day(total, light.where(light.index.hour < 12))["index"])
