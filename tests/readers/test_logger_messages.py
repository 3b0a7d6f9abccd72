import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dustline.errors import InputError, TooLargeError
from dustline.readers.logger_messages import read_message

NOW = 1_766_200_000
GOOD = f'{{"time": {NOW}, "current": 6.9}}'


@pytest.mark.parametrize(
    ("item", "reason"),
    [
        (f'{{"time": {NOW}, "current": nan}}', "current is not a number (NaN)"),
        (f'{{"time": {NOW}, "current": -inf}}', "current is not a number (NaN)"),
        (f'{{"time": {NOW}, "current": 1e999}}', "current inf is impossible"),
        (f'{{"time": {NOW}, "current": true}}', "current is not a number"),
        (f'{{"time": {NOW}, "current": "6.9"}}', "current is not a number"),
        (f'{{"time": {NOW}, "temp_air": 300}}', "its range is -70 to 70 °C"),
        (f'{{"time": {NOW}, "a nan": 1, "current": nan}}', "'a nan' is not a known quantity"),
        (f'{{"time": {NOW}, "current": null}}', "no values"),
        ('{"time": 1609459260, "current": 1}', "the clock is not set"),
        (f'{{"time": {NOW + 3600}, "current": 1}}', "in the future: check the clock"),
        (f'{{"time": {NOW}000, "current": 1}}', "not milliseconds"),
        ('{"time": "2025-12-01T10:00:00", "current": 1}', "has no offset"),
        ('{"time": "noon", "current": 1}', "neither Unix seconds nor ISO 8601"),
        ('{"time": nan, "current": 1}', "time is missing"),
        ("7", "not a whole JSON object"),
    ],
)
def test_a_bad_reading_is_rejected_alone(item, reason):
    message = read_message(f'{{"readings": [{GOOD}, {item}, {GOOD}]}}'.encode(), NOW)
    assert [reading.index for reading in message.readings] == [0, 2]
    (rejection,) = message.rejected
    assert (rejection.list, rejection.index) == ("readings", 1)
    assert reason in rejection.reason


@pytest.mark.parametrize(
    ("members", "reason"),
    [
        ('"current": [1, 2]', "rate_hz must be"),
        ('"rate_hz": 100', "no signals"),
        ('"rate_hz": 100, "current": [1, nan]', "NaN"),
        ('"rate_hz": 100, "current": [1, null]', "not a number"),
        ('"rate_hz": 100, "current": [1, -99]', "current -99 is impossible"),
        ('"rate_hz": 100, "current": []', "a list of 1 to 60,000"),
        ('"rate_hz": 100, "current": [1], "voltage": [1, 2]', "current 1, voltage 2"),
    ],
)
def test_a_bad_burst_is_rejected(members, reason):
    message = read_message(f'{{"bursts": [{{"time": {NOW}, {members}}}]}}'.encode(), NOW)
    assert not message.bursts
    assert reason in message.rejected[0].reason


def test_both_spellings_of_a_time_agree():
    body = {"readings": [{"time": t, "pm10": 80} for t in (NOW, "2025-12-20T08:36:40+05:30")]}
    readings = read_message(json.dumps(body).encode(), NOW).readings
    assert [reading.time_ms for reading in readings] == [NOW * 1000] * 2


@pytest.mark.parametrize(
    "body", [b"", b"[]", b'{"reading": []}', b'{"readings": 3}', b"\xff", b"[" * 100_000]
)
def test_a_body_of_the_wrong_form_is_refused_whole(body):
    with pytest.raises(InputError):
        read_message(body, NOW)


def test_too_many_items_are_refused():
    with pytest.raises(TooLargeError, match="10,000"):
        read_message(json.dumps({"readings": [{}] * 10_001}).encode(), NOW)


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.just(NOW),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=4,
)
items = st.lists(st.dictionaries(st.sampled_from(["time", "rate_hz", "current", "x"]), values))


@settings(max_examples=40, deadline=None, database=None)
@given(items)
def test_every_item_is_either_kept_or_rejected(sent):
    message = read_message(json.dumps({"readings": sent, "bursts": sent}).encode(), NOW)
    assert len(message.readings) + len(message.bursts) + len(message.rejected) == 2 * len(sent)
