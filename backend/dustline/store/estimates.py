"""A park's estimate: named fields, each with a number per plot and day.

The fields are cut into tiles, so that one day of all plots (the map) and all days of one plot
(its page) each read only a thin strip.
"""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ForeignKey, delete, func, insert, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, Base, now
from dustline.store.parks import Park, lock_park

Fields = dict[str, NDArray[np.float32]]

TILE_PLOTS = 32
TILE_DAYS = 32


class Estimate(Base):
    __tablename__ = "estimates"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    first_day: Mapped[date]
    as_of: Mapped[date]
    created_at: Mapped[datetime] = mapped_column(default=now)
    plot_ids: Mapped[list[Any]]
    fields: Mapped[list[Any]]
    # Caveats in plain words, shown with the map.
    notes: Mapped[list[Any]]
    # The calibration, and whatever else explains the figures.
    details: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    tile_ids: Mapped[bytes | None]

    @property
    def days(self) -> int:
        return (self.as_of - self.first_day).days + 1

    def dates(self) -> list[date]:
        return [self.first_day + timedelta(days=offset) for offset in range(self.days)]


class EstimateTile(Base):
    """Little-endian float32, shaped (fields, plots, days); NaN where nothing is known."""

    __tablename__ = "estimate_tiles"

    estimate_id: Mapped[int] = mapped_column(
        ForeignKey("estimates.id", ondelete="CASCADE"), primary_key=True
    )
    first_plot: Mapped[int] = mapped_column(primary_key=True)
    first_day: Mapped[int] = mapped_column(primary_key=True)
    data: Mapped[bytes]


def current(db: Session, park: Park) -> Estimate | None:
    newest_first = select(Estimate).where(Estimate.park_id == park.id).order_by(Estimate.id.desc())
    return db.scalar(newest_first.limit(1))


def current_of(db: Session, parks: Sequence[Park]) -> dict[int, Estimate]:
    """By park id, for those that have one."""
    theirs = Estimate.park_id.in_([park.id for park in parks])
    newest = select(func.max(Estimate.id)).where(theirs).group_by(Estimate.park_id)
    return {one.park_id: one for one in db.scalars(select(Estimate).where(Estimate.id.in_(newest)))}


def save(
    db: Session,
    park: Park,
    *,
    first_day: date,
    plot_ids: Sequence[int],
    fields: Mapping[str, NDArray[np.floating]],
    notes: Sequence[str] = (),
    details: Mapping[str, Any] | None = None,
) -> Estimate:
    """Make `fields`, each shaped (plots, days), the park's estimate once the caller commits."""
    cube = np.stack(list(fields.values()), dtype="<f4")
    lock_park(db, park)
    # The previous estimate outlives one more run: a page may be half-way through reading it.
    if previous := current(db, park):
        db.execute(delete(Estimate).where(Estimate.park_id == park.id, Estimate.id < previous.id))
    estimate = Estimate(
        park_id=park.id,
        first_day=first_day,
        as_of=first_day + timedelta(days=cube.shape[2] - 1),
        plot_ids=list(plot_ids),
        fields=list(fields),
        notes=list(notes),
        details=dict(details or {}),
    )
    db.add(estimate)
    db.flush()
    for plot in range(0, len(plot_ids), TILE_PLOTS):
        strip = cube[:, plot : plot + TILE_PLOTS]
        tiles = [
            {"first_day": day, "data": strip[:, :, day : day + TILE_DAYS].tobytes()}
            for day in range(0, estimate.days, TILE_DAYS)
        ]
        db.execute(insert(EstimateTile).values(estimate_id=estimate.id, first_plot=plot), tiles)
    return estimate


def read(
    db: Session,
    estimate: Estimate,
    *,
    plot_ids: Sequence[int] | None = None,
    first: date | None = None,
    last: date | None = None,
) -> Fields:
    """Every field, shaped (plots, days from `first` to `last`). By default, all of both.

    A plot or day that the estimate does not cover is NaN.
    """
    position = {plot_id: index for index, plot_id in enumerate(estimate.plot_ids)}
    wanted = estimate.plot_ids if plot_ids is None else plot_ids
    rows = np.array([position.get(plot_id, -1) for plot_id in wanted], dtype=int)
    start = ((first or estimate.first_day) - estimate.first_day).days
    stop = ((last or estimate.as_of) - estimate.first_day).days + 1
    cube = np.full((len(estimate.fields), len(rows), max(stop - start, 0)), np.nan, np.float32)
    strips = rows - rows % TILE_PLOTS
    tiles = select(EstimateTile.first_plot, EstimateTile.first_day, EstimateTile.data).where(
        EstimateTile.estimate_id == estimate.id,
        EstimateTile.first_plot.in_(np.unique(strips).tolist()),
        EstimateTile.first_day.between(start - TILE_DAYS + 1, stop - 1),
    )
    for first_plot, first_day, data in db.execute(tiles):
        days = min(TILE_DAYS, estimate.days - first_day)
        tile = np.frombuffer(data, "<f4").reshape(len(estimate.fields), -1, days)
        inside = strips == first_plot
        low, high = max(start, first_day), min(stop, first_day + days)
        if low < high:
            part = tile[:, :, low - first_day : high - first_day]
            cube[:, inside, low - start : high - start] = part[:, rows[inside] - first_plot]
    return dict(zip(estimate.fields, cube, strict=True))
