"""How far a park is on the way to its first plan."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.services import cleanings, plots, series
from dustline.services.jobs import queue
from dustline.services.jobs.kinds import RUN
from dustline.store import estimates
from dustline.store.jobs import Job
from dustline.store.loggers import Device, DeviceDay
from dustline.store.parks import Park

DUST_MODEL_INPUTS = ("pm10", "precipitation", "wind_speed", "relative_humidity")
MEASUREMENTS = ("ac_power", "dc_power", "energy", "current", "soiling_ratio")


@dataclass(frozen=True)
class Readiness:
    plot_count: int
    dc_mw: float
    capacity_estimated: bool
    weather: list[str]
    """Which of `DUST_MODEL_INPUTS` the park has."""
    measured: bool
    """Whether anything shows how dirty the modules are: production, a station or a logger."""
    last_cleaned: date | None
    has_estimate: bool
    up_to_date: bool
    last_run: Job | None


def of_park(db: Session, park: Park) -> Readiness:
    specs = [plot.spec(park.config) for plot in plots.of_park(db, park)]
    held = series.extents(db, park)
    estimate = estimates.current(db, park)
    logged = select(DeviceDay.date).join(Device).where(Device.park_id == park.id).limit(1)
    return Readiness(
        plot_count=len(specs),
        dc_mw=sum(spec.dc_kw for spec in specs) / 1000,
        capacity_estimated=any(spec.dc_kw_estimated for spec in specs),
        weather=[name for name in DUST_MODEL_INPUTS if (None, name) in held],
        measured=any(name in MEASUREMENTS for _, name in held) or db.scalar(logged) is not None,
        last_cleaned=max(cleanings.last_dates(db, park, park.today()).values(), default=None),
        has_estimate=estimate is not None,
        up_to_date=estimate is not None and estimate.created_at >= park.changed_at,
        last_run=next(iter(queue.recent(db, park, kind=RUN, limit=1)), None),
    )
