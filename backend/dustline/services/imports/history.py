"""The files that were imported, and taking one back."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.errors import NotFoundError
from dustline.services import series
from dustline.services.access import Actor, Role
from dustline.store.parks import Park
from dustline.store.series import Batch


def of_park(db: Session, park: Park, limit: int = 200) -> list[Batch]:
    """Newest first."""
    files = select(Batch).where(Batch.park_id == park.id, Batch.source == "file")
    return list(db.scalars(files.order_by(Batch.id.desc()).limit(limit)))


def undo(db: Session, park: Park, import_id: int, *, by: Actor) -> str:
    """Delete what a file brought, and return its name. A device's readings are not a file's."""
    by.require(park, Role.OPERATOR)
    batch = db.get(Batch, import_id)
    if batch is None or batch.park_id != park.id or batch.source != "file":
        raise NotFoundError(f"{park.name} has no such import.")
    name = batch.name
    series.undo(db, park, import_id, by=by)
    return name
