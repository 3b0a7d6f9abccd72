import csv
import io
import re

import pandas as pd
import pytest

from dustline.csv_export import csv_text, frame_text
from tests.support.needs import ROOT


def both_ways(columns, rows):
    frame = pd.DataFrame(rows, columns=columns)
    texts = csv_text(columns, rows), frame_text(frame), frame_text(frame.astype("category"))
    first, *others = (list(csv.reader(io.StringIO(text))) for text in texts)
    assert others == [first, first]
    return first


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("=2+2", "'=2+2"),
        ("+A1", "'+A1"),
        ("-2+3", "'-2+3"),
        ("@SUM(A1)", "'@SUM(A1)"),
        (" =2+2", "' =2+2"),
        ("North;=2+2", "North;'=2+2"),
        ("A-1", "A-1"),
        ("-12.5", "-12.5"),
        ("-1e-05", "-1e-05"),
    ],
)
def test_text_is_never_a_formula_and_numbers_stay_numbers(name, written):
    table = both_ways(["plot", name], [[name, -1.5], [None, float("nan")]])
    assert table == [["plot", written], [written, "-1.5"], ["", ""]]


def test_nothing_else_writes_csv():
    writers = {
        path.name
        for folder in ("backend", "frontend", "workers")
        for path in (ROOT / folder).rglob("*.py")
        if "demo" not in path.parts  # Its made-up files imitate other programs' exports.
        and re.search(r"\.to_csv\(|csv\.(writer|DictWriter)\(", path.read_text())
    }
    assert writers == {"csv_export.py"}
