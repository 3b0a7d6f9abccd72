"""The run itself. Each step commits its whole result or nothing."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from sqlalchemy import delete, update
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError, NotEnoughDataError
from dustline.services import cleanings, plots, series
from dustline.services.access import Actor, Role
from dustline.services.estimates import step as estimating
from dustline.services.forecasts import step as forecasting
from dustline.services.jobs.queue import waiting_key
from dustline.services.plans import step as planning
from dustline.services.runs.requests import RUN
from dustline.services.runs.run import Run
from dustline.store.base import now
from dustline.store.jobs import Job
from dustline.store.parks import Park

STEPS = (
    ("Estimating soiling", estimating.take_step),
    ("Forecasting", forecasting.take_step),
    ("Planning", planning.take_step),
)
LIVE_WITHIN = timedelta(days=45)


def run(
    db: Session,
    park: Park,
    as_of: date | None = None,
    *,
    by: Actor,
    report: Callable[[float, str], None] = lambda progress, message: None,
) -> Run:
    """Work from data through the end of `as_of` (default: today); the plan starts a day later."""
    by.require(park, Role.OPERATOR)
    as_of = as_of or park.today()
    if as_of > park.today():
        raise InputError(f"{formats.day(as_of)} lies in the future; a run needs that day's data.")
    if not plots.of_park(db, park):
        raise NotEnoughDataError(f"{park.name} has no plots yet. Import them first.")
    started = now()
    this = Run(db, park, as_of)
    for done, (doing, take_step) in enumerate(STEPS):
        report(done / len(STEPS), doing)
        take_step(this)
        db.commit()
    _drop_answered_request(db, park, started)
    return this


def newest_day(db: Session, park: Park) -> date:
    """The day that an automatic run is for: today, unless the park's data ended long ago.

    Carried across months without data, an estimate would be a guess that buries a sound one.
    """
    today = park.today()
    days = [
        datetime.fromtimestamp(extent.end - 1, UTC).astimezone(ZoneInfo(park.timezone)).date()
        for extent in series.extents(db, park).values()
    ]
    if not days:
        return today
    newest = max(*days, *cleanings.last_dates(db, park, today).values(), date.min)
    return today if today - newest <= LIVE_WITHIN else newest


def _drop_answered_request(db: Session, park: Park, started: datetime) -> None:
    """Data that this run has seen needs no further run, which could be for another day."""
    unchanged = update(Park).where(Park.id == park.id, Park.changed_at <= started)
    # The update locks the park, so no data can arrive between this check and the deletion.
    if db.scalar(unchanged.values(slug=Park.slug).returning(Park.id)):
        db.execute(delete(Job).where(Job.waiting_key == waiting_key(RUN, park, {})))
    db.commit()
