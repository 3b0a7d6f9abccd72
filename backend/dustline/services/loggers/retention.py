"""Deleting old readings. Each day's summary stays, and so does the weather that it gave."""

from datetime import date, timedelta

from sqlalchemy import Select, delete, select, update
from sqlalchemy.orm import Session

from dustline.services.loggers.settings import logger_settings
from dustline.store.base import now
from dustline.store.loggers import WAITING, Device, DeviceDay, Reading, milliseconds
from dustline.store.parks import Park


def due() -> Select[int, date] | None:
    """The devices' days whose readings are too old to keep; None if all are kept."""
    days = logger_settings().reading_days
    if days is None:
        return None
    # One more day covers every time zone.
    cutoff = now().date() - timedelta(days=days + 1)
    return select(DeviceDay.device_id, DeviceDay.date).where(
        DeviceDay.date < cutoff, DeviceDay.readings > 0, ~DeviceDay.readings_deleted, ~WAITING
    )


def delete_old_readings(db: Session) -> int:
    """Delete them a day at a time, so that no logger waits long. Returns how many."""
    if (query := due()) is None:
        return 0
    deleted = 0
    for device_id, day in db.execute(query).all():
        # Locking the device, as ingest does, keeps readings from arriving unsummarised meanwhile.
        lock = update(Device).where(Device.id == device_id).values(name=Device.name)
        park_id = db.scalar(lock.returning(Device.park_id))
        mark = update(DeviceDay).filter_by(device_id=device_id, date=day).where(~WAITING)
        if db.scalar(mark.values(readings_deleted=True).returning(DeviceDay.date)):
            park = db.get_one(Park, park_id)
            old = delete(Reading).where(
                Reading.device_id == device_id,
                Reading.time_ms >= milliseconds(park.start_of(day)),
                Reading.time_ms < milliseconds(park.end_of(day)),
            )
            deleted += db.connection().execute(old).rowcount
        db.commit()
    return deleted


def closed_days(db: Session, device: Device, first: date = date.min) -> set[date]:
    """The days from `first` on whose readings are gone, and whose summary is therefore final."""
    days = select(DeviceDay.date).filter_by(device_id=device.id, readings_deleted=True)
    return set(db.scalars(days.where(DeviceDay.date >= first)))
