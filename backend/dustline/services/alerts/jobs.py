"""Sending alerts, and the routines that watch for failed jobs and keep deliveries moving."""

from datetime import timedelta

from sqlalchemy import delete
from sqlalchemy.orm import Session

from dustline.services.alerts import delivery, failures
from dustline.services.jobs.kinds import DELIVER_ALERTS, JobContext, Routine
from dustline.services.jobs.queue import enqueue
from dustline.store.alerts import Alert, AlertedEvent
from dustline.store.base import now

KEPT_FOR = timedelta(days=400)


def deliver_alerts(work: JobContext) -> None:
    delivery.deliver_due(work.db)


def _retry_deliveries(db: Session) -> None:
    if db.scalar(delivery.due().limit(1)):
        enqueue(db, DELIVER_ALERTS)


def _forget(db: Session) -> None:
    db.execute(delete(Alert).where(Alert.created_at < now() - KEPT_FOR))
    db.execute(delete(AlertedEvent).where(AlertedEvent.created_at < now() - KEPT_FOR))


FAILURES = Routine("watch-failed-jobs", timedelta(minutes=1), failures.watch)
RETRY = Routine("retry-alerts", timedelta(seconds=30), _retry_deliveries)
FORGET = Routine("forget-alerts", timedelta(days=1), _forget)
