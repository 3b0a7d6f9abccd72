"""Creating, finding and removing parks."""

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from dustline.errors import ConflictError
from dustline.park_config import ParkConfig
from dustline.services.access import Actor, Role, no_such_park
from dustline.services.changes import data_changed
from dustline.store.parks import Park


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


def configure(db: Session, park: Park, config: ParkConfig, *, by: Actor) -> Park:
    by.require(park, Role.MANAGER)
    if config.slug != park.slug:
        raise ConflictError("A park's slug cannot change: addresses and scripts rely on it.")
    if config != park.config:
        park.settings = config.model_dump(mode="json")
        data_changed(db, park)
        db.commit()
    return park


def save(db: Session, config: ParkConfig, *, by: Actor) -> Park:
    """Create the park, or update the one with the same slug."""
    park = find(db, config.slug)
    return configure(db, park, config, by=by) if park else create(db, config, by=by)


def remove(db: Session, park: Park, *, by: Actor) -> None:
    """Delete the park with all of its data."""
    by.require_admin()
    db.execute(delete(Park).where(Park.id == park.id))
    db.commit()
