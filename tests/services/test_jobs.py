import sqlite3
import threading
from contextlib import closing
from datetime import timedelta

import pytest
from sqlalchemy import delete, update

from dustline.errors import ConflictError, InputError, SourceError
from dustline.services.access import SYSTEM
from dustline.services.jobs import broker, queue
from dustline.services.jobs.kinds import JobKind, Routine
from dustline.services.worker import registry, runner, sweep
from dustline.settings import settings
from dustline.store import options
from dustline.store.base import now
from dustline.store.jobs import Job


@pytest.fixture
def ask(db, park, monkeypatch):
    """ask(handler) queues a job of a kind of its own, and returns the job's id."""
    db.execute(delete(Job))

    def enqueue(handler, **traits):
        kind = JobKind(handler.__name__, "A test", **traits)
        monkeypatch.setitem(registry.HANDLERS, kind, handler)
        job_id = queue.enqueue(db, kind, park)
        db.commit()
        return job_id

    return enqueue


def make_due(db):
    db.execute(update(Job).values(due_at=now()))
    db.commit()


def test_a_message_delivered_twice_does_its_job_once(db, park, ask):
    calls = []
    job_id = ask(lambda work: calls.append(work.park.slug) or {"plots": 3})
    assert [runner.work(job_id), runner.work(job_id)] == [True, False]
    job = queue.get(db, park, job_id)
    assert (calls, job.state, job.result) == (["thar"], "done", {"plots": 3})


def test_a_park_runs_one_job_of_a_queue_at_a_time_and_other_queues_go_on(ask):
    started = []

    def slow(work):
        started.extend([runner.work(behind), runner.work(beside)])

    def same_queue(work):
        pass

    def other_queue(work):
        pass

    first, behind, beside = ask(slow), ask(same_queue), ask(other_queue, queue="ingest")
    runner.work(first)
    assert started == [False, True]
    assert runner.work(behind)


def test_a_request_that_comes_while_its_job_runs_gets_a_job_of_its_own(ask):
    later = []

    def handler(work):
        later.append(ask(handler))

    first = ask(handler)
    assert ask(handler) == first
    runner.work(first)
    assert later[0] != first


def test_a_refusal_is_stored_on_its_job_and_undoes_the_half_done_work(db, park, ask):
    def refuses(work):
        options.put(work.db, "half", {"done": True})
        raise InputError("The file has no rows.")

    job_id = ask(refuses)
    runner.work(job_id)
    job = queue.get(db, park, job_id)
    assert (job.state, job.error, options.get(db, "half")) == (
        "failed",
        "The file has no rows.",
        {},
    )

    queue.retry(db, park, job_id, by=SYSTEM)
    assert queue.get(db, park, job_id).state == "queued"
    with pytest.raises(ConflictError):
        queue.retry(db, park, job_id, by=SYSTEM)


def test_a_fault_of_ours_does_not_show_its_text(db, park, ask):
    job_id = ask(lambda work: {}["a secret"])
    runner.work(job_id)
    assert "KeyError" in (error := queue.get(db, park, job_id).error)
    assert "secret" not in error


def test_a_passing_failure_is_tried_again_later_and_then_given_up(db, park, ask):
    def overloaded(work):
        raise SourceError("The service is busy.", transient=True)

    job_id = ask(overloaded, max_attempts=2)
    runner.work(job_id)
    assert queue.get(db, park, job_id).state == "queued"
    assert not runner.work(job_id)
    make_due(db)
    runner.work(job_id)
    job = queue.get(db, park, job_id)
    assert (job.state, job.attempts) == ("failed", 2)


def test_a_worker_given_up_for_lost_cannot_overwrite_the_attempt_that_replaced_it(db, park, ask):
    asleep, wake = threading.Event(), threading.Event()

    def dozes_once(work):
        if asleep.is_set():
            return {"attempt": 2}
        asleep.set()
        wake.wait(60)
        return {"attempt": 1}

    job_id = ask(dozes_once)
    first = threading.Thread(target=runner.work, args=[job_id])
    first.start()
    asleep.wait(60)
    # Its heartbeat goes on, and may undo the first tries at making it look lost.
    while queue.get(db, park, job_id).state == "running":
        db.execute(update(Job).values(heartbeat_at=now() - timedelta(hours=1)))
        sweep.recover(db)
    assert runner.work(job_id)
    wake.set()
    first.join()
    assert queue.get(db, park, job_id).result == {"attempt": 2}


def test_ticks_from_two_beats_give_a_routine_one_turn_and_survive_a_broken_one(db, monkeypatch):
    turns = []
    routines = [
        Routine("broken", timedelta(hours=1), lambda db: 1 / 0),
        Routine("hourly", timedelta(hours=1), lambda db: turns.append(1)),
    ]
    monkeypatch.setattr(registry, "ROUTINES", routines)
    ticks = [threading.Thread(target=sweep.tick) for _ in range(4)]
    for tick in ticks:
        tick.start()
    for tick in ticks:
        tick.join()
    assert turns == [1]


@pytest.mark.sqlite_only
def test_the_embedded_broker_forgets_what_it_delivered_and_keeps_the_rest(db, monkeypatch):
    monkeypatch.setattr(registry, "ROUTINES", [])
    broker.wake([(1, "ingest", 0), (2, "ingest", 0), (3, "ingest", 0)])
    with broker.celery_app(broker.broker_url()).connection_for_read() as connection:
        connection.default_channel.basic_get("ingest", no_ack=True)
    sweep.tick()
    with closing(sqlite3.connect(settings().data_file("broker.db"))) as file:
        assert file.execute("SELECT visible FROM kombu_message").fetchall() == [(1,), (1,)]
