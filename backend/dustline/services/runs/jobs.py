"""The run as a job, and the routine that starts one on each new day."""

from datetime import timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dustline.services.jobs.kinds import Routine
from dustline.services.jobs.queue import enqueue
from dustline.services.runs import pipeline
from dustline.services.runs.requests import RUN
from dustline.store import estimates
from dustline.store.jobs import Job
from dustline.store.parks import Park


def _follow_the_calendar(db: Session) -> None:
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


NEW_DAY = Routine("new-day", timedelta(minutes=15), _follow_the_calendar)
