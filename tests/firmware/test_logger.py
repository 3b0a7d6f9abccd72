"""The firmware under real MicroPython, against a scripted server on the loopback interface."""

import json
import ssl
import subprocess

import pytest

from dustline.errors import InputError
from dustline.readers.logger_messages import read_message
from tests.support.firmware import FIRMWARE, START, finish, items, micropython, queued, start_logger
from tests.support.needs import ROOT, program
from tests.support.servers import free_port


def test_it_sends_calibrated_minute_means_and_bursts(server, tmp_path):
    output = finish(start_logger(tmp_path, server.url, START, 185, burst_seconds=120))
    readings, bursts = items(server, "readings"), items(server, "bursts")
    assert [reading.pop("time") for reading in readings] == [START, START + 60, START + 120]
    # 1.65 V × 7.8; (2.0 V − 1.607 V) × 23.57; 0.8 V × 1000; 0.3 V × 100
    expected = {"voltage": 12.87, "current": 9.263, "poa_global": 800, "temp_air": 30}
    assert readings[0] == pytest.approx(expected, rel=2e-4)
    assert [burst["time"] for burst in bursts] == [
        START + 16,
        START + 136,
    ]  # Once confirmed.
    assert bursts[0]["rate_hz"] == 100
    assert bursts[0]["voltage"] == [12.87] * 288
    assert not queued(tmp_path)
    assert output.split()[-1] == "10"


def test_readings_taken_before_the_clock_is_set_get_their_true_time(server, tmp_path):
    finish(start_logger(tmp_path, server.url, START, 305, "ntp=130", burst_samples=0))
    assert [r["time"] - START for r in items(server, "readings")] == [0, 60, 120, 180, 240]


@pytest.mark.parametrize(
    "answer",
    [
        (503, {}, "down"),
        (401, {}, "{}"),
        (200, {}, "<html>Log in to this Wi-Fi</html>"),
        (200, {}, '{"accepted": 0, "duplicates": 0, "rejected": []}'),
    ],
)
def test_only_an_acknowledgement_trims_the_queue_and_retries_slow_down(server, tmp_path, answer):
    server.answer = answer
    finish(start_logger(tmp_path, server.url, START, 305, burst_samples=0))
    # From 60 s on, waits of 5, 10, 20, 40 and 80 s, each up to half as long again.
    assert len(server.posts) == 6
    assert sum(len(path.read_text().splitlines()) for path in queued(tmp_path)) == 5


def test_it_waits_as_long_as_the_server_asks(server, tmp_path):
    server.answer = (429, {"Retry-After": 100}, "")
    finish(start_logger(tmp_path, server.url, START, 250, burst_samples=0))
    assert len(server.posts) == 2


def test_a_power_cut_in_mid_write_costs_only_that_line(server, tmp_path):
    finish(start_logger(tmp_path, server.url, START, 185, "offline", burst_samples=0))
    (path,) = queued(tmp_path)
    path.write_bytes(path.read_bytes()[:-9])
    finish(start_logger(tmp_path, server.url, START + 1000, 65, burst_samples=0))
    assert [r["time"] - START for r in items(server, "readings")] == [0, 60, 1000]


def test_a_filling_queue_gives_up_bursts_first_and_overwrites_nothing(server, tmp_path):
    small = {"queue_bytes": 16_000, "burst_seconds": 30}
    finish(start_logger(tmp_path, server.url, START, 245, "offline", **small))
    lines = [json.loads(line) for path in queued(tmp_path) for line in path.read_text().split()]
    assert [line["time"] - START for line in lines if "rate_hz" in line] == [16]
    assert [line["time"] - START for line in lines if "rate_hz" not in line] == [0, 60, 120, 180]


def test_what_the_server_rejects_is_set_aside_with_the_reason(server, tmp_path):
    rejected = [{"list": "readings", "index": 0, "reason": "too hot"}]
    server.answer = (200, {}, json.dumps({"accepted": 0, "duplicates": 0, "rejected": rejected}))
    finish(start_logger(tmp_path, server.url, START, 65, burst_samples=0))
    kept = (tmp_path / "queue" / "rejected.txt").read_text()
    assert "too hot" in kept and str(START) in kept
    assert not queued(tmp_path)


def certificate(folder, name, host, signer=None):
    key, pem = folder / f"{name}.key", folder / f"{name}.pem"
    options = f"req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN={host}"
    files = ["-addext", f"subjectAltName=DNS:{host}", "-keyout", key, "-out", pem]
    if signer:
        files += ["-CA", signer[0], "-CAkey", signer[1]]
    subprocess.run([program("openssl"), *options.split(), *files], check=True, capture_output=True)
    (folder / f"{name}.der").write_bytes(ssl.PEM_cert_to_DER_cert(pem.read_text()))
    return pem, key


@pytest.mark.parametrize(
    ("trusted", "delivered"), [("root.der", 1), (["stranger.der", "root.der"], 1), ("old.der", 0)]
)
def test_only_the_root_outlasts_a_renewal_by_another_intermediate(
    server, tmp_path, trusted, delivered
):
    root = certificate(tmp_path, "root", "root.test")
    certificate(tmp_path, "stranger", "stranger.test")
    certificate(tmp_path, "old", "old.test", root)
    new = certificate(tmp_path, "new", "new.test", root)
    chain, key = certificate(tmp_path, "server", "localhost", new)
    chain.write_text(chain.read_text() + new[0].read_text())
    server.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.tls.load_cert_chain(chain, key)
    url = f"https://localhost:{server.server_port}"
    output = finish(start_logger(tmp_path, url, START, 62, burst_samples=0, ca_file=trusted))
    assert len(server.posts) == delivered
    assert ("is not a root" in output) == (not delivered)


@pytest.mark.parametrize(
    ("host", "trusted", "delivered"),
    [("localhost", "server", 1), ("localhost", "stranger", 0), ("other.test", "server", 0)],
    ids=["trusted", "unknown authority", "another host's certificate"],
)
def test_the_servers_certificate_is_verified(server, tmp_path, host, trusted, delivered):
    certificate(tmp_path, "stranger", host)
    server.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.tls.load_cert_chain(*certificate(tmp_path, "server", host))
    url = f"https://localhost:{server.server_port}"
    finish(start_logger(tmp_path, url, START, 62, burst_samples=0, ca_file=f"{trusted}.der"))
    assert len(server.posts) == delivered
    assert len(queued(tmp_path)) == 1 - delivered


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"wifi_name": ""}, "lacks wifi_name"),
        ({"allow_http": False}, "must begin with https://"),
        ({"sensors": {"current": {"adc": "pico", "input": 29, "per_volt": 1}}}, "pico 26-28"),
    ],
)
def test_an_unsafe_configuration_is_refused(server, tmp_path, settings, message):
    assert message in finish(start_logger(tmp_path, server.url, START, 1, **settings), code=1)


def test_a_file_that_the_server_cannot_parse_does_not_block_the_queue(server, tmp_path):
    with pytest.raises(InputError) as refusal:
        read_message(b'{"readings":[{"time":1 "current":6.9}]}', START)
    server.answer = (422, {}, json.dumps({"detail": str(refusal.value)}))
    finish(start_logger(tmp_path, server.url, START, 65, burst_samples=0))
    assert str(START) in (tmp_path / "queue" / "rejected.txt").read_text()
    assert not queued(tmp_path)


@pytest.mark.parametrize("millivolts", [4750, 5050])
def test_the_current_does_not_follow_the_supply(server, tmp_path, millivolts):
    finish(start_logger(tmp_path, server.url, START, 62, f"supply={millivolts}"))
    assert items(server, "readings")[0]["current"] == pytest.approx(9.263, abs=0.003)
    assert items(server, "bursts")[0]["current"][0] == pytest.approx(9.263, abs=0.003)


def test_a_supply_that_is_not_wired_costs_only_the_current(server, tmp_path):
    output = finish(start_logger(tmp_path, server.url, START, 62, "supply=0"))
    assert items(server, "readings")[0].keys() == {"time", "voltage", "poa_global", "temp_air"}
    assert "current" not in items(server, "bursts")[0]
    assert "supply of current" in output


def test_a_link_that_is_up_but_carries_nothing_is_joined_afresh(tmp_path):
    closed = f"http://127.0.0.1:{free_port()}"
    output = finish(start_logger(tmp_path, closed, START, 200, burst_samples=0))
    assert output.count("left the network") == 1


@pytest.fixture(scope="module")
def hardware():
    return json.loads(finish(micropython(ROOT / "tests/firmware/chips.py", cwd=FIRMWARE)))


def test_the_hardware_layer_reads_the_converter(hardware):
    # The MCP3208's data sheet: 00000 1 1 D2, D1 D0 000000; the answer's last twelve bits count.
    assert (hardware["command"], hardware["counts"]) == ([0b111, 0b01000000, 0], 0xABC0)


def test_the_watchdog_is_fed_through_a_slow_handshake_but_not_a_hang(hardware):
    assert hardware["fed_after_seconds"] == [10, 50]


@pytest.mark.parametrize("status", ["1", "2"], ids=["joining", "no address"])
def test_wifi_that_is_stuck_is_given_a_minute_and_then_restarted(hardware, status):
    assert hardware["online_after_seconds"][status] == 65


def test_the_boards_calendar_is_set_for_tls(hardware):
    assert hardware["calendar"] == [2025, 12, 20, 5, 3, 6, 41, 0]  # A Saturday.
