"""Asking a worker for a run."""

from datetime import date

from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError
from dustline.services.access import Actor, Role
from dustline.services.jobs.kinds import RUN
from dustline.services.jobs.queue import enqueue
from dustline.store.parks import Park


def request(db: Session, park: Park, as_of: date | None = None, *, by: Actor) -> int:
    """Queue a run now, and return its job's id."""
    by.require(park, Role.OPERATOR)
    require_past(park, as_of or park.today())
    job_id = enqueue(db, RUN, park, {"as_of": as_of.isoformat()} if as_of else None)
    db.commit()
    return job_id


def require_past(park: Park, as_of: date) -> None:
    if as_of > park.today():
        raise InputError(f"{formats.day(as_of)} lies in the future; a run needs that day's data.")
    if as_of.year < 1970:
        raise InputError(f"{formats.day(as_of)} is too long ago; days start with 1970.")
