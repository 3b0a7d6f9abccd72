"""Tables laid out as reports are, and columns that are easily mistaken."""

import datetime as dt
import json

import pandas as pd
import pytest

from dustline.errors import InputError, TooLargeError
from tests.readers.test_series import MIDNIGHT, hourly, read, values
from tests.readers.test_tables import workbook, zipped
from tests.support.needs import shared_file

SUN = [0] * 7 + [1, 3, 5, 7, 8, 9, 8, 7, 5, 3, 1] + [0] * 6


def csv(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def spans(table, quantity, plot=None):
    """Minutes after midnight on 14 March 2025, and the value."""
    found = table.series[plot, quantity]
    minutes = ((edge - MIDNIGHT) // 60 for edge in (found.start, found.end))
    return list(zip(*minutes, found.values, strict=True))


@pytest.mark.parametrize(
    "data",
    [
        csv(
            ["Generation (kWh)"],
            ["", "14/03/2025", "15/03/2025", "Total"],
            ["I1", 5, 2, 7],
            ["I2", 4, 4, 8],
            ["Total", 9, 6, 15],
        ),
        csv(
            ["Item", "Unit", "2025-03-14", "2025-03-15"],
            ["Generation", "kWh", 9, 6],
            ["Rain", "mm", 0, 1],
        ),
        csv(["Yield in kWh for March 2025"], ["Inverter", *range(1, 32)], ["I1", *[""] * 13, 9, 6]),
        csv(["Energy (kWh)"], ["Month", *range(1, 32)], ["Mar-25", *[""] * 13, 9, 6]),
        csv(
            ["Daily report (kWh)"],
            ["Date", "INV-1", "INV-2"],
            ["2025-03-14", 5, 4],
            ["2025-03-15", 2, 4],
        ),
        csv(["date", "value", "unit"], ["2025-03-14", 9000, "Wh"], ["2025-03-15", 6000, "Wh"]),
        csv(["Date", "Generation (MU)"], ["2025-03-14", "0.000009"], ["2025-03-15", "0.000006"]),
        csv(
            ["Date", "Block", "Inverter", "Yield (kWh)"],
            *(
                [f"2025-03-{d}", "A", i, e]
                for d, i, e in ((14, 1, 5), (14, 2, 4), (15, 1, 2), (15, 2, 4))
            ),
        ),
        csv(
            ["Date", "Total yield (kWh)", "Yield today (kWh)"],
            ["2025-03-14", 909, 9],
            ["2025-03-15", 915, 6],
        ),
        csv(
            ["Date", "Energy bought (kWh)", "Export (kWh)", "Solar (kWh)"],
            ["2025-03-14", 1, 2, 9],
            ["2025-03-15", 1, 2, 6],
        ),
        csv(
            ["", "Budget", "Actual"],
            ["Date", "Energy (kWh)", "Energy (kWh)"],
            ["2025-03-14", 8, 9],
            ["2025-03-15", 8, 6],
        ),
        json.dumps(
            {
                "unit": "Wh",
                "values": [
                    {"date": f"2025-03-{d}", "value": v} for d, v in ((14, 9000), (15, 6000))
                ],
            }
        ).encode(),
        b"<html><table><tr><th colspan=2>Report<tr><th>Date<th>Yield<br>(kWh)"
        b"<tr><td>2025-03-14</td><td>9</td><tr><td>2025-03-15</td><td>6</td></table>",
        workbook(
            Summary=[["Date", "Yield (kWh)"], [dt.date(2025, 3, 1), 15]],
            First=[["Date", "Yield (kWh)"], [dt.date(2025, 3, 14), 9]],
            Second=[["DATE", "Yield [kWh]"], [dt.date(2025, 3, 15), 6]],
            Copy=[["Date", "Yield (kWh)"], [dt.date(2025, 3, 15), 7]],
        ),
        workbook(**{"Mar 2025": [["Day", "Generation (Units)"], [14, 9], [15, 6]]}),
        b"# Unit: Wh\ndate,energy\n2025-03-14,9000\n2025-03-15,6000",
        b"date,energy,energy_unit\n2025-03-14,9000,Wh\n2025-03-15,6000,Wh",
        workbook(
            INV1=[["Date", "Yield (kWh)"], ["2025-03-14", 5], ["2025-03-15", 2]],
            INV2=[["Date", "Yield (kWh)"], ["2025-03-14", 4], ["2025-03-15", 4]],
        ),
    ],
    ids=range(18),
)
def test_two_days_energy_reads_the_same_in_every_layout(data):
    assert spans(read(data, plot="A"), "energy", "A") == [
        (0, 1440, pytest.approx(9)),
        (1440, 2880, pytest.approx(6)),
    ]


QUARTERS = [f"{time:%H:%M}" for time in pd.date_range("2025-03-14", periods=97, freq="15min")]
KW = [kw for kw in SUN for _ in range(4)]


@pytest.mark.parametrize(
    "data",
    [
        csv(
            ["Date", "Block", "Power (kW)"], *(["14-03-2025", n + 1, kw] for n, kw in enumerate(KW))
        ),
        csv(["Date", "Slot", "Power (kW)"], *(["14-03-2025", n, kw] for n, kw in enumerate(KW))),
        csv(
            ["Date", "Block No", "Time Block", "Power (kW)"],
            *(
                ["14-03-2025", n + 1, f"{QUARTERS[n]}-{QUARTERS[n + 1]}", kw]
                for n, kw in enumerate(KW)
            ),
        ),
        csv(["Power (kW)"], ["Date", *range(1, 97)], ["14-03-2025", *KW]),
        csv(["Power (kW)"], ["Date", *QUARTERS[:-1]], ["14-03-2025", *KW]),
        csv(["Power (kW)"], ["Time", "14-03-2025", "15-03-2025"], *zip(QUARTERS, KW, strict=False)),
        csv(["Report for 14-03-2025"], ["Time", "Power (kW)"], *zip(QUARTERS, KW, strict=False)),
    ],
    ids=range(7),
)
def test_a_day_of_quarter_hours_reads_the_same_in_every_layout(data):
    assert spans(read(data), "ac_power") == [(15 * n, 15 * n + 15, kw) for n, kw in enumerate(KW)]


def test_a_parks_numbered_blocks_are_not_times():
    rows = (["2025-03-14", block, 10 * block] for block in range(1, 25))
    assert values(read(csv(["Date", "Block", "Yield (kWh)"], *rows)), "energy", "24") == [240]


def test_a_cell_may_hold_its_intervals_start_and_end():
    data = csv(["MTU", "Price [EUR/MWh]"], ["14.03.2025 01:00 - 14.03.2025 01:15", -20])
    assert spans(read(data), "price") == [(60, 75, -0.02)]


@pytest.mark.parametrize(
    "mapping", [(), ("Clock=time",), ("Date=time",), ("Clock=time", "Date=time")]
)
def test_naming_either_part_of_the_time_is_enough(mapping):
    data = csv(
        ["Date", "Clock", "pm10"], ["2025-03-14", "01:05:00", 5], ["2025-03-14", "02:05:00", 6]
    )
    assert spans(read(data, *mapping), "pm10") == [(65, 125, 5), (125, 185, 6)]


@pytest.mark.parametrize(
    "header",
    [
        "Time,Temperature (°C),,Wind (m/s),\n,Max,Avg,Max,Avg",
        ",Hi,Temp,Hi,Wind\nTime,Temp,Out,Speed,Speed",
        "Time,tempmax,temp,windgust,windspeed",
    ],
)
def test_a_maximum_is_not_taken_for_the_mean(header):
    table = read(f"{header}\n2025-03-14 00:00,30,20,9,3\n".encode())
    assert (values(table, "temp_air"), values(table, "wind_speed")) == ([20], [3])


def test_monitors_are_averaged_unless_one_is_left_out():
    rows = [
        ["2025-03-14", *row] for row in (("A", 1, 10), ("A", 2, 20), ("B", 1, 60), ("B", 2, 70))
    ]
    data = csv(["Date", "Site", "POC", "PM10"], *rows)
    assert values(read(data, known_plots=["P"]), "pm10") == [40]
    assert values(read(data, "Site=plot", assign={"B": "ignore"}, known_plots=["P"]), "pm10") == [
        15
    ]


def test_rows_that_a_second_column_calls_budget_are_not_added():
    rows = [
        [f"2025-03-{day}", "A", kind, day + len(kind)]
        for day in range(14, 19)
        for kind in ("Real", "Budget")
    ]
    with pytest.raises(InputError, match="tells them apart"):
        read(csv(["Date", "Plot", "Kind", "Yield (kWh)"], *rows))


@pytest.mark.parametrize(
    ("name", "cells", "cause", "quantity"),
    [
        ("Wheeled energy (kWh)", SUN, "'wheeled'", "energy"),
        ("Synthetic GHI (W/m2)", [100 * kw for kw in SUN], "'synthetic'", "ghi"),
        ("Forecast GHI (W/m2)", [100 * kw for kw in SUN], "forecast", "ghi"),
        ("Temperature (°C)", [25 + 4 * kw for kw in SUN], "as modules and inverters", "temp_air"),
        ("Power (kW)", [5 + kw for kw in SUN], "never rests", "ac_power"),
    ],
)
def test_a_doubtful_choice_is_asked_about_and_yes_is_an_answer(name, cells, cause, quantity):
    with pytest.raises(InputError, match=cause):
        read(hourly(name, *cells))
    assert values(read(hourly(name, *cells), f"{name}={quantity}"), quantity) == cells


def test_a_forecast_column_is_read_only_from_a_forecast():
    data = hourly("Forecast GHI,Pyranometer GHI", "500,400")
    assert values(read(data), "ghi") == [400]
    assert values(read(data, forecast=True), "ghi") == [500]


def test_an_inverters_temperature_is_not_the_airs():
    table = read(hourly("Power (W),Temperature (°C)", "900,41"))
    assert (None, "temp_air") not in table.series
    assert "inverter's own" in table.warnings[0]
    assert values(read(hourly("Power (W),Temperature (°C),RH", "900,21,50")), "temp_air") == [21]


@pytest.mark.parametrize("mark", [65535, 6553.5, 32767, -32768, 4294967.295, -65509])
def test_a_full_register_is_no_value(mark):
    kw = [400 * kw for kw in SUN]
    assert (
        values(read(hourly("Power (kW)", *kw[:12], mark, *kw[13:])), "ac_power")
        == kw[:12] + kw[13:]
    )


def test_a_large_plant_may_really_give_65535():
    assert values(read(hourly("Power (kW)", 65000, 65535, 66000)), "ac_power") == [
        65000,
        65535,
        66000,
    ]


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    return zipped(
        mimetype="application/vnd.oasis.opendocument.spreadsheet",
        **{
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="S">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        },
    )


def test_an_opendocument_sheet_is_read_unless_it_repeats_a_cell_without_end():
    def row(*cells, times=1):
        filled = "".join(
            f'<table:table-cell office:value-type="string">'
            f"<text:p>{cell}</text:p></table:table-cell>"
            for cell in cells
        )
        blank = '<table:table-cell table:number-columns-repeated="16000"/>'
        repeated = f'table:number-rows-repeated="{times}"'
        return f"<table:table-row {repeated}>{filled}{blank}</table:table-row>"

    rows = row("date", "pm10") + row("2025-03-14", 50)
    assert values(read(ods(rows + row(times=1_000_000))), "pm10") == [50]
    with pytest.raises(TooLargeError):
        read(ods(rows + row("x", times=10**9)))


@pytest.mark.parametrize(
    ("name", "quantity", "total", "first"),
    [
        ("portal_report.xls", "energy", 3040, "2025-03-13"),
        ("day.epw", "ghi", 6898, "2025-03-13 18:30"),
        ("commented_header_periods.csv", "ghi", 3690, "2025-03-14 09:00"),
        ("nsrdb_half_past.csv", "ghi", 6898, "2019-03-14 07:00"),
        ("pvsyst_names.csv", "ac_power", 30_384, "1990-03-14"),
        ("clock_named_by_zone.csv", "temp_air", 378, "2025-03-14 07:00"),
        ("two_line_spaced_header.txt", "temp_air", 24 * 20, "2025-03-14"),
        ("bracket_in_device_name.csv", "wind_speed", 24 * 4.4704, "2025-03-14"),
    ],
)
def test_providers_files_are_read_as_saved(name, quantity, total, first):
    table = read(shared_file(f"cases/{name}").read_bytes())
    found = table.series[None, quantity].to_series()
    assert (found.sum(), found.index[0]) == (pytest.approx(total), pd.Timestamp(first, tz="UTC"))
    assert quantity == "energy" or (None, "energy") not in table.series


def test_the_bounds_of_a_query_are_not_the_rows_times():
    bounds = ["2025-03-01T00:00:00Z", "2025-04-01T00:00:00Z"]
    rows = [
        [*bounds, f"2025-03-14T0{hour}:00:00Z", base + hour, field]
        for field, base in (("pm10", 90), ("temp_air", 20))
        for hour in (0, 1)
    ]
    table = read(csv(["_start", "_stop", "_time", "_value", "_field"], *rows))
    assert spans(table, "pm10") == [(0, 60, 90), (60, 120, 91)]


def test_intervals_across_columns_take_the_unit_of_their_total_or_ask():
    header = ["Meter", "Date", *(f"{hour:02}:00" for hour in range(24))]
    row = ["M1", "2025-03-14", *SUN]
    assert values(read(csv([*header, "Total (kWh)"], [*row, 57])), "energy") == SUN
    with pytest.raises(InputError, match=r"What do .*'value'"):
        read(csv(header, row))
    assert values(read(csv(header, row), "value=energy:kWh"), "energy") == SUN


def test_cells_may_switch_between_multiples_of_their_unit():
    table = read(hourly("Active power", "500 W", "950 kW", "1.25 MW", "800 kW", "7 kWh"))
    assert values(table, "ac_power") == [0.5, 950, 1250, 800]
