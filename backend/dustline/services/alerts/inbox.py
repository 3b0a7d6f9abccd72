"""Alerts in the app."""

from collections.abc import Iterable

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from dustline.services.access import Actor, Role
from dustline.store.alerts import Alert, AlertKind
from dustline.store.base import now
from dustline.store.parks import Park

LABELS = {
    AlertKind.PLAN_AWAITS_APPROVAL: "Plan awaits approval",
    AlertKind.NEEDS_CLEANING: "Needs cleaning now",
    AlertKind.DUST_STORM: "Dust storm",
    AlertKind.SILENT_LOGGER: "Silent logger",
    AlertKind.SILENT_SOURCE: "Data has stopped",
    AlertKind.FAILED_JOB: "Failed job",
}


def recent(
    db: Session, park: Park | None, *, before: int | None = None, limit: int = 50
) -> list[Alert]:
    """The park's alerts, or the installation's, newest first; only ids below `before` if given."""
    query = select(Alert).where(Alert.park_id == (park and park.id))
    if before is not None:
        query = query.where(Alert.id < before)
    return list(db.scalars(query.order_by(Alert.id.desc()).limit(limit)))


def unread_counts(db: Session, parks: Iterable[Park]) -> dict[int, int]:
    """By park id; a park with nothing unread is absent."""
    unread = select(Alert.park_id, func.count()).where(
        Alert.read_at.is_(None), Alert.park_id.in_([park.id for park in parks])
    )
    return {park_id: n for park_id, n in db.execute(unread.group_by(Alert.park_id)) if park_id}


def mark_read(db: Session, park: Park, through_id: int, *, by: Actor) -> None:
    """For the whole team, and only as far as the reader has seen: a newer alert stays unread."""
    by.require(park, Role.OPERATOR)
    seen = update(Alert).where(
        Alert.park_id == park.id, Alert.id <= through_id, Alert.read_at.is_(None)
    )
    db.execute(seen.values(read_at=now(), read_by=by.name))
    db.commit()
