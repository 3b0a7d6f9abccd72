"""Corrections remembered for the next file with the same columns."""

import hashlib
import json
from collections.abc import Iterable

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from dustline.services.access import Actor, Role
from dustline.services.imports.choices import Choices
from dustline.store.base import now, upsert
from dustline.store.imports import SavedMapping
from dustline.store.parks import Park

# Files with the same columns come from other plots and other days.
_OF_ONE_FILE = {"plot", "issued", "sheet"}


def _signature(columns: Iterable[str]) -> str:
    return hashlib.sha256(json.dumps(sorted(columns)).encode()).hexdigest()


def save(
    db: Session, park: Park, columns: Iterable[str], name: str, choices: Choices, *, by: Actor
) -> None:
    by.require(park, Role.OPERATOR)
    lasting = choices.model_dump(mode="json", exclude_defaults=True, exclude=_OF_ONE_FILE)
    values = {"name": name, "choices": lasting, "created_by": by.name, "created_at": now()}
    row = upsert(db, SavedMapping).values(park_id=park.id, signature=_signature(columns), **values)
    db.execute(row.on_conflict_do_update(index_elements=["park_id", "signature"], set_=values))
    db.commit()


def matching(db: Session, park: Park, columns: Iterable[str]) -> SavedMapping | None:
    same = SavedMapping.signature == _signature(columns)
    return db.scalar(select(SavedMapping).where(SavedMapping.park_id == park.id, same))


def of_park(db: Session, park: Park) -> list[SavedMapping]:
    saved = select(SavedMapping).where(SavedMapping.park_id == park.id)
    return list(db.scalars(saved.order_by(SavedMapping.id)))


def forget(db: Session, park: Park, mapping_id: int, *, by: Actor) -> None:
    by.require(park, Role.OPERATOR)
    this = delete(SavedMapping).where(SavedMapping.id == mapping_id)
    db.execute(this.where(SavedMapping.park_id == park.id))
    db.commit()
