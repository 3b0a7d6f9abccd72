"""Summarising the days that await a worker: votes, the day's response, weather and health.

Each day is worked out afresh from all that is stored for it, so order, lateness and repeated work
make no difference.
"""

import logging
import math
from collections.abc import Callable, Iterator
from datetime import timedelta
from itertools import groupby
from typing import Any

from sqlalchemy import bindparam, func, select, update
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from dustline.classifier import DustModel, vote
from dustline.estimation.logger_ratio import DayResponse, day_response
from dustline.services.changes import RUN_DELAY_S, data_changed
from dustline.services.loggers import bursts, health, signals, weather
from dustline.services.loggers.signals import Signals
from dustline.store.loggers import (
    WAITING,
    Burst,
    Device,
    DeviceDay,
    ModelVersion,
    moment_of,
)
from dustline.store.parks import Park

log = logging.getLogger(__name__)

DAY = timedelta(days=1)
RANGE_DAYS = 14
# Every reading moves today's figures a little. The estimate follows in steps, and not at once.
NOTABLE_CHANGE = 0.004
SMALL_CHANGE_DELAY_S = 600

_VOTES = (
    select(Burst.doubt, func.count(), *map(func.sum, (Burst.clean, Burst.moderate, Burst.heavy)))
    .where(signals.in_period(Burst))
    .group_by(Burst.doubt)
)
_SAVE_IF_BEHIND = (
    update(DeviceDay)
    .where(DeviceDay.device_id == bindparam("device"), DeviceDay.date == bindparam("day"))
    .where(DeviceDay.summarised < bindparam("seen"))
    .values(summarised=bindparam("seen"))
)
_SAVE_DEVICE = update(Device).where(Device.id == bindparam("device"))


def summarise_waiting(db: Session, park: Park, report: Callable[[float], None]) -> int:
    """Summarise the park's waiting days and ask for a fresh estimate. Returns how many days."""
    waiting = db.execute(
        select(*DeviceDay.__table__.columns)
        .join(Device)
        .where(WAITING, Device.park_id == park.id)
        .order_by(DeviceDay.device_id, DeviceDay.date)
    ).all()
    done, failure = 0, None
    for days in _day_ranges(list(waiting)):
        try:
            _summarise(db, park, days)
        except OperationalError:
            raise
        except Exception as error:
            # One device's trouble must not hold up the others. Its days stay waiting.
            db.rollback()
            log.exception("Device %s could not be summarised.", days[0].device_id)
            failure = error
        done += len(days)
        report(done / len(waiting))
    if failure:
        raise failure
    return done


def _day_ranges(waiting: list[Any]) -> Iterator[list[Any]]:
    """Days of one device that lie close enough together to be loaded at once."""
    for _, days in groupby(waiting, lambda d: (d.device_id, d.date.toordinal() // RANGE_DAYS)):
        yield list(days)


def _summarise(db: Session, park: Park, days: list[Any]) -> None:
    device = db.get(Device, days[0].device_id, populate_existing=True)
    if device is None:
        return
    version = db.get(ModelVersion, (device.id, device.active_version))
    model = DustModel.from_json(version.model) if version else None
    bursts.judge(db, device, model, park.start_of(days[0].date), park.end_of(days[-1].date))
    # The neighbouring days show how long a reading lasts, and how long a value has not changed.
    start, end = park.start_of(days[0].date - DAY), park.end_of(days[-1].date + DAY)
    readings = signals.readings(db, device, start, end)
    measures_current = "current" in readings.values
    means = readings if measures_current else signals.burst_means(db, device, start, end)
    summaries = [_summary(db, park, device, day, readings, means) for day in days]

    # The device's row is locked first, as in ingest, so that the two cannot deadlock.
    _note_latest(db, device, readings if len(readings) else means)
    changed = news = False
    for day, summary in zip(days, summaries, strict=True):
        # Another worker may have summarised a later revision meanwhile.
        key = {"device": device.id, "day": day.date, "seen": day.revision}
        db.connection().execute(_SAVE_IF_BEHIND, key | summary)
        changed |= _inputs_to_estimate(summary) != _inputs_to_estimate(day._mapping)
        news |= day.date < park.today() or _is_first(day, summary)
    changed |= weather.feed(db, park, device, readings, start, end)
    if changed and weather.counts_for(park, device):
        data_changed(db, park, delay_s=RUN_DELAY_S if news else SMALL_CHANGE_DELAY_S)
    db.commit()


def _summary(
    db: Session, park: Park, device: Device, day: Any, around: Signals, means: Signals
) -> dict[str, Any]:
    start, end = park.start_of(day.date), park.end_of(day.date)
    readings = around.between(start, end)
    by_doubt = db.connection().execute(_VOTES, signals.period(device, start, end)).all()
    count, clean, moderate, heavy = (sum(int(row[n]) for row in by_doubt) for n in range(1, 5))
    # Night is the commonest doubt on any day, and the least telling.
    doubts = [(doubt != "night", number, doubt) for doubt, number, *_ in by_doubt if doubt]

    response = day_response(readings.values)
    if response is None and means is not around:
        response = day_response(means.between(start, end).values)
    if day.readings_deleted and day.method:
        response = DayResponse(day.method, day.response, day.response_error)
    return {
        "readings": day.readings if day.readings_deleted else len(readings),
        "bursts": count,
        "method": response and response.method,
        "response": response and response.value,
        "response_error": response and response.error,
        "level": vote([clean, moderate, heavy]) if device.active_version and count else None,
        "clean": clean,
        "moderate": moderate,
        "heavy": heavy,
        "doubt": max(doubts)[2] if doubts else "",
    }


def _inputs_to_estimate(summary: Any) -> tuple[object, ...]:
    """What of a day matters to the estimate."""
    response = summary["response"]
    step = response and round(math.log(response) / NOTABLE_CHANGE)
    return summary["level"], summary["method"], step


def _is_first(before: Any, summary: dict[str, Any]) -> bool:
    """Whether the day is new, or has just gained its ratio or changed its level."""
    return not before.summarised or _inputs_to_estimate(summary)[:2] != (
        before.level,
        before.method,
    )


def _note_latest(db: Session, device: Device, recent: Signals) -> None:
    """Always writes the device's row, but late data leaves its values as they were."""
    noted = {"latest": device.latest, "latest_at": device.latest_at, "stuck": device.stuck}
    if len(recent) and (newest := moment_of(recent.time_ms[-1])) >= (device.latest_at or newest):
        latest = {name: float(recent.known(name)[1][-1]) for name in recent.values}
        noted = {"latest": latest, "latest_at": newest, "stuck": health.stuck_quantities(recent)}
    db.connection().execute(_SAVE_DEVICE, {"device": device.id, **noted})
