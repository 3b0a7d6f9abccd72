"""Adding, finding, changing and removing feeds.

Only a site admin may say where a feed reads, since the server connects to whatever is given.
"""

import re
from typing import Annotated

from pydantic import Field, SecretStr
from sqlalchemy import select, update
from sqlalchemy.orm import Session

from dustline.errors import ConflictError, InputError, NotFoundError
from dustline.park_config import Section
from dustline.services.access import Actor
from dustline.services.feeds import connecting, file_records
from dustline.sources.feeds.address import Address, parse_address
from dustline.store import encryption
from dustline.store.feeds import Feed, FeedLayout, FeedRows
from dustline.store.parks import Park, lock_park

Text = Annotated[str, Field(max_length=20_000, pattern=r"^[^\x00]*$")]

_NAME = re.compile(r"\w[\w .-]{0,59}")


class FeedSettings(Section):
    """Where a feed reads, and how often. Empty secrets keep those that are stored."""

    # These are secret types so that no refusal of a value repeats it.
    url: SecretStr = Field(
        description="file:///folder/*.csv, sftp://, ftp://, ftps:// or a database."
    )
    password: SecretStr = Field(SecretStr(""), description="Or give it in the address.")
    private_key: SecretStr = Field(SecretStr(""), description="For SFTP. The password unlocks it.")
    query: Text = Field("", description="For a database: one SELECT, which may use :since.")
    host_key: Text = Field("", description="An SFTP server's fingerprint, as 'SHA256:…'.")
    certificate: Text = Field(
        "", description="An FTPS server's own or private authority's, in PEM."
    )
    every_minutes: int = Field(15, ge=1, le=1440)
    silent_after_hours: float = Field(48, gt=0, le=24 * 90)


def of_park(db: Session, park: Park) -> list[Feed]:
    feeds = select(Feed).filter_by(park_id=park.id, removed_at=None).order_by(Feed.name)
    return list(db.scalars(feeds, execution_options={"populate_existing": True}))


def removed(db: Session, park: Park) -> list[Feed]:
    """Those whose values are still in the park."""
    feeds = select(Feed).where(Feed.park_id == park.id, Feed.removed_at.is_not(None))
    return list(db.scalars(feeds.order_by(Feed.id)))


def get(db: Session, park: Park, feed_id: int, *, or_removed: bool = False) -> Feed:
    feed = db.get(Feed, feed_id, populate_existing=True)
    if feed is None or feed.park_id != park.id or (feed.removed_at and not or_removed):
        raise NotFoundError(f"{park.name} has no such feed.")
    return feed


def named(db: Session, park: Park, name: str, *, or_removed: bool = False) -> Feed:
    feeds = db.scalars(select(Feed).filter_by(park_id=park.id).order_by(Feed.id.desc()))
    for feed in feeds:
        if feed.name == name and (or_removed or not feed.removed_at):
            return feed
    raise NotFoundError(f"{park.name} has no feed named {name!r}.")


def add(db: Session, park: Park, name: str, settings: FeedSettings, *, by: Actor) -> Feed:
    """A feed that is not polled until it is started. The caller commits."""
    by.require_admin()
    if not _NAME.fullmatch(name := name.strip()):
        raise InputError("A feed's name has up to 60 letters, digits, spaces, dots or dashes.")
    lock_park(db, park)
    if any(other.name == name for other in of_park(db, park)):
        raise ConflictError(f"{park.name} has a feed named {name!r} already.")
    feed = draft(db, park, settings, by=by)
    feed.name = name
    db.add(feed)
    db.flush()
    return feed


def draft(db: Session, park: Park, settings: FeedSettings, *, by: Actor) -> Feed:
    """A feed that is not stored, on which to test the connection."""
    by.require_admin()
    feed = Feed(park_id=park.id, name="", created_by=by.name, url="")
    _apply(db, park, feed, settings)
    return feed


def change(db: Session, park: Park, feed: Feed, settings: FeedSettings, *, by: Actor) -> None:
    """What it has read so far stays."""
    by.require_admin()
    lock_park(db, park)
    before = (feed.url, feed.query)
    _apply(db, park, feed, settings)
    if before != (feed.url, feed.query):
        file_records.forget(db, feed)
    feed.polled_at = None
    db.commit()


def set_active(db: Session, feed: Feed, active: bool, *, by: Actor) -> None:
    by.require_admin()
    feed.active = active
    db.commit()


def mark_for_reading(db: Session, feed: Feed) -> None:
    """Have all of the feed's stored rows interpreted again. The caller commits."""
    mine = select(FeedLayout.id).filter_by(feed_id=feed.id)
    rows = update(FeedRows).where(FeedRows.layout_id.in_(mine))
    db.execute(rows.values(revision=FeedRows.revision + 1))
    db.execute(update(FeedLayout).filter_by(feed_id=feed.id).values(questions=[]))


def _apply(db: Session, park: Park, feed: Feed, settings: FeedSettings) -> None:
    address = parse_address(settings.url.get_secret_value())
    connecting.require_allowed(park, address)
    password = settings.password.get_secret_value() or address.password
    private_key = settings.private_key.get_secret_value()
    query = _checked_query(address, settings.query)
    _check_login(address, settings, password, private_key)
    for other in of_park(db, park):
        if other.id != feed.id and (other.url, other.query) == (address.url, query):
            raise ConflictError(f"The feed {other.name} reads this already; it would count twice.")
    # A stored secret is never sent to another server, or for another user.
    keeps = feed.url and _account(parse_address(feed.url)) == _account(address)
    if password or private_key or not keeps:
        secrets = encryption.encrypt(password), encryption.encrypt(private_key)
        feed.password, feed.private_key = secrets
    feed.url, feed.query = address.url, query
    feed.host_key, feed.certificate = settings.host_key, settings.certificate
    feed.every_minutes, feed.silent_after_hours = (
        settings.every_minutes,
        settings.silent_after_hours,
    )


def _account(address: Address) -> tuple[object, ...]:
    # A database's parameters can name another host.
    parameters = address.url.partition("?")[2] if address.transport == "database" else ""
    return address.transport, address.server, address.user, parameters


def _checked_query(address: Address, query: str) -> str:
    if bool(query) != (address.transport == "database"):
        raise InputError(
            "Only a database takes a query." if query else "A database needs a query (--query)."
        )
    if not query:
        return ""
    from dustline.sources.feeds.historian import check_query

    return check_query(query)


def _check_login(address: Address, settings: FeedSettings, password: str, private_key: str) -> None:
    if not password.isprintable() or len(password) > 1000:
        raise InputError("The password is too long, or holds a character that cannot be printed.")
    if address.transport != "sftp" and (private_key or settings.host_key):
        raise InputError("Only an SFTP feed takes a private key or a host key.")
    if address.transport != "ftps" and settings.certificate:
        raise InputError("Only an FTPS feed takes a certificate.")
    if settings.host_key and not re.fullmatch(r"SHA256:[A-Za-z0-9+/]{43}=?", settings.host_key):
        raise InputError("Give the host key as its fingerprint: 'SHA256:' and 43 characters.")
    if private_key:
        from dustline.sources.feeds.sftp import parse_private_key

        parse_private_key(private_key, password)
    if settings.certificate:
        from dustline.sources.feeds.ftp import tls_context

        if "PRIVATE KEY" in settings.certificate:
            raise InputError("Give the certificate alone, without the server's private key.")
        tls_context(settings.certificate)
