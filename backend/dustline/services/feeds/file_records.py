"""Which version of each file a feed has dealt with, and which files it has set aside."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import bindparam, delete, func, select
from sqlalchemy.orm import Session

from dustline.store.base import now, upsert
from dustline.store.feeds import Feed, FeedFile, FileState

LONGEST_REASON = 500


@dataclass
class Fetched:
    """A file on its way in. With a `reason` it is set aside."""

    name: str
    version: str
    modified: float
    data: bytes = b""
    reason: str = ""


class Seen(NamedTuple):
    version: str
    modified: float


def dealt_with(db: Session, feed: Feed) -> dict[str, Seen]:
    files = select(FeedFile.name, FeedFile.version, FeedFile.modified).where(
        FeedFile.feed_id == feed.id, FeedFile.state != FileState.WATCHED
    )
    return {name: Seen(version, at) for name, version, at in db.connection().execute(files)}


def watched(db: Session, feed: Feed) -> dict[str, tuple[str, datetime]]:
    """Each watched file's version, and when that was first seen."""
    files = select(FeedFile.name, FeedFile.version, FeedFile.seen_at)
    rows = db.execute(files.filter_by(feed_id=feed.id, state=FileState.WATCHED))
    return {name: (version, seen_at) for name, version, seen_at in rows}


def record(
    db: Session, feed: Feed, files: Sequence[Fetched], state: FileState = FileState.READ
) -> None:
    rows = [
        {
            "feed_id": feed.id,
            "name": file.name,
            "version": file.version,
            "state": FileState.SET_ASIDE if file.reason else state,
            "reason": printable(file.reason)[:LONGEST_REASON],
            "modified": file.modified,
            "seen_at": now(),
        }
        for file in files
    ]
    if rows:
        new = upsert(db, FeedFile)
        changes = {name: new.excluded[name] for name in list(rows[0])[2:]}
        statement = new.on_conflict_do_update(index_elements=["feed_id", "name"], set_=changes)
        db.connection().execute(statement, rows)


def forget(db: Session, feed: Feed, names: Collection[str] | None = None) -> None:
    """Forget these files, or all. One that is still there is read again."""
    files = delete(FeedFile).where(FeedFile.feed_id == feed.id)
    if names is None:
        db.execute(files)
        feed.listing = ""
    elif names:
        named = files.where(FeedFile.name == bindparam("file"))
        db.connection().execute(named, [{"file": name} for name in names])


def forget_set_aside(db: Session, feed: Feed) -> None:
    db.execute(delete(FeedFile).filter_by(feed_id=feed.id, state=FileState.SET_ASIDE))
    feed.listing = ""


def set_aside(db: Session, feed: Feed, limit: int | None = 200) -> list[FeedFile]:
    """The latest first."""
    files = select(FeedFile).filter_by(feed_id=feed.id, state=FileState.SET_ASIDE)
    return list(db.scalars(files.order_by(FeedFile.seen_at.desc(), FeedFile.name).limit(limit)))


def count(db: Session, feed: Feed, state: FileState) -> int:
    files = select(func.count()).select_from(FeedFile).filter_by(feed_id=feed.id, state=state)
    return db.scalar(files) or 0


def printable(text: str) -> str:
    """A file's name or content may hold what no database or terminal should be given."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
