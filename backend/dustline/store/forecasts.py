"""Forecasts as scenarios. The newest is whole; older ones keep a few plots, to be scored."""

import zlib
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ForeignKey, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, Base, now
from dustline.store.parks import Park


class Forecast(Base):
    """What all plots share of the `days` after `as_of`."""

    __tablename__ = "forecasts"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    as_of: Mapped[date]
    created_at: Mapped[datetime] = mapped_column(default=now)
    days: Mapped[int]
    scenarios: Mapped[int]
    residue_share: Mapped[float]
    # The soiling ratios at which each plot's energy is tabulated.
    knots: Mapped[list[Any]]
    # Packed: rain in mm, then sunshine against the expected, each (scenarios, days). From format
    # 0002 there follow the share of light after the rain (scenarios, days) and, if there was a
    # weather forecast, its rain in mm (days).
    weather: Mapped[bytes]
    # What the forecast rests on, in plain words.
    notes: Mapped[list[Any]]
    # How the forecasts before this one have fared. Only the newest keep it.
    accuracy: Mapped[dict[str, Any]] = mapped_column(default=dict, deferred=True)


class ForecastPlot(Base):
    """One plot's part of a forecast.

    `data` is packed: depth and residue (scenarios each), kept and added (scenarios, days each),
    and energy in kWh (days, knots). From format 0002 there follows revenue (days, knots).
    """

    __tablename__ = "forecast_plots"

    forecast_id: Mapped[int] = mapped_column(
        ForeignKey("forecasts.id", ondelete="CASCADE"), primary_key=True
    )
    plot_id: Mapped[int] = mapped_column(
        ForeignKey("plots.id", ondelete="CASCADE"), primary_key=True, index=True
    )
    position: Mapped[int]
    data: Mapped[bytes]


def current(db: Session, park: Park) -> Forecast | None:
    newest_first = select(Forecast).where(Forecast.park_id == park.id).order_by(Forecast.id.desc())
    return db.scalar(newest_first.limit(1))


def pack(*arrays: NDArray[np.floating]) -> bytes:
    """zlib over the arrays one after another, as little-endian float32 in row order."""
    return zlib.compress(b"".join(array.astype("<f4").tobytes() for array in arrays), 1)


def unpack(data: bytes) -> NDArray[np.float32]:
    return np.frombuffer(zlib.decompress(data), "<f4")
