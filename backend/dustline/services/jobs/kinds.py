"""Every kind of job, so that any area can ask for one without importing the code that does it.

`services.worker.registry` says which function does each kind, and lists the routines.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.store.parks import Park

# Short jobs go to "ingest" and slow ones to "imagery", so that no estimate or plan waits for them.
Queue = Literal["default", "ingest", "imagery"]


@dataclass(frozen=True)
class JobKind:
    """`name` is stored with each job, and must never change."""

    name: str
    label: str
    queue: Queue = "default"
    max_attempts: int = 5


RUN = JobKind("run", "Update the estimate and plan")
PLAN_AGAIN = JobKind("plan-again", "Plan again")
WHAT_IF = JobKind("what-if", "Try other settings on the plan")
BACKTEST = JobKind("backtest", "Backtest", queue="imagery")
IMPORT = JobKind("import", "Import a file", queue="ingest")
# Not on "ingest", where a server that hangs would hold up readings, alerts and the tick.
PULL_FEED = JobKind("pull-feed", "Read a feed")
PULL_WEATHER = JobKind("open-meteo", "Fetch weather from Open-Meteo", queue="ingest")
PULL_SCENES = JobKind("pull-scenes", "Pull satellite scenes", queue="imagery")
MEASURE_SCENES = JobKind("measure-scenes", "Measure scenes again", queue="imagery")
PROCESS_READINGS = JobKind("process-readings", "Process new readings", queue="ingest")
TRAIN_CLASSIFIER = JobKind("train-classifier", "Train a dust classifier")
EXPIRE_BURSTS = JobKind("expire-bursts", "Expire raw bursts")
EXPIRE_READINGS = JobKind("expire-readings", "Delete old readings")
DELIVER_ALERTS = JobKind("deliver-alerts", "Send alerts", queue="ingest")


@dataclass
class JobContext:
    """What a job's handler is given."""

    db: Session
    arguments: dict[str, Any]
    for_park: Park | None = None
    progress: float = 0.0
    message: str = ""

    @property
    def park(self) -> Park:
        if self.for_park is None:
            raise LookupError("This job belongs to no park.")
        return self.for_park

    def report(self, progress: float, message: str = "") -> None:
        """Note progress from 0 to 1. It reaches the job's row with the next heartbeat."""
        self.progress, self.message = progress, message


# A handler may run twice for one job, and must then do no harm. It returns the job's result.
Handler = Callable[[JobContext], dict[str, Any] | None]


@dataclass(frozen=True)
class Routine:
    """A quick, regular look at the database, which leaves real work to the jobs that it queues."""

    name: str
    every: timedelta
    handler: Callable[[Session], object]


def in_every_park(watch: Callable[[Session, Park], None]) -> Callable[[Session], None]:
    """A routine's handler that calls `watch` for each park, and commits after each."""

    def handler(db: Session) -> None:
        for park in db.scalars(select(Park)).all():
            watch(db, park)
            db.commit()

    return handler
