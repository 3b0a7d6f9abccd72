import datetime as dt

import pytest

from dustline.errors import InputError
from dustline.readers.attributes import read_attribute_sheet
from dustline.readers.cleanings import LoggedCleaning, read_cleanings


def test_a_log_gives_local_days_and_counts_repeats():
    data = b"Plot;Date;Method\n007;2025-03-14;tractor\nB;2025-03-14T20:00Z;\n007;14.03.2025;\n"
    log = read_cleanings(data, "Asia/Kolkata")
    assert log.cleanings == [
        LoggedCleaning("007", dt.date(2025, 3, 14), "tractor"),
        LoggedCleaning("B", dt.date(2025, 3, 15), None),
    ]
    assert log.left_out[0].rows == (4,)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"date\n2025-03-14\n", "no 'plot' column"),
        (b"plot,date\nA,2025-03-14\n,2025-03-15\n", "Row 3 names no plot"),
        (b"plot,date\nA,2025-03-14\nB,2025-02-30\n", "Row 3 .* no date"),
        (b"plot,date\nA,soon\nB,2025-03-14\nC,2025-03-14\n", "Row 2 .* no date"),
        (b"plot,date\nA,03/04/2025\n", "ambiguous"),
    ],
)
def test_a_log_with_a_doubtful_row_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        read_cleanings(data)


def test_an_attribute_sheet_is_read_in_kilowatts():
    data = b"Plot;DC (MWp);Tilt;Mount\nA;1,5;22,5;Fixed\nB;2;;HSAT\nTotal;3,5;;\n"
    assert read_attribute_sheet(data) == {
        "A": {"dc_kw": 1500, "tilt": 22.5, "mount": "fixed"},
        "B": {"dc_kw": 2000, "mount": "tracker"},
    }
