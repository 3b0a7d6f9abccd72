"""The routines that look out for events and keep deliveries moving."""

from collections.abc import Callable
from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from dustline.services.alerts import delivery, failures, storms, urgent
from dustline.services.alerts.raising import DELIVER
from dustline.services.jobs.kinds import Routine
from dustline.services.jobs.queue import enqueue
from dustline.store.alerts import Alert, AlertedEvent
from dustline.store.base import now
from dustline.store.parks import Park

KEPT_FOR = timedelta(days=400)


def _in_every_park(watch: Callable[[Session, Park], None]) -> Callable[[Session], None]:
    def handler(db: Session) -> None:
        for park in db.scalars(select(Park)).all():
            watch(db, park)
            db.commit()

    return handler


def _retry_deliveries(db: Session) -> None:
    if db.scalar(delivery.due().limit(1)):
        enqueue(db, DELIVER)


def _forget(db: Session) -> None:
    db.execute(delete(Alert).where(Alert.created_at < now() - KEPT_FOR))
    db.execute(delete(AlertedEvent).where(AlertedEvent.created_at < now() - KEPT_FOR))


FAILURES = Routine("watch-failed-jobs", timedelta(minutes=1), failures.watch)
STORMS = Routine("watch-dust-storms", timedelta(minutes=15), _in_every_park(storms.watch))
URGENT = Routine("watch-urgent-plots", timedelta(minutes=15), _in_every_park(urgent.watch))
RETRY = Routine("retry-alerts", timedelta(seconds=30), _retry_deliveries)
FORGET = Routine("forget-alerts", timedelta(days=1), _forget)
