"""Storing and loading time series: weather, production and stations."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, delete, func, insert, select, update
from sqlalchemy.orm import Session

from dustline.errors import NotFoundError
from dustline.intervals import Intervals, joined
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.store.base import now, upsert
from dustline.store.parks import Park
from dustline.store.series import Batch, Chunk, Span, chunk_span, pack, splice, split, unpack

# A plot's id, or None for the whole park, and a quantity.
Key = tuple[int | None, str]
Series = Mapping[Key, Intervals]


@dataclass(frozen=True)
class Origin:
    """Where values come from. `source` is 'file', 'feed', 'open-meteo', 'device' or 'demo'."""

    source: str
    name: str
    modelled: bool = False
    issued_at: datetime | None = None
    wind_height_m: float | None = None
    summary: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Layer:
    """What one batch holds of the series asked for."""

    batch: Batch
    series: dict[Key, Intervals]


@dataclass(frozen=True)
class Extent:
    """Unix seconds from the first value to the end of the last; `version` moves with any change."""

    start: int
    end: int
    count: int
    version: tuple[int, int]


def store(db: Session, park: Park, series: Series, origin: Origin, *, by: Actor) -> Batch | None:
    """Store `series` as one batch and commit. None if the very same values are there already."""
    by.require(park, Role.OPERATOR)
    digest = hashlib.sha256(
        repr((origin.issued_at and origin.issued_at.timestamp(), origin.wind_height_m)).encode()
    )
    for key, intervals in sorted(series.items(), key=lambda item: repr(item[0])):
        for part in (repr(key).encode(), intervals.start, intervals.end, intervals.values):
            digest.update(part if isinstance(part, bytes) else part.tobytes())
    chunks = _chunks(series)
    batch = open_batch(db, park, digest.hexdigest(), origin, by=by)
    if batch is not None:
        _insert(db, batch, chunks)
        data_changed(db, park)
    db.commit()
    return batch


def extend(
    db: Session,
    park: Park,
    stream: str,
    series: Series,
    origin: Origin,
    *,
    replacing: Span | None = None,
) -> bool:
    """Merge `series` into the one batch of a running source; new values win. The caller commits.

    With `replacing`, each of these series keeps nothing old within that span.
    Returns whether anything changed, for the caller to ask for a run.
    """
    this = update(Batch).where(Batch.park_id == park.id, Batch.key == stream)
    locking = this.values(updated_at=now()).returning(Batch)
    if (batch := db.scalar(locking)) is None:
        open_batch(db, park, stream, origin, by=None)
        batch = db.scalars(locking).one()
    changed = False
    for (plot_id, quantity), intervals in series.items():
        if not (replacing or len(intervals)):
            continue
        first, last = chunk_span(replacing or (int(intervals.start[0]), int(intervals.end[-1])))
        touched = (
            Chunk.batch_id == batch.id,
            Chunk.plot_id == plot_id,
            Chunk.quantity == quantity,
            Chunk.end > first,
            Chunk.start < last,
        )
        old = joined([unpack(data) for data in db.scalars(select(Chunk.data).where(*touched))])
        merged = splice(old, intervals, replacing) if replacing else intervals.over(old)
        if pack(merged) != pack(old):
            db.execute(delete(Chunk).where(*touched))
            _insert(db, batch, _chunks({(plot_id, quantity): merged}))
            changed = True
    return changed


def open_batch(
    db: Session, park: Park, key: str, origin: Origin, *, by: Actor | None
) -> Batch | None:
    """A new, uncommitted batch, or None if the park has one with this key."""
    creator = by.name if by else origin.name
    row = vars(origin) | {"park_id": park.id, "key": key, "created_by": creator}
    return db.scalar(upsert(db, Batch).values(row).on_conflict_do_nothing().returning(Batch))


def undo(db: Session, park: Park, batch_id: int, *, by: Actor) -> None:
    """Delete a batch. Older values that it covered show again."""
    by.require(park, Role.OPERATOR)
    this = delete(Batch).where(Batch.id == batch_id, Batch.park_id == park.id)
    if db.scalar(this.returning(Batch.id)) is None:
        raise NotFoundError(f"{park.name} has no such import.")
    data_changed(db, park)
    db.commit()


def layers(
    db: Session,
    park: Park,
    quantities: Collection[str],
    *,
    plot_ids: Collection[int] | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    forecast_issued_by: datetime | None = None,
) -> list[Layer]:
    """Intervals that lie between `start` and `end`, batch by batch, the most trusted first.

    They are the whole park's, or with `plot_ids` those plots' own. They are observations, or with
    `forecast_issued_by` the forecasts that were known at that time.
    """
    conditions: list[ColumnElement[bool]] = [
        Chunk.park_id == park.id,
        Chunk.quantity.in_(quantities),
        Chunk.plot_id.is_(None) if plot_ids is None else Chunk.plot_id.in_(plot_ids),
        Batch.issued_at <= forecast_issued_by if forecast_issued_by else Batch.issued_at.is_(None),
    ]
    first, last = (
        int(start.timestamp()) if start else -(2**62),
        int(end.timestamp()) if end else 2**62,
    )
    rows = (
        select(Batch, Chunk.plot_id, Chunk.quantity, Chunk.data)
        .join(Chunk)
        .where(*conditions, Chunk.end > first, Chunk.start < last)
    )
    parts: dict[Batch, dict[Key, list[Intervals]]] = defaultdict(lambda: defaultdict(list))
    for batch, plot_id, quantity, data in db.execute(rows):
        chunk = unpack(data)
        within = slice(*np.searchsorted(chunk.end, (first, last), side="right"))
        parts[batch][plot_id, quantity].append(chunk.where(within))
    return [
        Layer(batch, {key: joined(pieces) for key, pieces in parts[batch].items()})
        for batch in sorted(parts, key=_trust, reverse=True)
    ]


def flatten(stack: list[Layer]) -> dict[Key, Intervals]:
    """One series per key: each layer fills the gaps of those before it."""
    series: dict[Key, Intervals] = {}
    for layer in stack:
        for key, intervals in layer.series.items():
            if len(intervals):
                series[key] = series[key].over(intervals) if key in series else intervals
    return series


def extents(db: Session, park: Park) -> dict[Key, Extent]:
    """What has been observed, without reading any values."""
    rows = (
        select(Chunk.plot_id, Chunk.quantity, func.min(Chunk.start), func.max(Chunk.end))
        .add_columns(func.sum(Chunk.count), func.count(), func.max(Chunk.id))
        .join(Batch)
        .where(Chunk.park_id == park.id, Batch.issued_at.is_(None))
        .group_by(Chunk.plot_id, Chunk.quantity)
    )
    return {
        (plot_id, quantity): Extent(start, end, count, (chunks, newest))
        for plot_id, quantity, start, end, count, chunks, newest in db.execute(rows)
    }


def _trust(batch: Batch) -> tuple[float, bool, int]:
    return (batch.issued_at.timestamp() if batch.issued_at else 0, not batch.modelled, batch.id)


def _chunks(series: Series) -> list[dict[str, Any]]:
    return [
        {
            "plot_id": plot_id,
            "quantity": quantity,
            "start": int(part.start[0]),
            "end": int(part.end[-1]),
            "count": len(part),
            "data": pack(part),
        }
        for (plot_id, quantity), intervals in series.items()
        for part in split(intervals)
    ]


def _insert(db: Session, batch: Batch, chunks: list[dict[str, Any]]) -> None:
    if chunks:
        statement = insert(Chunk).values(batch_id=batch.id, park_id=batch.park_id)
        db.connection().execute(statement, chunks)
