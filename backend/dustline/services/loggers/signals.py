"""A device's stored readings and bursts, read back."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, and_, bindparam, func, select
from sqlalchemy.orm import Session

from dustline.store.loggers import (
    LABELLED,
    MEASURED,
    Burst,
    Device,
    Label,
    Reading,
    milliseconds,
    moment_of,
    unpack_samples,
)


def in_period(table: type[Reading] | type[Burst]) -> ColumnElement[bool]:
    """A condition for statements that are built once, and run with the values of `period`."""
    return and_(
        table.device_id == bindparam("device"),
        table.time_ms >= bindparam("start"),
        table.time_ms < bindparam("end"),
    )


def period(device: Device, start: datetime, end: datetime) -> dict[str, int]:
    return {"device": device.id, "start": milliseconds(start), "end": milliseconds(end)}


_COLUMNS = [getattr(Reading, name) for name in MEASURED]
_READINGS = select(Reading.time_ms, *_COLUMNS).where(in_period(Reading)).order_by(Reading.time_ms)
_FIRSTS = select(func.min(Burst.time_ms)).where(in_period(Burst)).group_by(Burst.time_ms // 300_000)
_BURST_MEANS = (
    select(Burst.time_ms, Burst.means)
    .where(Burst.device_id == bindparam("device"), Burst.time_ms.in_(_FIRSTS.correlate(None)))
    .order_by(Burst.time_ms)
)


@dataclass(frozen=True, eq=False)
class Signals:
    """Values at sorted times, NaN where missing. A quantity without any value is absent."""

    time_ms: NDArray[np.int64]
    values: dict[str, NDArray[np.float64]]

    @classmethod
    def of_rows(cls, rows: list[tuple[Any, ...]]) -> Self:
        """From rows of a time and each of `MEASURED`."""
        columns = list(zip(*rows, strict=True)) or [()] * (1 + len(MEASURED))
        values = {
            name: np.array(column, dtype=float)
            for name, column in zip(MEASURED, columns[1:], strict=True)
            if column.count(None) < len(column)
        }
        return cls(np.array(columns[0], dtype=np.int64), values)

    def __len__(self) -> int:
        return len(self.time_ms)

    def between(self, start: datetime, end: datetime) -> Self:
        part = slice(*np.searchsorted(self.time_ms, [milliseconds(start), milliseconds(end)]))
        return type(self)(self.time_ms[part], {k: v[part] for k, v in self.values.items()})

    def known(self, quantity: str) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        present = np.isfinite(self.values[quantity])
        return self.time_ms[present], self.values[quantity][present]


def readings(db: Session, device: Device, start: datetime, end: datetime) -> Signals:
    rows = db.connection().execute(_READINGS, period(device, start, end))
    return Signals.of_rows(list(map(tuple, rows)))


def burst_means(db: Session, device: Device, start: datetime, end: datetime) -> Signals:
    """The means of the first burst in every five minutes: a stream has 30,000 bursts a day."""
    rows = db.connection().execute(_BURST_MEANS, period(device, start, end))
    return Signals.of_rows([(time, *map(means.get, MEASURED)) for time, means in rows])


def newest_burst(db: Session, device: Device) -> Burst | None:
    query = select(Burst).where(Burst.device_id == device.id).order_by(Burst.time_ms.desc())
    return db.scalar(query.limit(1))


def reading_table(db: Session, devices: list[Device]) -> tuple[list[str], Iterator[list[Any]]]:
    """The columns `device`, `time` and each quantity in use, and a row for every reading."""
    theirs = Reading.device_id.in_([device.id for device in devices])
    counts = db.execute(select(*map(func.count, _COLUMNS)).where(theirs)).one()
    used = [column for column, count in zip(_COLUMNS, counts, strict=True) if count]

    def rows() -> Iterator[list[Any]]:
        for device in devices:
            query = select(Reading.time_ms, *used).where(Reading.device_id == device.id)
            for time, *values in db.execute(
                query.order_by("time_ms").execution_options(yield_per=5000)
            ):
                yield [device.name, _iso(time), *values]

    return ["device", "time", *(column.key for column in used)], rows()


def burst_table(db: Session, devices: list[Device]) -> tuple[list[str], Iterator[list[Any]]]:
    """As `reading_table`, with the means of every burst."""
    used = _burst_signals(db, devices)

    def rows() -> Iterator[list[Any]]:
        for device in devices:
            query = select(Burst.time_ms, Burst.means).where(Burst.device_id == device.id)
            for time, means in db.execute(
                query.order_by("time_ms").execution_options(yield_per=5000)
            ):
                yield [device.name, _iso(time), *map(means.get, used)]

    return ["device", "time", *used], rows()


def sample_table(db: Session, device: Device) -> tuple[list[str], Iterator[list[Any]]]:
    """The samples of the bursts that have not expired, in the form that the classifier reads."""
    used = _burst_signals(db, [device])
    query = (
        select(Burst.time_ms, Burst.rate_hz, Burst.signals, Burst.length, Burst.samples)
        .add_columns(Label.level)
        .outerjoin(Label, LABELLED)
        .where(Burst.device_id == device.id, Burst.samples.is_not(None))
        .order_by(Burst.time_ms)
    )

    def rows() -> Iterator[list[Any]]:
        for start, rate, signals, length, data, label in db.execute(
            query.execution_options(yield_per=50)
        ):
            samples = unpack_samples(data, signals)
            columns = [samples.get(name, [None] * length) for name in used]
            for place, values in enumerate(zip(*columns, strict=True)):
                yield [f"{start / 1000 + place / rate:.4f}", *values, label]

    return ["time", *used, "label"], rows()


def _burst_signals(db: Session, devices: list[Device]) -> list[str]:
    theirs = Burst.device_id.in_([device.id for device in devices])
    sent = ",".join(db.scalars(select(Burst.signals).where(theirs).distinct())).split(",")
    return [name for name in MEASURED if name in sent]


def _iso(time_ms: int) -> str:
    return moment_of(time_ms).isoformat(timespec="milliseconds" if time_ms % 1000 else "seconds")
