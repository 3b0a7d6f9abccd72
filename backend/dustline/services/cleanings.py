"""The log of cleanings that were done."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError, NotFoundError
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.store.base import upsert
from dustline.store.parks import Cleaning, Park, Plot

Source = Literal["file", "logged", "task", "detected", "demo"]


@dataclass(frozen=True)
class NewCleaning:
    plot_id: int
    date: date
    method: str | None = None


def record(
    db: Session,
    park: Park,
    cleanings: Sequence[NewCleaning],
    *,
    by: Actor,
    source: Source = "logged",
    batch_id: int | None = None,
) -> int:
    """Log cleanings and commit, with whatever the caller has pending. Returns how many were new.

    A plot has at most one cleaning a day; a repeat changes nothing.
    """
    by.require(park, Role.OPERATOR)
    plot_ids = set(db.scalars(select(Plot.id).where(Plot.park_id == park.id)))
    today = park.today()
    for cleaning in cleanings:
        if cleaning.plot_id not in plot_ids:
            raise NotFoundError(f"{park.name} has no such plot.")
        if cleaning.date > today:
            raise InputError(
                f"A cleaning on {formats.day(cleaning.date)} lies in the future. "
                "Log a cleaning once it is done."
            )
        if cleaning.date.year < 1970:
            raise InputError(
                f"A cleaning on {formats.day(cleaning.date)} is too long ago. "
                "Give the year with four digits."
            )
        _require_known_method(park, cleaning.method)
    common = {"park_id": park.id, "source": source, "batch_id": batch_id, "recorded_by": by.name}
    rows = [common | vars(cleaning) for cleaning in cleanings]
    statement = upsert(db, Cleaning).on_conflict_do_nothing().returning(Cleaning.id)
    added = len(db.connection().execute(statement, rows).all()) if rows else 0
    if added:
        data_changed(db, park)
    db.commit()
    return added


def remove(db: Session, park: Park, cleaning_id: int, *, by: Actor) -> None:
    by.require(park, Role.OPERATOR)
    this = delete(Cleaning).where(Cleaning.id == cleaning_id, Cleaning.park_id == park.id)
    if db.scalar(this.returning(Cleaning.id)) is None:
        raise NotFoundError(f"{park.name} has no such cleaning.")
    data_changed(db, park)
    db.commit()


def of_park(
    db: Session,
    park: Park,
    *,
    as_of: date | None = None,
    plot_id: int | None = None,
    newest: int | None = None,
) -> list[Cleaning]:
    """Cleanings through `as_of`, oldest first; with `newest`, only that many of the latest."""
    query = select(Cleaning).where(Cleaning.park_id == park.id)
    if as_of is not None:
        query = query.where(Cleaning.date <= as_of)
    if plot_id is not None:
        query = query.where(Cleaning.plot_id == plot_id)
    return list(db.scalars(query.order_by(Cleaning.date.desc(), Cleaning.id).limit(newest)))[::-1]


def history(db: Session, park: Park, as_of: date) -> list[NewCleaning]:
    """As `of_park`, but only what models need: a large park has tens of thousands."""
    query = select(Cleaning.plot_id, Cleaning.date, Cleaning.method).where(
        Cleaning.park_id == park.id, Cleaning.date <= as_of
    )
    rows = db.execute(query.order_by(Cleaning.date, Cleaning.id.desc()))
    return [NewCleaning(*row) for row in rows]


def last_dates(db: Session, park: Park, as_of: date) -> dict[int, date]:
    """Each plot's latest cleaning through `as_of`, by plot id."""
    latest = (
        select(Cleaning.plot_id, func.max(Cleaning.date))
        .where(Cleaning.park_id == park.id, Cleaning.date <= as_of)
        .group_by(Cleaning.plot_id)
    )
    return dict(db.execute(latest).all())


def _require_known_method(park: Park, method: str | None) -> None:
    if method is not None and park.config.method(method) is None:
        known = ", ".join(repr(method.name) for method in park.config.cleaning_methods) or "none"
        raise InputError(
            f"{park.name} has no cleaning method named {method!r} (it has {known}). "
            "Add the method to the park, or leave it out for a complete wet wash."
        )
