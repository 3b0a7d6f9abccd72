"""Reaching a feed's source, and testing that it answers."""

from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError
from dustline.readers.limits import MAX_FILE_BYTES, MEGABYTE
from dustline.services.access import Actor
from dustline.services.feeds.file_records import printable
from dustline.settings import settings
from dustline.sources.feeds.address import Address, Login, parse_address
from dustline.sources.feeds.folder import LocalFolder
from dustline.sources.feeds.listing import Entry, FileSource, find_files
from dustline.store import encryption
from dustline.store.feeds import Feed
from dustline.store.parks import Park

# A query's :since lies this far before the newest value, so that late rows are found.
LOOK_BACK = timedelta(days=7)


@dataclass(frozen=True)
class Listing:
    """The files that a feed's address names, while the connection is open."""

    source: FileSource
    folder: str
    files: list[Entry]

    def modified(self, file: Entry) -> float | None:
        if file.modified is not None:
            return file.modified
        return self.source.modified(self.folder + file.name)

    def read(self, file: Entry) -> bytes:
        if file.size > MAX_FILE_BYTES:
            raise InputError(f"It is larger than the limit of {MAX_FILE_BYTES // MEGABYTE} MB.")
        return self.source.read(self.folder + file.name, MAX_FILE_BYTES + 1)


def demo_folder() -> Path:
    """Where the simulated parks' loggers put their files. No real park's feed may read it."""
    return settings().data_file("demo-feeds")


def _local(park: Park) -> LocalFolder:
    allowed = [*settings().feed_folders, *([demo_folder()] if park.simulated else [])]
    return LocalFolder(allowed, settings().data_dir)


def require_allowed(park: Park, address: Address) -> None:
    """A folder, or an SQLite file, must lie within DUSTLINE_FEED_FOLDERS."""
    if address.transport == "folder" or address.url.startswith("sqlite"):
        _local(park).require_allowed(address.path)


def _login(feed: Feed) -> Login:
    what = f"The login of the feed {feed.name}"
    secrets = (encryption.decrypt(stored, what) for stored in (feed.password, feed.private_key))
    return Login(next(secrets), next(secrets), feed.host_key, feed.certificate)


@contextmanager
def listing(park: Park, feed: Feed) -> Iterator[Listing]:
    address = parse_address(feed.url)
    with _connect(park, address, _login(feed)) as source:
        yield Listing(source, *find_files(source, address.path))


@contextmanager
def _connect(park: Park, address: Address, login: Login) -> Iterator[FileSource]:
    # Imported late: a poll of a folder should not wait for an SSH library to load.
    if address.transport == "folder":
        yield _local(park)
    elif address.transport == "sftp":
        from dustline.sources.feeds import sftp

        with sftp.connect(address, login) as server:
            yield server
    else:
        from dustline.sources.feeds import ftp

        with ftp.connect(address, login) as ftp_server:
            yield ftp_server


def query_pages(park: Park, feed: Feed, *, whole: bool = False) -> closing[Generator[bytes]]:
    """The rows of a feed's query as CSV files. With :since, only recent ones unless `whole`."""
    from dustline.sources.feeds import historian

    address = parse_address(feed.url)
    require_allowed(park, address)
    since = datetime.fromtimestamp(0, UTC)
    if feed.data_until and not whole:
        since = min(feed.data_until, datetime.now(UTC)) - LOOK_BACK
    return closing(historian.pages(address, _login(feed), feed.query, since.replace(tzinfo=None)))


def check(db: Session, park: Park, feed: Feed, *, by: Actor) -> str:
    """Connect, store nothing, and say what is there. A refusal names the cause."""
    by.require_admin()
    db.commit()  # No transaction stays open while a server answers.
    if feed.query:
        with query_pages(park, feed) as pages:
            page = next(pages, None)
        if page is None:
            return "The query runs, and returns no rows."
        return f"The query runs, and returns {printable(page.splitlines()[0].decode())[:300]}."
    with listing(park, feed) as found:
        if not found.files:
            return "The connection works, but no file matches yet."
        newest = printable(newest_first(found.files)[0].name)
        return f"Found {formats.count(len(found.files), 'file')}; the newest is {newest}."


def newest_first(files: list[Entry]) -> list[Entry]:
    return sorted(files, key=lambda file: (file.modified or 0, file.name), reverse=True)
