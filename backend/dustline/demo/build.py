"""Builds the demo parks through the same services as real data."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import ConflictError
from dustline.services import parks, series
from dustline.services.access import SYSTEM
from dustline.services.backtests import results as backtests
from dustline.services.jobs import kinds, queue
from dustline.store import estimates
from dustline.store.parks import Park

BHADLA, DESERT = "bhadla-demo", "california-demo"


def build_demo(db: Session, say: Callable[[str], None]) -> None:
    """Build whichever demo park is missing, and bring one that exists up to today.

    All that its users have done in it stays.
    """
    for slug in (BHADLA, DESERT):
        park = parks.find(db, slug) if _is_built(db, slug) else None
        first = _first_missing_day(db, park) if park else None
        if park and first is None:
            continue
        # Imported late, so that a demo that is up to date starts at once.
        from dustline.demo import bhadla, california
        from dustline.services.runs import pipeline

        if park and first:
            say(f"{park.name}: catching up from {formats.day(first)}")
            (bhadla.catch_up if slug == BHADLA else california.catch_up)(db, park, first)
        else:
            park = (bhadla.build if slug == BHADLA else california.build)(db, slug, say)
        say(f"{park.name}: estimating, forecasting and planning")
        pipeline.run(db, park, by=SYSTEM)


def queue_backtest(db: Session) -> None:
    """Have a worker fill Bhadla's backtest page, which takes too long to wait for."""
    park = parks.get(db, BHADLA, by=SYSTEM)
    asked = queue.recent(db, park, kind=kinds.BACKTEST, limit=1)
    if not asked and backtests.latest(db, park) is None:
        backtests.request(db, park, by=SYSTEM)


def _first_missing_day(db: Session, park: Park) -> date | None:
    """The day after the park's weather ends, unless that lies in the future."""
    dust = series.extents(db, park).get((None, "pm10"))
    end = datetime.fromtimestamp(dust.end, UTC) if dust else park.created_at
    first = end.astimezone(ZoneInfo(park.timezone)).date()
    return first if first <= park.today() else None


def _is_built(db: Session, slug: str) -> bool:
    """Clears away a build that was interrupted."""
    park = parks.find(db, slug)
    if park is None:
        return False
    if not park.simulated:
        raise ConflictError(
            f"A real park is named {slug!r}, which the demo needs. "
            "Give the demo a DUSTLINE_DATA_DIR of its own."
        )
    if estimates.current(db, park):
        return True
    parks.remove(db, park, by=SYSTEM)
    return False
