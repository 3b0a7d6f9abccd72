"""The run as a job, and the routine that starts one on each new day."""

from datetime import date, timedelta
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dustline.errors import NotEnoughDataError
from dustline.services.access import SYSTEM
from dustline.services.jobs.kinds import RUN, JobContext, Routine
from dustline.services.jobs.queue import enqueue
from dustline.services.runs import pipeline
from dustline.store import estimates
from dustline.store.jobs import Job
from dustline.store.parks import Park


def run(work: JobContext) -> dict[str, Any]:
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


def _queue_daily_runs(db: Session) -> None:
    """Dust settles whether or not data arrives, so a live park is run at least once a day."""
    for park in db.scalars(select(Park)).all():
        estimate, today = estimates.current(db, park), park.today()
        if estimate is None or estimate.created_at >= park.start_of(today):
            continue
        asked = select(func.max(Job.created_at)).where(Job.park_id == park.id, Job.kind == RUN.name)
        last_asked = db.scalar(asked)
        if last_asked and last_asked >= park.start_of(today):
            continue
        if pipeline.newest_day(db, park) == today:
            enqueue(db, RUN, park)
            db.commit()


NEW_DAY = Routine("new-day", timedelta(minutes=15), _queue_daily_runs)
