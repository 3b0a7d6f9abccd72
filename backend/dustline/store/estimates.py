"""A park's estimate: named fields, each with a number per plot and day."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ForeignKey, delete, func, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from dustline.store import tiles
from dustline.store.base import NEVER_REUSE_IDS, Base, now
from dustline.store.parks import Park, lock_park

Fields = dict[str, NDArray[np.float32]]

# The model's own figures, most of which move a little with every run.
_ROUNDED = {"soiling_ratio", "p10", "p90", "physics_ratio", "rate_percent_per_day"}
_ROUNDED |= {"dust_g_m2", "lost_kwh", "lost_money", "lost_money_low", "lost_money_high"}
_SIGNIFICANT_BITS = 17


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
    # As `tiles.pack_ids` writes them. An estimate without them has `EstimateTile`s instead.
    tile_ids: Mapped[bytes | None]

    @property
    def days(self) -> int:
        return (self.as_of - self.first_day).days + 1

    def dates(self) -> list[date]:
        return [self.first_day + timedelta(days=offset) for offset in range(self.days)]


class EstimateTile(Base):
    """Part of an estimate stored in format 0001, which is read until later runs replace it.

    Little-endian float32, shaped (fields, up to 32 plots, up to 32 days); NaN where nothing is
    known.
    """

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


def rounded(fields: Mapping[str, NDArray[np.floating]]) -> Fields:
    """The fields, with the modelled ones rounded so that they take less room.

    A ratio keeps five decimals, and any other figure is within 8 parts in a million. The rounding
    is binary, since only that leaves zeros to compress.
    """

    def shortened(values: NDArray[np.float32]) -> NDArray[np.float32]:
        mantissa, exponent = np.frexp(values)
        return np.ldexp(np.rint(mantissa * 2**_SIGNIFICANT_BITS), exponent - _SIGNIFICANT_BITS)

    single = {name: np.asarray(values, np.float32) for name, values in fields.items()}
    return {name: shortened(one) if name in _ROUNDED else one for name, one in single.items()}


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
    """Make `fields`, each shaped (plots, days), the park's estimate once the caller commits.

    They are kept exactly, as float32.
    """
    days = next(iter(fields.values())).shape[1]
    if any(values.shape != (len(plot_ids), days) for values in fields.values()):
        raise ValueError("Every field needs a row for each plot, and the same days.")
    packed = [tile for values in fields.values() for tile in tiles.pack(values, first_day)]
    lock_park(db, park)
    # The previous estimate outlives one more run: a page may be half-way through reading it.
    in_use = np.empty(0, np.int64)
    if previous := current(db, park):
        db.execute(delete(Estimate).where(Estimate.park_id == park.id, Estimate.id < previous.id))
        in_use = tiles.unpack_ids(previous.tile_ids) if previous.tile_ids else in_use
    estimate = Estimate(
        park_id=park.id,
        first_day=first_day,
        as_of=first_day + timedelta(days=days - 1),
        plot_ids=list(plot_ids),
        fields=list(fields),
        notes=list(notes),
        details=dict(details or {}),
        tile_ids=tiles.pack_ids(tiles.replace(db, park.id, packed, keep=in_use)),
    )
    db.add(estimate)
    db.flush()
    return estimate


def read(
    db: Session,
    estimate: Estimate,
    *,
    plot_ids: Sequence[int] | None = None,
    first: date | None = None,
    last: date | None = None,
    fields: Sequence[str] | None = None,
) -> Fields:
    """`fields`, each shaped (plots, days from `first` to `last`). By default, all of each.

    A field, plot or day that the estimate does not cover is NaN.
    """
    names = estimate.fields if fields is None else fields
    position = {plot_id: index for index, plot_id in enumerate(estimate.plot_ids)}
    wanted = estimate.plot_ids if plot_ids is None else plot_ids
    rows = np.array([position.get(plot_id, -1) for plot_id in wanted], dtype=np.intp)
    start = ((first or estimate.first_day) - estimate.first_day).days
    stop = ((last or estimate.as_of) - estimate.first_day).days + 1

    held = [name for name in names if name in estimate.fields]
    covered, low, high = rows >= 0, max(start, 0), min(stop, estimate.days)
    found: Fields = {}
    if held and covered.any() and low < high:
        layers = [estimate.fields.index(name) for name in held]
        cube = _read_covered(db, estimate, layers, rows[covered], low, high)
        found = dict(zip(held, cube, strict=True))

    shape = len(rows), max(stop - start, 0)

    def padded(name: str) -> NDArray[np.float32]:
        if name in found and found[name].shape == shape:
            return found[name]
        values = np.full(shape, np.nan, np.float32)
        if name in found:
            values[covered, low - start : high - start] = found[name]
        return values

    return {name: padded(name) for name in names}


def _read_covered(
    db: Session,
    estimate: Estimate,
    layers: list[int],
    rows: NDArray[np.intp],
    start: int,
    stop: int,
) -> NDArray[np.float32]:
    if estimate.tile_ids is None:
        return _read_format_0001(db, estimate, rows, start, stop)[layers]
    first_day = estimate.first_day
    shape = tiles.shape(len(estimate.fields), len(estimate.plot_ids), first_day, estimate.days)
    ids = tiles.unpack_ids(estimate.tile_ids).reshape(shape)
    return tiles.read(db, ids[layers], first_day, rows, start, stop)


def _read_format_0001(
    db: Session, estimate: Estimate, rows: NDArray[np.intp], start: int, stop: int
) -> NDArray[np.float32]:
    side = 32
    cube = np.full((len(estimate.fields), len(rows), stop - start), np.nan, np.float32)
    strips = rows - rows % side
    query = select(EstimateTile.first_plot, EstimateTile.first_day, EstimateTile.data).where(
        EstimateTile.estimate_id == estimate.id,
        EstimateTile.first_plot.in_(np.unique(strips).tolist()),
        EstimateTile.first_day.between(start - side + 1, stop - 1),
    )
    for first_plot, first_day, data in db.execute(query):
        days = min(side, estimate.days - first_day)
        tile = np.frombuffer(data, "<f4").reshape(len(estimate.fields), -1, days)
        inside = strips == first_plot
        low, high = max(start, first_day), min(stop, first_day + days)
        part = tile[:, :, low - first_day : high - first_day]
        cube[:, inside, low - start : high - start] = part[:, rows[inside] - first_plot]
    return cube
