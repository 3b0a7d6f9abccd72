import io
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given

from dustline.errors import InputError
from dustline.readers.logger_files import read_card, read_samples
from dustline.readers.logger_messages import check_items
from tests.readers.test_any_input import damaged, seeded

NOON = 1_766_212_200  # 2025-12-20 12:00 in India
FIRST = b'{"time":1766212200,"current":6.9}\n{"time":1766212260,"curr'
SECOND = b'{"time":1766212320,"rate_hz":100,"current":[7,7.1]}\n'
FAST = b"time,current\n" + b"".join(b"%d.%02d,7\n" % (NOON, n) for n in range(20))


def test_joined_queue_files_lose_only_a_torn_line():
    readings, bursts = read_card(FIRST + SECOND, "UTC")
    assert readings == [{"time": NOON, "current": 6.9}, None]
    assert bursts == [{"time": NOON + 120, "rate_hz": 100, "current": [7, 7.1]}]


def test_a_zip_of_the_queue_folder_reads_the_same():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("queue/00000002.jsonl", SECOND)
        archive.writestr("queue/00000001.jsonl", FIRST)
        archive.writestr("queue/rejected.txt", FIRST)
    assert read_card(packed.getvalue(), "UTC") == read_card(FIRST + SECOND, "UTC")


def test_a_slow_table_becomes_readings_in_the_parks_time():
    table = b"time,current,pm10\n2025-12-20 12:00,6.9,\n2025-12-20 12:01,7.0,80\n"
    readings, bursts = read_card(table, "Asia/Kolkata")
    assert readings == [
        {"time": NOON, "pm10": None, "current": 6.9},
        {"time": NOON + 60, "pm10": 80, "current": 7},
    ]
    assert not bursts


def test_a_fast_table_becomes_bursts_that_end_at_gaps():
    times = [NOON + n / 100 for n in range(3000)] + [NOON + 60 + n / 100 for n in range(300)]
    table = "time,current\n" + "".join(f"{time:.2f},7\n" for time in times)
    _, bursts = read_card(table.encode(), "UTC")
    found = [(round(b["time"] - NOON, 2), b["rate_hz"], len(b["current"])) for b in bursts]
    assert found == [(0, 100, 2880), (28.8, 100, 120), (60, 100, 300)]


def test_rounded_stamps_still_give_the_true_rate():
    table = "time,current\n" + "".join(f"{NOON + n / 300:.3f},7\n" for n in range(900))
    assert read_card(table.encode(), "UTC")[1][0]["rate_hz"] == 300


@seeded
@given(damaged([FIRST + SECOND, b"time,current\n2025-12-20 12:00,6.9\n2025-12-20 12:01,7\n", FAST]))
def test_a_damaged_card_is_refused_or_has_every_item_accounted_for(data):
    with suppress(InputError):
        readings, bursts = read_card(data, "UTC")
        message = check_items(readings, bursts, NOON + 3600)
        assert sum(map(len, vars(message).values())) == len(readings) + len(bursts)


def test_a_calibrated_uv_sensor_may_read_just_below_zero_at_night():
    readings, bursts = read_card(b'{"time":1766212200,"uv_index":-0.02}', "UTC")
    assert not check_items(readings, bursts, NOON).rejected


def test_a_stated_unit_is_converted_or_refused():
    samples = read_samples(b"time,temp_air (degF),Current (A)\n2025-12-20T12:00Z,86,7\n")
    assert samples[["temp_air", "current"]].iloc[0].tolist() == pytest.approx([30, 7])
    with pytest.raises(InputError, match="no unit of current"):
        read_samples(b"time,current (V)\n2025-12-20T12:00Z,7\n")


@pytest.mark.parametrize(
    "data",
    [
        '{"current": 6.9, "time": 1766212200}\r\n'.encode("utf-16"),
        b'[{"time": 1766212200, "current": 6.9}]',
        b'{"readings": [{"time": 1766212200, "current": 6.9}]}\n{"bursts": []}\n',
    ],
    ids=["UTF-16", "an array", "saved requests"],
)
def test_other_spellings_of_the_queue_read_the_same(data):
    assert read_card(data, "UTC") == ([{"time": NOON, "current": 6.9}], [])


def test_ambiguous_dates_need_their_order():
    table = b"time,current\n03/04/2025 12:00,7\n"
    with pytest.raises(InputError, match="--date-order"):
        read_samples(table)
    assert read_samples(table, "UTC", "day-first")["time"].iloc[0].month == 4


@pytest.mark.parametrize("end", [b"\r", b"\r\n", b",\n"])
def test_a_queue_that_was_saved_with_other_line_ends_loses_nothing(end):
    lines = b'{"time":1766212200,"current":6.9}%b{"time":1766212260,"current":7}%b' % (end, end)
    assert [one["current"] for one in read_card(lines, "UTC")[0]] == [6.9, 7]
