"""What is worked out from production data: daily performance, findings and monthly totals."""

import hashlib
import zlib
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, Base, now


class Meter(Base):
    """What the latest run made of a metered plot. All of it can be worked out again.

    `days` is a `pack`ed table with a row for each day from `first_day`.
    """

    __tablename__ = "meters"

    plot_id: Mapped[int] = mapped_column(
        ForeignKey("plots.id", ondelete="CASCADE"), primary_key=True
    )
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    first_day: Mapped[date]
    days: Mapped[bytes] = mapped_column(deferred=True)
    summary: Mapped[dict[str, Any]]
    # The `digest` of the three above.
    analysed: Mapped[str]
    # Only format 0001 filled these.
    settings: Mapped[str] = mapped_column(default="")
    periods: Mapped[dict[str, Any]] = mapped_column(deferred=True, default=dict)
    ratios: Mapped[bytes] = mapped_column(deferred=True, default=b"")


class Finding(Base):
    """A fault, shading, a sensor to check, or a cleaning that the log lacks."""

    __tablename__ = "findings"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    plot_id: Mapped[int] = mapped_column(ForeignKey("plots.id", ondelete="CASCADE"), index=True)
    # 'fault', 'shading', 'sensor', 'cleaning' or 'stall'.
    kind: Mapped[str]
    first: Mapped[date]
    last: Mapped[date]
    # The share of output lost, or by a cleaning regained.
    size: Mapped[float]
    ongoing: Mapped[bool]
    # 'open', until someone decides 'confirmed' or 'dismissed'.
    state: Mapped[str] = mapped_column(default="open")
    found_at: Mapped[datetime] = mapped_column(default=now)
    decided_by: Mapped[str | None]
    decided_at: Mapped[datetime | None]


class MonthTotals(Base):
    """A month's energy, losses and cleanings, as the latest run left them.

    `totals` maps each figure to the park's sum; `days` and `plots` map it to a list.
    """

    __tablename__ = "month_totals"

    park_id: Mapped[int] = mapped_column(
        ForeignKey("parks.id", ondelete="CASCADE"), primary_key=True
    )
    month: Mapped[date] = mapped_column(primary_key=True)
    first: Mapped[date]
    last: Mapped[date]
    totals: Mapped[dict[str, Any]]
    days: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    plots: Mapped[dict[str, Any]] = mapped_column(deferred=True)


def pack(table: NDArray[np.floating]) -> bytes:
    """zlib over little-endian float32, a column after another."""
    # Floats hardly repeat, so looking only for runs is as small and much faster.
    stream = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return stream.compress(table.T.astype("<f4").tobytes()) + stream.flush()


def unpack(data: bytes, columns: int) -> NDArray[np.float64]:
    return np.frombuffer(zlib.decompress(data), "<f4").reshape(columns, -1).T.astype(float)


def digest(row: dict[str, Any]) -> str:
    packed = (value if isinstance(value, bytes) else repr(value).encode() for value in row.values())
    return hashlib.blake2b(b"".join(packed), digest_size=8).hexdigest()
