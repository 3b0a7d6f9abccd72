"""The run itself. Each step commits its whole result or nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from dustline.errors import NotEnoughDataError
from dustline.services import cleanings, plots, series
from dustline.services.access import Actor, Role
from dustline.services.estimates import gathering
from dustline.services.estimates.estimating import EstimateResult, update_estimate
from dustline.services.forecasts.forecasting import ForecastResult, update_forecast
from dustline.services.jobs.kinds import RUN
from dustline.services.jobs.queue import waiting_key
from dustline.services.loggers import waiting
from dustline.services.plans.replanning import PlanResult, update_plan
from dustline.services.reports.totals import update_month_totals
from dustline.services.runs.requests import require_past
from dustline.services.weather.loading import load_model
from dustline.store.base import now
from dustline.store.jobs import Job, JobState
from dustline.store.loggers import Device
from dustline.store.parks import Park

LIVE_WITHIN = timedelta(days=45)


@dataclass(frozen=True)
class RunResult:
    estimate: EstimateResult
    forecast: ForecastResult
    plan: PlanResult

    @property
    def message(self) -> str:
        """What to tell the person who asked."""
        return f"{self.estimate.summary} {self.forecast.summary} {self.plan.summary}"


def run(
    db: Session,
    park: Park,
    as_of: date | None = None,
    *,
    by: Actor,
    report: Callable[[float, str], None] = lambda progress, message: None,
) -> RunResult:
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

    report(0, "Estimating soiling")
    loaded = load_model(db, park, as_of)
    evidence = gathering.evidence(db, park, as_of, loaded)
    estimate = update_estimate(db, park, as_of, loaded, evidence)
    loaded = estimate.fitted
    del evidence  # A large park's takes much memory.
    db.commit()

    report(0.25, "Adding up losses")
    update_month_totals(db, park, as_of, loaded)
    db.commit()

    report(0.5, "Forecasting")
    forecast = update_forecast(db, park, as_of, loaded, estimate.soiling)
    db.commit()

    report(0.75, "Planning")
    plan = update_plan(db, park, loaded)
    db.commit()

    _close_answered_request(db, park, as_of, seen)
    return RunResult(estimate, forecast, plan)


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


def _close_answered_request(db: Session, park: Park, as_of: date, seen: datetime) -> None:
    """Data that this run has seen needs no further run, which could be for another day.

    The waiting job is ended rather than deleted, since a page or a script may be following it.
    """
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
                result={"as_of": as_of.isoformat()},
                finished_at=now(),
            )
        )
    db.commit()
