import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import func, select

from dustline.quantities import QUANTITIES
from dustline.readers.logger_messages import RANGES
from dustline.services.access import SYSTEM
from dustline.services.loggers import devices
from dustline.services.loggers.settings import logger_settings
from dustline.store import database
from dustline.store.loggers import MEASURED, Burst, Reading, unpack_samples
from tests.support.loggers import add_device, send

TIME = 1_766_200_000
READING = {"time": TIME, "voltage": 17.4, "current": 6.9, "poa_global": 912, "temp_air": 31.5}
BURST = {"time": TIME, "rate_hz": 100, "voltage": [17.4, 17.5], "current": [6.9, 6.9]}


@pytest.fixture
def logger(db, park):
    return add_device(db, park)


@pytest.fixture
def post(client, logger):
    stranger = client()

    def send_as(body, token=logger[1]):
        content = body if isinstance(body, str) else json.dumps(body)
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return stranger.post("/api/v1/readings", content=content, headers=headers)

    return send_as


def test_a_message_is_stored_once_however_often_it_is_sent(post, db):
    body = {"readings": [READING], "bursts": [BURST]}
    assert post(body).json() == {"accepted": 2, "duplicates": 0, "rejected": []}
    assert post(body).json() == {"accepted": 0, "duplicates": 2, "rejected": []}
    reading, burst = db.scalars(select(Reading)).one(), db.scalars(select(Burst)).one()
    assert (reading.time_ms, reading.current, reading.pm10) == (TIME * 1000, 6.9, None)
    assert burst.means == {"voltage": 17.45, "current": 6.9}
    assert unpack_samples(burst.samples, burst.signals)["voltage"] == pytest.approx([17.4, 17.5])


def test_a_replay_with_other_values_is_a_conflict_and_changes_nothing(post, db):
    post({"readings": [READING], "bursts": [BURST]})
    readings = [READING | {"time": TIME - 86_400}, READING | {"current": 7.0, "pm10": 80}]
    reply = post({"readings": readings, "bursts": [BURST | {"current": [6.9, 7.0]}]}).json()
    assert (reply["accepted"], reply["duplicates"]) == (1, 0)
    assert [(r["list"], r["index"]) for r in reply["rejected"]] == [("bursts", 0), ("readings", 1)]
    assert all(rejection["reason"].startswith("conflict") for rejection in reply["rejected"])
    assert db.execute(select(Reading.current, Reading.pm10)).all() == [(6.9, None)] * 2


def test_repeats_within_one_message_count_like_replays(post):
    reply = post({"readings": [READING, READING, READING | {"current": 1}], "bursts": [BURST] * 2})
    assert (reply.json()["accepted"], reply.json()["duplicates"]) == (2, 2)
    assert [rejection["index"] for rejection in reply.json()["rejected"]] == [2]


def test_a_mast_may_send_its_quantities_for_one_time_separately(post, db):
    post({"readings": [{"time": TIME, "pm10": 80, "wind_speed": 2}]})
    assert (
        post({"readings": [{"time": TIME, "precipitation": 0, "pm10": 80}]}).json()["accepted"] == 1
    )
    stored = db.scalars(select(Reading)).one()
    assert (stored.pm10, stored.wind_speed, stored.precipitation) == (80, 2, 0)


def test_micropythons_nan_costs_only_its_own_reading(post, db, logger):
    reply = post(f'{{"readings": [{{"time": {TIME + 1}, "current": nan}}, {json.dumps(READING)}]}}')
    assert (reply.status_code, reply.json()["accepted"]) == (200, 1)
    assert reply.json()["rejected"] == [
        {"list": "readings", "index": 0, "reason": "current is not a number (NaN)"}
    ]
    db.refresh(logger[0])
    assert (logger[0].rejected_count, logger[0].rejected_reason[-5:]) == (1, "(NaN)")


def test_only_the_devices_present_token_writes_and_only_its_own_data(
    post, db, park, logger, client
):
    device, old = logger
    other, _ = add_device(db, park, "south")
    assert old not in device.token_digest
    new = devices.rotate_token(db, park, device, by=SYSTEM)
    body = {"device": "south", "readings": [READING]}
    assert [post(body, token).status_code for token in (None, "wrong", old, new)] == [401] * 3 + [
        200
    ]
    assert db.scalars(select(Reading.device_id)).all() == [device.id] != [other.id]
    assert client("root").post("/api/v1/readings", json=body).status_code == 401
    as_a_person = {"Authorization": f"Bearer {new}"}
    assert client().get("/api/v1/parks/thar/devices", headers=as_a_person).status_code == 401
    devices.revoke_token(db, park, device, by=SYSTEM)
    assert post(body, new).status_code == post(body, None).status_code == 401


@pytest.mark.sqlite_only
def test_the_stated_limits_are_kept(post, monkeypatch):
    assert post(" " * (4 * 2**20 + 1)).status_code == 413
    monkeypatch.setattr(logger_settings(), "requests_per_minute", 3)
    assert post({"readings": [READING] * 10_001}).status_code == 413
    assert post("{not json").status_code == 422
    assert post({}).json() == {"accepted": 0, "duplicates": 0, "rejected": []}
    throttled = post({})
    assert throttled.status_code == 429
    assert 0 < int(throttled.headers["Retry-After"]) <= 20


def test_the_largest_message_of_every_quantity_fits_the_database(post, db):
    readings = [{"time": TIME + n} | dict.fromkeys(RANGES, 1) for n in range(10_000)]
    assert post({"readings": readings}).json()["accepted"] == 10_000


def test_retries_that_race_each_other_store_each_reading_once(db, logger):
    def attempt(_):
        with database.session() as own:
            return send(own, logger[1], [READING | {"time": TIME + n} for n in range(50)], [BURST])

    with ThreadPoolExecutor(6) as pool:
        receipts = list(pool.map(attempt, range(6)))
    assert sorted(receipt.accepted for receipt in receipts) == [0] * 5 + [51]
    assert db.scalar(select(func.count()).select_from(Reading)) == 50


def test_every_measurable_quantity_has_a_column():
    unmeasured = {"ghi_p10", "ghi_p90", "export_limit", "price"}
    assert set(MEASURED) == set(RANGES) == QUANTITIES.keys() - unmeasured


def test_a_sparse_replay_across_dense_history_is_recognised(post):
    post({"readings": [READING | {"time": TIME + n} for n in range(20)]})
    sparse = [READING | {"time": TIME + n} for n in (0, 19, 25)]
    assert post({"readings": sparse}).json() == {"accepted": 1, "duplicates": 2, "rejected": []}
