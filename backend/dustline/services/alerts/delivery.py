"""Sending alerts out, and trying again until they arrive."""

import time
from dataclasses import replace
from datetime import timedelta
from uuid import uuid4

from sqlalchemy import Select, select, update
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError, SourceError
from dustline.services.access import Actor
from dustline.services.alerts import addresses
from dustline.settings import settings
from dustline.sources import mail, webhook
from dustline.sources.chat import chat_fields
from dustline.store import encryption
from dustline.store.alerts import Alert, Channel, Delivery, DeliveryState, Destination
from dustline.store.base import now
from dustline.store.parks import Park

# The waits between attempts, which span a weekend's outage in all.
RETRY_AFTER = [timedelta(minutes=m) for m in (1, 5, 30, 120, 360, 720, 1440, 1440)]
# If its worker dies while sending, a delivery falls due again after this long.
LEASE = timedelta(minutes=5)
HANGS_AFTER_S = 10


def due() -> Select[int]:
    waiting = select(Delivery.id).where(Delivery.state == DeliveryState.WAITING)
    return waiting.where(Delivery.due_at <= now()).order_by(Delivery.id)


def deliver_due(db: Session) -> None:
    # An address that hangs costs one time-out a round, however many alerts wait for it.
    down: dict[int, SourceError] = {}
    for delivery_id in db.scalars(due()).all():
        if (delivery := _claim(db, delivery_id)) is None:
            continue
        destination = db.get_one(Destination, delivery.destination_id)
        alert = db.get_one(Alert, delivery.alert_id)
        park = db.get(Park, alert.park_id) if alert.park_id else None
        server = addresses.mail_server(db)
        db.commit()
        failure = down.get(destination.id)
        if failure is None:
            started = time.monotonic()
            try:
                _send(destination, server, alert, park, delivery.message_id)
            except SourceError as error:
                failure = error
                if error.transient and time.monotonic() - started > HANGS_AFTER_S:
                    down[destination.id] = error
        _record(db, delivery, failure)


def send_test(db: Session, destination_id: int, *, by: Actor) -> None:
    """Send a test message now. An InputError says what is wrong with the set-up."""
    destination = addresses.get(db, destination_id, by=by)
    server = addresses.mail_server(db)
    db.commit()
    body = f"{by.name} asked for this message. Alerts will reach you in the same way."
    alert = Alert(kind="test", title="A test alert", body=body, path="/", created_at=now())
    try:
        _send(destination, server, alert, None, uuid4().hex)
    except SourceError as error:
        raise InputError(str(error)) from error


def check(db: Session, destination: Destination) -> None:
    """Reach the address without sending it anything. A SourceError says what is wrong."""
    server = addresses.mail_server(db)
    db.commit()
    if destination.channel == Channel.WEBHOOK:
        webhook.check(_decrypted(destination.address, "The webhook's address"))
    else:
        mail.check(_with_password(server), destination.address)


def _claim(db: Session, delivery_id: int) -> Delivery | None:
    claim = update(Delivery).where(
        Delivery.id == delivery_id,
        Delivery.state == DeliveryState.WAITING,
        Delivery.due_at <= now(),
    )
    claim = claim.values(due_at=now() + LEASE, tried_at=now(), attempts=Delivery.attempts + 1)
    return db.scalar(claim.returning(Delivery), execution_options={"populate_existing": True})


def _record(db: Session, delivery: Delivery, failure: SourceError | None) -> None:
    outcome = update(Delivery).where(Delivery.id == delivery.id)
    if failure is None:
        outcome = outcome.values(state=DeliveryState.SENT, error=None)
    elif failure.transient and delivery.attempts <= len(RETRY_AFTER):
        outcome = outcome.values(
            due_at=now() + RETRY_AFTER[delivery.attempts - 1], error=str(failure)
        )
    else:
        outcome = outcome.values(state=DeliveryState.FAILED, error=str(failure))
    db.execute(outcome)
    db.commit()


def _decrypted(stored: str, what: str) -> str:
    """A delivery waits for a missing key as it does for a server that is down."""
    try:
        return encryption.decrypt(stored, what)
    except encryption.SecretKeyError as error:
        raise SourceError(str(error), transient=True) from None


def _with_password(server: mail.MailServer | None) -> mail.MailServer:
    if server is None:
        raise SourceError("No mail server is set. Set one under Alert delivery.", transient=True)
    return replace(server, password=_decrypted(server.password, "The mail server's password"))


def _send(
    destination: Destination,
    server: mail.MailServer | None,
    alert: Alert,
    park: Park | None,
    message_id: str,
) -> None:
    site = settings().public_url
    link = site and site.rstrip("/") + alert.path
    about = "Dustline" if park is None else park.name + (", demo" if park.simulated else "")
    subject = f"[{about}] {alert.title}"
    if destination.channel == Channel.WEBHOOK:
        data = {
            "id": alert.id,
            "park": park and park.slug,
            "simulated": bool(park and park.simulated),
            "title": alert.title,
            "body": alert.body,
            "url": link,
        }
        payload = {"type": alert.kind, "timestamp": alert.created_at.isoformat(), "data": data}
        address = _decrypted(destination.address, "The webhook's address")
        secret = _decrypted(destination.secret or "", "The webhook's secret")
        payload |= chat_fields(address, subject, alert.body, link)
        webhook.send(address, secret, payload, message_id)
    else:
        raised = formats.moment(alert.created_at, park.timezone if park else "UTC")
        parts = (alert.title, alert.body, link, park and park.simulated, f"Dustline, {raised}")
        text = "\n\n".join(part for part in parts if part)
        mail.send(_with_password(server), destination.address, subject, text, message_id)
