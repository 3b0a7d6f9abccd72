"""What commands share: their arguments, their park, and the two output streams."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dustline.csv_export import frame_text, write_csv
from dustline.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from sqlalchemy.orm import Session

    from dustline.store.parks import Park

ParkSlug = Annotated[str, typer.Argument(metavar="PARK", help="The park's slug.")]


def say(message: str) -> None:
    """Messages and progress go to standard error, which leaves standard output to data."""
    print(message, file=sys.stderr, flush=True)


def occasional_progress(every_s: float = 5) -> Callable[[float, str], None]:
    """A reporter for long work, which says nothing about work that is soon over."""
    said_at = time.monotonic()

    def report(progress: float, message: str) -> None:
        nonlocal said_at
        if time.monotonic() - said_at > every_s:
            said_at = time.monotonic()
            say(f"{progress:.0%} {message}")

    return report


def print_csv(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    write_csv(sys.stdout, columns, rows)


def print_frame(frame: "pd.DataFrame", float_format: str | None = None) -> None:
    sys.stdout.write(frame_text(frame, float_format))


def parse_date(text: str | None, option: str) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{option} takes a date such as 2025-12-31, not {text!r}.") from None


@contextmanager
def open_park(slug: str) -> Iterator[tuple["Session", "Park"]]:
    from dustline.services import installation, parks
    from dustline.services.access import SYSTEM

    with installation.open_database() as db:
        park = parks.get(db, slug, by=SYSTEM)
        if park.simulated:
            say(f"Note: {park.simulated}")
        yield db, park
