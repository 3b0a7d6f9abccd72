"""Kinds of job and routines. Each area of the services declares its own in a `jobs` module."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Literal, TypeVar

from sqlalchemy.orm import Session

from dustline import services
from dustline.store.parks import Park

Queue = Literal["default", "ingest", "imagery"]


@dataclass
class Work:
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


@dataclass(frozen=True)
class JobKind:
    """`handler` may run twice for one job, and must then do no harm. It returns the result."""

    name: str
    label: str
    handler: Callable[[Work], dict[str, Any] | None]
    queue: Queue = "default"
    max_attempts: int = 5


@dataclass(frozen=True)
class Routine:
    """A quick, regular look at the database, which leaves real work to the jobs that it queues."""

    name: str
    every: timedelta
    handler: Callable[[Session], object]


T = TypeVar("T", JobKind, Routine)


def _declared(what: type[T]) -> dict[str, T]:
    areas = (area for area in pkgutil.iter_modules(services.__path__) if area.ispkg)
    names = (f"{services.__name__}.{area.name}.jobs" for area in areas)
    modules = (import_module(name) for name in names if find_spec(name))
    return {
        item.name: item
        for module in modules
        for item in vars(module).values()
        if isinstance(item, what)
    }


@cache
def job_kinds() -> dict[str, JobKind]:
    return _declared(JobKind)


@cache
def routines() -> dict[str, Routine]:
    return _declared(Routine)
