"""Real workers on real Postgres and Redis, with parts of them taken away."""

import resource
import socket
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psycopg
import pytest
from redis import Redis
from sqlalchemy import func, select

from dustline.services import health, series
from dustline.services import installation as this_installation
from dustline.services.jobs import broker, queue
from dustline.services.jobs.kinds import PROCESS_READINGS, RUN
from dustline.services.plans import lookup
from dustline.settings import settings
from dustline.store import estimates
from dustline.store.jobs import Job
from dustline.store.series import Batch
from tests.support.parks import add_dusty_weather, add_park
from tests.support.servers import Postgres, eventually

WORKER = ["worker", "--queue", "default", "--queue", "ingest", "--concurrency", "2"]


@pytest.fixture
def hurried(redis, configure):
    configure(tick_s=1, job_lease_s=6)


def the_run(db, park):
    db.rollback()
    (job,) = queue.recent(db, park, kind=RUN)
    return job


def wait_for_run(db, park):
    eventually(lambda: the_run(db, park).finished, "the run")
    assert the_run(db, park).state == "done", the_run(db, park).error
    return the_run(db, park)


def estimates_made(db):
    return db.scalar(select(func.count(estimates.Estimate.id)))


def is_blocked(holder):
    return holder.execute("SELECT count(*) FROM pg_locks WHERE NOT granted").fetchone()[0]


@pytest.mark.postgres_only
def test_a_worker_killed_while_saving_shows_nothing_and_another_resumes(hurried, db, start, client):
    park = add_park(db)
    add_dusty_weather(db, park)
    with psycopg.connect(settings().database_url) as holder:
        # The run has locked its park and begun to save when it meets this lock.
        holder.execute("LOCK TABLE field_tiles IN SHARE MODE")
        doomed = start(*WORKER)
        eventually(lambda: is_blocked(holder), "the run to start saving")
        assert "Nothing is known" in client("viewer").get("/parks/thar").text
        doomed.kill()
    assert estimates_made(db) == 0

    start(*WORKER), start("beat")
    assert wait_for_run(db, park).attempts == 2
    assert estimates_made(db) == 1
    assert np.isfinite(estimates.read(db, estimates.current(db, park))["soiling_ratio"]).all()


@pytest.mark.postgres_only
def test_work_asked_for_while_redis_is_down_is_done_once_under_two_beats(hurried, redis, db, start):
    start(*WORKER), start("beat"), start("beat")
    eventually(lambda: health.workers_alive(db), "a tick")
    with psycopg.connect(settings().database_url) as holder:
        # Both of the worker's places are taken by ticks, which end only once Redis is gone.
        holder.execute("LOCK TABLE turns IN SHARE MODE")
        eventually(lambda: is_blocked(holder) == 2, "two ticks under way")
        redis.stop()
    park = add_park(db)
    add_dusty_weather(db, park)
    redis.start()
    job = wait_for_run(db, park)

    broker.wake([(job.id, job.queue, 0)] * 2)
    messages = Redis.from_url(redis.url)
    eventually(lambda: not messages.llen("default"), "the repeated messages to be taken")
    assert (the_run(db, park).attempts, estimates_made(db)) == (1, 1)


def test_a_run_cut_off_by_a_postgres_crash_is_finished_afterwards(hurried, configure, start):
    with Postgres() as postgres:
        configure(database_url=postgres.url())
        with this_installation.open_database() as db:
            park = add_park(db)
            add_dusty_weather(db, park)
            holder = psycopg.connect(postgres.url())
            holder.execute("LOCK TABLE field_tiles IN SHARE MODE")
            start(*WORKER), start("beat")
            eventually(lambda: is_blocked(holder), "the run to start saving")
            postgres.stop()
            holder.close()
            postgres.start()
            assert wait_for_run(db, park).attempts == 2
            assert estimates_made(db) == 1
        this_installation.disconnect()


def large_import(folder):
    times = pd.date_range("2025-01-01", periods=100_000, freq="min", name="time")
    dust = np.random.default_rng(0).uniform(50, 300, len(times))
    pd.DataFrame({"pm10": dust}, times).to_csv(folder / "dust.csv")
    return ["import", "series", "thar", folder / "dust.csv"]


@pytest.mark.sqlite_only
def test_an_import_that_fills_the_disk_stores_nothing_and_works_later(db, park, tmp_path, dustline):
    arguments = large_import(tmp_path)

    def with_little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    command = [sys.executable, "-B", "-m", "dustline", *arguments]
    full = subprocess.run(command, preexec_fn=with_little_room, capture_output=True, text=True)
    assert full.returncode == 1
    assert "disk" in full.stderr
    assert "Traceback" not in full.stderr
    assert series.extents(db, park) == {}

    assert dustline(*arguments).code == 0
    assert series.extents(db, park)[None, "pm10"].count == 100_000


@pytest.mark.postgres_only
def test_an_import_that_postgres_has_no_room_for_stores_nothing(db, park, tmp_path, dustline):
    # Only root could give the server a small disk, so it raises a full one's error after one row.
    db.connection().exec_driver_sql("""
        CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF EXISTS (SELECT FROM chunks) THEN
                RAISE disk_full USING MESSAGE = 'could not extend file: No space left on device';
            END IF;
            RETURN NEW;
        END $$;
        CREATE TRIGGER no_room BEFORE INSERT ON chunks FOR EACH ROW EXECUTE FUNCTION no_room()
    """)
    db.commit()
    arguments = large_import(tmp_path)
    try:
        full = dustline(*arguments)
    finally:
        db.connection().exec_driver_sql("DROP FUNCTION no_room CASCADE")
        db.commit()
    assert full.code == 1
    assert "No space left on device" in full.err
    assert db.scalar(select(func.count()).select_from(Batch)) == 0

    assert dustline(*arguments).code == 0
    assert series.extents(db, park)[None, "pm10"].count == 100_000


@pytest.mark.postgres_only
def test_a_hanging_catalogue_starves_neither_ingest_nor_planning(
    hurried, db, configure, start, client, dustline
):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        configure(satellite_stac_url=f"http://127.0.0.1:{silent.getsockname()[1]}")
        pulling = [
            add_park(db, slug=slug, satellite={"source": "stac"}) for slug in ("a", "b", "c")
        ]
        for each in pulling:
            assert client("root").post(f"/api/v1/parks/{each.slug}/scene-pulls").status_code == 202
        start("worker")
        silent.settimeout(120)
        with silent.accept()[0]:
            park = add_park(db)
            add_dusty_weather(db, park)
            token = dustline("device", "add", "thar", "north", "--plot", "A1").out.strip()
            reading = {"time": int(time.time()) - 60, "current": 6.9, "poa_global": 900}
            bearer = {"Authorization": f"Bearer {token}"}
            sent = client().post("/api/v1/readings", json={"readings": [reading]}, headers=bearer)
            assert sent.json()["accepted"] == 1

            eventually(
                lambda: queue.recent(db, park, kind=PROCESS_READINGS)[-1].finished, "the readings"
            )
            eventually(lambda: lookup.newest(db, park), "the plan")
            states = db.scalars(select(Job.state).where(Job.queue == "imagery")).all()
            assert sorted(states) == ["queued", "queued", "running"]
