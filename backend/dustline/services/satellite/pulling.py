"""Pulling a park's months from its archive. Each month is committed, so a backfill resumes."""

import datetime as dt
import time
from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.errors import InputError
from dustline.services.access import SYSTEM
from dustline.services.satellite import archives, scenes
from dustline.services.satellite.survey import Survey
from dustline.sources.archive import FIRST_MONTH, MonthRequest, MonthResult, next_month, sensors_of
from dustline.store.base import now, upsert
from dustline.store.parks import Park
from dustline.store.satellite import PulledMonth

#: Archives go on adding to a month for this long after its end.
LATE_ARRIVALS = dt.timedelta(days=16)
#: Until then the month is pulled again this often.
DAILY = dt.timedelta(hours=20)
#: A month with an unreadable file is pulled this many times, and after that only on request.
MOST_INCOMPLETE_PULLS = 7
DEFAULT_HISTORY = dt.timedelta(days=365)


@dataclass(frozen=True)
class Backlog:
    """What is `due`, newest first, of the `total` months that each sensor should have."""

    due: list[MonthRequest]
    total: int


def pulled_months(db: Session, park: Park) -> list[PulledMonth]:
    query = select(PulledMonth).where(
        PulledMonth.park_id == park.id, PulledMonth.source == park.config.satellite.source
    )
    ordered = query.order_by(PulledMonth.month.desc(), PulledMonth.sensor)
    return list(db.scalars(ordered.execution_options(populate_existing=True)))


def is_final(park: Park, pulled: PulledMonth) -> bool:
    return pulled.pulled_at >= park.start_of(next_month(pulled.month)) + LATE_ARRIVALS


def require_source(park: Park) -> None:
    if park.config.satellite.source == "none":
        raise InputError(
            f"{park.name} has no satellite source. In its settings, under [satellite], set source "
            'to "earth-engine" or "stac".'
        )


def backlog(db: Session, survey: Survey, again_after: dt.timedelta = DAILY) -> Backlog:
    park, config = survey.park, survey.config
    require_source(park)
    pulled = {(row.sensor, row.month): row for row in pulled_months(db, park)}
    month = max(config.since or park.today() - DEFAULT_HISTORY, FIRST_MONTH).replace(day=1)
    wanted = []
    while month <= park.today():
        wanted += [
            MonthRequest(sensor, survey.bounds, month, park.timezone, config.single_dates)
            for sensor in sensors_of(config.source, month)
        ]
        month = next_month(month)

    def is_due(request: MonthRequest) -> bool:
        row = pulled.get((request.sensor, request.month))
        if row is None or not _covers(row, request):
            return True
        if row.left_out is None and row.source == "stac" and row.scenes:
            return True  # Its scenes may have had Sentinel-2's offset taken twice.
        asked = again_after < DAILY
        retry = row.incomplete_pulls > 0 and (asked or row.incomplete_pulls < MOST_INCOMPLETE_PULLS)
        return (retry or not is_final(park, row)) and now() - row.pulled_at >= again_after

    return Backlog([request for request in reversed(wanted) if is_due(request)], len(wanted))


def pull(
    db: Session,
    park: Park,
    report: Callable[[float, str], None],
    *,
    again_after: dt.timedelta = DAILY,
    seconds: float = float("inf"),
) -> int:
    """Pull the months that are due until `seconds` have passed, and return how many are left."""
    survey, started = Survey(db, park), time.monotonic()
    waiting, source = backlog(db, survey, again_after), survey.config.source
    assert source != "none"
    left = len(waiting.due)
    if left:
        with archives.connect(db, source) as archive:
            for request in waiting.due:
                done = waiting.total - left
                what = f"{scenes.SENSOR_NAMES[request.sensor]}, {request.month:%B %Y}"
                report(done / waiting.total, f"Pulling {what} ({done + 1} of {waiting.total}).")
                month = archive.fetch(request)
                scenes.store(db, survey, month.scenes, source, by=SYSTEM)
                _record(db, park, source, request, month)
                for note in month.left_out:
                    report(done / waiting.total, f"Left out {note}")
                left -= 1
                if time.monotonic() - started > seconds:
                    break
    report(1, f"{left} of {waiting.total} to go." if left else "Scenes are up to date.")
    return left


def _covers(row: PulledMonth, request: MonthRequest) -> bool:
    """Whether the pull covered all that is wanted now: the park may have grown since."""
    west, south, east, north = row.bounds
    left, bottom, right, top = request.bounds
    tolerance = 5e-4  # Half of the margin around the plots.
    covers = max(west - left, south - bottom, right - east, top - north) < tolerance
    return covers and row.single_dates >= request.single_dates


def _record(
    db: Session, park: Park, source: str, request: MonthRequest, month: MonthResult
) -> None:
    key = {"park_id": park.id, "source": source, "sensor": request.sensor, "month": request.month}
    outcome = {
        "bounds": list(request.bounds),
        "single_dates": request.single_dates,
        "scenes": len(month.scenes),
        "left_out": month.left_out,
        "pulled_at": now(),
    }
    statement = upsert(db, PulledMonth).values(
        **key, **outcome, incomplete_pulls=int(month.may_improve)
    )
    outcome["incomplete_pulls"] = PulledMonth.incomplete_pulls + 1 if month.may_improve else 0
    db.execute(statement.on_conflict_do_update(index_elements=list(key), set_=outcome))
    db.commit()
