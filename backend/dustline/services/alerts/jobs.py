"""The routines that look out for events and keep deliveries moving."""

from datetime import timedelta

from sqlalchemy import delete
from sqlalchemy.orm import Session

from dustline.services.alerts import delivery
from dustline.services.alerts.raising import DELIVER
from dustline.services.jobs.kinds import Routine
from dustline.services.jobs.queue import enqueue
from dustline.store.alerts import Alert, AlertedEvent
from dustline.store.base import now

KEPT_FOR = timedelta(days=400)


def _retry_deliveries(db: Session) -> None:
    if db.scalar(delivery.due().limit(1)):
        enqueue(db, DELIVER)


def _forget(db: Session) -> None:
    db.execute(delete(Alert).where(Alert.created_at < now() - KEPT_FOR))
    db.execute(delete(AlertedEvent).where(AlertedEvent.created_at < now() - KEPT_FOR))


RETRY = Routine("retry-alerts", timedelta(seconds=30), _retry_deliveries)
FORGET = Routine("forget-alerts", timedelta(days=1), _forget)
