"""Made-up files in the shapes that portals, stations and weather services export."""

from pathlib import Path

import pandas as pd
import pvlib
import pytest

from dustline.errors import InputError
from dustline.readers.cleanings import read_cleanings
from dustline.readers.names import guess_quantity
from dustline.readers.tables import read_table, read_times
from tests.readers.test_series import MIDNIGHT, hourly, read, values


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        ("Niederschlagsmenge [mm]", "precipitation"),
        ("Umgebungstemperatur", "temp_air"),
        ("Einstrahlung Modulebene", "poa_global"),
        ("Vitesse du vent (km/h)", "wind_speed"),
        ("Dirección del viento", "wind_direction"),
        ("MP2,5", "pm2_5"),
        ("UMIDADE RELATIVA DO AR (%)", "relative_humidity"),
        ("Potenza (kW)", "ac_power"),
        ("降雨量(mm)", "precipitation"),
        ("Rain, in (LGR S/N: 1)", "precipitation"),
        ("wind_deg", "wind_direction"),
        ("Total input power(kW)", "dc_power"),
        ("Racha de viento (m/s)", None),
        ("Blindleistung", None),
        ("Bodenfeuchte (%)", None),
        ("Theoretical Yield (kWh)", None),
        ("Indoor Humidity(%)", None),
        ("Load power (kW)", None),
        ("precipprob", None),
    ],
)
def test_names_from_other_countries_and_portals(name, quantity):
    guess = guess_quantity(name)
    assert (guess and guess.quantity) == quantity


def test_an_unknown_name_in_the_unit_of_something_lacking_is_pointed_out():
    table = read(hourly("pm10,Neerslag (mm),NO2 (µg/m³)", "50,1,9", "60,0,9"))
    assert table.warnings == ["Not recognised, and not used unless mapped: 'Neerslag (mm)'."]


@pytest.mark.parametrize(
    "header",
    [
        "Inv1 power (kW),Inv2 power (kW),System power (kW)",
        "Inv1 power (kW),Inv2 power (kW),Meter 1 power (kW)",
        "Inv1 power (kW),Inv2 power (kW),ac_power",
        "Power | Symo (1) [kW],Power | Symo (2) [kW],Remark",
        "INV1 MPPT1 power (kW),INV1 MPPT2 power (kW),Remark",
    ],
)
def test_every_part_of_a_plot_counts_once(header):
    table = read(hourly(header, "10,20,30", "11,22,33"), plot="A")
    assert values(table, "ac_power", "A") == [30, 33]


def test_a_mapped_total_stands_for_its_inverters():
    data = hourly("Inv1 power (kW),Inv2 power (kW),Park", "10,20,29")
    assert values(read(data, "Park=ac_power:kW", plot="A"), "ac_power", "A") == [29]


def test_settling_one_inverters_unit_does_not_drop_the_others():
    data = hourly("Power 1,Power 2 (kW)", "10000,20")
    assert values(read(data, "Power 1=ac_power:W", plot="A"), "ac_power", "A") == [30]


def test_rows_of_totals_are_not_another_inverter():
    rows = "".join(f"2025-03-14 12:00,{row}\n" for row in ("I1,10", "I2,20", "Total,30"))
    table = read(f"time,inverter,ac_power\n{rows}".encode(), plot="A")
    assert values(table, "ac_power", "A") == [30]


def test_numbered_columns_stay_with_the_plot_of_their_row():
    rows = "2025-03-14 12:00,A,1,2\n2025-03-14 12:00,B,10,20\n"
    table = read(f"time,plot,INV1 (kW),INV2 (kW)\n{rows}".encode())
    assert (values(table, "ac_power", "A"), values(table, "ac_power", "B")) == ([3], [30])


def test_numbered_sensors_are_averaged_but_not_winds_at_two_heights():
    header = "Soiling Ratio 1 (%),Soiling Ratio 2 (%),wind_speed_10m (m/s),wind_speed_80m (m/s)"
    table = read(hourly(header, "98,96,2,5", ",95,2,5"))
    assert values(table, "soiling_ratio") == [0.97, 0.95]
    assert values(table, "wind_speed") == [2, 2]


def test_a_dead_sensor_does_not_halve_the_mean():
    table = read(hourly("POA 1,POA 2", *(f"0,{500 + hour}" for hour in range(24))))
    assert values(table, "poa_global") == list(range(500, 524))
    assert "never changes" in " ".join(table.warnings)


@pytest.mark.parametrize("name", ["Rain Rate", "Hourly Rain (mm)", "Rain last 24h (mm)"])
def test_a_rate_or_a_rolling_sum_of_rain_is_never_added_up(name):
    both = hourly(f"{name},Rain (mm)", "12,1", "6,0", freq="5min")
    assert values(read(both), "precipitation") == [1, 0]
    alone = hourly(name, "12", "6", freq="5min")
    with pytest.raises(InputError, match="What is its unit"):
        read(alone)
    assert values(read(alone, f"{name}=precipitation:mm/h"), "precipitation") == [1, 0.5]


@pytest.mark.parametrize(
    "data", [b"STATION,DATE,PRCP\nUS1,2025-03-14,0.31\n", hourly("Temp (°F),Rain", "70,0.31")]
)
def test_rain_without_a_unit_in_an_american_file_is_asked_about(data):
    with pytest.raises(InputError, match="US or metric"):
        read(data)


def test_showers_in_a_log_fall_when_they_were_logged():
    data = b"time,rain\n2025-03-14 03:00,3\n2025-04-02 14:00,8\n2025-05-20 09:00,1\n"
    rain = read(data).series[None, "precipitation"]
    assert (rain.start[0], list(rain.end - rain.start)) == (MIDNIGHT + 3 * 3600, [3600] * 3)


def test_a_soiling_loss_is_not_taken_for_a_ratio():
    data = hourly("Soiling Loss (%)", "2.5", "3")
    with pytest.raises(InputError, match="like a loss"):
        read(hourly("SL (%)", "2.5", "3"), "SL=soiling_ratio")
    for unit in (None, "", ":% loss", ":%"):
        mapping = [] if unit is None else [f"Soiling Loss=soiling_ratio{unit}"]
        assert values(read(data, *mapping), "soiling_ratio") == [0.975, 0.97]


def test_compass_points_are_directions():
    assert values(read(hourly("Wind Dir", "NNW", "E", "45")), "wind_direction") == [337.5, 90, 45]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Data;Hora UTC;ghi\n2025/03/14;1200 UTC;500\n2025/03/14;1300 UTC;600", "12:00"),
        ("Date;ghi\n14/03/2025 13h30;500\n14/03/2025 14h30;600", "12:30"),
        ("Data e ora;ghi\n14/03/2025 13.30;500\n14/03/2025 14.30;600", "12:30"),
        ("time,ghi\n25-03-14 13:00,500\n25-03-15 13:00,600\n25-03-16 13:00,550", "12:00"),
        ("Date       Time   ghi\n2025-03-14 13:00  500\n2025-03-14 14:00  600", "12:00"),
        ("time,P,G(h),T2m,WS10m\n20250314:1210,400,500,20,5\n20250314:1310,480,600,21,6", "12:10"),
        (
            "Source,Latitude,Longitude,Time Zone\nNSRDB,35,-115,-8\n"
            "Year,Month,Day,Hour,Minute,GHI\n2025,3,14,12,0,500\n2025,3,14,13,0,600",
            "20:00",
        ),
    ],
)
def test_times_as_other_sources_write_them(text, first):
    table = read(text.encode(), timezone="Europe/Berlin")
    light = table.series[None, "ghi"].to_series()
    assert (light.index[0], light.iloc[0]) == (pd.Timestamp(f"2025-03-14 {first}Z"), 500)
    assert (None, "ac_power") not in table.series


def test_a_typical_year_agrees_with_pvlibs_reader():
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    expected = pvlib.iotools.read_tmy3(path)[0]["ghi"].iloc[:48]
    table = read(b"\n".join(path.read_bytes().splitlines()[:50]), timezone="Asia/Tokyo")
    light = table.series[None, "ghi"]
    assert list(light.end) == [time.timestamp() for time in expected.index]
    assert (list(light.values), table.modelled) == (list(expected), True)


def test_a_blank_between_spaces_does_not_shift_the_cells_after_it():
    table = read(b"date pm10 rain\n2025-03-14 50 1\n2025-03-15    7\n2025-03-16 60 2\n")
    assert values(table, "pm10") == [50, 60]
    assert "fewer cells" in str(table.left_out[0])


def test_another_time_zone_in_the_title_brings_a_warning():
    data = b"Time zone: UTC+03:00\n" + hourly("pm10", "50", "60")
    assert "names the time zone UTC+03:00" in read(data).warnings[0]
    assert not read(data, timezone="Asia/Riyadh").warnings


def test_the_repeated_autumn_hour_survives_a_missing_row():
    rows = "".join(f"2025-10-26 {clock},1\n" for clock in ("01:30", "02:30", "02:00", "02:30"))
    times = read_times(read_table(f"time,v\n{rows}".encode()), "Europe/Berlin")
    assert list(times.dt.strftime("%H:%M")) == ["23:30", "00:30", "01:00", "01:30"]


def test_a_cleaning_is_dated_by_its_date_and_not_by_when_the_form_was_sent():
    log = read_cleanings(b"Timestamp,Plot,Date\n2025-09-01 10:00,A,2025-06-02\n")
    assert str(log.cleanings[0].date) == "2025-06-02"


def test_a_daily_rain_counter_may_reach_the_same_level_on_two_days():
    counts = [0, 0.2, 0.4, *[0.4] * 21, 0, 0, 0.4, *[0.4] * 21]
    table = read(hourly("Daily Rain (mm)", *counts), "Daily Rain=precipitation:counter")
    assert table.series[None, "precipitation"].values.sum() == pytest.approx(0.8)


def test_a_gauges_marks_for_no_value_are_not_cloudbursts():
    assert values(read(hourly("rain", "999", "0.2", "99.99", "0")), "precipitation") == [0.2, 0]


def test_rain_in_unstated_metres_is_asked_about():
    with pytest.raises(InputError, match="as in metres"):
        read(hourly("total_precipitation", "0.0004", "0", "0.003", "0.001"))


def test_an_overflowed_register_is_not_power():
    table = read(hourly("ac_power", 6553500, *[40, 90, 60] * 20))
    assert values(table, "ac_power") == [40, 90, 60] * 20
    assert table.left_out[0].count == 1


def test_a_long_tables_own_columns_are_not_listed_as_unused():
    table = read(hourly("city,parameter,value,unit", "Jaipur,pm10,50,µg/m³", "Jaipur,no2,9,ppb"))
    assert table.unused() == ["city", "no2"]
