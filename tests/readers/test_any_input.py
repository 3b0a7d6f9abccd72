"""Whatever the bytes, a reader gives a sound result or an InputError."""

import gzip
import os
from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from dustline.errors import InputError
from dustline.quantities import QUANTITIES
from dustline.readers.attributes import read_attribute_sheet
from dustline.readers.cleanings import read_cleanings
from dustline.readers.plots import read_plots
from dustline.readers.series import SeriesOptions, read_series
from tests.readers.test_plant_loggers import HUAWEI, mii
from tests.readers.test_plots import BOW_TIE, KML, SQUARE, geojson, zipped
from tests.readers.test_tables import SAVED_AS

seeded = settings(
    max_examples=int(os.environ.get("DUSTLINE_TEST_EXAMPLES", 120)), derandomize=True, deadline=None
)

NAMES = ["time", "date", "To Date", "year", "doy", "hour", "plot", "inverter", "parameter", "value"]
NAMES += ["pm10", "Rain", "Total energy (kWh)", "ac_power", "dc_power", "ghi", "tilt", "period", ""]
NAMES += ["Daily rain", "Rain 24h", "status", "modules", "block", "unit", "price"]
CELLS = ["2025-03-30 02:30", "2025-10-26 02:30", "2025-10-26", "13/01/2025", "9999-12-31", "06:00"]
CELLS += [
    "1741977000",
    "45730.5",
    "2025",
    "0",
    "1",
    "7",
    "-5",
    "1,5",
    "1e400",
    "NA",
    "A",
    "pm10",
    "",
]
LAYOUTS = [
    HUAWEI,
    gzip.decompress(mii(("inverter", "A", {"P_AC": 5, "E_DAY": 1}), ("meteo", "M", {"SRAD": 9}))),
    b"datalogger,1\ntype,inverter\nname,a\nunit,W\nabbreviation,P_AC\n2025-03-14 12:00,4\n",
    b"Yield (kWh)\nInverter,2025-03-14,2025-03-15\nA,5,2\nB,4,4\n",
    b"Date,Slot,Daily rain (mm)\n2025-03-14,1,2\n2025-03-14,9,3\n2025-03-15,2,0\n",
    b"<table><tr><th>date<th rowspan=2>pm10<tr><td>2025-03-14<td>9</table>",
    b"Block,Start,End,Modules,Status\nA & B,13.3.25,14.3.25,90,Done\nAll,15.3.25,,0,\n",
    b"Block,Cycle 1,Cycle 2,share\nA,13.3.25,28.3.25,0.5\nB,14.3.25,-,1\n",
]
PIECES = [b"", b",", b"\n", b'"', b"\x00", b"\xff", b"-", b"9" * 30, b"null", b"[", b"{}", b"1e999"]


@st.composite
def tables(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4))
    cell = st.sampled_from(CELLS)
    row = st.tuples(st.sampled_from(CELLS[:8]), *[cell] * len(names))
    rows = [[draw(st.sampled_from(NAMES[:4])), *names], *draw(st.lists(row, max_size=8))]
    return "\n".join(map(";".join, rows)).encode()


@st.composite
def damaged(draw, samples):
    data = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(data)))
        data = data[:at] + draw(st.sampled_from(PIECES)) + data[at + draw(st.integers(0, 6)) :]
    return data


@seeded
@given(tables() | damaged([*SAVED_AS.values(), *LAYOUTS]) | st.binary(max_size=40))
def test_tables_are_read_soundly_or_refused(data):
    with suppress(InputError):
        read_cleanings(data, known_plots=["A", "B"])
    with suppress(InputError):
        read_attribute_sheet(data)
    with suppress(InputError):
        for (_, name), found in read_series(data, SeriesOptions("Europe/Berlin")).series.items():
            assert (found.start < found.end).all()
            assert (found.end[:-1] <= found.start[1:]).all()
            assert np.isfinite(found.values).all()
            assert found.values.min() >= QUANTITIES[name].low


@seeded
@given(
    damaged(
        [
            geojson((SQUARE, {"name": "A", "tilt": 5})),
            geojson((BOW_TIE, {})),
            KML.encode(),
            zipped({"a.kml": KML}),
        ]
    )
)
def test_outlines_are_read_soundly_or_refused(data):
    with suppress(InputError):
        for outline in read_plots(data).outlines:
            assert outline.geometry.is_valid
            assert outline.area_ha > 0
