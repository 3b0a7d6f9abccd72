"""The log of days on which an irradiance sensor was wiped."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError, NotFoundError
from dustline.services import plots
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.store.parks import Park, Plot, lock_park
from dustline.store.sensor_wipes import SensorWipe


class NewWipe(NamedTuple):
    """Without a plot, it is the sensor that serves the whole park."""

    plot_id: int | None
    date: date


class LoggedWipe(NamedTuple):
    id: int
    plot: str | None
    date: date
    recorded_by: str


def record(db: Session, park: Park, wipes: Sequence[NewWipe], *, by: Actor) -> int:
    """Log all of the wipes or none, and commit. Returns how many were new.

    A sensor has at most one wipe a day; a repeat changes nothing.
    """
    by.require(park, Role.OPERATOR)
    today = park.today()
    for plot_id, day in wipes:
        if plot_id is not None:
            plots.get(db, park, plot_id)
        if day > today:
            raise InputError(
                f"A wipe on {formats.day(day)} lies in the future. Log a wipe once it is done."
            )
        if day.year < 1970:
            raise InputError(
                f"A wipe on {formats.day(day)} is too long ago. Give the year with four digits."
            )
    # A unique index would let the park's own sensor repeat, since its plot is NULL.
    lock_park(db, park)
    logged = set(_logged(db, park, today))
    new = [wipe for wipe in dict.fromkeys(wipes) if wipe not in logged]
    db.add_all(SensorWipe(park_id=park.id, recorded_by=by.name, **wipe._asdict()) for wipe in new)
    if new:
        data_changed(db, park)
    db.commit()
    return len(new)


def remove(db: Session, park: Park, wipe_id: int, *, by: Actor) -> None:
    by.require(park, Role.OPERATOR)
    this = delete(SensorWipe).where(SensorWipe.id == wipe_id, SensorWipe.park_id == park.id)
    if db.scalar(this.returning(SensorWipe.id)) is None:
        raise NotFoundError(f"{park.name} has no such sensor wipe.")
    data_changed(db, park)
    db.commit()


def of_park(
    db: Session, park: Park, *, as_of: date | None = None, newest: int | None = None
) -> list[LoggedWipe]:
    """Wipes through `as_of`, oldest first; with `newest`, only that many of the latest."""
    query = (
        select(SensorWipe.id, Plot.name, SensorWipe.date, SensorWipe.recorded_by)
        .outerjoin(Plot, Plot.id == SensorWipe.plot_id)
        .where(SensorWipe.park_id == park.id, SensorWipe.date <= (as_of or date.max))
        .order_by(SensorWipe.date.desc(), SensorWipe.id.desc())
    )
    return [LoggedWipe(*row) for row in db.execute(query.limit(newest))][::-1]


def history(db: Session, park: Park, as_of: date) -> dict[int | None, list[date]]:
    """Each sensor's wipes through `as_of`, oldest first, by plot id; None is the park's sensor."""
    days: dict[int | None, list[date]] = {}
    for wipe in _logged(db, park, as_of):
        days.setdefault(wipe.plot_id, []).append(wipe.date)
    return days


def _logged(db: Session, park: Park, as_of: date) -> list[NewWipe]:
    query = select(SensorWipe.plot_id, SensorWipe.date).where(
        SensorWipe.park_id == park.id, SensorWipe.date <= as_of
    )
    return [NewWipe(*row) for row in db.execute(query.order_by(SensorWipe.date))]
