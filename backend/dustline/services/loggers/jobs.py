"""The loggers' jobs and routines."""

from datetime import timedelta
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.services.jobs.kinds import JobKind, Routine, Work
from dustline.services.jobs.queue import enqueue
from dustline.services.loggers import alerts, bursts
from dustline.services.loggers.models import TRAIN
from dustline.services.loggers.waiting import PROCESS
from dustline.store.loggers import WAITING, Burst, Device, DeviceDay
from dustline.store.parks import Park

__all__ = ["CATCH_UP", "EXPIRE", "EXPIRY", "PROCESS", "SILENCE", "TRAIN"]


def _expire(work: Work) -> dict[str, Any]:
    expired = bursts.expire(work.db)
    work.report(1, f"Dropped the samples of {formats.count(expired, 'burst')}.")
    return {"bursts": expired}


def _ask_for_expiry(db: Session) -> None:
    if db.scalar(select(Burst.time_ms).where(Burst.samples.is_not(None)).limit(1)):
        enqueue(db, EXPIRE)


def _catch_up(db: Session) -> None:
    """Days still wait if their job failed for good, or if a backup was restored without it."""
    behind = select(Device.park_id).join(DeviceDay).where(WAITING)
    for park in db.scalars(select(Park).where(Park.id.in_(behind))).all():
        enqueue(db, PROCESS, park)
        db.commit()


EXPIRE = JobKind("expire-bursts", "Expire raw bursts", _expire)
EXPIRY = Routine("expire-bursts", timedelta(hours=6), _ask_for_expiry)
CATCH_UP = Routine("catch-up-readings", timedelta(minutes=5), _catch_up)
SILENCE = Routine("silent-devices", timedelta(minutes=5), alerts.alert_on_silence)
