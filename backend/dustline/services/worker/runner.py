"""Doing a job: claim its row, keep its heartbeat going, and store how it ended."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from sqlalchemy import Update, select, update
from sqlalchemy.exc import DBAPIError, IntegrityError, OperationalError
from sqlalchemy.orm import Session

from dustline.errors import DustlineError, SourceError
from dustline.services.jobs.kinds import JobContext
from dustline.services.jobs.queue import wake_after_commit
from dustline.services.worker import registry
from dustline.settings import settings
from dustline.store import database
from dustline.store.base import now
from dustline.store.jobs import Job, JobState
from dustline.store.parks import Park

log = logging.getLogger(__name__)

FIRST_RETRY_S = 30


def work(job_id: int) -> bool:
    """Do the job, unless it is taken, over, not yet due or behind another of its park."""
    with database.session() as db:
        job = _claim(db, job_id)
        if job is None:
            return False
        # Detached, the row keeps the values of this attempt whatever the handler rolls back.
        db.expunge(job)
        context = JobContext(db, job.arguments, db.get(Park, job.park_id) if job.park_id else None)
        try:
            with _heartbeat(job, context):
                if (kind := registry.kind_named(job.kind)) is None:
                    raise DustlineError(f"This release cannot do a job of the kind {job.kind!r}.")
                result = registry.HANDLERS[kind](context)
                db.commit()
        except KeyboardInterrupt:
            db.rollback()
            give_up_or_retry(db, job, "It was interrupted.", transient=False)
            raise
        except Exception as error:
            db.rollback()
            message, transient = _explain(job, error)
            give_up_or_retry(db, job, message, transient=transient)
        else:
            done = {"state": JobState.DONE, "progress": 1.0, "result": result or {}, "error": None}
            _release(db, job, done | {"message": context.message, "finished_at": now()})
        return True


def work_all() -> None:
    """Do every job that is waiting, delayed ones too, in this process and without a broker."""
    while True:
        with database.session() as db:
            fresh = update(Job).where(Job.state == JobState.QUEUED, Job.attempts == 0)
            job_ids = sorted(db.scalars(fresh.values(due_at=now()).returning(Job.id)))
            db.commit()
        if not sum(work(job_id) for job_id in job_ids):
            return


def give_up_or_retry(
    db: Session, job: Job, error: str, *, transient: bool, delay_s: float | None = None
) -> None:
    kind = registry.kind_named(job.kind)
    if transient and kind and job.attempts < kind.max_attempts:
        delay_s = FIRST_RETRY_S * 4 ** (job.attempts - 1) if delay_s is None else delay_s
        due = now() + timedelta(seconds=delay_s)
        _release(db, job, {"state": JobState.QUEUED, "error": error, "due_at": due})
    else:
        _release(db, job, {"state": JobState.FAILED, "error": error, "finished_at": now()})


def _claim(db: Session, job_id: int) -> Job | None:
    job = db.get(Job, job_id)
    if job is None:
        return None
    # A delayed message may arrive a moment early by this machine's clock.
    due = Job.due_at <= now() + timedelta(seconds=1)
    claim = (
        update(Job)
        .where(Job.id == job_id, Job.state == JobState.QUEUED, due)
        .values(
            state=JobState.RUNNING,
            held_lock=f"{job.park_id or job.kind}/{job.queue}",
            waiting_key=None,
            attempts=Job.attempts + 1,
            woken_at=None,
            started_at=now(),
            heartbeat_at=now(),
        )
    )
    try:
        claimed = db.scalar(claim.returning(Job), execution_options={"populate_existing": True})
        db.commit()
    except IntegrityError:
        # The job that holds the lock wakes this one when it ends.
        db.rollback()
        return None
    return claimed


def _this_attempt(job: Job) -> Update:
    """A worker that was given up for lost must not touch the attempt that replaced it."""
    return update(Job).where(
        Job.id == job.id, Job.state == JobState.RUNNING, Job.started_at == job.started_at
    )


def _release(db: Session, job: Job, outcome: dict[str, Any]) -> None:
    db.execute(_this_attempt(job).values(held_lock=None, **outcome))
    behind = select(Job.id).where(
        Job.park_id == job.park_id,
        Job.queue == job.queue,
        Job.state == JobState.QUEUED,
        Job.due_at <= now(),
    )
    if next_id := db.scalar(behind.order_by(Job.id).limit(1)):
        wake_after_commit(db, next_id, job.queue)
    db.commit()


@contextmanager
def _heartbeat(job: Job, context: JobContext) -> Iterator[None]:
    ended = threading.Event()

    def beat() -> None:
        while not ended.wait(min(2, settings().job_lease_s / 4)):
            alive = {"progress": context.progress, "message": context.message}
            try:
                with database.session() as db:
                    db.execute(_this_attempt(job).values(heartbeat_at=now(), **alive))
                    db.commit()
            except DBAPIError:
                log.warning("Job %s missed a heartbeat.", job.id)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _explain(job: Job, error: Exception) -> tuple[str, bool]:
    """What to show of a failure, and whether trying again may help."""
    if isinstance(error, DustlineError):
        log.info("Job %s (%s): %s", job.id, job.kind, error)
        return str(error), isinstance(error, SourceError) and error.transient
    log.error("Job %s (%s) failed.", job.id, job.kind, exc_info=error)
    if isinstance(error, OperationalError):
        return database.explain(error), True
    return f"An internal fault ({type(error).__name__}); the worker's log has the details.", False
