"""The run itself. Each step commits its whole result or nothing."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from dustline.errors import NotEnoughDataError
from dustline.services import cleanings, plots, series
from dustline.services.access import Actor, Role
from dustline.services.estimates import step as estimating
from dustline.services.forecasts import step as forecasting
from dustline.services.jobs.queue import waiting_key
from dustline.services.loggers import waiting
from dustline.services.plans import step as planning
from dustline.services.production import step as adding_up
from dustline.services.runs.requests import RUN, require_past
from dustline.services.runs.run import Run
from dustline.store.base import now
from dustline.store.jobs import Job, JobState
from dustline.store.loggers import Device
from dustline.store.parks import Park

STEPS = (
    ("Estimating soiling", estimating.take_step),
    ("Adding up losses", adding_up.take_step),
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
    require_past(park, as_of)
    if not plots.of_park(db, park):
        raise NotEnoughDataError(f"{park.name} has no plots yet. Import them first.")
    waiting.catch_up(db, park)
    # Read together, so that settings saved since the park was loaded are not taken as answered.
    db.refresh(park)
    seen = park.changed_at
    this = Run(db, park, as_of)
    for done, (doing, take_step) in enumerate(STEPS):
        report(done / len(STEPS), doing)
        take_step(this)
        db.commit()
    _close_answered_request(this, seen)
    return this


def newest_day(db: Session, park: Park) -> date:
    """The day that an automatic run is for: today, unless the park's data ended long ago.

    Carried across months without data, an estimate would be a guess that buries a sound one.
    """
    today = park.today()
    ends = [
        db.scalar(select(func.max(Device.latest_at)).where(Device.park_id == park.id)),
        *(datetime.fromtimestamp(held.end - 1, UTC) for held in series.extents(db, park).values()),
    ]
    days = [end.astimezone(ZoneInfo(park.timezone)).date() for end in ends if end]
    if not days:
        return today
    newest = max([*days, *cleanings.last_dates(db, park, today).values()])
    return today if today - newest <= LIVE_WITHIN else newest


def _close_answered_request(this: Run, seen: datetime) -> None:
    """Data that this run has seen needs no further run, which could be for another day.

    The waiting job is ended rather than deleted, since a page or a script may be following it.
    """
    db, park = this.db, this.park
    # Compared for equality: a change is stamped before it commits, and by another machine's clock.
    unchanged = update(Park).where(Park.id == park.id, Park.changed_at == seen)
    # The update locks the park, so no data can arrive between this check and the job's end.
    if db.scalar(unchanged.values(slug=Park.slug).returning(Park.id)):
        db.execute(
            update(Job)
            .where(Job.waiting_key == waiting_key(RUN, park, {}))
            .values(
                state=JobState.DONE,
                waiting_key=None,
                progress=1.0,
                message="Another run did this work.",
                result={"as_of": this.as_of.isoformat()},
                finished_at=now(),
            )
        )
    db.commit()
