"""What Dustline asks of an archive of satellite imagery."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol, TypeVar
from zoneinfo import ZoneInfo

from dustline.imagery.grid import Bounds
from dustline.imagery.scene import Scene

T = TypeVar("T")

FIRST_MONTH = dt.date(2013, 3, 1)
_SENTINEL = {"sentinel-2": dt.date(2015, 6, 1)}
_FIRST_MONTHS = {
    "earth-engine": {"landsat-9": dt.date(2021, 10, 1), "landsat-8": FIRST_MONTH, **_SENTINEL},
    "stac": _SENTINEL,
}


@dataclass(frozen=True)
class MonthRequest:
    """One sensor's views of `bounds` in the local month that starts on `month`."""

    sensor: str
    bounds: Bounds
    month: dt.date
    timezone: str = "UTC"
    single_dates: bool = True

    @property
    def period(self) -> tuple[dt.datetime, dt.datetime]:
        """The month's first instant and the next month's, in UTC."""
        start, end = (
            dt.datetime.combine(day, dt.time(), ZoneInfo(self.timezone)).astimezone(dt.UTC)
            for day in (self.month, next_month(self.month))
        )
        return start, end

    def by_day(self, timed: Iterable[tuple[dt.datetime, T]]) -> dict[dt.date, list[T]]:
        """Group things by the local day of their time. The earliest day comes first."""
        days = defaultdict(list)
        for time, thing in timed:
            days[time.astimezone(ZoneInfo(self.timezone)).date()].append(thing)
        return dict(sorted(days.items()))


@dataclass
class MonthResult:
    """`scenes` are the single dates, if asked for, and then the median; none if no view was clear.

    `left_out` says which views could not be used and why, and `may_improve` that another attempt
    might get some of them.
    """

    scenes: list[Scene] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    may_improve: bool = False


class SceneArchive(Protocol):
    def fetch(self, request: MonthRequest) -> MonthResult:
        """Raises SourceError only if the service as a whole fails."""


def sensors_of(source: str, month: dt.date) -> list[str]:
    """The sensors that the archive named `source` can have for that month."""
    return [sensor for sensor, first in _FIRST_MONTHS[source].items() if month >= first]


def next_month(month: dt.date) -> dt.date:
    return (month.replace(day=1) + dt.timedelta(days=32)).replace(day=1)
