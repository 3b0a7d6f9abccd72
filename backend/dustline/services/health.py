"""Whether the parts of the installation are alive."""

from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.services.jobs.sweep import TICK
from dustline.settings import settings
from dustline.store.base import now
from dustline.store.jobs import Turn


def last_tick(db: Session) -> datetime | None:
    return db.scalar(select(Turn.taken_at).where(Turn.routine == TICK))


def workers_alive(db: Session) -> bool:
    """A recent tick has passed through beat, the broker and a worker."""
    ticked = last_tick(db)
    return ticked is not None and now() - ticked < timedelta(seconds=12 * settings().tick_s)
