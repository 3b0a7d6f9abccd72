"""Where alerts go. Only a site admin may say, as the server connects to whatever is set here."""

import re
from collections.abc import Collection
from dataclasses import asdict, replace
from typing import NamedTuple

import httpx
from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from dustline.errors import ConflictError, InputError, NotFoundError
from dustline.services.access import Actor
from dustline.services.jobs.kinds import DELIVER_ALERTS
from dustline.services.jobs.queue import enqueue
from dustline.sources import webhook
from dustline.sources.mail import MailServer
from dustline.store import encryption, options
from dustline.store.alerts import Alert, AlertKind, Channel, Delivery, DeliveryState, Destination
from dustline.store.base import now
from dustline.store.parks import Park

_OPTION = "mail_server"
_HOST = r"[A-Za-z0-9_-]{1,63}(\.[A-Za-z0-9_-]{1,63})*"
_EMAIL = re.compile(rf"[A-Za-z0-9_%+'-]+(\.[A-Za-z0-9_%+'-]+)*@{_HOST}")


class Sending(NamedTuple):
    delivery: Delivery
    alert: Alert
    destination: Destination


def mail_server(db: Session) -> MailServer | None:
    """Its password is still encrypted, so that the rest can be shown without the key."""
    stored = options.get(db, _OPTION)
    return MailServer(**stored) if stored else None


def set_mail_server(db: Session, server: MailServer, *, by: Actor) -> None:
    """An empty password keeps the stored one, but only for the same server and user."""
    by.require_admin()
    if not re.fullmatch(rf"{_HOST}|[0-9A-Fa-f:]+:[0-9A-Fa-f]+", server.host):
        raise InputError("Give the mail server's name alone, as in smtp.example.org.")
    if not 0 < server.port < 65536:
        raise InputError("The port must be from 1 to 65535; it is usually 587.")
    _check_email(server.sender)
    old = mail_server(db)
    kept = old.password if old and _account(old) == _account(server) else ""
    if bool(server.username) != bool(server.password or kept):
        raise InputError("Give both the user name and the password, or neither.")
    if not (login := server.username + server.password).isascii() or not login.isprintable():
        raise InputError("The user name and the password must be printable ASCII.")
    if server.username and server.security == "none":
        raise InputError("A password is not sent unencrypted. Choose STARTTLS or TLS.")
    password = encryption.encrypt(server.password) or kept
    options.put(db, _OPTION, asdict(replace(server, password=password)))
    db.commit()


def forget_mail_server(db: Session, *, by: Actor) -> None:
    by.require_admin()
    options.put(db, _OPTION, {})
    db.commit()


def shown(destination: Destination) -> str:
    """The address for display. A webhook's path, query and login may all be secrets."""
    if destination.channel == Channel.EMAIL:
        return destination.address
    if not (address := _readable_address(destination)):
        return "A webhook that was encrypted with another key"
    url = httpx.URL(address)
    rest = "" if url.raw_path == b"/" else "/…"
    return f"{url.scheme}://{url.netloc.decode()}{rest}"


def _readable_address(destination: Destination) -> str:
    try:
        return encryption.decrypt(destination.address)
    except encryption.SecretKeyError:
        return ""


def _account(server: MailServer) -> tuple[str, int, str]:
    return server.host, server.port, server.username


def _check_email(address: str) -> None:
    if len(address) > 254 or not _EMAIL.fullmatch(address):
        raise InputError(f"{address[:80]!r} is not one e-mail address, such as ops@example.org.")


def _check_url(address: str) -> None:
    try:
        url = httpx.URL(address)
        host = url.raw_host.decode()
        named = re.fullmatch(rf"{_HOST}|[0-9a-f:]+", host) and url.host
        usable = url.scheme in ("http", "https") and named and 0 < (url.port or 80) < 65536
    except (httpx.InvalidURL, UnicodeError):
        usable = False
    if not usable or len(address) > 2000:
        raise InputError("Give an e-mail address, or a whole webhook address from https:// on.")


def add(
    db: Session,
    channel: Channel,
    address: str,
    park: Park | None,
    kinds: Collection[AlertKind],
    *,
    by: Actor,
) -> Destination:
    """Send later alerts of `kinds`, from `park` or (None) from everywhere, to `address`."""
    by.require_admin()
    address, park_id = address.strip(), park and park.id
    (_check_email if channel == Channel.EMAIL else _check_url)(address)
    if not kinds:
        raise InputError("Choose at least one kind of alert.")
    for other in db.scalars(select(Destination)):
        same_park = park_id is None or other.park_id in (None, park_id)
        if same_park and set(other.kinds) & set(kinds) and _readable_address(other) == address:
            raise ConflictError("That address already gets some of these alerts.")
    is_webhook = channel == Channel.WEBHOOK
    destination = Destination(
        park_id=park_id,
        channel=channel,
        address=encryption.encrypt(address) if is_webhook else address,
        kinds=[kind.value for kind in AlertKind if kind in kinds],
        secret=encryption.encrypt(webhook.new_secret()) if is_webhook else None,
        created_by=by.name,
    )
    db.add(destination)
    db.commit()
    return destination


def signing_secret(destination: Destination) -> str:
    return encryption.decrypt(destination.secret or "", "The webhook's secret")


def get(db: Session, destination_id: int, *, by: Actor) -> Destination:
    by.require_admin()
    if (destination := db.get(Destination, destination_id)) is None:
        raise NotFoundError("There is no such address.")
    return destination


def every(db: Session, *, by: Actor) -> list[Destination]:
    by.require_admin()
    return list(db.scalars(select(Destination).order_by(Destination.id)))


def remove(db: Session, destination_id: int, *, by: Actor) -> None:
    """Whatever still waits to be sent there goes with it."""
    db.execute(delete(Destination).where(Destination.id == get(db, destination_id, by=by).id))
    db.commit()


def recent_deliveries(db: Session, *, by: Actor, limit: int = 50) -> list[Sending]:
    by.require_admin()
    joined = (
        select(Delivery, Alert, Destination).select_from(Delivery).join(Alert).join(Destination)
    )
    return [Sending(*row) for row in db.execute(joined.order_by(Delivery.id.desc()).limit(limit))]


def send_again(db: Session, delivery_id: int, *, by: Actor) -> None:
    by.require_admin()
    failed = update(Delivery).where(
        Delivery.id == delivery_id, Delivery.state == DeliveryState.FAILED
    )
    fresh = failed.values(state=DeliveryState.WAITING, attempts=0, due_at=now())
    if db.scalar(fresh.returning(Delivery.id)) is None:
        raise ConflictError("Only a delivery that has failed can be sent again.")
    enqueue(db, DELIVER_ALERTS)
    db.commit()
