"""The regular tick: recover lost jobs and messages, and run each routine that is due."""

import logging
from datetime import timedelta

from sqlalchemy import delete, or_, select, update
from sqlalchemy.orm import Session

from dustline.services.jobs import broker
from dustline.services.jobs.kinds import Routine
from dustline.services.jobs.queue import UNREMARKABLE, wake_after_commit
from dustline.services.worker import registry
from dustline.services.worker.runner import give_up_or_retry
from dustline.settings import settings
from dustline.store import database
from dustline.store.base import now, upsert
from dustline.store.jobs import TICK, Job, JobState, Turn

log = logging.getLogger(__name__)

KEPT_FOR = {JobState.DONE: timedelta(days=7), JobState.FAILED: timedelta(days=90)}


def tick() -> None:
    with database.session() as db:
        claim_if_due(db, TICK, timedelta(0))
        recover(db)
        for routine in [Routine("forget-jobs", timedelta(hours=1), _forget), *registry.ROUTINES]:
            if not claim_if_due(db, routine.name, routine.every):
                continue
            try:
                routine.handler(db)
                db.commit()
            except Exception:
                db.rollback()
                log.exception("The routine %s failed.", routine.name)


def recover(db: Session) -> None:
    """Queue again the jobs whose worker fell silent, and wake those whose message never came."""
    silent_since = now() - timedelta(seconds=settings().job_lease_s)
    lost = select(Job).where(Job.state == JobState.RUNNING, Job.heartbeat_at < silent_since)
    for job in db.scalars(lost).all():
        give_up_or_retry(db, job, "Its worker stopped answering.", transient=True, delay_s=0)
    unheard_since = now() - timedelta(seconds=settings().job_lease_s / 3)
    waiting = update(Job).where(
        Job.state == JobState.QUEUED,
        Job.due_at <= now(),
        or_(Job.woken_at.is_(None), Job.woken_at < unheard_since),
    )
    for job_id, queue in db.execute(waiting.values(woken_at=now()).returning(Job.id, Job.queue)):
        wake_after_commit(db, job_id, queue)
    db.commit()


def claim_if_due(db: Session, routine: str, every: timedelta) -> bool:
    """Whether the routine is due. Of several callers at one time, only one is told so."""
    statement = upsert(db, Turn).values(routine=routine, taken_at=now())
    if_due = statement.on_conflict_do_update(
        index_elements=["routine"], set_={"taken_at": now()}, where=Turn.taken_at <= now() - every
    )
    taken = db.scalar(if_due.returning(Turn.routine)) is not None
    db.commit()
    return taken


def _forget(db: Session) -> None:
    broker.forget_delivered()
    db.execute(delete(Job).where(UNREMARKABLE, Job.finished_at < now() - timedelta(hours=1)))
    for state, kept_for in KEPT_FOR.items():
        db.execute(delete(Job).where(Job.state == state, Job.finished_at < now() - kept_for))
