import json
from pathlib import Path

import pandas as pd
import pvlib
import pytest

from dustline.errors import InputError
from dustline.readers.names import guess_quantity
from dustline.readers.series import SeriesOptions, parse_mapping, read_series

MIDNIGHT = int(pd.Timestamp("2025-03-14", tz="UTC").timestamp())


def hourly(header, *rows, freq="h"):
    times = pd.date_range("2025-03-14", periods=len(rows), freq=freq)
    lines = [f"{time},{row}\n" for time, row in zip(times, rows, strict=True)]
    return f"time,{header}\n{''.join(lines)}".encode()


def read(data, *mapping, **options):
    table = read_series(data, SeriesOptions(mapping=parse_mapping(mapping), **options))
    table.require_answers()
    return table


def values(table, quantity, plot=None):
    return pytest.approx(list(table.series[plot, quantity].values))


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        ("PM 2.5", "pm2_5"),
        ("Rainfall [mm]", "precipitation"),
        ("WindSpeed_kmh", "wind_speed"),
        ("Wind Dir.", "wind_direction"),
        ("AirTC_Avg", "temp_air"),
        ("Back-of-module temp (°C)", "temp_module"),
        ("Globalstrahlung", "ghi"),
        ("Tilted irradiance, W/m2", "poa_global"),
        ("Active Power (MW)", "ac_power"),
        ("Generation (kWh)", "energy"),
        ("Isc clean (A)", "reference_current"),
        ("Wind gust (m/s)", None),
        ("Dew point temperature", None),
        ("Expected power (kW)", None),
        ("Reactive power (kvar)", None),
        ("clearsky_ghi", None),
        ("precipitable_water", None),
        ("PM10 AQI", None),
        ("Power (%)", None),
    ],
)
def test_ordinary_names_are_recognised_and_look_alikes_are_not(name, quantity):
    guess = guess_quantity(name)
    assert (guess and guess.quantity) == quantity


@pytest.mark.parametrize(
    ("header", "cell", "quantity", "expected"),
    [
        ("Wind (km/h)", 36, "wind_speed", 10),
        ("Wind speed (mph)", 10, "wind_speed", 4.4704),
        ("Air temp (°F)", 212 - 108, "temp_air", 40),
        ("temp_air", 300.15, "temp_air", 27),
        ("Rain (in)", 1, "precipitation", 25.4),
        ("Rain (0.1 mm)", 25, "precipitation", 2.5),
        ("Rain (mm/h)", 8, "precipitation", 2),
        ("GHI (Wh/m2)", 200, "ghi", 800),
        ("PM10 (mg m-3)", 0.2, "pm10", 200),
        ("Power (MW)", 1.5, "ac_power", 1500),
        ("soiling_ratio", 97, "soiling_ratio", 0.97),
        ("export_limit", 9999, "export_limit", 9999),
        ("Active power setpoint (MW)", 40, "export_limit", 40_000),
        ("price", -0.02, "price", -0.02),
        ("Day-ahead price [EUR/MWh]", -99, "price", -0.099),
        ("Spot price (ct/kWh)", 7, "price", 0.07),
        ("MCP (Rs/MWh)", 2650, "price", 2.65),
    ],
)
def test_units_are_converted(header, cell, quantity, expected):
    assert values(read(hourly(header, cell, cell, freq="15min")), quantity) == [expected] * 2


@pytest.mark.parametrize(
    ("header", "cell", "cause"),
    [
        ("Power", 500, "states no unit"),
        ("WS", 14, "m/s or km/h"),
        ("PM10 (ug/m3)", 0.00012, "probably not µg/m³ but g/m³"),
        ("PM10 (g/m3)", 120, "cannot be pm10 in the unit g/m³"),
        ("Temperature", 95, "too hot"),
        ("Wind (furlongs/day)", 3, "not a known unit"),
        ("SR", 97, "solar radiation or a soiling ratio"),
        ("Sensor 4", 3, "No column was recognised"),
    ],
)
def test_a_doubtful_column_is_asked_about(header, cell, cause):
    table = read_series(hourly(header, cell, cell))
    assert cause in table.questions[0].text
    with pytest.raises(InputError, match="--map"):
        table.require_answers()


def test_a_mapping_overrides_detection():
    table = read(hourly("pm10,Sensor 4", "1,0.2"), "sensor 4=pm10:mg/m3")
    assert values(table, "pm10") == [200]


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        ("pm10", "not of the form"),
        ("pm10=dust", "not a quantity"),
        ("pm10=pm10:kW", "not a unit of pm10"),
        ("other=pm10", "no column 'other'"),
    ],
)
def test_a_wrong_mapping_is_refused(pair, cause):
    with pytest.raises(InputError, match=cause):
        read(hourly("pm10", 5), pair)


def test_an_unknown_time_zone_is_refused():
    with pytest.raises(InputError, match="Unknown time zone 'Asia/Jaipur'"):
        read(hourly("pm10", 5), timezone="Asia/Jaipur")


def test_pvlibs_example_year_is_refused_until_its_unit_is_given():
    data = (Path(pvlib.__file__).parent / "data/soiling_hsu_example_inputs.csv").read_bytes()
    with pytest.raises(InputError, match="g/m³"):
        read(data)
    table = read(data, "PM2_5=pm2_5:g/m3", "PM10=pm10:g/m³")
    assert table.of_park()["pm10"].values[:2] == pytest.approx([100, 49])


def test_marks_impossible_values_and_bad_rows_are_left_out_and_counted():
    data = hourly("relative_humidity", 50, -9999, "err", 140, 60, 61) + b"Total,311\n"
    table = read(data + b"2025-03-14 00:00,55\n")
    assert values(table, "relative_humidity") == [50, 60, 61]
    assert [(out.count, out.rows) for out in table.left_out] == [
        (1, (8,)),
        (1, (4,)),
        (1, (9,)),
        (1, ()),
    ]


def test_a_gap_stays_a_gap_and_the_step_may_change():
    minutes = [0, 60, 120, 180, 240, 600, 615, 630, 645, 660]
    rows = "".join(f"{MIDNIGHT + 60 * minute},5\n" for minute in reversed(minutes))
    found = read(f"time,pm10\n{rows}".encode()).of_park()["pm10"]
    assert list((found.end - found.start) // 60) == [60] * 5 + [15] * 5


def test_a_date_stands_for_its_local_day():
    data = b"date,rain\n2025-03-30,4\n2025-03-31,1\n2025-04-20,2\n"
    found = read(data, timezone="Europe/Berlin").of_park()["precipitation"]
    assert list((found.end - found.start) // 3600) == [23, 24, 24]


def test_an_hour_that_the_clocks_skipped_is_reported():
    data = b"time,pm10\n2025-03-30 01:00,4\n2025-03-30 02:00,5\n2025-03-30 03:00,6\n"
    table = read(data, timezone="Europe/Berlin")
    assert values(table, "pm10") == [4, 6]
    assert "daylight saving" in table.warnings[0]


def test_a_counter_is_differenced_through_a_reset_and_a_dropout():
    readings = [9000, 9010, 9030, 0, 9070, 9090, 9100, 5, 25, 40, 50]
    table = read(hourly("Total yield (kWh)", *readings))
    assert values(table, "energy") == [10, 20, 40, 20, 10, 5, 20, 15, 10]


def test_a_counter_that_resets_each_night_gives_each_days_energy():
    day = [0] * 6 + [1, 4, 10, 18, 28, 40, 52, 62, 70, 76, 79, 80] + [80] * 6
    assert read(hourly("E-Today (kWh)", *day * 3)).of_park()["energy"].values.sum() == 240


def test_amounts_per_interval_are_not_taken_for_a_counter():
    day = [0] * 6 + [1, 3, 6, 8, 10, 12, 12, 10, 8, 6, 3, 1] + [0] * 6
    rain = [0] * 20 + [0.2, 1.4, 5, 0]
    rows = [f"{energy},{mm}" for energy, mm in zip(day, rain, strict=True)]
    table = read(hourly("Total energy (kWh),Rain total (mm)", *rows * 3))
    assert table.of_park()["energy"].values.sum() == 240
    assert table.of_park()["precipitation"].values.sum() == pytest.approx(19.8)


def test_rain_that_accumulates_through_the_day_is_counted_once():
    day = [0] * 8 + [1, 3] + [3.5] * 14
    assert read(hourly("Rain (mm)", *day * 2)).of_park()["precipitation"].values.sum() == 7


@pytest.mark.parametrize("days", [[0, 2, 0], [0.1, 0.5, 0.9, 0.2, 0.05, 0]])
def test_rain_that_is_steady_all_day_is_not_taken_for_a_counter(days):
    table = read(hourly("Rain (mm)", *[mm for mm in days for _ in range(24)]))
    assert table.of_park()["precipitation"].values.sum() == pytest.approx(24 * sum(days))


def test_a_few_rising_days_of_energy_are_a_counter_only_if_the_user_or_the_name_says_so():
    def days(name):
        return hourly(name, 5000, 5010, 5030, 5060, freq="D")

    assert values(read(days("energy")), "energy") == [5000, 5010, 5030, 5060]
    assert values(read(days("Lifetime energy (kWh)")), "energy") == [10, 20, 30]
    assert values(read(days("E"), "E=energy:kWh:counter"), "energy") == [10, 20, 30]
    with pytest.raises(InputError, match="running total"):
        read(days("Total energy (kWh)"))


def test_a_row_from_a_reset_clock_is_left_out():
    table = read(hourly("pm10", *[50] * 24) + b"2000-01-01 00:00,50\n")
    assert table.of_park()["pm10"].start[0] == MIDNIGHT
    assert table.left_out[0].rows == (26,)


def test_hours_counted_from_1_to_24_mark_the_end():
    rows = "".join(f"2025-03-14,{hour},50\n" for hour in range(1, 25))
    found = read(f"Date,Hour,pm10\n{rows}".encode()).of_park()["pm10"]
    assert (found.start[0], found.end[-1]) == (MIDNIGHT, MIDNIGHT + 86_400)


def test_production_metered_as_negative_is_asked_about():
    data = hourly("ac_power", *range(-1, -2000, -100))
    with pytest.raises(InputError, match="-1 kW"):
        read(data)
    assert read(data, "ac_power=ac_power:-1 kW").of_park()["ac_power"].values[1] == 101


def test_inverters_of_one_plot_add_up_only_when_all_report():
    data = hourly("INV 1 Power (kW),INV 2 Power (kW),INV 3 (kW)", "10,20,5", "11,,6", "12,22,7")
    table = read(data, assign={"INV 1": "A", "INV 2": "A", "INV 3": "B"}, known_plots=["A", "B"])
    assert values(table, "ac_power", "A") == [30, 34]
    assert values(table, "ac_power", "B") == [5, 6, 7]
    assert table.left_out[0].count == 1


def test_group_names_above_the_header_tell_plots_apart():
    data = b",North,,South,\n" + hourly(
        "Power (kW),Module temp,Power (kW),Module temp", "1,30,2,40"
    )
    table = read(data, known_plots=["North", "South"])
    assert values(table, "ac_power", "South") == [2]
    assert values(table, "temp_module", "North") == [30]


def test_a_long_table_is_read_by_plot_and_parameter():
    rows = ["a,Power,2,MW", "b,Power,300,kW", "a,Module temperature,86,°F"]
    data = "time,plot,parameter,value,unit\n" + "".join(f"2025-03-14 12:00,{r}\n" for r in rows)
    table = read(data.encode(), known_plots=["A", "B"])
    assert {name: found.values[0] for name, found in table.series.items()} == pytest.approx(
        {("A", "ac_power"): 2000, ("B", "ac_power"): 300, ("A", "temp_module"): 30}
    )


def test_production_needs_a_plot_of_the_park():
    with pytest.raises(InputError, match="--plot NAME"):
        read(hourly("ac_power", 5), known_plots=["A", "B"])
    with pytest.raises(InputError, match="no plot named 'C'"):
        read(hourly("plot,ac_power", "C,5"), known_plots=["A", "B"])
    assert values(read(hourly("ac_power", 5), known_plots=["A"]), "ac_power", "A") == [5]


def test_sunlight_at_night_warns_of_the_time_zone():
    day = hourly("ghi", *[0] * 7, 100, 300, 500, 700, 800, 850, 800, 700, 500, 300, 100, *[0] * 6)
    assert not read(day, timezone="Asia/Kolkata", location=(27.5, 71.9)).warnings
    assert "time zone" in read(day, timezone="UTC", location=(27.5, 71.9)).warnings[0]


def test_a_daily_block_under_an_hourly_one_keeps_its_own_columns():
    data = hourly("temperature_2m (°C)", 20, 21, 22) + b"\ntime,rain_sum (mm)\n2025-03-14,7\n"
    table = read(data)
    assert values(table, "temp_air") == [20, 21, 22]
    rain = table.of_park()["precipitation"]
    assert (rain.values[0], rain.end[0] - rain.start[0]) == (7, 86_400)


def test_nasa_powers_json_is_read_with_its_units():
    reply = {
        "geometry": {"coordinates": [71.9, 27.5, 180]},
        "properties": {"parameter": {"ALLSKY_SFC_SW_DWN": {"20250314": 6, "20250315": -999}}},
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "kW-hr/m^2/day"}},
    }
    assert values(read(json.dumps(reply).encode()), "ghi") == [250]


def test_solcasts_json_marks_the_end_of_each_period():
    reply = {
        "forecasts": [{"ghi": 500, "period_end": "2025-03-14T00:30:00.0000000Z", "period": "PT30M"}]
    }
    found = read(json.dumps(reply).encode()).of_park()["ghi"]
    assert (found.start[0], found.end[0]) == (MIDNIGHT, MIDNIGHT + 1800)
