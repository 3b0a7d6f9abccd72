"""Ingest on a durable Postgres, through the real server and worker, beside bare batched inserts.

The payloads are simulated. The senders, server, worker, Redis and Postgres all share this machine.
"""

import argparse
import json
import os
import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from http.client import HTTPConnection

import numpy as np
import psutil
import psycopg
from sqlalchemy import func, insert, select, text, update
from sqlalchemy.orm import Session

from benchmarks.report import stopwatch, target
from dustline.classifier import train
from dustline.demo.rig import Rig, experiment
from dustline.services import installation
from dustline.services.loggers import devices, waiting
from dustline.store.loggers import Burst, Device, ModelVersion, Reading, milliseconds
from dustline.store.parks import Park
from tests.support.loggers import add_device
from tests.support.parks import add_park
from tests.support.servers import Postgres, Process, Redis, eventually, free_port

SIGNALS = ["voltage", "current", "poa_global", "temp_air"]
LOGGERS, BATCH, SENDERS = 200, 100, 4
WINDOW, WINDOW_SECONDS = 288, 2.88
LONGEST_LAG = 15  # s from a reply to the burst's classification
SAMPLES = experiment(Rig(), date(2026, 3, 1), 5, samples=WINDOW)


class Meter:
    """The CPU seconds of a process and its descendants, which other load does not inflate."""

    def __init__(self, **pids: int) -> None:
        self._processes = {name: psutil.Process(pid) for name, pid in pids.items()}
        self._before = self._totals()

    def _totals(self) -> dict[str, float]:
        return {
            name: sum(sum(each.cpu_times()[:4]) for each in [root, *root.children(recursive=True)])
            for name, root in self._processes.items()
        }

    def lap(self) -> dict[str, float]:
        before, self._before = self._before, self._totals()
        return {name: total - before[name] for name, total in self._before.items()}


def in_parallel(send: Callable[[int], None], senders: int) -> float:
    """The wall seconds until every sender is done."""
    began = time.perf_counter()
    with ThreadPoolExecutor(senders) as pool:
        list(pool.map(send, range(senders)))
    return time.perf_counter() - began


def connect(port: int) -> HTTPConnection:
    connection = HTTPConnection("127.0.0.1", port)
    connection.connect()
    connection.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def post(connection: HTTPConnection, token: str, body: str, items: int) -> None:
    connection.request(
        "POST", "/api/v1/readings", body.encode(), {"Authorization": f"Bearer {token}"}
    )
    reply = connection.getresponse().read()
    if json.loads(reply).get("accepted") != items:
        raise SystemExit(f"Not accepted: {reply!r}")


def batches(db: Session, park: Park, port: int, url: str, meter: Meter, requests: int) -> None:
    rows = SAMPLES[SIGNALS][:BATCH].round(3).to_dict("records")
    first = int(time.time()) - 60 * BATCH * requests
    times = [
        range(first + 60 * BATCH * n, first + 60 * BATCH * (n + 1), 60) for n in range(requests)
    ]
    bodies = [
        json.dumps({"readings": [row | {"time": t} for t, row in zip(span, rows, strict=True)]})
        for span in times
    ]
    tokens = [add_device(db, park, f"batch {n}")[1] for n in range(SENDERS)]
    bare_ids = [add_device(db, park, f"bare {n}")[0].id for n in range(SENDERS)]

    def through_the_api(sender: int) -> None:
        connection = connect(port)
        for body in bodies:
            post(connection, tokens[sender], body, BATCH)

    def bare(sender: int) -> None:
        statement = f"INSERT INTO readings (device_id, time_ms, {', '.join(SIGNALS)}) VALUES "
        with psycopg.connect(url) as connection, connection.cursor() as cursor:
            for span in times:
                values = [
                    (bare_ids[sender], 1000 * t, *row.values())
                    for t, row in zip(span, rows, strict=True)
                ]
                cursor.executemany(statement + "(%s, %s, %s, %s, %s, %s)", values)
                connection.commit()

    values = SENDERS * requests * BATCH * len(SIGNALS)
    bare_rate = values / in_parallel(bare, SENDERS)
    meter.lap()
    rate = values / in_parallel(through_the_api, SENDERS)
    tail = until_processed(db, park)
    cpu = meter.lap()
    assert db.scalar(select(func.count()).select_from(Reading)) == 2 * values // len(SIGNALS)
    print(
        f"Bare batched inserts: {bare_rate:,.0f} values/s; the API reaches {rate / bare_rate:.0%}"
    )
    print(f"  all days summarised {tail:.1f} s after the last reply; CPU seconds: {shown(cpu)}")
    print(f"  {values / sum(cpu.values()):,.0f} values per CPU-second of all three")
    target("30,000 values/s in batches of 100", f"{rate:,.0f} values/s", met=rate >= 30_000)


def streaming(db: Session, park: Park, port: int, meter: Meter, rounds: int) -> None:
    """Every logger posts each window as it completes, on a new connection as the firmware does."""
    tokens = loggers_with_a_model(db, park)
    signals = json.dumps(SAMPLES[SIGNALS][:WINDOW].round(3).to_dict("list"))[1:-1]
    senders, began, late = 8, time.time(), []

    def stream(sender: int) -> None:
        for slot in range(sender, LOGGERS * rounds, senders):
            due = began + slot * WINDOW_SECONDS / LOGGERS
            time.sleep(max(0, due - time.time()))
            burst = f'{{"time": {due - WINDOW_SECONDS}, "rate_hz": 100, {signals}}}'
            connection = connect(port)
            post(connection, tokens[slot % LOGGERS], f'{{"bursts": [{burst}]}}', 1)
            connection.close()
            late.append(time.time() - due)

    meter.lap()
    lags = []
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(in_parallel, stream, senders)
        while not sending.done():
            time.sleep(2)
            oldest = db.scalar(select(func.min(Burst.received_at)).where(Burst.judged_by.is_(None)))
            lags.append(time.time() - oldest.timestamp() if oldest else 0)
    seconds, tail = sending.result(), until_processed(db, park)
    cpu = meter.lap()
    votes = db.scalar(select(func.sum(Burst.clean + Burst.moderate + Burst.heavy)))
    assert votes == LOGGERS * rounds, "every window must have been classified"
    early, later = (max(half) for half in np.array_split(lags, 2))
    print(f"{LOGGERS} loggers × 4 × 100 Hz for {seconds:.0f} s: {votes:,} windows classified")
    print(f"  reply after {np.median(late):.3f} s (median), {np.quantile(late, 0.99):.3f} s (99%)")
    print(f"  longest wait for the worker, in each half: {early:.1f} s, then {later:.1f} s")
    cores = sum(cpu.values()) / (rounds * WINDOW_SECONDS)
    print(f"  CPU seconds: {shown(cpu)}, or {cores:.2f} cores")
    target(
        f"{LOGGERS} loggers without falling behind",
        f"the last reply {late[-1]:.2f} s after its burst was due, processed {tail:.1f} s later",
        met=late[-1] < WINDOW_SECONDS and max(later, tail) < LONGEST_LAG,
    )


def full_day(db: Session, park: Park) -> None:
    """The stream above starts on an empty day. This is the worker's cost at the end of one."""
    device = devices.named(db, park, "stream 0")
    day = park.today() - timedelta(days=3)
    burst = db.execute(select(*Burst.__table__.columns).limit(1)).one()._asdict()
    first, count = milliseconds(park.start_of(day)), int(86_400 / WINDOW_SECONDS)
    copies = [burst | {"device_id": device.id, "time_ms": first + 2880 * n} for n in range(count)]
    db.execute(insert(Burst), copies)
    db.execute(text("ANALYZE bursts"))
    seconds = []
    for _ in range(4):
        waiting.mark(db, park, device, [day])
        with stopwatch() as elapsed:
            waiting.catch_up(db, park)
        seconds.append(elapsed.wall)
    print(f"Summarising a logger's day of {count:,} bursts takes {1000 * min(seconds):.0f} ms")


def loggers_with_a_model(db: Session, park: Park) -> list[str]:
    added = [add_device(db, park, f"stream {n}") for n in range(LOGGERS)]
    model = train(SAMPLES, "physical").model
    unused = {"confusion": [], "accuracies": {}, "plane": {}, "windows": 0, "days": 0}
    version = {"version": 1, "model": model.to_json(), "recipe": model.recipe, **unused}
    for device, _ in added:
        db.add(ModelVersion(device_id=device.id, features=[], created_by="benchmark", **version))
    db.execute(update(Device).where(Device.name.startswith("stream")).values(active_version=1))
    db.commit()
    return [token for _, token in added]


def until_processed(db: Session, park: Park) -> float:
    began = time.perf_counter()
    eventually(lambda: not waiting.any_waiting(db, park), "the worker", timeout=600)
    return time.perf_counter() - began


def shown(cpu: dict[str, float]) -> str:
    return ", ".join(f"{name} {seconds:.1f}" for name, seconds in cpu.items())


@contextmanager
def running() -> Iterator[tuple[Session, Park, int, str, Meter]]:
    with ExitStack() as stack:
        postgres = stack.enter_context(Postgres(durable=True))
        os.environ["DUSTLINE_DATABASE_URL"] = postgres.url()
        os.environ["DUSTLINE_REDIS_URL"] = stack.enter_context(Redis()).url
        os.environ["DUSTLINE_DATA_DIR"] = stack.enter_context(tempfile.TemporaryDirectory())
        db = stack.enter_context(installation.open_database())
        park, port = add_park(db), free_port()
        web = stack.enter_context(Process("serve", "--web-only", "--port", port))
        worker = stack.enter_context(Process("worker", "--queue", "ingest", "--concurrency", "1"))
        web.wait_for(f"http://127.0.0.1:{port}/static/logo.svg")
        warm_up = {"bursts": [{"time": time.time(), "rate_hz": 100, "current": [1]}]}
        post(connect(port), add_device(db, park, "warm-up")[1], json.dumps(warm_up), 1)
        until_processed(db, park)
        postmaster = psutil.Process(db.scalar(select(func.pg_backend_pid()))).ppid()
        meter = Meter(web=web.popen.pid, worker=worker.popen.pid, postgres=postmaster)
        yield db, park, port, postgres.url(), meter
        db.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="how long the loggers stream")
    parser.add_argument("--requests", type=int, default=300, help="batches from each sender")
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f} at the start")
    with running() as (db, park, port, url, meter):
        batches(db, park, port, url, meter, options.requests)
        streaming(db, park, port, meter, max(2, round(options.seconds / WINDOW_SECONDS)))
        full_day(db, park)


if __name__ == "__main__":
    main()
