"""Polling feeds in the background."""

from datetime import timedelta
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.errors import NotFoundError
from dustline.services.access import SYSTEM, Actor, Role
from dustline.services.feeds import catalogue, pulling
from dustline.services.jobs.kinds import PULL_FEED, JobContext, Routine
from dustline.services.jobs.queue import enqueue
from dustline.store.base import now
from dustline.store.feeds import Feed
from dustline.store.jobs import Job, JobState
from dustline.store.parks import Park

# A long backfill is done in turns of this length, between which the park's other jobs run.
TURN_S = 30


def pull_feed(work: JobContext) -> dict[str, Any]:
    db, park = work.db, work.park
    try:
        feed = catalogue.get(db, park, work.arguments["feed"])
    except NotFoundError:
        work.report(1, "The feed was removed.")
        return {}
    asked = work.arguments.get("asked", False)
    if not (feed.active or asked):
        work.report(1, "The feed is paused.")
        return {}
    pulled = pulling.pull(
        db, park, feed, by=SYSTEM, report=work.report, seconds=TURN_S, prompt_run=asked
    )
    if pulled.out_of_time and feed.active:
        enqueue(db, PULL_FEED, park, work.arguments)
    # A source that is down is the feed's state, with an alert of its own, and no failed job.
    work.report(1, pulled.error or pulled.message(feed))
    counts = {"read": pulled.read, "set_aside": len(pulled.set_aside)}
    return counts | {"error": pulled.error or None, "more": pulled.out_of_time}


def request_pull(db: Session, park: Park, feed: Feed, *, by: Actor) -> int:
    """Queue a poll now, and return its job's id."""
    by.require(park, Role.OPERATOR)
    job_id = enqueue(db, PULL_FEED, park, {"feed": feed.id, "asked": True})
    db.commit()
    return job_id


def under_way(db: Session, park: Park | None = None) -> dict[int, Job]:
    """The unfinished polls by their feed's id, in one park or in all."""
    jobs = select(Job).where(
        Job.kind == PULL_FEED.name, Job.state.in_((JobState.QUEUED, JobState.RUNNING))
    )
    jobs = jobs.where(Job.park_id == park.id) if park else jobs
    return {job.arguments["feed"]: job for job in db.scalars(jobs.order_by(Job.id.desc()))}


def queue_due_polls(db: Session) -> None:
    busy = under_way(db)
    for feed, park in db.execute(select(Feed, Park).join(Park).where(Feed.active)).all():
        waited = now() - feed.polled_at if feed.polled_at else timedelta.max
        if feed.id not in busy and waited >= timedelta(minutes=feed.every_minutes):
            # Noted now, so that a poll that fails outright is not repeated at once.
            feed.polled_at = now()
            enqueue(db, PULL_FEED, park, {"feed": feed.id})
            db.commit()


DUE_POLLS = Routine("poll-feeds", timedelta(seconds=30), queue_due_polls)
