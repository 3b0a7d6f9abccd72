"""Feeds in the background, and through the command."""

from datetime import timedelta

import pytest
from sqlalchemy import select, update

from dustline.services.access import SYSTEM
from dustline.services.feeds import catalogue, interpreting, jobs, publishing, pulling
from dustline.services.jobs import kinds, queue
from dustline.services.worker import runner, sweep
from dustline.store.base import now
from dustline.store.feeds import Feed
from dustline.store.jobs import Job, JobState
from tests.support.feeds import add_feed, imported, output, pull, stored
from tests.support.file_servers import OpenSsh, stalling_relay
from tests.support.servers import eventually

sqlite_only = pytest.mark.sqlite_only


def poll(db):
    """Do the polls that are due, and return how many jobs that took."""
    jobs.queue_due_polls(db)
    done = 0
    while waiting := jobs.under_way(db):
        done += sum(runner.work(job.id) for job in waiting.values())
        db.expire_all()
    return done


@sqlite_only
def test_an_active_feed_is_polled_when_due_and_a_backfill_takes_turns(
    db, park, folder, monkeypatch
):
    monkeypatch.setattr(jobs, "TURN_S", -1)
    folder.put_days(output())
    feed = add_feed(db, park, folder.url, plot="A1")
    assert (poll(db), poll(db)) == (3, 0)
    assert stored(db, park) == imported(db, output(), plot="A1")
    assert {job.kind for job in queue.recent(db, park)} == {kinds.RUN.name}

    for active, polls in ((False, 0), (True, 1)):
        db.execute(update(Feed).values(polled_at=now() - timedelta(minutes=16)))
        catalogue.set_active(db, feed, active, by=SYSTEM)
        assert poll(db) == polls


@pytest.mark.postgres_only
def test_a_worker_killed_in_mid_transfer_loses_and_doubles_nothing(db, park, redis, start):
    table = output(days=3)
    with OpenSsh() as server, stalling_relay(server.port, 60_000) as (port, stalled):
        server.folder.put_days(table.assign(remark="x" * 400))
        feed = add_feed(db, park, server.url(port), login=server.login, plot="A1")
        job_id = jobs.request_pull(db, park, feed, by=SYSTEM)
        worker = start("worker", "--queue", "default", "--concurrency", "1")
        eventually(stalled.is_set, "the transfer")
        worker.kill()

        db.execute(update(Job).values(heartbeat_at=now() - timedelta(hours=1)))
        sweep.recover(db)
        assert runner.work(job_id)
    job = queue.get(db, park, job_id)
    assert (job.state, job.attempts, job.result["read"]) == (JobState.DONE, 2, 3)
    assert stored(db, park) == imported(db, table, plot="A1")


@sqlite_only
@pytest.mark.parametrize(
    ("module", "step"), [(pulling.file_records, "record"), (publishing, "publish")]
)
def test_a_poll_that_dies_before_a_commit_is_made_good(db, park, folder, monkeypatch, module, step):
    original = getattr(module, step)

    def die_after(*arguments):
        original(*arguments)
        raise KeyboardInterrupt

    folder.put_days(output())
    feed = add_feed(db, park, folder.url, plot="A1")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(module, step, die_after)
        pull(db, park, feed)
    db.rollback()
    assert stored(db, park) == {}
    pull(db, park, feed)
    assert stored(db, park) == imported(db, output(), plot="A1")


@pytest.mark.postgres_only
def test_a_slow_reader_does_not_overwrite_what_a_second_one_stored(db, park, folder, monkeypatch):
    table, read = output(days=1), interpreting.answers.read
    folder.put("day.csv", table[:50])
    feed = add_feed(db, park, folder.url, plot="A1")

    def overtaken(*arguments):
        monkeypatch.setattr(interpreting.answers, "read", read)
        folder.put("day.csv", table)
        with type(db)(db.get_bind(), expire_on_commit=False) as other:
            pull(other, park, other.scalar(select(Feed)))
        return read(*arguments)

    monkeypatch.setattr(interpreting.answers, "read", overtaken)
    pull(db, park, feed)
    assert stored(db, park) == imported(db, table, plot="A1")


@sqlite_only
def test_the_commands_add_answer_pull_list_and_remove(db, park, folder, dustline):
    folder.put_days(output())
    folder.put("junk.csv", "<html>")
    assert "Found 4 files" in dustline("feed", "add", "thar", "scada", folder.url).err
    asked = dustline("feed", "pull", "thar")
    assert (asked.code, "--assign" in asked.err, "junk.csv was set aside" in asked.err) == (
        1,
        True,
        True,
    )
    assert (
        "no plot named 'Z9'"
        in dustline("feed", "add", "thar", "scada", folder.url, "--plot", "Z9").err
    )
    assert "already" in dustline("feed", "add", "thar", "scada", f"{folder.url}x").err

    assert dustline("feed", "add", "thar", "scada", folder.url, "--assign", "INV*=A1").code == 0
    assert dustline("feed", "pull", "thar", "scada").code == 0
    assert "nothing new" in dustline("feed", "pull", "thar").err
    (row,) = dustline("feed", "list").rows
    assert (row["state"], row["last_data"]) == ("silent", "2025-05-03T18:30:00+00:00")
    assert (row["files_read"], row["set_aside"]) == ("3", "1")
    assert dustline("feed", "list", "thar", "--set-aside").rows[0]["file"] == "junk.csv"

    assert dustline("feed", "remove", "thar", "scada").code == 0
    assert dustline("feed", "list", "thar").rows == []
    assert stored(db, park) == imported(db, output(), plot="A1")
    assert dustline("feed", "remove", "thar", "scada", "--with-values").code == 0
    assert stored(db, park) == {}
