"""The firmware's clock, against time servers that are silent, rate-limiting or wrong."""

import json
import socket
import struct

import pytest

from tests.support.firmware import START, finish, micropython, queued, start_logger

TO_2036 = 2_085_978_496 - START  # What a zero from the time server reads as.
NTP_START = START + 2_208_988_800


def run(server, folder, seconds, *options, start=START, **settings):
    settings = {"burst_samples": 0, **settings}
    return finish(start_logger(folder, server.url, start, seconds, *options, **settings))


@pytest.mark.parametrize("error", [TO_2036, -86_400])
@pytest.mark.parametrize("when", [(0, 1), (100, 130)], ids=["at power-on", "later"])
def test_one_wrong_answer_changes_no_time(server, tmp_path, error, when):
    wrong = f"wrong={error}", f"wrong_from={when[0]}", f"wrong_until={when[1]}"
    run(server, tmp_path, 245, "sync=100", *wrong)
    assert server.stored == [0, 60, 120, 180]


def test_readings_dated_by_a_wrong_clock_arrive_with_their_true_time(server, tmp_path):
    run(server, tmp_path, 500, f"wrong={TO_2036}", "wrong_until=200")
    assert server.stored == list(range(0, 480, 60))
    assert not queued(tmp_path)


def test_a_clock_that_is_behind_the_servers_is_checked_again_within_minutes(server, tmp_path):
    run(server, tmp_path, 425, "wrong=-86400", "wrong_until=100")
    assert server.stored[-2:] == [300, 360]


def test_a_clock_that_the_server_agrees_with_ignores_a_time_server_gone_wrong(server, tmp_path):
    run(server, tmp_path, 245, "sync=100", "wrong=-86400", "wrong_from=100")
    assert server.stored == [0, 60, 120, 180]


def test_readings_wait_while_it_is_the_servers_clock_that_is_wrong(server, tmp_path):
    server.now = START - 86_400
    assert "clock" in run(server, tmp_path, 125)
    server.now = START + 200
    run(server, tmp_path, 20, start=START + 200)
    assert server.stored == [0, 60]


def test_a_long_wait_for_the_time_loses_no_reading(server, tmp_path):
    run(server, tmp_path, 400, "ntp=260", "drain", reading_seconds=1, retry_seconds=1)
    assert server.stored == list(range(400))


@pytest.mark.parametrize("fault", [f"wrong={TO_2036}", "ntp=999"])
def test_readings_that_a_restart_leaves_undatable_are_kept_and_block_nothing(
    server, tmp_path, fault
):
    run(server, tmp_path, 125, fault)
    run(server, tmp_path, 65, start=START + 300)
    assert server.stored == [300]
    kept = (tmp_path / "queue" / "misdated.txt").read_text().splitlines()
    assert [json.loads(line)["voltage"] for line in kept] == [12.87, 12.87]


def test_undatable_readings_give_way_only_when_the_queue_has_no_other_room(server, tmp_path):
    (tmp_path / "queue").mkdir()
    (tmp_path / "queue" / "misdated.txt").write_text("x" * 900)
    run(server, tmp_path, 65, "offline", queue_bytes=1000)
    assert (tmp_path / "queue" / "misdated.txt").exists()
    run(server, tmp_path, 65, start=START + 100, queue_bytes=1000)
    assert server.stored == [0, 100]
    run(server, tmp_path, 125, "offline", queue_bytes=1000)
    assert not (tmp_path / "queue" / "misdated.txt").exists()
    assert len(queued(tmp_path)[0].read_text().splitlines()) == 2


def reply(request, first=0x24, stratum=2, seconds=NTP_START, echo=True):
    """RFC 4330, section 4. The first byte holds the leap indicator, the version and the mode."""
    origin = request[40:48] if echo else bytes(8)
    return bytes([first, stratum]) + bytes(22) + origin + bytes(8) + struct.pack("!II", seconds, 0)


@pytest.mark.parametrize(
    ("answer", "outcome"),
    [
        (reply, str(START)),
        (lambda request: reply(request, seconds=5), "2085978501"),
        (lambda request: reply(request, first=0xE4, stratum=0, seconds=0), "asks for fewer"),
        (lambda request: reply(request, seconds=0), "does not know the time"),
        (lambda request: reply(request, first=0xE4), "does not know the time"),
        (lambda request: reply(request, stratum=16), "does not know the time"),
        (lambda request: reply(request, echo=False), "not an answer"),
        (lambda request: reply(request)[:20], "not an answer"),
    ],
    ids=["good", "after 2036", "rate limit", "zero", "alarm", "stratum 16", "stray", "short"],
)
def test_only_a_sound_reply_of_the_time_server_is_a_time(tmp_path, answer, outcome):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as ntp:
        ntp.bind(("127.0.0.1", 0))
        ntp.settimeout(10)
        ask = f"import sntp; print(sntp.unix_time('127.0.0.1', {ntp.getsockname()[1]}))"
        process = micropython("-c", ask, cwd=tmp_path)
        request, sender = ntp.recvfrom(100)
        ntp.sendto(answer(request), sender)
        assert outcome in finish(process, code=0 if outcome.isdigit() else 1)
