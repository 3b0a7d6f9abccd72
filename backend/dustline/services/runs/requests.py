"""Asking a worker for a run."""

from datetime import date
from typing import Any

from sqlalchemy import update
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import DustlineError, InputError, NotEnoughDataError
from dustline.services.access import SYSTEM, Actor, Role
from dustline.services.jobs import sweep
from dustline.services.jobs.kinds import JobKind, Work
from dustline.services.jobs.queue import enqueue
from dustline.store.base import now
from dustline.store.parks import Park

# Long enough for files that are sent together to share one run.
SETTLE_S = 3


def _run(work: Work) -> dict[str, Any]:
    # The run needs most services, and most services need this module.
    from dustline.services.runs import pipeline

    given = work.arguments.get("as_of")
    try:
        as_of = date.fromisoformat(given) if given else pipeline.newest_day(work.db, work.park)
        outcome = pipeline.run(work.db, work.park, as_of, by=SYSTEM, report=work.report)
    except NotEnoughDataError as refusal:
        # A park that is still being set up has not failed.
        work.db.rollback()
        work.report(1, str(refusal))
        return {"skipped": str(refusal)}
    work.report(1, outcome.message)
    return {"as_of": as_of.isoformat()}


RUN = JobKind("run", "Update the estimate and plan", _run)


def data_changed(db: Session, park: Park, *, delay_s: float = SETTLE_S) -> None:
    """Within the caller's transaction, mark the estimate as outdated and queue a run."""
    db.execute(update(Park).where(Park.id == park.id).values(changed_at=now()))
    enqueue(db, RUN, park, delay_s=delay_s)


def request(db: Session, park: Park, as_of: date | None = None, *, by: Actor) -> int:
    """Queue a run now, and return its job's id."""
    by.require(park, Role.OPERATOR)
    require_past(park, as_of or park.today())
    job_id = enqueue(db, RUN, park, {"as_of": as_of.isoformat()} if as_of else None)
    db.commit()
    return job_id


def run_here(db: Session, park: Park, as_of: date | None, *, by: Actor) -> str:
    """Run now and say what came of it. Being a job, it never overlaps with a worker's run."""
    job = sweep.see_through(db, request(db, park, as_of or park.today(), by=by))
    if refusal := job.error or job.result.get("skipped"):
        raise DustlineError(refusal)
    return job.message


def require_past(park: Park, as_of: date) -> None:
    if as_of > park.today():
        raise InputError(f"{formats.day(as_of)} lies in the future; a run needs that day's data.")
    if as_of.year < 1970:
        raise InputError(f"{formats.day(as_of)} is too long ago; days start with 1970.")
