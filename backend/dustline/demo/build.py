"""Builds the demo parks through the same services as real data."""

from collections.abc import Callable

from sqlalchemy.orm import Session

from dustline.errors import ConflictError
from dustline.services import parks
from dustline.services.access import SYSTEM
from dustline.services.backtests import results as backtests
from dustline.services.jobs import kinds, queue
from dustline.store import estimates

BHADLA, DESERT = "bhadla-demo", "california-demo"


def build_demo(db: Session, say: Callable[[str], None]) -> None:
    """Build whichever demo park is missing. One that exists is left as its users left it."""
    missing = [slug for slug in (BHADLA, DESERT) if not _is_built(db, slug)]
    if not missing:
        return
    # Imported late, so that a demo that is already built starts at once.
    from dustline.demo import bhadla, california
    from dustline.services.runs import pipeline

    builders = {BHADLA: bhadla.build, DESERT: california.build}
    for slug in missing:
        park = builders[slug](db, slug, say)
        say(f"{park.name}: estimating, forecasting and planning")
        pipeline.run(db, park, by=SYSTEM)


def queue_backtest(db: Session) -> None:
    """Have a worker fill Bhadla's backtest page, which takes too long to wait for."""
    park = parks.get(db, BHADLA, by=SYSTEM)
    asked = queue.recent(db, park, kind=kinds.BACKTEST, limit=1)
    if not asked and backtests.latest(db, park) is None:
        backtests.request(db, park, by=SYSTEM)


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
