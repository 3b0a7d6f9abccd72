"""Raising an alert, once for each event. Everything here joins the caller's transaction."""

from collections.abc import Iterable
from uuid import uuid4

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from dustline.services.jobs.kinds import DELIVER_ALERTS
from dustline.services.jobs.queue import enqueue
from dustline.store.alerts import Alert, AlertedEvent, AlertKind, Delivery, Destination
from dustline.store.base import upsert
from dustline.store.parks import Park

__all__ = ["AlertKind", "announce", "new_events", "raise_alert"]

MAX_TITLE = 200
MAX_BODY = 4000


def raise_alert(
    db: Session,
    park: Park | None,
    kind: AlertKind,
    key: str,
    title: str,
    body: str = "",
    path: str = "",
) -> int | None:
    """Alert of the event that `key` names, unless that has been done. Returns the alert's id.

    `title` and `body` are plain text; `path` is a page below the park's address.
    """
    return (
        announce(db, park, kind, title, body, path) if new_events(db, park, kind, [key]) else None
    )


def new_events(db: Session, park: Park | None, kind: AlertKind, keys: Iterable[str]) -> set[str]:
    """Mark events as alerted, and return those that were not. Of two callers, one gets each."""
    park_id = park and park.id
    by_identity = {f"{park_id or ''}/{kind}/{key}": key for key in keys}
    if not by_identity:
        return set()
    rows = [{"identity": identity, "park_id": park_id} for identity in sorted(by_identity)]
    claim = upsert(db, AlertedEvent).on_conflict_do_nothing().returning(AlertedEvent.identity)
    return {by_identity[identity] for identity in db.scalars(claim, rows)}


def announce(
    db: Session, park: Park | None, kind: AlertKind, title: str, body: str, path: str
) -> int:
    """Store an alert of events that `new_events` has granted, and have it sent."""
    alert = Alert(
        park_id=park and park.id,
        kind=kind,
        title=" ".join(_printable(title).split())[:MAX_TITLE],
        body=_printable(body)[:MAX_BODY],
        path=f"/parks/{park.slug}{path}" if park else path,
    )
    db.add(alert)
    db.flush()
    listening = or_(Destination.park_id.is_(None), Destination.park_id == alert.park_id)
    deliveries = [
        Delivery(alert_id=alert.id, destination_id=destination.id, message_id=uuid4().hex)
        for destination in db.scalars(select(Destination).where(listening))
        if kind in destination.kinds
    ]
    if deliveries:
        db.add_all(deliveries)
        enqueue(db, DELIVER_ALERTS)
    return alert.id


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)
