"""Background work on scenes. The raster libraries are imported only when there is some."""

from datetime import timedelta
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.services.access import Actor, Role
from dustline.services.jobs import queue
from dustline.services.jobs.kinds import MEASURE_SCENES, PULL_SCENES, JobContext, JobKind, Routine
from dustline.store.base import now
from dustline.store.jobs import JobState
from dustline.store.parks import Park
from dustline.store.satellite import StoredScene

#: A long backfill goes on as a new job, which gives other parks a turn.
MAX_JOB_SECONDS = 600
WAIT_AFTER_FAILURE = timedelta(hours=6)


def pull_scenes(work: JobContext) -> dict[str, Any]:
    from dustline.services.satellite import pulling

    if work.park.config.satellite.source == "none":
        return {"skipped": "The source was turned off."}
    again_after = timedelta(0) if work.arguments.get("asked") else pulling.DAILY
    left = pulling.pull(
        work.db, work.park, work.report, again_after=again_after, seconds=MAX_JOB_SECONDS
    )
    if left:
        queue.enqueue(work.db, PULL_SCENES, work.park)
    return {"left": left}


def measure_scenes(work: JobContext) -> dict[str, Any]:
    from dustline.services.satellite import scenes
    from dustline.services.satellite.survey import Survey

    return {"scenes": scenes.measure_again(work.db, Survey(work.db, work.park))}


def request_pull(db: Session, park: Park, *, by: Actor) -> int:
    """Queue a pull that also looks again at unfinished months, and return its job's id."""
    from dustline.services.satellite import pulling

    by.require(park, Role.OPERATOR)
    pulling.require_source(park)
    job_id = queue.enqueue(db, PULL_SCENES, park, {"asked": True})
    db.commit()
    return job_id


def queue_what_is_due(db: Session) -> None:
    with_scenes = set(db.scalars(select(StoredScene.park_id).distinct()))
    for park in db.scalars(select(Park)).all():
        if park.id in with_scenes or park.config.satellite.source != "none":
            _queue_for(db, park)


def _queue_for(db: Session, park: Park) -> None:
    from dustline.services.satellite import pulling, scenes
    from dustline.services.satellite.survey import Survey

    survey = Survey(db, park)
    pulls = survey.plots and survey.config.source != "none" and _is_free(db, park, PULL_SCENES)
    due = [PULL_SCENES] if pulls and pulling.backlog(db, survey).due else []
    due += (
        [MEASURE_SCENES]
        if scenes.outdated(db, survey) and _is_free(db, park, MEASURE_SCENES)
        else []
    )
    for kind in due:
        queue.enqueue(db, kind, park)
    db.commit()


def _is_free(db: Session, park: Park, kind: JobKind) -> bool:
    """Neither under way, nor failed so lately that it would only fail again."""
    return all(
        job.state == JobState.DONE
        or (job.finished_at is not None and now() - job.finished_at > WAIT_AFTER_FAILURE)
        for job in queue.recent(db, park, kind=kind, limit=1)
    )


SCHEDULE = Routine("satellite", timedelta(minutes=2), queue_what_is_due)
