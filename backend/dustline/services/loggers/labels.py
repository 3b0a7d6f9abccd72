"""Periods whose dust level an operator vouches for."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from dustline import formats
from dustline.classifier import LEVELS
from dustline.errors import ConflictError, InputError, NotFoundError
from dustline.readers.logger_messages import EARLIEST
from dustline.services.access import Actor, Role
from dustline.services.loggers.history import History
from dustline.store.loggers import LABELLED, Burst, Device, Label, milliseconds
from dustline.store.parks import Park


@dataclass(frozen=True)
class LabelledPeriod:
    """From `start` up to `end`."""

    start: datetime
    end: datetime
    level: str


def add(
    db: Session, park: Park, device: Device, periods: Sequence[LabelledPeriod], *, by: Actor
) -> None:
    """Label all of the periods, or none."""
    by.require(park, Role.OPERATOR)
    for period in periods:
        _check(park, period)
    # The lock on the device keeps two overlapping labels from passing each other.
    db.execute(update(Device).where(Device.id == device.id).values(name=Device.name))
    for period in periods:
        start, end = milliseconds(period.start), milliseconds(period.end)
        overlapping = select(Label).filter_by(device_id=device.id)
        if other := db.scalar(overlapping.where(Label.start_ms < end, Label.end_ms > start)):
            refusal = ConflictError(
                f"This overlaps the {other.level} label from "
                f"{formats.moment(other.start, park.timezone)}. Remove that one first."
            )
            db.rollback()
            raise refusal
        db.add(
            Label(
                device_id=device.id,
                start_ms=start,
                end_ms=end,
                level=period.level,
                created_by=by.name,
            )
        )
    db.commit()


def remove(db: Session, park: Park, device: Device, label_id: int, *, by: Actor) -> None:
    by.require(park, Role.OPERATOR)
    this = delete(Label).where(Label.id == label_id, Label.device_id == device.id)
    if db.scalar(this.returning(Label.id)) is None:
        raise NotFoundError(f"{device.name} has no such label.")
    db.commit()


def of_device(db: Session, device: Device) -> list[tuple[Label, int]]:
    """The labels, newest first, each with the number of bursts in it that have features."""
    usable = select(func.count(Burst.light)).where(LABELLED).scalar_subquery()
    query = select(Label, usable).where(Label.device_id == device.id)
    return [(label, count) for label, count in db.execute(query.order_by(Label.start_ms.desc()))]


def suggested_clean(park: Park, past: History, labels: Sequence[Label]) -> list[date]:
    """Unlabelled days with bursts that follow a cleaning: on its own day the crew may come late."""
    with_bursts = {day.date for day in past.days if day.bursts}
    return [
        day
        for day in sorted({washed + timedelta(days=1) for washed in past.cleanings} & with_bursts)
        if not any(old.start < park.end_of(day) and old.end > park.start_of(day) for old in labels)
    ]


def _check(park: Park, period: LabelledPeriod) -> None:
    if period.level not in LEVELS:
        raise InputError(f"The level must be one of {', '.join(LEVELS)}.")
    if period.end <= period.start:
        raise InputError("The period must end after it starts.")
    if period.start.timestamp() < EARLIEST or period.end > park.end_of(park.today()):
        raise InputError("A label must lie between 2022 and the end of today.")
