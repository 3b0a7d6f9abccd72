"""Publishers' files as they are. Expected figures were taken from the files by other means."""

import pandas as pd
import pytest

from dustline.errors import InputError
from dustline.readers.plots import read_plots
from dustline.readers.series import SeriesOptions, read_series
from tests.support.needs import shared_file


def read(name, **options):
    table = read_series(shared_file(name).read_bytes(), SeriesOptions(**options))
    table.require_answers()
    return table


def test_jaipurs_year_has_its_dust_and_its_rain_once():
    table = read("weather/cpcb_jaipur_2025.csv", timezone="Asia/Kolkata")
    park = table.of_park()
    assert len(park["pm10"]) == 33_319
    assert park["pm10"].values.mean() == pytest.approx(128.66, abs=0.005)
    assert park["precipitation"].values.sum() == pytest.approx(987.5)
    assert "soiling_ratio" not in park
    assert "far below a clear sky" in " ".join(table.warnings)


@pytest.mark.parametrize(
    ("name", "quantity", "start", "minutes", "value"),
    [
        ("weather/cpcb_jaipur_2025.csv", "pm10", "2024-12-31 18:30", 15, 210),
        ("weather/cpcb_bikaner_2023.csv", "temp_air", "2023-02-03 11:30", 60, 24.18),
        ("weather/cpcb_bengaluru.xlsx", "pm2_5", "2020-03-31 18:30", 60, 9.46),
        ("weather/cpcb_jaipur_daily.csv", "pm10", "2023-12-31 18:30", 1440, 147.09),
        ("weather/openaq.csv", "pm2_5", "2020-11-05 14:00", 15, 25.13),
        ("weather/campbell_toa5.dat", "wind_direction", "2019-06-08 23:35", 1, 47.25),
        ("weather/nasa_power_daily.csv", "precipitation", "1984-12-31 18:30", 1440, 0),
        ("weather/open_meteo.csv", "wind_speed", "2019-12-31 15:00", 60, 18.7 / 3.6),
        ("weather/open_meteo_riyadh.json", "pm10", "2023-07-25 21:00", 60, 57.3),
        ("weather/solcast.csv", "ghi", "2025-12-10 01:00", 60, 61),
        ("production/sma_daily.csv", "energy", "2020-06-05 18:30", 1440, 11.089),
        ("production/sma_5min.csv", "energy", "2025-06-30 06:10", 5, 0.412),
        ("production/sma_5min.csv", "dc_power", "2025-06-30 06:10", 5, 2.047 + 3.083),
    ],
)
def test_a_row_lands_at_its_time_in_the_stored_unit(name, quantity, start, minutes, value):
    found = read(name, timezone="Asia/Kolkata").of_park()[quantity]
    row = found.where(found.start == pd.Timestamp(start, tz="UTC").timestamp())
    assert (row.end[0] - row.start[0], row.values[0]) == (minutes * 60, pytest.approx(value))


def test_eugenes_total_since_midnight_gives_the_years_rain():
    park = read("field/eugene/module.csv", mapping={"power": "dc_power:W"}).of_park()
    assert park["precipitation"].values.sum() == pytest.approx(414.2)
    assert park["poa_global"].values[0] == 22.8


def test_hebeis_measurements_are_read_and_not_its_forecasts():
    head = b"\n".join(shared_file("field/hebei/station01.csv").read_bytes().split(b"\n")[:500])
    table = read_series(head, SeriesOptions(mapping={"power": "ac_power:MW"}))
    used = {column.use: column.name for column in table.columns}
    assert (used["ghi"], used["temp_air"]) == ("lmd_totalirrad", "lmd_temperature")
    assert not table.questions
    assert "relative_humidity" not in used


def test_a_file_without_values_is_refused():
    with pytest.raises(InputError, match="no values"):
        read("weather/cpcb_jaisalmer_no_values.csv")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("weather/kolkata_aqi_as_pm.csv", ["82%", "AQI", "km/h"]),
        ("weather/open_meteo_riyadh.json", ["817"]),
        ("production/pvops_two_plants.csv", ["air temperature of R10"]),
        ("production/india_weather.csv", ["kW/m²"]),
    ],
)
def test_known_faults_bring_a_warning(name, words):
    warnings = " ".join(read(name).warnings)
    assert [word for word in words if word not in warnings] == []


def test_twenty_two_inverters_sum_and_their_wrong_dc_is_left_out():
    table = read("production/india_generation.csv.zip", plot="A")
    rows = pd.read_csv(shared_file("production/india_generation.csv.zip"))
    sums = rows.groupby("DATE_TIME")["AC_POWER"].agg(["sum", "size"]).query("size == 22")
    assert table.series["A", "ac_power"].values.sum() == pytest.approx(sums["sum"].sum())
    meters = rows.groupby("SOURCE_KEY")["TOTAL_YIELD"]
    made = (meters.last() - meters.first()).sum()
    assert table.series["A", "energy"].values.sum() == pytest.approx(made, rel=0.003)
    assert ("A", "dc_power") not in table.series


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("bhadla.geojson", 16, "933-1"),
        ("mojave.geojson", 10, "P1"),
        ("google_earth.kml", 38, "t2_a4_b2_1_1"),
        ("web_mercator_shapefile.zip", 14, "1"),
    ],
)
def test_outlines_are_read_and_named_without_options(name, count, first):
    outlines = read_plots(shared_file(f"plots/{name}").read_bytes()).outlines
    assert (len(outlines), outlines[0].name) == (count, first)


def test_bhadlas_area_is_the_published_one():
    outlines = read_plots(shared_file("plots/bhadla.geojson").read_bytes(), "plot_id").outlines
    assert sum(outline.area_ha for outline in outlines) == pytest.approx(2922, rel=0.005)
