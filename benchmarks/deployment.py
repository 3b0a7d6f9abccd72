"""Postgres, Redis and `dustline` processes on loopback, for the scale benchmarks."""

import argparse
import os
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

import psutil
import psycopg
from sqlalchemy import delete, make_url, select
from sqlalchemy.orm import Session

from benchmarks.large_parks import Size, add_parks, today
from dustline.services import installation
from dustline.services.jobs import queue
from dustline.services.jobs.kinds import EXPIRE_BURSTS
from dustline.settings import settings
from dustline.store.jobs import Job, JobState
from tests.support.servers import Postgres, Process, Redis

LONGEST_WAIT_S = 1800


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument(
        "--keep-in",
        metavar="URL",
        help="a scratch Postgres server to use, where the parks stay for the rest of the day",
    )
    return arguments


class Databases:
    """Parks are built once, into a template; each measurement gets a copy of its own."""

    def __init__(self, url: str) -> None:
        self._url = url

    def parks(self, size: Size, count: int = 1) -> str:
        return self.template(f"{count}x{size.key}", partial(add_parks, size=size, count=count))

    def template(self, key: str, fill: Callable[[Session], None], start: str = "template0") -> str:
        """The name of a database that `fill` has made out of a copy of `start`."""
        name = f"dustline_benchmark_{key}_{today():%Y%m%d}"
        if not self._execute(f"SELECT FROM pg_database WHERE datname = '{name}'"):
            print(f"Building {name}", flush=True)
            with self.copy(start, keep_as=name) as db:
                fill(db)
                db.execute(delete(Job).where(Job.state == JobState.QUEUED))
                db.connection().exec_driver_sql("ANALYZE")
                db.commit()
        return name

    @contextmanager
    def copy(self, template: str, keep_as: str | None = None) -> Iterator[Session]:
        """A fresh database and broker, which processes started in the block use too."""
        name = f"dustline_benchmark_copy_{os.getpid()}"
        self._execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY file_copy")
        url = make_url(self._url).set(database=name).render_as_string(hide_password=False)
        try:
            with Redis() as redis:
                os.environ.update(DUSTLINE_DATABASE_URL=url, DUSTLINE_REDIS_URL=redis.url)
                settings.cache_clear()
                with installation.open_database() as db:
                    yield db
            if keep_as:
                installation.disconnect()
                self._execute(f"ALTER DATABASE {name} RENAME TO {keep_as}")
        finally:
            installation.disconnect()
            self._execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")

    def _execute(self, statement: str) -> bool:
        """Whether it gave any rows."""
        with psycopg.connect(self._url, autocommit=True) as connection:
            return connection.execute(statement.encode()).rowcount > 0


@contextmanager
def databases(keep_in: str | None) -> Iterator[Databases]:
    print(f"Simulated data; {os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}")
    with ExitStack() as stack:
        os.environ["DUSTLINE_DATA_DIR"] = stack.enter_context(tempfile.TemporaryDirectory())
        yield Databases(keep_in or stack.enter_context(Postgres(durable=True)).url())


@contextmanager
def started(*arguments: object) -> Iterator[Process]:
    """A `dustline` command, whose output is shown only if the block fails."""
    process = Process(*arguments)
    try:
        yield process
    except BaseException:
        print(process.output)
        raise
    finally:
        process.kill()


def family(process: Process) -> list[psutil.Process]:
    root = psutil.Process(process.popen.pid)
    return [root, *root.children(recursive=True)]


def cpu_seconds(process: Process) -> float:
    return sum(sum(each.cpu_times()[:4]) for each in family(process))


def finished(
    db: Session, job_ids: Sequence[int], meanwhile: Callable[[], None] = lambda: None
) -> list[Job]:
    """The jobs, once they are all done."""
    deadline = time.monotonic() + LONGEST_WAIT_S
    waiting = select(Job.id).where(Job.id.in_(job_ids), Job.finished_at.is_(None)).limit(1)
    while db.scalar(waiting):
        if time.monotonic() > deadline:
            raise SystemExit("The jobs did not finish.")
        meanwhile()
        time.sleep(0.1)
    jobs = [db.get_one(Job, job_id, populate_existing=True) for job_id in job_ids]
    for job in jobs:
        if refusal := job.error or job.result.get("skipped"):
            raise SystemExit(f"{job.label}: {refusal}")
    return jobs


def seconds_at_work(job: Job) -> float:
    assert job.started_at and job.finished_at
    return (job.finished_at - job.started_at).total_seconds()


@contextmanager
def worker(db: Session, concurrency: int = 1) -> Iterator[Process]:
    """A worker for runs, which has shown that it is ready by doing an empty job."""
    with started("worker", "--queue", "default", "--concurrency", concurrency) as process:
        job_id = queue.enqueue(db, EXPIRE_BURSTS)
        db.commit()
        finished(db, [job_id])
        yield process
