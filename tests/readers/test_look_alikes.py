"""Columns, rows and values that pass for a measurement, beside the real one or alone."""

import numpy as np
import pytest

from dustline.errors import InputError
from tests.readers.test_series import hourly, read, values
from tests.readers.test_shapes import SUN, csv, spans
from tests.readers.test_tables import workbook

DAYS = ["2025-03-14", "2025-03-15"]
# Three days in quarter hours, no two of them alike.
OUTPUT = np.repeat(SUN * 3, 4) * np.linspace(80, 90, 288).round(1)


def total(table, quantity, plot=None):
    return pytest.approx(table.series[plot, quantity].values.sum())


@pytest.mark.parametrize(
    ("wrong", "right", "quantity"),
    [
        ("Sollertrag (kWh)", "Ertrag (kWh)", "energy"),
        ("Wind generation (kWh)", "Solar generation (kWh)", "energy"),
        ("Reference energy (kWh)", "Meter energy (kWh)", "energy"),
        ("Energy In (kWh)", "Net generation (kWh)", "energy"),
        ("Active energy A+ (kWh)", "Active energy A- (kWh)", "energy"),
        ("Energy (Received) [kWh]", "Energy [kWh]", "energy"),
        ("GHI_cs (W/m2)", "GHI pyranometer (W/m2)", "ghi"),
        ("POA back (W/m2)", "POA front (W/m2)", "poa_global"),
        ("WS_Mx (m/s)", "WS_Av (m/s)", "wind_speed"),
        ("Outlet temp (°C)", "Outside temp (°C)", "temp_air"),
        ("Power module temp (°C)", "Module temp (°C)", "temp_module"),
        ("Niederschlagsdauer", "Niederschlagshöhe", "precipitation"),
        ("Rain (tips)", "Rain (mm)", "precipitation"),
        ("Chance of rain", "Rain", "precipitation"),
    ],
)
def test_a_look_alike_gives_way_to_the_measurement_and_is_asked_about_alone(wrong, right, quantity):
    assert values(read(hourly(f"{wrong},{right}", "9,7", "8,6")), quantity) == [7, 6]
    with pytest.raises(InputError, match="Answer with"):
        read(hourly(wrong, "9", "8"))


@pytest.mark.parametrize(
    ("name", "quantity", "stored"),
    [
        ("Energy (x1000 kWh)", "energy", 2000),
        ("Energy ('000 kWh)", "energy", 2000),
        ("发电量(万kWh)", "energy", 20_000),
        ("EnergyMWh", "energy", 2000),
        ("Units generated", "energy", 2),
        ("RainIn", "precipitation", 50.8),
        ("rain_inches_total", "precipitation", 50.8),
        ("Rain (1/10 mm)", "precipitation", 0.2),
        ("WindSpeedKmh", "wind_speed", 2 / 3.6),
        ("Soiling (%)", "soiling_ratio", 0.98),
    ],
)
def test_a_unit_counts_however_the_name_states_it(name, quantity, stored):
    assert values(read(hourly(name, 2)), quantity) == [stored]


def test_a_loss_may_be_written_with_a_minus_sign():
    assert values(read(hourly("Soiling loss (%)", -2, -3)), "soiling_ratio") == [0.98, 0.97]


def test_a_meters_multiplying_factor_is_asked_about():
    data = csv(["Date", "Meter reading (kWh)", "MF"], [DAYS[0], 10, 500], [DAYS[1], 12, 500])
    with pytest.raises(InputError, match="energy:500 kWh"):
        read(data)
    assert values(read(data, "Meter reading=energy:500 kWh"), "energy") == [1000]


@pytest.mark.parametrize(
    "header",
    [
        "Power R (kW),Power Y (kW),Total power (kW)",
        "East power (kW),West power (kW),Remark",
    ],
)
def test_phases_and_sides_of_a_plant_add_up(header):
    assert values(read(hourly(header, "10,25,35"), plot="A"), "ac_power", "A") == [35]


@pytest.mark.parametrize(
    "label",
    ["Sub Total", "Total generation", "Summe", "Average", "Budget", "Grid meter", "Battery"],
)
def test_a_row_that_is_no_inverter_is_not_added_to_them(label):
    data = csv(["Yield (kWh)"], ["Inverter", *DAYS], ["I1", 5, 2], ["I2", 4, 4], [label, 7, 7])
    table = read(data, plot="A")
    assert values(table, "energy", "A") == [9, 6]
    assert f"The values of '{label}' were not used." in table.warnings


@pytest.mark.parametrize(("answer", "stored"), [("ignore", 9), ("A", 18)])
def test_a_row_as_large_as_all_others_is_asked_about(answer, stored):
    data = csv(["Yield (kWh)"], ["Inverter", *DAYS], ["I1", 5, 5], ["I2", 4, 4], ["Dune", 9, 9])
    with pytest.raises(InputError, match="'Dune' gives as much as 'I1'"):
        read(data, plot="A")
    assert values(read(data, plot="A", assign={"Dune": answer}), "energy", "A") == [stored] * 2


def test_a_column_that_ends_in_a_plots_name_is_that_plots():
    data = hourly("Power North (kW),Power South (kW)", "10,25")
    table = read(data, known_plots=["North", "South"])
    assert [values(table, "ac_power", plot) for plot in ("North", "South")] == [[10], [25]]


def test_a_check_meter_is_not_added_to_the_main_one():
    data = csv(["", "Main meter", "Check meter"], ["Date", *["Export (kWh)"] * 2], [DAYS[0], 9, 8])
    assert values(read(data, plot="A"), "energy", "A") == [9]


@pytest.mark.parametrize(
    ("name", "quantity", "mark"), [("Power (kW)", "ac_power", 8888), ("PM10", "pm10", 9850)]
)
def test_a_makers_own_mark_for_a_fault_is_left_out(name, quantity, mark):
    marked = np.where(np.arange(288) % 96 < 20, mark, OUTPUT)
    assert OUTPUT.sum() == total(read(hourly(name, *marked, freq="15min")), quantity)


def test_rows_that_a_historian_calls_bad_are_left_out():
    data = hourly("Power (kW),Quality", "5,Good", "70,Bad - comm failure", "6,Good")
    assert values(read(data), "ac_power") == [5, 6]


def test_a_spike_among_amounts_of_rain_adds_nothing():
    data = hourly("Rain (mm)", 0, 0.4, 0, 409.5, 0, 0.2, 0, freq="15min")
    assert total(read(data), "precipitation") == 0.6


def test_heavy_rain_that_never_varies_is_asked_about():
    data = hourly("Rainfall (mm)", *[5] * 24)
    with pytest.raises(InputError, match="Is it a running total"):
        read(data)
    assert total(read(data, "Rainfall=precipitation:interval"), "precipitation") == 120


@pytest.mark.parametrize("drift", [0, -0.004])
def test_a_gauges_total_in_a_dry_spell_is_no_rain(drift):
    data = hourly("Rainfall (mm)", *(312.4 + drift * np.arange(288)).round(3), freq="15min")
    assert total(read(data), "precipitation") == 0


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Rain last 30 minutes", 2),
        ("Lluvia última hora", 4),
        ("Niederschlag 24 Std", 96),
        ("Rain past day", 96),
    ],
)
def test_a_rolling_sum_is_known_by_any_name_of_its_window(name, rows):
    rain = np.zeros(400)
    rain[[20, 21, 22, 90, 150, 151]] = 1, 2, 0.4, 3, 0.2, 1
    sums = np.convolve(rain, np.ones(rows))[:400].round(1)
    assert total(read(hourly(f"{name} (mm)", *sums, freq="15min")), "precipitation") == 7.6


def test_the_days_irradiation_so_far_is_a_running_total():
    so_far = np.tile(np.cumsum(SUN), 3) * 20
    assert total(read(hourly("GHI today (Wh/m2)", *so_far)), "ghi") == 3 * 20 * sum(SUN)


def test_one_answer_or_one_pattern_settles_every_inverters_column():
    data = hourly("INV1 Power,INV2 Power,INV3 Power", "1000,2000,4000")
    assert values(read(data, "INV1 Power=ac_power:W", plot="A"), "ac_power", "A") == [7]
    data = hourly("Omvormer 1,Omvormer 2,Omvormer 3", "1000,2000,4000")
    assert values(read(data, "Omvormer *=ac_power:W", plot="A"), "ac_power", "A") == [7]


@pytest.mark.parametrize(
    "data",
    [
        csv(["Date", "Wind speed", ""], ["", "Max", "Mean"], ["", "m/s", "m/s"], [DAYS[0], 9, 3]),
        csv(
            ["TOA5", "mast"],
            ["TIMESTAMP", "WS_a", "WS_b"],
            ["TS", "m/s", "m/s"],
            ["", "Max", "Avg"],
            [DAYS[0], 9, 3],
        ),
    ],
)
def test_a_row_of_statistics_under_the_names_tells_the_mean(data):
    assert values(read(data), "wind_speed") == [3]


def test_monitors_in_a_column_each_are_averaged():
    assert values(read(hourly("PM10 Jodhpur,PM10 Bikaner", "40,60")), "pm10") == [50]


@pytest.mark.parametrize("second", [("Yield (MWh)", 0.007), ("Energy (kWh)", 7)])
def test_a_months_sheet_may_rename_a_column_or_change_its_unit(second):
    sheets = {
        "Mar": [["Date", "Yield (kWh)", "Rain (mm)"], [DAYS[0], 9, 0]],
        "Apr": [["Date", second[0], "Rain (mm)"], ["2025-04-14", second[1], 0]],
    }
    assert values(read(workbook(**sheets), plot="A"), "energy", "A") == [9, 7]


@pytest.mark.parametrize(
    "data",
    [
        csv(
            *(["Yield (kWh) March 2025"], ["Inverter", *range(1, 32)], ["I1", 9], []),
            *(["Yield (kWh) April 2025"], ["Inverter", *range(1, 31)], ["I1", 7]),
        ),
        csv(["Yield (kWh) 2025"], ["Day", "Feb", "Mar", "Apr"], [1, "", 9, 7]),
    ],
)
def test_a_report_may_stack_its_months_or_put_them_across(data):
    found = spans(read(data, plot="A"), "energy", "A")
    assert [(start // 1440, value) for start, _, value in found] == [(-13, 9), (18, 7)]


@pytest.mark.parametrize("days", [[45730, 45731, "2025-03-16"], [*DAYS, 45732]])
def test_dates_that_lost_their_format_stand_among_the_others(days):
    found = spans(read(csv(["Date", "Rain (mm)"], *([day, 1] for day in days))), "precipitation")
    assert [start // 1440 for start, _, _ in found] == [0, 1, 2]


def test_stacked_tables_of_different_things_are_refused_for_that():
    rows = [["Inverter", *DAYS], ["I1", 9, 7]]
    with pytest.raises(InputError, match=r"stacks tables .*Availability"):
        read(csv(["Yield (kWh)"], *rows, [], ["Availability (%)"], *rows))


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        (["Date", "Time"], lambda hour: ["" if hour else DAYS[0], f"{hour}:00"]),
        (["Fecha", "Hora"], lambda hour: [DAYS[0], hour + 1]),
        (["Date", "HE"], lambda hour: [DAYS[0], hour + 1]),
        (["时间"], lambda hour: [f"2025年03月14日 {hour}时00分"]),
        (["Fecha"], lambda hour: [f"{DAYS[0]} {hour % 12 or 12}:00 {'ap'[hour // 12]}. m."]),
    ],
)
def test_other_ways_to_write_a_days_hours(names, cells):
    data = csv([*names, "Power (kW)"], *([*cells(hour), kw] for hour, kw in enumerate(SUN)))
    assert spans(read(data), "ac_power") == [(60 * h, 60 * h + 60, kw) for h, kw in enumerate(SUN)]


def test_a_bare_temperature_beside_the_modules_sunlight_is_asked_about():
    data = hourly("POA (W/m2),Temperature (°C)", "800,41")
    with pytest.raises(InputError, match="of the air, or of the modules"):
        read(data)
    assert values(read(data, "Temperature=temp_module"), "temp_module") == [41]
    for other in ("Module temp (°C)", "RH (%)"):
        table = read(hourly(f"POA (W/m2),Temperature (°C),{other}", "800,25,41"))
        assert values(table, "temp_air") == [25]


def test_a_meter_that_is_named_from_the_grids_side_is_asked_about():
    rows = [f"{0 if kw else 2},{100 * kw}" for kw in SUN * 2]
    data = hourly("Energy delivered (kWh),Energy received (kWh)", *rows)
    with pytest.raises(InputError, match="far less than 'Energy received"):
        read(data)
    assert total(read(data, "Energy received=energy"), "energy") == 11_400
    assert total(read(hourly("Import (kWh),Export (kWh)", *rows)), "energy") == 11_400


def test_a_mean_is_found_where_its_name_has_no_spaces():
    table = read(hourly("RHmax,RHavg,Tmean (C),WSavg (m/s),发电量(度)", "80,45,24,3,70"))
    found = {quantity: one.values[0] for (_, quantity), one in table.series.items()}
    assert found == {"relative_humidity": 45, "temp_air": 24, "wind_speed": 3, "energy": 70}
