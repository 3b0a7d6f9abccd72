"""One poll of a feed: fetch what is new, read it, and note how that went."""

import hashlib
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from math import inf

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import DustlineError, InputError
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.services.feeds import connecting, file_records
from dustline.services.feeds.connecting import Listing
from dustline.services.feeds.file_records import Fetched, printable
from dustline.sources.feeds.listing import Entry
from dustline.store.base import now
from dustline.store.feeds import UNINTERPRETED, Feed, FeedLayout, FeedRows, FileState
from dustline.store.parks import Park

Report = Callable[[float, str], None]

# A file that changed more lately than this may still be being written.
QUIET_S = 60
# What is fetched is stored at these steps, so that an interruption costs little.
BATCH_FILES, BATCH_BYTES, BATCH_S = 2000, 8_000_000, 10
_FETCHING_SHARE = 0.9


@dataclass
class Pulled:
    """What one poll did. `error` is why it could not reach the source, or had to stop."""

    read: int = 0
    set_aside: list[tuple[str, str]] = field(default_factory=list)
    unfinished: int = 0
    """Files that are left for the next poll, since they may still be being written."""
    changed: bool = False
    out_of_time: bool = False
    error: str = ""

    def message(self, feed: Feed) -> str:
        noun = "page of rows" if feed.query else "file"
        counts = {
            "read": self.read,
            "set aside": len(self.set_aside),
            "left for the next time": self.unfinished,
        }
        plural = "pages of rows" if feed.query else None
        said = [f"{formats.count(n, noun, plural)} {what}" for what, n in counts.items() if n]
        return f"{feed.name}: {', '.join(said) or 'nothing new'}."


def pull(
    db: Session,
    park: Park,
    feed: Feed,
    *,
    by: Actor,
    report: Report = lambda progress, message: None,
    seconds: float = inf,
    prompt_run: bool = True,
) -> Pulled:
    """Read what is new. After about `seconds` it stops, and another call goes on from there.

    Without `prompt_run`, the estimate follows new values only after a while.
    """
    by.require(park, Role.OPERATOR)
    poll = _Poll(db, park, feed, report, seconds)
    try:
        poll.fetch()
    except DustlineError as error:
        db.rollback()
        poll.pulled.error = printable(str(error))
    # What arrived before a connection broke is still worth reading.
    poll.interpret()
    _note_outcome(db, feed, poll.pulled.error)
    if poll.pulled.changed and prompt_run and not poll.pulled.out_of_time:
        data_changed(db, park)
    db.commit()
    return poll.pulled


def days_to_interpret(db: Session, feed: Feed) -> int:
    days = select(func.count()).select_from(FeedRows).join(FeedLayout)
    return db.scalar(days.where(FeedLayout.feed_id == feed.id, UNINTERPRETED)) or 0


def _note_outcome(db: Session, feed: Feed, error: str) -> None:
    this = update(Feed).where(Feed.id == feed.id).values(polled_at=now())
    if error:
        since = func.coalesce(Feed.failing_since, now())
        this = this.values(error=error, error_at=now(), failing_since=since)
    db.execute(this if error else this.values(failing_since=None))


class _Poll:
    def __init__(self, db: Session, park: Park, feed: Feed, report: Report, seconds: float) -> None:
        self.db, self.park, self.feed, self.report = db, park, feed, report
        self.seconds, self.deadline = seconds, time.monotonic() + seconds
        self.pulled, self.could_not_open = Pulled(), False

    def fetch(self) -> None:
        self.db.refresh(self.feed)
        self.db.commit()  # No transaction stays open while a server answers.
        if self.feed.query:
            self._stage(self._pages())
            self._remember("whole")
            return
        with connecting.listing(self.park, self.feed) as listing:
            # However slow the listing was, each turn has time for files.
            self.deadline = time.monotonic() + self.seconds
            if (digest := self._digest(listing.files)) == self.feed.listing:
                return
            knew_date_order = "date_order" in self.feed.inferred
            self._stage(self._files(listing))
            if "date_order" in self.feed.inferred and not knew_date_order:
                # Files that were set aside for their ambiguous dates can now be read.
                self._stage(self._files(listing))
            if not (self.pulled.unfinished or self.pulled.out_of_time or self.could_not_open):
                self._remember(digest)

    def interpret(self) -> None:
        total = left = days_to_interpret(self.db, self.feed)
        if not left or self.pulled.out_of_time:
            return
        # Imported late, as is staging: a poll that finds nothing new needs no pandas.
        from dustline.services.feeds import interpreting

        while left and not self.pulled.out_of_time:
            done = _FETCHING_SHARE + (1 - _FETCHING_SHARE) * max(0, 1 - left / total)
            self.report(done, f"Reading the values of {formats.count(left, 'day')}")
            self.pulled.changed |= interpreting.interpret_next(self.db, self.park, self.feed)
            left = days_to_interpret(self.db, self.feed)
            self.pulled.out_of_time = bool(left) and time.monotonic() > self.deadline

    def _digest(self, files: list[Entry]) -> str:
        text = "\n".join(
            [repr(self.feed.choices), *sorted([f"{f.name}/{f.version}" for f in files])]
        )
        return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()

    def _remember(self, listing: str) -> None:
        self.feed.listing = listing
        self.db.commit()

    def _stage(self, files: Iterable[Fetched]) -> None:
        batch: list[Fetched] = []
        size, started = 0, time.monotonic()
        try:
            for file in files:
                batch.append(file)
                # Compressed tables swell about tenfold.
                size += len(file.data) * (10 if file.data[:2] in (b"\x1f\x8b", b"PK") else 1)
                is_late = time.monotonic() - started > BATCH_S
                if len(batch) >= BATCH_FILES or size > BATCH_BYTES or is_late:
                    full, batch = batch, []
                    self._store(full)
                    size, started = 0, time.monotonic()
        except DustlineError:
            self._store(batch)
            raise
        self._store(batch)

    def _store(self, batch: list[Fetched]) -> None:
        if not batch:
            return
        from dustline.services.feeds import staging

        staging.stage(self.db, self.park, self.feed, batch)
        names = {file.name for file in batch}
        earlier = [pair for pair in self.pulled.set_aside if pair[0] not in names]
        self.pulled.set_aside = earlier + [(f.name, printable(f.reason)) for f in batch if f.reason]
        self.pulled.read += sum(not file.reason for file in batch)

    def _pages(self) -> Iterator[Fetched]:
        seen = file_records.dealt_with(self.db, self.feed)
        self.db.commit()
        # Until one pass has come to its end, :since could skip rows that were never fetched.
        with connecting.query_pages(self.park, self.feed, whole=not self.feed.listing) as pages:
            for number, page in enumerate(pages, start=1):
                name, version = f"page {number}", hashlib.sha256(page).hexdigest()
                self.report(0, f"Fetched {formats.count(number, 'page')} of rows")
                if name not in seen or seen[name].version != version:
                    yield Fetched(name, version, now().timestamp(), page)

    def _files(self, listing: Listing) -> Iterator[Fetched]:
        db, feed = self.db, self.feed
        seen, watched = file_records.dealt_with(db, feed), file_records.watched(db, feed)
        files = {printable(file.name): file for file in listing.files}
        # An empty listing may be a disk that is not mounted.
        file_records.forget(
            db, feed, (seen.keys() | watched.keys()) - files.keys() if files else ()
        )
        db.commit()
        new = [n for n, file in files.items() if n not in seen or seen[n].version != file.version]
        new.sort(key=lambda name: (files[name].modified or 0, name))
        to_watch, self.pulled.unfinished, made_progress = [], 0, False
        for done, name in enumerate(new, start=len(files) - len(new)):
            if time.monotonic() > self.deadline and made_progress:
                self.pulled.out_of_time = True
                break
            self.report(_FETCHING_SHARE * done / len(files), f"File {done + 1:,} of {len(files):,}")
            entry, present = files[name], now().timestamp()
            modified = listing.modified(entry)
            if modified is None or modified > present + QUIET_S:
                version, since = watched.get(name, ("", now()))
                modified = since.timestamp() if version == entry.version else present
                to_watch += [Fetched(name, entry.version, present)] * (version != entry.version)
            if modified > present - QUIET_S:
                self.pulled.unfinished += 1
                continue
            # A file's new version counts over its old one, whatever the server's clock has done.
            rank = max(modified, seen[name].modified) if name in seen else modified
            if file := self._download(listing, entry, Fetched(name, entry.version, rank)):
                made_progress |= bool(file.version)
                yield file
        file_records.record(db, feed, to_watch, FileState.WATCHED)
        db.commit()

    def _download(self, listing: Listing, entry: Entry, file: Fetched) -> Fetched | None:
        try:
            file.data = listing.read(entry)
        except InputError as refusal:
            # Its permissions may be mended without the file changing, so each poll tries again.
            file.reason, file.version = str(refusal), ""
            self.could_not_open = True
            return file
        if len(file.data) != entry.size and entry.size and not entry.is_link:
            self.pulled.unfinished += 1
            return None
        return file
