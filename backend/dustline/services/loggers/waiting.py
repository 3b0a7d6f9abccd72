"""The days that await a worker: marking them, and having them summarised."""

from collections.abc import Callable, Iterable
from datetime import date

from sqlalchemy import Executable, select
from sqlalchemy.orm import Session

from dustline.services.jobs.kinds import PROCESS_READINGS
from dustline.services.jobs.queue import enqueue
from dustline.store.base import upsert
from dustline.store.loggers import WAITING, Device, DeviceDay
from dustline.store.parks import Park

# What arrives within this time shares one job.
BATCH_S = 3

# The statement that marks days, built once for each kind of database.
_MARKS: dict[str, Executable] = {}


def catch_up(
    db: Session, park: Park, report: Callable[[float], None] = lambda progress: None
) -> int:
    """Summarise the park's waiting days here and now, and commit. Returns how many there were."""
    if not any_waiting(db, park):
        return 0
    # Most processes never get this far, and can do without scikit-learn.
    from dustline.services.loggers import processing

    return processing.summarise_waiting(db, park, report)


def mark(db: Session, park: Park, device: Device, days: Iterable[date]) -> None:
    """Within the caller's transaction, have a worker summarise these days again."""
    rows = [{"device_id": device.id, "date": day} for day in sorted(days)]
    if not rows:
        return
    dialect = db.get_bind().dialect.name
    if dialect not in _MARKS:
        _MARKS[dialect] = (
            upsert(db, DeviceDay)
            .on_conflict_do_update(
                index_elements=["device_id", "date"], set_={"revision": DeviceDay.revision + 1}
            )
            .returning(DeviceDay.revision - DeviceDay.summarised)
        )
    behind = db.connection().execute(_MARKS[dialect], rows)
    # A day that was waiting already has a job, which looks again before it ends. Not joining that
    # job spares all of a park's loggers from queueing for the lock on its row.
    if 1 in behind.scalars().all():
        enqueue(db, PROCESS_READINGS, park, delay_s=BATCH_S)


def mark_all(db: Session, park: Park, device: Device) -> None:
    mark(db, park, device, db.scalars(select(DeviceDay.date).filter_by(device_id=device.id)).all())


def any_waiting(db: Session, park: Park, device: Device | None = None) -> bool:
    days = select(DeviceDay.date).join(Device).where(WAITING, Device.park_id == park.id)
    return db.scalar((days.where(Device.id == device.id) if device else days).limit(1)) is not None
