"""How far a park is on the way to its first plan."""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from dustline.services import plots, series
from dustline.services.jobs import queue
from dustline.services.jobs.kinds import RUN
from dustline.store import estimates
from dustline.store.jobs import Job
from dustline.store.parks import Park

DUST_MODEL_INPUTS = ("pm10", "precipitation", "wind_speed", "relative_humidity")


@dataclass(frozen=True)
class Readiness:
    plot_count: int
    dc_mw: float
    capacity_estimated: bool
    weather: list[str]
    """Which of `DUST_MODEL_INPUTS` the park has."""
    has_estimate: bool
    up_to_date: bool
    last_run: Job | None


def of_park(db: Session, park: Park) -> Readiness:
    specs = [plot.spec(park.config) for plot in plots.of_park(db, park)]
    held = series.extents(db, park)
    estimate = estimates.current(db, park)
    return Readiness(
        plot_count=len(specs),
        dc_mw=sum(spec.dc_kw for spec in specs) / 1000,
        capacity_estimated=any(spec.dc_kw_estimated for spec in specs),
        weather=[name for name in DUST_MODEL_INPUTS if (None, name) in held],
        has_estimate=estimate is not None,
        up_to_date=estimate is not None and estimate.created_at >= park.changed_at,
        last_run=next(iter(queue.recent(db, park, kind=RUN, limit=1)), None),
    )
