"""`feed add`, `feed pull`, `feed list` and the rest."""

import gc
import getpass
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from dustline.cli.app import group
from dustline.cli.file_options import (
    Assigns,
    DateOrder,
    Decimal,
    Issued,
    Maps,
    Modelled,
    Plot,
    Sheet,
    Timezone,
    WindHeight,
    choices_of,
    option,
)
from dustline.cli.terminal import ParkSlug, occasional_progress, open_park, print_csv, say
from dustline.errors import DustlineError, NotFoundError

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

    from dustline.store.feeds import Feed
    from dustline.store.parks import Park

feed = group("feed", "Have a park's data arrive by itself.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="The feed's name.")]
MOST_LISTED = 20


@feed.command()
def add(
    slug: ParkSlug,
    name: Name,
    url: Annotated[
        str,
        typer.Argument(
            metavar="URL", help="file:///folder/*.csv, sftp://, ftp://, ftps:// or a database."
        ),
    ],
    query: Annotated[str, option("SQL", "For a database: one SELECT. It may use :since.")] = "",
    ask_password: Annotated[
        bool, typer.Option("--ask-password", help="Ask for it, or read it from standard input.")
    ] = False,
    key_file: Annotated[Path | None, option("FILE", "A private key, for SFTP.")] = None,
    host_key: Annotated[str, option("SHA256:…", "The SFTP server's fingerprint.")] = "",
    certificate: Annotated[
        Path | None, option("FILE", "An FTPS server's own certificate, or its authority's.")
    ] = None,
    every: Annotated[int, option("MINUTES", "Between polls. Default: 15.")] = 15,
    silent_after: Annotated[
        float, option("HOURS", "Alert when its newest value is this old. Default: 48.")
    ] = 48,
    replace: Annotated[
        bool, typer.Option("--replace", help="Give a feed of this name another address.")
    ] = False,
    plot: Plot = None,
    maps: Maps = None,
    timezone: Timezone = None,
    issued: Issued = None,
    assigns: Assigns = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    wind_height: WindHeight = None,
    modelled: Modelled = None,
) -> None:
    """Add a feed. Adding it again, with the same name and address, replaces its options."""
    from dustline.park_config import checked
    from dustline.services.access import SYSTEM
    from dustline.services.feeds import catalogue, connecting, editing
    from dustline.sources.feeds.address import parse_address

    reading = {"timezone": timezone, "date_order": date_order, "decimal": decimal, "sheet": sheet}
    about = {"plot": plot, "issued": issued, "wind_height": wind_height, "modelled": modelled}
    choices = choices_of(maps, assigns, **reading, **about)
    given = {
        "url": url,
        "query": query,
        "password": _password() if ask_password else "",
        "private_key": key_file.read_text(errors="replace") if key_file else "",
        "host_key": host_key,
        "certificate": certificate.read_text(errors="replace") if certificate else "",
        "every_minutes": every,
        "silent_after_hours": silent_after,
    }
    settings = checked(catalogue.FeedSettings, given, what="An option is wrong")
    with open_park(slug) as (db, park):
        added = next((one for one in catalogue.of_park(db, park) if one.name == name), None)
        if added and (replace or added.url == parse_address(url).url):
            catalogue.change(db, park, added, settings, by=SYSTEM)
            editing.answer(db, park, added, choices, by=SYSTEM)
            say(f"Changed the feed {added.name}.")
        else:
            added = editing.create(db, park, name, settings, choices, by=SYSTEM)
            say(f"Added the feed {added.name}. The server polls it; `feed pull` reads it now.")
        try:
            say(connecting.check(db, park, added, by=SYSTEM))
        except DustlineError as error:
            say(f"Warning: {error}")


def _password() -> str:
    return getpass.getpass() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Modules and a long listing are all kept, so searching them for garbage only costs time."""
    usual = gc.get_threshold()
    gc.set_threshold(500_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@feed.command()
@_collecting_seldom()
def pull(
    slug: ParkSlug,
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Default: all.")] = None,
    again: Annotated[
        bool, typer.Option("--again", help="Also read the files that were read before.")
    ] = False,
) -> None:
    """Read what is new, once and now. A file that changed in the last minute is left."""
    from dustline.services.feeds import catalogue

    with open_park(slug) as (db, park):
        chosen = [catalogue.named(db, park, name)] if name else catalogue.of_park(db, park)
        if not chosen:
            raise NotFoundError(f"{park.name} has no feed. Add one with `dustline feed add`.")
        outcomes = [_pull(db, park, one, again) for one in chosen if name or one.active]
        if any(has_news for has_news, _ in outcomes):
            from dustline.services.feeds import sums

            _warn(sums.of_park(db, park).warnings)
        if failures := [failure for _, failure in outcomes if failure]:
            raise DustlineError("\n".join(failures))


def _pull(db: "Session", park: "Park", one: "Feed", again: bool) -> tuple[bool, str]:
    """Whether it brought anything, and why it failed if it did."""
    from dustline.services.access import SYSTEM
    from dustline.services.feeds import pulling, status

    if again:
        from dustline.services.feeds import editing

        editing.read_again(db, park, one, by=SYSTEM)
    pulled = pulling.pull(db, park, one, by=SYSTEM, report=occasional_progress())
    _warn([f"{name} was set aside. {reason}" for name, reason in pulled.set_aside])
    standing, has_news = status.of_feed(db, one), bool(pulled.read or pulled.changed)
    _warn(standing.notes if has_news else [])
    if has_news or not pulled.error:
        say(pulled.message(one))
    if standing.questions and one.data_until is None and not pulled.error:
        return has_news, f"{one.name}: {standing.questions[0]} Add the feed again with the answer."
    _warn(standing.questions)
    return has_news, pulled.error and f"{one.name}: {pulled.error}"


def _warn(texts: list[str]) -> None:
    for text in texts[:MOST_LISTED]:
        say(f"Warning: {text}")
    if len(texts) > MOST_LISTED:
        say(f"Warning: and {len(texts) - MOST_LISTED:,} more.")


@feed.command("list")
def list_feeds(
    slug: Annotated[str | None, typer.Argument(metavar="[PARK]", help="Default: all.")] = None,
    set_aside: Annotated[
        bool, typer.Option("--set-aside", help="List the files that were set aside instead.")
    ] = False,
) -> None:
    """Print each feed's state, last data and last error as CSV."""
    from dustline.services import installation, parks
    from dustline.services.access import SYSTEM
    from dustline.services.feeds import catalogue, file_records, status

    with installation.open_database() as db:
        chosen = [parks.get(db, slug, by=SYSTEM)] if slug else parks.visible(db, by=SYSTEM)
        feeds = [(park.slug, one) for park in chosen for one in catalogue.of_park(db, park)]
        if set_aside:
            files = (
                (park, one.name, file.name, file.reason)
                for park, one in feeds
                for file in file_records.set_aside(db, one, limit=None)
            )
            print_csv(["park", "name", "file", "reason"], files)
            return
        columns = "park name url state detail last_data last_poll last_error files_read set_aside"
        rows = []
        for park_slug, one in feeds:
            found = status.of_feed(db, one)
            times = [at and at.isoformat("T", "seconds") for at in (one.data_until, one.polled_at)]
            counts = [found.files_read, found.files_set_aside]
            about = [park_slug, one.name, one.url, found.state, found.detail]
            rows.append([*about, *times, one.error, *counts])
        print_csv(columns.split(), rows)


@feed.command()
def inverter(
    slug: ParkSlug,
    name: Name,
    label: Annotated[str, typer.Argument(metavar="INVERTER", help="As the feed names it.")],
    change: Annotated[Literal["added", "retired", "always"], typer.Argument()],
) -> None:
    """Say that an inverter was added with its first value, or retired with its last."""
    from dustline.services.access import SYSTEM
    from dustline.services.feeds import catalogue, editing

    with open_park(slug) as (db, park):
        one = catalogue.named(db, park, name, or_removed=True)
        editing.set_inverter(db, park, one, label, change, by=SYSTEM)
    say("Its plot's output has been added up anew.")


@feed.command()
def remove(
    slug: ParkSlug,
    name: Name,
    with_values: Annotated[
        bool, typer.Option("--with-values", help="Also delete all that it has brought.")
    ] = False,
) -> None:
    """Stop a feed and forget its login. Its values stay, and the source is not touched."""
    from dustline.services.access import SYSTEM
    from dustline.services.feeds import catalogue, editing

    with open_park(slug) as (db, park):
        one = catalogue.named(db, park, name, or_removed=with_values)
        editing.remove(db, park, one, by=SYSTEM, with_values=with_values)
    say(f"Removed the feed {name}. Its values {'are deleted' if with_values else 'stay'}.")
