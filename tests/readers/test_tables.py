import datetime as dt
import gzip
import io
import json
import zipfile

import openpyxl
import pandas as pd
import pytest

from dustline.errors import InputError, TooLargeError
from dustline.readers.questions import OpenQuestionError
from dustline.readers.tables import read_numbers, read_table, read_times

CLEAN = "time,PM10 (µg/m³)\n2025-03-14 06:00,120.5\n2025-03-14 07:00,98.25\n"
TIMES = [pd.Timestamp("2025-03-14 06:00Z"), pd.Timestamp("2025-03-14 07:00Z")]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows code page": CLEAN.encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "sep line": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "title rows": ("Site report\nExported,2025-04-01\nLatitude,27.5\n\n" + CLEAN).encode(),
    "units row": CLEAN.replace(" (µg/m³)", "\n,µg/m³").encode(),
    "header repeated": CLEAN.replace("120.5\n", "120.5\ntime,PM10 (µg/m³)\n").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip with a hostile path": zipped(**{"../../x.csv": CLEAN, "__MACOSX/._x.csv": "\0"}),
    "zip of months": zipped(
        **{f"{n}.csv": CLEAN.splitlines()[0] + "\n" + CLEAN.splitlines()[n] for n in (1, 2)}
    ),
    "json records": json.dumps(
        {"data": [{"time": str(t), "pm10": v} for t, v in zip(TIMES, (120.5, 98.25), strict=True)]}
    ).encode(),
    "workbook": workbook(
        Notes=[["Read me"], ["Nothing here"]],
        Data=[
            ["Title"],
            ["Date", "Time", "PM10"],
            [dt.date(2025, 3, 14), dt.time(6), 120.5],
            [dt.date(2025, 3, 14), dt.time(7), "98.25"],
        ],
    ),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(way):
    table = read_table(SAVED_AS[way])
    assert list(read_times(table)) == TIMES
    assert list(read_numbers(table, table.require("pm10"))) == [120.5, 98.25]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time", "2025-03-14T18:30:00Z"),
        ("time", "2025-03-15T00:00:00+05:30"),
        ("time", "2025-03-14 13:30:00-0500"),
        ("time", "14/03/2025 18:30"),
        ("time", "3/14/25 6:30 PM"),
        ("time", "14.03.2025 18:30:00"),
        ("time", "14-Mar-2025 18:30"),
        ("time", '"Friday, March 14, 2025 6:30:00 pm"'),
        ("time", "14 März 2025 18:30"),
        ("time", "202503141830"),
        ("time", "20250314:1830"),
        ("time", "1741977000"),
        ("time", "1741977000000"),
        ("time", "45730.77083"),
        ("Time (UTC+5:30)", "2025-03-14 24:00"),
        ("Date,Time", "14/03/2025,18:30"),
        ("Date,Time", "2025-03-14 00:00:00,1830"),
        ("Date,Time", "45730,0.770833"),
        ("Year,Month,Day,Hour,Minute", "2025,3,14,18,30"),
        ("YEAR,DOY,HR", "2025,73,18.5"),
        ("Aufgezeichnet", "2025-03-14 18:30"),
    ],
)
def test_every_spelling_of_a_time_gives_the_same_instant(header, cells):
    table = read_table(f"{header},pm10\n{cells},5\n".encode())
    assert list(read_times(table)) == [pd.Timestamp("2025-03-14 18:30Z")]


def test_fractions_of_a_second_are_kept():
    for cells in (("2025-03-14T06:00:00.01", "2025-03-14T06:00:00.02"), ("0.01", "0.02")):
        times = read_times(read_table("time,v\n{},1\n{},2\n".format(*cells).encode()))
        assert times.diff().iloc[1] == pd.Timedelta(milliseconds=10)


def test_dates_that_read_both_ways_are_asked_about():
    table = read_table(b"date,rain\n03/04/2025,1\n04/04/2025,2\n")
    with pytest.raises(OpenQuestionError, match=r"3 April .* 4 March"):
        read_times(table)
    assert read_times(table, date_order="month-first").iloc[0] == pd.Timestamp(
        "2025-03-04", tz="UTC"
    )


def test_dates_in_two_orders_are_refused():
    with pytest.raises(InputError, match="mix two orders"):
        read_times(read_table(b"date,rain\n13/04/2025,1\n04/14/2025,2\n"))


@pytest.mark.parametrize("step", [1, -1])
def test_the_hour_that_comes_twice_in_autumn_is_told_apart_by_order(step):
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"][::step]
    table = read_table(("time,v\n" + "".join(f"2025-10-26 {c},1\n" for c in clocks)).encode())
    expected = pd.date_range("2025-10-25 23:30Z", periods=6, freq="30min")[::step]
    assert list(read_times(table, "Europe/Berlin")) == list(expected)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["12,34,567", "1 234"], [1234567, 1234]),
        (["(3.5)", "−2", "4-", "1e3"], [-3.5, -2, -4, 1000]),
        (["12 %", "13.5%"], [12, 13.5]),
        (["NA", "#DIV/0!", "inf", "about 3", "7"], [7]),
    ],
)
def test_numbers_are_read_as_their_column_writes_them(cells, expected):
    table = read_table(("n;v\n" + "".join(f"1;{cell}\n" for cell in cells)).encode())
    assert list(read_numbers(table, "v").dropna()) == expected


def test_a_mark_that_could_be_decimal_or_thousands_is_asked_about():
    table = read_table(b"n;v\n1;1,234\n2;12\n")
    with pytest.raises(OpenQuestionError, match="decimal mark"):
        read_numbers(table, "v")
    assert list(read_numbers(table, "v", ",")) == [1.234, 12]


def test_a_last_row_cut_short_is_left_out():
    table = read_table(b"t,a,b\n" + b"1,120,5\n" * 5 + b"1,12")
    assert len(table.frame) == 5
    assert table.left_out[0].rows == (7,)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n", "empty"),
        (b"time,pm10\n", "no rows"),
        (b"2025-01-01,5\n2025-01-02,6\n", "no header"),
        (b'time,pm10\n2025-01-01,"5\n2025-01-02,6\n', "Row 2 opens a quotation"),
        (b"time,pm10\n2025-01-01,5,5\n2025-01-02,6,5\n", "decimal commas"),
        (zipped(**{"mimetype": "", "content.xml": ""}), "damaged"),
        (b"%PDF-1.7", "PDF"),
        (b"<!doctype html><p>Sign in", "web page"),
        (b'{"error": true, "reason": "Too many requests"}', "Too many requests"),
        (b'{"hourly": {"time": [1, 2], "pm10": [1]}}', "differ in length"),
        (zipped(**{"a.csv": CLEAN})[:-30], "damaged"),
        (zipped(**{"a.csv": CLEAN, "b.csv": "x,y\n1,2"}), "different columns"),
    ],
)
def test_an_unusable_file_is_refused_with_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read_table(data)


def test_too_many_columns_are_refused():
    with pytest.raises(TooLargeError, match="columns"):
        read_table(b"a," * 3000)


def test_a_workbook_with_one_far_cell_is_refused_before_it_fills_the_memory():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["BXX1048576"] = 1
    book.save(buffer)
    with pytest.raises(TooLargeError, match="cells"):
        read_table(buffer.getvalue())


def test_a_long_tables_numbers_are_packed_without_changing_what_it_says(monkeypatch):
    rows = [f"{n:05};{n},25;{n + 1000};1.{n % 900 + 100}" for n in range(1000)]
    rows[700:703] = ["00700;NA;7;", "00701;fault;7;", "00702;1.702,5;7;"]
    data = "\n".join(["id;power;count;either", *rows]).encode()
    plain = read_table(data)
    monkeypatch.setattr("dustline.readers.tables.body._CHUNK_CELLS", 400)
    table = read_table(data)
    assert table.frame["count"].dtype == float
    assert table.text("id").equals(plain.text("id"))
    for name in ("power", "count", "either"):
        assert read_numbers(table, name, ",").equals(read_numbers(plain, name, ","))
