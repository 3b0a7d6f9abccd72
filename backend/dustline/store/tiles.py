"""Numbers by plot and day, kept as compressed tiles that a park's estimates share.

A tile holds one field for 32 plots and 32 days, so one day of all plots (the map) and all days of
one plot (its page) each read only a thin strip. A tile is never altered, and a park holds each
content once, so an estimate writes only the tiles that the one before it lacks.
"""

import hashlib
from collections.abc import Sequence
from datetime import date

import numpy as np
import zstandard
from numpy.typing import NDArray
from sqlalchemy import ARRAY, ColumnElement, ForeignKey, any_, delete, func, insert, literal, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from dustline.errors import ConflictError
from dustline.store.base import NEVER_REUSE_IDS, WIDE_ID, Base

PLOTS = 32
DAYS = 32

# Shaped (fields, strips of plots, blocks of days). A block starts on a day whose ordinal is a
# multiple of DAYS, so tiles stay the same when an estimate's first day moves on.
TileIds = NDArray[np.int64]


class FieldTile(Base):
    """A Zstandard frame of little-endian float32, NaN where nothing is known.

    The bytes are ordered (byte of the number, plots, days): the leading bytes, which vary little,
    then lie together, and compress well.
    """

    __tablename__ = "field_tiles"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(WIDE_ID, primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    # The first 16 bytes of the SHA-256 of `data`.
    digest: Mapped[bytes]
    data: Mapped[bytes]


def shape(fields: int, plots: int, first_day: date, days: int) -> tuple[int, int, int]:
    """The shape of the `TileIds` that cover so many fields, plots and days."""
    return fields, -(-plots // PLOTS), -(-(first_day.toordinal() % DAYS + days) // DAYS)


def pack(values: NDArray[np.floating], first_day: date) -> list[bytes]:
    """The tiles of one field, shaped (plots, days), strip by strip."""
    plots, days = values.shape
    _, strips, blocks = shape(1, plots, first_day, days)
    lead = first_day.toordinal() % DAYS
    padded = np.full((strips * PLOTS, blocks * DAYS), np.nan, "<f4")
    padded[:plots, lead : lead + days] = values
    split = padded.view(np.uint8).reshape(strips, PLOTS, blocks, DAYS, 4).transpose(0, 2, 4, 1, 3)
    compressor = zstandard.ZstdCompressor(level=1)
    return [compressor.compress(tile.data) for tile in split.reshape(-1, 4 * PLOTS * DAYS)]


def replace(db: Session, park_id: int, packed: Sequence[bytes], keep: TileIds) -> TileIds:
    """Leave the park with the tiles `packed` and those in `keep`. Returns the ids of `packed`.

    The caller holds the park's lock.
    """
    digests = [hashlib.sha256(tile).digest()[:16] for tile in packed]
    wanted = dict(zip(digests, packed, strict=True))
    connection = db.connection()
    held = select(FieldTile.digest, FieldTile.id).where(FieldTile.park_id == park_id)
    ids: dict[bytes, int] = dict(connection.execute(held).all())
    unwanted = [tile_id for digest, tile_id in ids.items() if digest not in wanted]
    if len(unused := np.setdiff1d(unwanted, keep)):
        connection.execute(delete(FieldTile).where(_has_id(db, unused)))
    new = [
        {"park_id": park_id, "digest": digest, "data": tile}
        for digest, tile in wanted.items()
        if digest not in ids
    ]
    if new:
        connection.execute(insert(FieldTile), new)
        ids = dict(connection.execute(held).all())
    return np.array([ids[digest] for digest in digests], dtype=np.int64)


def read(
    db: Session, ids: TileIds, first_day: date, rows: NDArray[np.intp], start: int, stop: int
) -> NDArray[np.float32]:
    """Shaped (fields, `rows`, days from `start` to before `stop`), all of which `ids` cover."""
    lead = first_day.toordinal() % DAYS
    start, stop = start + lead, stop + lead
    first_block = start // DAYS
    strips, strip_of_row = np.unique(rows // PLOTS, return_inverse=True)
    needed = ids[:, strips, first_block : -(-stop // DAYS)]
    distinct, places = np.unique(needed, return_inverse=True)
    query = select(FieldTile.id, FieldTile.data).where(_has_id(db, distinct))
    packed: dict[int, bytes] = dict(db.connection().execute(query).all())
    if len(packed) < len(distinct):
        raise ConflictError("The estimate was replaced while it was being read. Try again.")

    decompress = zstandard.ZstdDecompressor().decompress
    unpacked = b"".join([decompress(packed[tile_id]) for tile_id in distinct.tolist()])
    # A run is one byte of each of a plot's days in one tile.
    runs = np.frombuffer(unpacked, np.uint8).reshape(-1, DAYS)
    first_runs = 4 * PLOTS * places.reshape(needed.shape)[:, strip_of_row] + (rows % PLOTS)[:, None]
    days = slice(start - first_block * DAYS, stop - first_block * DAYS)
    numbers = np.empty((len(ids), len(rows), stop - start, 4), np.uint8)
    for byte in range(4):
        whole_blocks = runs.take(first_runs + byte * PLOTS, axis=0)
        numbers[..., byte] = whole_blocks.reshape(len(ids), len(rows), -1)[..., days]
    return numbers.view("<f4")[..., 0]


def pack_ids(ids: TileIds) -> bytes:
    """A Zstandard frame of little-endian int64: each id less the one before it."""
    return zstandard.compress(np.diff(ids.ravel(), prepend=0).astype("<i8").tobytes())


def unpack_ids(data: bytes) -> TileIds:
    return np.frombuffer(zstandard.decompress(data), "<i8").cumsum()


def _has_id(db: Session, ids: TileIds) -> ColumnElement[bool]:
    """One parameter holds all the ids, which can be more than a statement may have parameters."""
    if db.get_bind().dialect.name == "postgresql":
        return FieldTile.id == any_(literal(ids.tolist(), ARRAY(WIDE_ID)))
    return FieldTile.id.in_(select(func.json_each(str(ids.tolist())).table_valued("value")))
