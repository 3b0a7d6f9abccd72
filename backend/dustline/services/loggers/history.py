"""Devices' days as people and fusion read them: a soiling ratio and a dust level."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.classifier import UNKNOWN
from dustline.estimation.logger_ratio import (
    FEWEST_DAYS_WITHOUT_BASELINE,
    DayResponse,
    soiling_ratios,
)
from dustline.store.loggers import Device, DeviceDay
from dustline.store.parks import Cleaning, Park

# A weaker cleaning does not show what the module gives when clean.
THOROUGH = 0.95
DARK = ("night", "poor light")


@dataclass(frozen=True, eq=False)
class History:
    """`days` are rows of `DeviceDay`, oldest first; `ratios` is as `soiling_ratios` gives it."""

    device: Device
    days: list[Any]
    ratios: pd.DataFrame
    cleanings: list[date]

    def ratio_on(self, day: date) -> float | None:
        return self.ratios["ratio"].get(pd.Timestamp(day))

    @cached_property
    def newest_ratio(self) -> Any | None:
        return next(self.ratios.iloc[-1:].itertuples()) if len(self.ratios) else None

    @property
    def newest_level(self) -> Any | None:
        """The newest day with a level. A day that has seen only darkness so far is passed over."""
        judged = [day for day in self.days if day.level]
        if len(judged) > 1 and judged[-1].level == UNKNOWN and judged[-1].doubt in DARK:
            return judged[-2]
        return judged[-1] if judged else None


def of_devices(
    db: Session, park: Park, devices: list[Device], as_of: date = date.max, *, rebased: bool = True
) -> list[History]:
    """Each device's history, from nothing later than `as_of`.

    `rebased` ratios take the days after a thorough cleaning for clean.
    """
    days: dict[int, list[Any]] = defaultdict(list)
    query = select(*DeviceDay.__table__.columns).where(
        DeviceDay.device_id.in_([device.id for device in devices]),
        DeviceDay.date <= as_of,
        DeviceDay.summarised > 0,
    )
    for day in db.execute(query.order_by(DeviceDay.date)):
        days[day.device_id].append(day)
    washes = _thorough_cleanings(db, park, devices if rebased else [], as_of)
    return [
        _history(device, days[device.id], washes[device.plot_id], rebased) for device in devices
    ]


def _history(device: Device, days: list[Any], cleanings: list[date], rebased: bool) -> History:
    responses = {
        day.date: DayResponse(day.method, day.response, day.response_error)
        for day in days
        if day.method
    }
    fewest = FEWEST_DAYS_WITHOUT_BASELINE if rebased else 2
    ratios = soiling_ratios(responses, cleanings, device.clean_current, fewest)
    return History(device, days, ratios, cleanings)


def _thorough_cleanings(
    db: Session, park: Park, devices: list[Device], as_of: date
) -> dict[int | None, list[date]]:
    query = select(Cleaning.plot_id, Cleaning.date, Cleaning.method).where(
        Cleaning.plot_id.in_({device.plot_id for device in devices} - {None}),
        Cleaning.date <= as_of,
    )
    found: dict[int | None, list[date]] = defaultdict(list)
    for plot_id, day, name in db.execute(query.order_by(Cleaning.date)):
        method = park.config.method(name) if name else None
        if method is None or method.effectiveness >= THOROUGH:
            found[plot_id].append(day)
    return found
