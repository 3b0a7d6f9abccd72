"""Time series, kept as compressed chunks within the batch that brought them.

A newer batch lies over older ones instead of replacing them, so deleting it undoes its import.
"""

import zlib
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np
from sqlalchemy import BigInteger, ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from dustline.intervals import Intervals
from dustline.store.base import NEVER_REUSE_IDS, WIDE_ID, Base, now

CHUNK_SECONDS = 64 * 86_400

# Unix seconds, from the first up to the second.
Span = tuple[int, int]
ALL_TIME: Span = (-(2**60), 2**60)


class Batch(Base):
    """One import, one forecast, or the running history of one outside source."""

    __tablename__ = "batches"
    __table_args__ = (UniqueConstraint("park_id", "key"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"))
    # A digest of the content, or the name of a stream.
    key: Mapped[str]
    source: Mapped[str]
    name: Mapped[str]
    # Modelled values give way to measured ones, however old.
    modelled: Mapped[bool] = mapped_column(default=False)
    # Set for a forecast.
    issued_at: Mapped[datetime | None]
    # Unset when wind was measured at module height.
    wind_height_m: Mapped[float | None]
    summary: Mapped[dict[str, Any]] = mapped_column(default=dict)
    created_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    updated_at: Mapped[datetime] = mapped_column(default=now)


class Chunk(Base):
    """A batch's values of one quantity that start within one period of `CHUNK_SECONDS`."""

    __tablename__ = "chunks"
    __table_args__ = (Index(None, "park_id", "plot_id", "quantity"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(WIDE_ID, primary_key=True)
    batch_id: Mapped[int] = mapped_column(ForeignKey("batches.id", ondelete="CASCADE"), index=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"))
    # Unset when the values describe the whole park.
    plot_id: Mapped[int | None] = mapped_column(ForeignKey("plots.id", ondelete="CASCADE"))
    quantity: Mapped[str]
    start: Mapped[int] = mapped_column(BigInteger)
    end: Mapped[int] = mapped_column(BigInteger)
    count: Mapped[int]
    data: Mapped[bytes]


def pack(intervals: Intervals) -> bytes:
    """zlib over three little-endian runs: steps between starts, lengths (int64), values."""
    steps = np.diff(intervals.start, prepend=0).astype("<i8")
    lengths = (intervals.end - intervals.start).astype("<i8")
    values = intervals.values.astype("<f8")
    return zlib.compress(steps.tobytes() + lengths.tobytes() + values.tobytes(), 1)


def unpack(data: bytes) -> Intervals:
    steps, lengths, values = np.frombuffer(zlib.decompress(data), "<i8").reshape(3, -1)
    start = np.cumsum(steps)
    return Intervals(start, start + lengths, values.view("<f8"))


def chunk_span(span: Span) -> Span:
    """`span` widened to whole periods: the chunks that start in it hold all of its values."""
    return span[0] // CHUNK_SECONDS * CHUNK_SECONDS, (span[1] // CHUNK_SECONDS + 1) * CHUNK_SECONDS


def splice(old: Intervals, new: Intervals, span: Span) -> Intervals:
    """`old`, with the intervals that start within `span` exchanged for those of `new`."""
    inside = new.where((new.start >= span[0]) & (new.start < span[1]))
    return inside.over(old.where((old.start < span[0]) | (old.start >= span[1])))


def split(intervals: Intervals) -> Iterator[Intervals]:
    """The parts that become chunks."""
    _, firsts = np.unique(intervals.start // CHUNK_SECONDS, return_index=True)
    for first, stop in pairwise([*firsts, len(intervals)]):
        yield intervals.where(slice(first, stop))
