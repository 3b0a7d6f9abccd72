"""Creating, finding and removing parks."""

from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import ConflictError, NotFoundError
from dustline.park_config import ParkConfig, checked
from dustline.services import cleanings, routines
from dustline.services.access import Actor, Role, no_such_park
from dustline.services.changes import data_changed
from dustline.store.parks import Cleaning, Park
from dustline.store.plans import Task
from dustline.store.routines import MissedPasses, PastRoutine


def find(db: Session, slug: str) -> Park | None:
    return db.scalar(select(Park).where(Park.slug == slug)) if slug.isprintable() else None


def get(db: Session, slug: str, *, by: Actor, role: Role = Role.VIEWER) -> Park:
    park = find(db, slug)
    if park is None:
        raise no_such_park(slug)
    by.require(park, role)
    return park


def visible(db: Session, *, by: Actor) -> list[Park]:
    parks = db.scalars(select(Park).order_by(Park.slug))
    return [park for park in parks if by.role_in(park)]


def create(db: Session, config: ParkConfig, *, by: Actor, simulated: str | None = None) -> Park:
    by.require_admin()
    if find(db, config.slug):
        raise ConflictError(f"A park named {config.slug!r} exists already.")
    park = Park(slug=config.slug, settings=config.model_dump(mode="json"), simulated=simulated)
    db.add(park)
    db.commit()
    return park


def configure(
    db: Session,
    park: Park,
    config: ParkConfig,
    *,
    by: Actor,
    renamed: Mapping[str, str] | None = None,
) -> Park:
    """Replace the park's settings. Past cleanings and routine passes keep the terms they had.

    `renamed` gives methods' new names by their old ones. A method that differs from the one it
    replaces in nothing but its name is taken as renamed, too.
    """
    by.require(park, Role.MANAGER)
    if config.slug != park.slug:
        raise ConflictError("A park's slug cannot change: addresses and scripts rely on it.")
    if config != park.config:
        for old, new in (renamed or _evidently_renamed(park.config, config)).items():
            _rename_records(db, park, old, new)
        routines.keep_past(db, park, config)
        park.settings = config.model_dump(mode="json")
        cleanings.price_unpriced(db, park)
        data_changed(db, park)
        db.commit()
    return park


def changes_to_the_past(before: ParkConfig, after: ParkConfig) -> Iterator[str]:
    """What replacing all of a park's settings does to months that are not closed."""
    undated = {"tariff_per_kwh", "monthly_tariffs", "time_of_day"}
    if before.model_dump(include=undated) != after.model_dump(include=undated):
        yield (
            "The new tariff replaces the old one in past months too, unless they are closed. "
            "To change it from a date, use [[tariff_changes]]."
        )
    routine = {one.name for one in before.cleaning_methods if one.routine_days}
    for one in after.cleaning_methods:
        if one.routine_days and not one.routine_since and one.name not in routine:
            yield (
                f"{one.name} states no routine_since, so it is not counted on days that were "
                "already estimated. If it ran then, give its first day."
            )
    for key in ("tariff_changes", "export_limits"):
        if gone := [one.since for one in getattr(before, key) if one not in getattr(after, key)]:
            days = formats.first_few([formats.day(day) for day in gone], 4)
            yield f"The file replaces or leaves out the {key} of {days}."


def rename_method(db: Session, park: Park, old: str, new: str, *, by: Actor) -> Park:
    """The method keeps its cleanings, its tasks and its routine."""
    by.require(park, Role.MANAGER)
    if park.config.method(old) is None:
        raise NotFoundError(f"{park.name} has no cleaning method named {old[:120]!r}.")
    config = checked(ParkConfig, _with_method_renamed(park, old, new), what="Not renamed")
    return configure(db, park, config, by=by, renamed={old: new.strip()})


def _with_method_renamed(park: Park, old: str, new: str) -> dict[str, Any]:
    methods = park.settings["cleaning_methods"]
    renamed = [one | {"name": new} if one["name"] == old else one for one in methods]
    return park.settings | {"cleaning_methods": renamed}


def _evidently_renamed(before: ParkConfig, after: ParkConfig) -> dict[str, str]:
    gone = [one for one in before.cleaning_methods if not after.method(one.name)]
    come = [one for one in after.cleaning_methods if not before.method(one.name)]
    if len(gone) == len(come) == 1 and gone[0].model_copy(update={"name": come[0].name}) == come[0]:
        return {gone[0].name: come[0].name}
    return {}


def _rename_records(db: Session, park: Park, old: str, new: str) -> None:
    for table in (Cleaning, Task, MissedPasses, PastRoutine):
        db.execute(update(table).filter_by(park_id=park.id, method=old).values(method=new))
    for kind in (Cleaning, PastRoutine):
        priced = select(kind).filter_by(park_id=park.id)
        rows: Any = db.scalars(priced.where(kind.terms["priced_as"].as_string() == old))
        for row in rows:
            row.terms = row.terms | {"priced_as": new}
    park.settings = _with_method_renamed(park, old, new)


def save(db: Session, config: ParkConfig, *, by: Actor) -> Park:
    """Create the park, or update the one with the same slug."""
    park = find(db, config.slug)
    return configure(db, park, config, by=by) if park else create(db, config, by=by)


def remove(db: Session, park: Park, *, by: Actor) -> None:
    """Delete the park with all of its data."""
    by.require_admin()
    db.execute(delete(Park).where(Park.id == park.id))
    db.commit()
