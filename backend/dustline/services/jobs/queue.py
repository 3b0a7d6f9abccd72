"""Asking for jobs and looking at them."""

import hashlib
import json
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from sqlalchemy import case, event, select, update
from sqlalchemy.orm import Session

from dustline.errors import ConflictError, NotFoundError
from dustline.services.access import Actor, Role
from dustline.services.jobs import broker
from dustline.services.jobs.kinds import PULL_FEED, JobKind
from dustline.store.base import now, upsert
from dustline.store.jobs import Job, JobState
from dustline.store.parks import Park

# Live loggers and feeds cause a job every few seconds or minutes, which would bury all others.
UNREMARKABLE = ((Job.queue == "ingest") | (Job.kind == PULL_FEED.name)) & (
    Job.state == JobState.DONE
)

_TO_WAKE = "jobs_to_wake"


def enqueue(
    db: Session,
    kind: JobKind,
    park: Park | None = None,
    arguments: Mapping[str, Any] | None = None,
    *,
    delay_s: float = 0,
) -> int:
    """Add a job to the caller's transaction, or join an equal one that has not started.

    A worker is woken when the caller commits. Returns the job's id.
    """
    arguments = dict(arguments or {})
    asked = now()
    due = asked + timedelta(seconds=delay_s)
    statement = upsert(db, Job).values(
        park_id=park and park.id,
        kind=kind.name,
        label=kind.label,
        queue=kind.queue,
        arguments=arguments,
        waiting_key=waiting_key(kind, park, arguments),
        due_at=due,
        woken_at=due,
    )
    # Updating the waiting job locks its row, so it cannot start before the caller's data is in.
    sooner = case((Job.due_at > due, statement.excluded.due_at), else_=Job.due_at)
    joining = statement.on_conflict_do_update(
        index_elements=["waiting_key"], set_={"due_at": sooner}
    )
    job_id, due_at = db.execute(joining.returning(Job.id, Job.due_at)).one()
    if due_at == due:
        wake_after_commit(db, job_id, kind.queue, delay_s)
    return job_id


def waiting_key(kind: JobKind, park: Park | None, arguments: Mapping[str, Any]) -> str:
    identity = json.dumps([kind.name, park and park.id, arguments], sort_keys=True)
    return hashlib.sha256(identity.encode()).hexdigest()


def wake_after_commit(db: Session, job_id: int, queue: str, delay_s: float = 0) -> None:
    db.info.setdefault(_TO_WAKE, []).append((job_id, queue, delay_s))


@event.listens_for(Session, "after_commit")
def _wake(db: Session) -> None:
    if jobs := db.info.pop(_TO_WAKE, None):
        broker.wake(jobs)


@event.listens_for(Session, "after_rollback")
def _forget(db: Session) -> None:
    db.info.pop(_TO_WAKE, None)


def get(db: Session, park: Park | None, job_id: int) -> Job:
    job = db.get(Job, job_id, populate_existing=True)
    if job is None or job.park_id != (park and park.id):
        raise NotFoundError("There is no such job.")
    return job


def recent(
    db: Session, park: Park | None, *, kind: JobKind | None = None, limit: int = 100
) -> list[Job]:
    """The park's jobs, or those that belong to no park, newest first."""
    query = select(Job).where(Job.park_id == (park and park.id))
    query = query.where(Job.kind == kind.name if kind else ~UNREMARKABLE)
    return list(db.scalars(query.order_by(Job.id.desc()).limit(limit)))


def retry(db: Session, park: Park | None, job_id: int, *, by: Actor) -> None:
    if park is None:
        by.require_admin()
    else:
        by.require(park, Role.OPERATOR)
    job = get(db, park, job_id)
    failed = update(Job).where(Job.id == job.id, Job.state == JobState.FAILED)
    fresh = failed.values(state=JobState.QUEUED, attempts=0, due_at=now(), finished_at=None)
    if db.scalar(fresh.returning(Job.id)) is None:
        raise ConflictError("Only a failed job can be tried again.")
    wake_after_commit(db, job.id, job.queue)
    db.commit()
