"""Marking a park as changed, so that a run follows."""

from sqlalchemy import update
from sqlalchemy.orm import Session

from dustline.services.jobs.kinds import RUN
from dustline.services.jobs.queue import enqueue
from dustline.store.base import now
from dustline.store.parks import Park

# Long enough for files that are sent together to share one run.
RUN_DELAY_S = 3


def data_changed(db: Session, park: Park, *, delay_s: float = RUN_DELAY_S) -> None:
    """Within the caller's transaction, mark the estimate as outdated and queue a run."""
    db.execute(update(Park).where(Park.id == park.id).values(changed_at=now()))
    enqueue(db, RUN, park, delay_s=delay_s)
