from datetime import date

import pytest

from dustline.errors import NotEnoughDataError
from dustline.services import cleanings, plots, series
from dustline.services.access import SYSTEM
from dustline.services.weather.loading import load_model
from dustline.store.loggers import Device, DeviceDay
from tests.support.parks import hourly
from tests.support.weather import weather_of

DAY = date(2025, 3, 20)
pytestmark = pytest.mark.sqlite_only


def store(db, park, quantity, values, *, plot=None, **origin):
    stored = {(plot, quantity): hourly("2025-03-01", values)}
    series.store(db, park, stored, series.Origin("file", "weather.csv", **origin), by=SYSTEM)


def test_the_model_runs_from_the_first_data_through_the_day_and_no_further(db, park):
    store(db, park, "pm10", [100] * 480 + [900] * 240)
    plot = plots.of_park(db, park)[1]
    logged = [cleanings.NewCleaning(plot.id, date(2025, 3, day)) for day in (5, 21)]
    cleanings.record(db, park, logged, by=SYSTEM)
    loaded = load_model(db, park, DAY)
    assert loaded.model.clean_kwh.shape == (3, 20)
    assert loaded.weather.hours["pm10"].max() == 100
    assert [(one.plot, one.day.day) for one in loaded.cleanings] == [(1, 5)]


def test_each_imports_wind_is_brought_to_module_height(db, park):
    store(db, park, "wind_speed", [5] * 48, wind_height_m=10)
    store(db, park, "wind_speed", [5] * 24)
    wind = load_model(db, park, DAY).weather.hours["wind_speed"]
    assert wind.iloc[[0, 30]].tolist() == pytest.approx([5, 3])


def test_modelled_dust_fills_gaps_on_the_scale_of_the_measured(db, park):
    store(db, park, "pm10", [100] * 360)
    store(db, park, "pm10", [400] * 360 + [800] * 120, modelled=True)
    weather = load_model(db, park, DAY).weather
    assert weather.hours["pm10"].iloc[[0, -1]].tolist() == [100, 200]
    assert any("multiplied by 0.25" in note for note in weather.notes)


def test_weather_imported_for_one_plot_serves_a_park_that_has_none(db, park):
    store(db, park, "temp_air", [41] * 480, plot=plots.of_park(db, park)[0].id)
    assert load_model(db, park, DAY).weather.hours["temp_air"].min() == 41


def test_weather_that_ended_long_ago_is_said_to_have(db, park):
    store(db, park, "pm10", [100] * 48)
    assert "newest weather is from 2 Mar 2025" in load_model(db, park, DAY).weather.notes[0]


def test_an_unlisted_inverter_falls_back_to_a_generic_one_and_says_so(db, park):
    store(db, park, "pm10", [100] * 48)
    plots.edit(db, park, {plots.of_park(db, park)[0].id: {"inverter": "Acme 1"}}, by=SYSTEM)
    assert "A generic inverter is used" in load_model(db, park, DAY).weather.notes[-1]


def test_a_day_before_all_data_is_refused_with_the_dates_that_have_some(db, park):
    with pytest.raises(NotEnoughDataError, match="no weather or measurements yet"):
        load_model(db, park, DAY)
    store(db, park, "pm10", [100] * 48)
    with pytest.raises(NotEnoughDataError, match="from 1 Mar 2025 to 2 Mar 2025"):
        load_model(db, park, date(2024, 1, 1))


@pytest.mark.parametrize(("modelled", "source"), [(False, "ghi"), (True, "poa_global")])
def test_one_plots_pyranometer_comes_after_the_parks_but_before_a_model(db, park, modelled, source):
    clear = weather_of({}, 3).hours["ghi"].to_numpy()
    store(db, park, "ghi", clear, modelled=modelled)
    store(db, park, "poa_global", clear / 2, plot=plots.of_park(db, park)[0].id)
    noon = load_model(db, park, DAY).weather.hours["ghi"].iloc[12]
    assert ("ghi" if noon > 0.9 * clear[12] else "poa_global") == source


def test_a_lone_logger_without_weather_is_enough(db, park):
    db.add(device := Device(park_id=park.id, name="north"))
    db.flush()
    db.add(DeviceDay(device_id=device.id, date=date(2025, 3, 11)))
    db.commit()
    assert len(load_model(db, park, DAY).model.dates) == 10
