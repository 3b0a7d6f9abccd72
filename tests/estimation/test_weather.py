from datetime import date

import numpy as np
import pandas as pd
import pvlib
import pytest

from dustline.errors import InputError
from dustline.estimation.light import panel_light
from dustline.estimation.park import PlotArray, Site
from dustline.estimation.weather import Flag, prepare_weather
from dustline.intervals import Intervals
from dustline.physics import simulate
from tests.support.weather import BHADLA, FIRST, jaipur_weather, steps, weather_of


def clear_ghi(days):
    return weather_of({}, days).hours["ghi"].to_numpy()


def says(weather, words):
    return any(words in note for note in weather.notes)


def test_no_data_at_all_gives_stated_defaults():
    weather = weather_of({}, 2)
    noon = weather.hours.iloc[12]
    assert (noon.pm10, noon.wind_speed, noon.relative_humidity) == (50, 2, 50)
    assert 700 < noon.ghi < 950
    assert set(weather.flags["pm10"]) == {Flag.ASSUMED}
    assert set(weather.flags["ghi"]) == {Flag.CLEAR_SKY}
    assert says(weather, "50 µg/m³ is assumed")
    assert says(weather, "clear-sky estimate")


def test_hours_start_on_the_parks_clock_in_a_half_hour_zone():
    assert weather_of({}, 1).hours.index[0] == pd.Timestamp("2025-02-28 18:30Z")


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Berlin", date(2025, 3, 30), 23),
        ("Europe/Berlin", date(2025, 10, 26), 25),
        ("America/Santiago", date(2025, 9, 7), 23),
    ],
)
def test_a_day_on_which_clocks_change_keeps_its_true_length(zone, day, hours):
    weather = prepare_weather({}, Site(0, 0, zone), day, day)
    assert weather.day.tolist() == [0] * hours


def test_minutes_are_averaged_and_their_rain_is_summed():
    series = {"pm10": steps([100, 200] * 60, "1min"), "precipitation": steps([0.01] * 60, "1min")}
    first = weather_of(series, 1).hours.iloc[0]
    assert (first.pm10, first.precipitation) == pytest.approx((150, 0.6))


def test_a_days_rain_falls_as_a_shower_that_the_model_can_see():
    weather = weather_of({"precipitation": steps([0, 1.5, 30], "24h")}, 3)
    rain = weather.hours["precipitation"].to_numpy()
    assert weather.daily_sum(rain) == pytest.approx([0, 1.5, 30])
    assert rain[rain > 0].min() >= 0.1
    assert weather.measured_share("precipitation").tolist() == [1, 1, 1]


def test_a_short_gap_is_bridged_and_a_long_one_takes_the_usual_value():
    values = np.tile(np.arange(24.0) + 100, 6)
    values[3] = values[48:100] = np.nan
    weather = weather_of({"pm10": steps(values)}, 6)
    assert weather.hours["pm10"].iloc[[3, 60]].tolist() == pytest.approx([103, 112])
    assert weather.flags["pm10"].iloc[[2, 3, 60]].tolist() == [0, Flag.FILLED, Flag.ASSUMED]


def test_rain_is_never_invented_in_a_gap():
    weather = weather_of({"precipitation": steps([5, np.nan, 5])}, 3)
    assert weather.hours["precipitation"].sum() == 10


def test_one_size_of_dust_stands_in_for_the_other():
    weather = weather_of({"pm2_5": steps([40] * 24)}, 1)
    assert weather.hours["pm10"].iloc[0] == 100
    assert says(weather, "estimated from the other size")


def test_an_index_passed_off_as_dust_is_pointed_out():
    assert says(weather_of({"pm2_5": steps([180] * 24), "pm10": steps([150] * 24)}, 1), "index")


def test_extreme_dust_is_pointed_out():
    assert says(weather_of({"pm10": steps([817] * 24)}, 1), "817")


def test_daily_irradiance_keeps_its_sum_and_takes_the_suns_shape():
    weather = weather_of({"ghi": steps([200, 120], "24h")}, 2)
    ghi = weather.hours["ghi"].to_numpy()
    assert weather.daily_sum(ghi) == pytest.approx([4800, 2880], rel=1e-3)
    assert ghi[0] == 0
    assert ghi[12] > 600


def test_daytime_rows_alone_count_as_measured():
    ghi = 0.7 * clear_ghi(2)
    weather = weather_of({"ghi": steps(np.where(ghi > 0, ghi, np.nan))}, 2)
    assert weather.hours["ghi"].to_numpy() == pytest.approx(ghi)
    assert weather.measured_share("ghi").tolist() == [1, 1]


def test_a_missing_hour_is_as_cloudy_as_the_rest_of_its_day():
    ghi = 0.6 * clear_ghi(1)
    weather = weather_of({"ghi": steps(np.where(np.arange(24) == 12, np.nan, ghi))}, 1)
    assert weather.hours["ghi"].iloc[12] == pytest.approx(ghi[12])
    assert weather.flags["ghi"].iloc[12] == Flag.FILLED


@pytest.mark.parametrize("array", [PlotArray(1, tilt=30), PlotArray(1, mount="tracker")])
def test_light_measured_on_the_panels_comes_back_on_the_panels(array):
    poa = panel_light(weather_of({}, 3), array).poa_global * np.repeat([1.05, 0.7, 0.2], 24)
    weather = weather_of({"poa_global": steps(poa)}, 3, sensor=array)
    assert panel_light(weather, array).poa_global == pytest.approx(poa, rel=1e-3)
    assert not says(weather, "clear-sky")


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda ghi: ghi / 1000, "far below"),
        (lambda ghi: ghi * 0.3, "far below"),
        (lambda ghi: ghi * 1.9, "far above"),
        (lambda ghi: np.roll(ghi, 5), "time zone"),
    ],
)
def test_implausible_irradiance_gives_way_to_a_clear_sky(spoil, reason):
    weather = weather_of({"ghi": steps(spoil(clear_ghi(20)))}, 20)
    assert weather.hours["ghi"].to_numpy() == pytest.approx(clear_ghi(20))
    assert says(weather, reason)


def test_a_real_cloudy_year_is_believed_and_transposed_as_pvlib_does():
    path = f"{pvlib.__path__[0]}/data/703165TY.csv"
    table, meta = pvlib.iotools.read_tmy3(path, coerce_year=2025, map_variables=True)
    site, start = Site(meta["latitude"], meta["longitude"], "Etc/GMT+9"), date(2025, 1, 1)
    series = {
        name: steps(table[name].to_numpy(), start=start, timezone=site.timezone)
        for name in ("ghi", "dni", "dhi")
    }
    weather = prepare_weather(series, site, start, date(2025, 12, 31))
    assert weather.measured_share("ghi").min() == 1

    middle = table.set_axis(weather.hours.index + pd.Timedelta("30min"))
    sun = pvlib.solarposition.get_solarposition(middle.index, site.latitude, site.longitude)
    expected = pvlib.irradiance.get_total_irradiance(
        40, 180, sun.apparent_zenith, sun.azimuth, middle.dni, middle.ghi, middle.dhi,
        dni_extra=1367, model="haydavies",
    )["poa_global"].sum()  # fmt: skip
    ours = panel_light(weather, PlotArray(1, tilt=40)).poa_global.sum()
    assert ours == pytest.approx(expected, rel=0.02)


def test_days_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="comes before"):
        prepare_weather({}, BHADLA, FIRST, date(2025, 1, 1))


def test_jaipurs_unusable_radiation_is_replaced_and_said_to_be():
    weather = jaipur_weather()
    assert set(weather.flags["ghi"]) == {Flag.CLEAR_SKY}
    assert says(weather, "implausible")
    assert weather.hours["precipitation"].sum() == pytest.approx(987.5)


def test_jaipur_gives_the_reference_ratios_at_noon():
    weather = jaipur_weather()
    noon = simulate(weather.air, 25).soiling_ratio[12::24]
    assert noon[[30, 211, 364]] == pytest.approx([0.94, 1.00, 0.55], abs=0.01)
    assert 1 - noon.mean() == pytest.approx(0.12, abs=0.005)


def test_one_hour_of_a_dust_storm_does_not_become_the_usual_air():
    storm = pd.Series([6000.0], pd.DatetimeIndex(["2025-03-01 12:00"], tz=BHADLA.timezone))
    day = date(2025, 3, 1)
    hours = prepare_weather({"pm10": Intervals.from_series(storm, 3600)}, BHADLA, day, day).hours
    assert hours["pm10"].iloc[12] == 6000
    assert hours["pm10"].median() == pytest.approx(6000 / 48 + 50 * 47 / 48)
