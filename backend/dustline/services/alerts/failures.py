"""Jobs that have failed for good."""

from datetime import timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.services.alerts.raising import AlertKind, raise_alert
from dustline.services.jobs.kinds import DELIVER_ALERTS
from dustline.services.secrets import digest
from dustline.store.base import now
from dustline.store.jobs import Job, JobState
from dustline.store.parks import Park

LOOK_BACK = timedelta(days=2)


def watch(db: Session) -> None:
    """A job that fails in the same way whenever data arrives is one event a day, not dozens."""
    failed = select(Job).where(
        Job.state == JobState.FAILED,
        Job.finished_at > now() - LOOK_BACK,
        Job.kind != DELIVER_ALERTS.name,
    )
    events = {
        (job.park_id, f"{job.kind}/{job.finished_at:%Y-%m-%d}/{digest(job.status)[:16]}"): job
        for job in db.scalars(failed.order_by(Job.id))
    }
    for (park_id, key), job in events.items():
        park = db.get(Park, park_id) if park_id else None
        body = f"{job.status} It was given up after {formats.count(job.attempts, 'attempt')}."
        path = "/jobs" if park else "/admin/system"
        raise_alert(db, park, AlertKind.FAILED_JOB, key, f"A job failed: {job.label}", body, path)
