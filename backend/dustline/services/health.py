"""Whether the parts of the installation are alive."""

from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dustline.settings import settings
from dustline.store.base import now
from dustline.store.estimates import Estimate
from dustline.store.jobs import TICK, Job, JobState, Turn
from dustline.store.parks import Park


def last_tick(db: Session) -> datetime | None:
    return db.scalar(select(Turn.taken_at).where(Turn.routine == TICK))


def workers_alive(db: Session) -> bool:
    """A recent tick has passed through beat, the broker and a worker."""
    ticked = last_tick(db)
    return ticked is not None and now() - ticked < timedelta(seconds=12 * settings().tick_s)


def job_counts(db: Session) -> dict[tuple[str, str], int]:
    """How many jobs there are, by queue and state."""
    rows = db.execute(select(Job.queue, Job.state, func.count()).group_by(Job.queue, Job.state))
    return {(queue, state): count for queue, state, count in rows}


def longest_waits(db: Session) -> dict[str, timedelta]:
    """By queue, how long its oldest job has been due."""
    waiting = select(Job.queue, func.min(Job.due_at)).where(Job.state == JobState.QUEUED)
    rows = db.execute(waiting.where(Job.due_at <= now()).group_by(Job.queue))
    return {queue: now() - due_at for queue, due_at in rows}


def last_runs(db: Session) -> dict[str, datetime]:
    """By slug, when each park's estimate was made."""
    newest = select(Park.slug, func.max(Estimate.created_at)).join(Estimate).group_by(Park.slug)
    return dict(db.execute(newest).all())


def failures(db: Session) -> list[tuple[Park, int]]:
    """The parks that have failed jobs, with how many."""
    failed = select(Job.park_id, func.count().label("jobs")).where(Job.state == JobState.FAILED)
    counted = failed.group_by(Job.park_id).subquery()
    return [(park, jobs) for park, jobs in db.execute(select(Park, counted.c.jobs).join(counted))]
