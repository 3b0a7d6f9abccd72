"""A meter's checks, on plants whose light and output pvlib works out."""

from datetime import date

import numpy as np
import pandas as pd
import pvlib
import pytest

from dustline.estimation import PlotArray, Site
from dustline.estimation.performance import Conditions
from dustline.estimation.performance.meter import Light, read_meter
from dustline.estimation.performance.sky import Sky
from dustline.estimation.sun import sun_table
from dustline.intervals import Intervals

FIRST, LAST = date(2025, 7, 1), date(2025, 12, 20)
TIMES = pd.date_range(FIRST, "2025-12-21", freq="15min", tz="UTC", inclusive="left")
DAY = np.arange(len(TIMES)) // 96
PLACE = pvlib.location.Location(38, 0)
SUN = PLACE.get_solarposition(TIMES + pd.Timedelta("450s"))
CLEAR = PLACE.get_clearsky(TIMES + pd.Timedelta("450s"), solar_position=SUN)
# Every third day has passing clouds, which last an hour and scatter the beam.
BEAM = np.where(DAY % 3, 1, np.repeat(np.random.default_rng(0).random(len(TIMES) // 4), 4))


def light_on(tilt, azimuth=180):
    """A cloud passes on a quarter of the beam that it takes, as diffuse light."""
    zenith, direct = SUN["apparent_zenith"], CLEAR["ghi"] - CLEAR["dhi"]
    dhi = CLEAR["dhi"] + 0.25 * (1 - BEAM) * direct
    plane = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, zenith, SUN["azimuth"], CLEAR["dni"] * BEAM, dhi + BEAM * direct, dhi
    )
    return plane["poa_global"].fillna(0).set_axis(TIMES)


def read(power, sensor=None):
    """As a plot stated to be tilted 30°, whose output does not depend on heat."""
    hours = pd.date_range(FIRST, periods=len(TIMES) // 4, freq="h", tz="UTC")
    grid = Conditions.measured(FIRST, LAST, "UTC", Intervals.empty())
    sky = Sky.over(sun_table(hours, Site(38, 0, "UTC")), PlotArray(1, tilt=30).orientation, grid)
    light = Intervals(grid.edges[:-1], grid.edges[1:], sky.clear.ravel()[grid.slots])
    if sensor is not None:
        light = Intervals.from_series(sensor, 900)
    heat = Intervals.from_series(25 + light_on(30) / 1e6, 900)
    conditions = Conditions.measured(FIRST, LAST, "UTC", light, temp_module=heat)
    return read_meter(Intervals.from_series(power, 900), Light(conditions, sky, sensor is None))


def spread(record):
    index = record.daily["index"].dropna()
    return (index.quantile(0.95) - index.quantile(0.05)) / index.median()


def test_a_sound_meter_raises_no_doubt():
    record = read(light_on(30), light_on(30))
    assert (record.clock, record.shading) == (None, ())
    assert abs(record.steeper_by) < 1
    assert spread(record) < 0.002


def test_a_sensor_in_another_plane_is_seen_and_most_of_its_yearly_wave_taken_out():
    power, sensor = light_on(30), light_on(18)
    raw = power.resample("MS").sum() / sensor.resample("MS").sum()
    assert raw.iloc[-1] / raw.iloc[0] > 1.15
    record = read(power, sensor)
    assert record.steeper_by == pytest.approx(12, abs=4)
    assert spread(record) < 0.06


def test_an_array_that_faces_east_has_no_wrong_clock():
    assert read(light_on(30, 140), light_on(30)).clock is None


def test_a_clock_that_drifts_is_followed():
    power = light_on(30).to_numpy()
    late = pd.Series(power[np.arange(len(TIMES)) - (DAY - 60).clip(0) // 20], TIMES)
    record = read(late, light_on(30))
    assert record.clock.most == pytest.approx(1.25, abs=0.25)
    assert date(2025, 9, 15) < record.clock.first < date(2025, 10, 20)
    assert spread(record) < 0.03


def test_row_shade_follows_the_sun_and_a_loss_of_the_same_size_that_does_not_is_kept():
    zenith, azimuth = np.radians(SUN[["apparent_zenith", "azimuth"]].to_numpy().T)
    profile = np.degrees(np.arctan2(np.cos(zenith), -np.sin(zenith) * np.cos(azimuth)))
    shaded = read(light_on(30) * (1 - 0.4 * BEAM * (profile < 35)), light_on(30))
    (found,) = shaded.shading
    # At 38° north the noon sun sinks to 35° on 9 November.
    assert date(2025, 10, 20) < found.first < date(2025, 11, 12)
    assert (found.size, found.ongoing) == (pytest.approx(0.4, abs=0.05), True)

    dusty = read(light_on(30) * (1 - 0.4 * DAY / DAY[-1]), light_on(30))
    assert dusty.shading == ()
    assert dusty.daily["index"].notna().mean() > 0.95


def test_without_a_sensor_the_clear_days_show_the_dust():
    ratio = 1 - 0.002 * (DAY % 60)
    index = read(light_on(30) * ratio).daily["index"].reset_index(drop=True).dropna()
    assert (index.index % 3 > 0).sum() > 100
    assert (index.index % 3 == 0).sum() < 8
    error = index / ratio[::96][index.index]
    assert (error / error.median() - 1).abs().quantile(0.9) < 0.04
