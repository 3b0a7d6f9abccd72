"""The Open-Meteo pull as a job, and the routines that queue it and watch for dust storms."""

from datetime import timedelta
from typing import Any

from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from dustline.services.access import Actor, Role
from dustline.services.jobs.kinds import PULL_WEATHER, JobContext, Routine, in_every_park
from dustline.services.jobs.queue import enqueue
from dustline.services.weather import storms
from dustline.services.weather.consent import require_turned_on
from dustline.store.base import now
from dustline.store.jobs import Job
from dustline.store.parks import Park, Plot

# The weather models behind Open-Meteo run four times a day.
PULL_EVERY = timedelta(hours=6)


def pull_weather(work: JobContext) -> dict[str, Any]:
    # Imported late: it brings pvlib, which those who only queue the job do not need.
    from dustline.services.weather.pull import pull

    said = pull(work.db, work.park, work.report)
    work.report(1, " ".join(said))
    return {"said": said}


def request_pull(db: Session, park: Park, *, by: Actor) -> int:
    """Queue a pull now, and return its job's id."""
    by.require(park, Role.OPERATOR)
    require_turned_on(park)
    job_id = enqueue(db, PULL_WEATHER, park)
    db.commit()
    return job_id


def queue_due_pulls(db: Session) -> None:
    lately = (
        Job.park_id == Park.id,
        Job.kind == PULL_WEATHER.name,
        Job.created_at > now() - PULL_EVERY,
    )
    due = select(Park).where(exists().where(Plot.park_id == Park.id), ~exists().where(*lately))
    for park in db.scalars(due).all():
        if park.config.weather.open_meteo:
            enqueue(db, PULL_WEATHER, park)
            db.commit()


DUE_PULLS = Routine("open-meteo", timedelta(minutes=1), queue_due_pulls)
STORMS = Routine("watch-dust-storms", timedelta(minutes=15), in_every_park(storms.watch))
