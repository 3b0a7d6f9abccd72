"""The loggers' jobs and routines."""

from datetime import timedelta
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.services.jobs.kinds import (
    EXPIRE_BURSTS,
    EXPIRE_READINGS,
    PROCESS_READINGS,
    JobContext,
    Routine,
)
from dustline.services.jobs.queue import enqueue
from dustline.services.loggers import alerts, bursts, devices, retention, waiting
from dustline.store.loggers import WAITING, Burst, Device, DeviceDay
from dustline.store.parks import Park


def process_readings(work: JobContext) -> dict[str, Any]:
    days = waiting.catch_up(work.db, work.park, work.report)
    if waiting.any_waiting(work.db, work.park):
        enqueue(work.db, PROCESS_READINGS, work.park, delay_s=waiting.BATCH_S)
    work.report(1, f"Summarised {formats.count(days, 'day')} of readings.")
    return {"days": days}


def train_classifier(work: JobContext) -> dict[str, Any]:
    # Imported late: only training needs scikit-learn.
    from dustline.services.loggers import training

    device = devices.get(work.db, work.park, work.arguments["device_id"])
    waiting.catch_up(work.db, work.park)
    recipe, asked_by = work.arguments["recipe"], work.arguments["by"]
    trained = training.train(
        work.db, device, recipe, asked_by, lambda share: work.report(0.9 * share)
    )
    work.report(1, f"Version {trained.version} for {device.name} is ready.")
    return {"version": trained.version}


def expire_bursts(work: JobContext) -> dict[str, Any]:
    expired = bursts.expire(work.db)
    work.report(1, f"Dropped the samples of {formats.count(expired, 'burst')}.")
    return {"bursts": expired}


def expire_readings(work: JobContext) -> dict[str, Any]:
    deleted = retention.delete_old_readings(work.db)
    work.report(1, f"Deleted {formats.count(deleted, 'old reading')}.")
    return {"readings": deleted}


def _ask_for_expiry(db: Session) -> None:
    if (old := retention.due()) is not None and db.scalar(old.limit(1)):
        enqueue(db, EXPIRE_READINGS)
    if db.scalar(select(Burst.time_ms).where(Burst.samples.is_not(None)).limit(1)):
        enqueue(db, EXPIRE_BURSTS)


def _catch_up(db: Session) -> None:
    """Days still wait if their job failed for good, or if a backup was restored without it."""
    behind = select(Device.park_id).join(DeviceDay).where(WAITING)
    for park in db.scalars(select(Park).where(Park.id.in_(behind))).all():
        enqueue(db, PROCESS_READINGS, park)
        db.commit()


EXPIRY = Routine("expire-bursts", timedelta(hours=6), _ask_for_expiry)
CATCH_UP = Routine("catch-up-readings", timedelta(minutes=5), _catch_up)
SILENCE = Routine("silent-devices", timedelta(minutes=5), alerts.alert_on_silence)
