"""Real firmware, server and database, one of which dies in mid-stream."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import func, select

from dustline.services import installation
from dustline.store import database
from dustline.store.loggers import Burst, Reading
from tests.support.clients import web_app
from tests.support.firmware import START, finish, queued, start_logger
from tests.support.loggers import add_device
from tests.support.parks import add_park
from tests.support.servers import Postgres, eventually, free_port


def stored_times(db, table):
    times = db.scalars(select(table.time_ms).order_by(table.time_ms)).all()
    db.rollback()
    return [time // 1000 - START for time in times]


@pytest.mark.sqlite_only
def test_killing_the_server_under_the_firmware_loses_and_doubles_nothing(db, park, start, tmp_path):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    server = start("serve", "--web-only", "--port", port)
    server.wait_for(f"{url}/static/logo.svg")
    settings = {"token": add_device(db, park)[1], "reading_seconds": 4, "burst_seconds": 100}
    logger = start_logger(tmp_path, url, START, 1597, "drain", **settings)
    try:
        eventually(lambda: len(stored_times(db, Reading)) >= 20, "the first readings")
        server.kill()
        assert len(stored_times(db, Reading)) < 399
        eventually(lambda: len(queued(tmp_path)) > 3, "the queue to grow")
        start("serve", "--web-only", "--port", port)
    finally:
        output = finish(logger)
    assert "Will try again" in output and "Rejected" not in output
    assert stored_times(db, Reading) == list(range(0, 1596, 4))
    assert stored_times(db, Burst) == list(range(16, 1600, 100))
    assert not queued(tmp_path)


def test_a_database_crash_gives_503_and_then_nothing_is_lost_or_doubled(configure):
    senders, each = 3, 30
    statuses, crashed = [], threading.Event()

    def send_all(client, first):
        for n in range(first, first + each):
            if n == first + each - 1:
                crashed.wait(120)
            body = json.dumps(
                {"readings": [{"time": START + 10 * n + k, "pm10": n} for k in range(10)]}
            )

            def acknowledged(body=body):
                reply = client.post("/api/v1/readings", content=body)
                statuses.append((reply.status_code, "Retry-After" in reply.headers))
                return reply.status_code == 200 and not reply.json()["rejected"]

            eventually(acknowledged, "an acknowledgement")

    with Postgres(durable=True) as postgres:
        configure(database_url=postgres.url())
        with installation.open_database() as db:
            token = add_device(db, add_park(db))[1]
        client = TestClient(web_app(), headers={"Authorization": f"Bearer {token}"})
        with ThreadPoolExecutor(senders) as pool:
            sending = [pool.submit(send_all, client, n * each) for n in range(senders)]
            eventually(lambda: len(statuses) >= 10, "the first acknowledgements")
            postgres.stop()
            crashed.set()
            eventually(lambda: (503, True) in statuses, "a refusal")
            postgres.start()
            for sender in sending:
                sender.result()
        with database.session() as db:
            assert stored_times(db, Reading) == list(range(10 * senders * each))
            assert db.scalar(select(func.sum(Reading.pm10))) == 10 * sum(range(senders * each))
        database.engine().dispose()
    assert set(statuses) == {(200, False), (503, True)}
