"""Satellite scenes cut to their park, the months pulled so far, and users' labelled points."""

import datetime as dt
from typing import Any

from sqlalchemy import ForeignKey, LargeBinary, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, Base, now


class StoredScene(Base):
    """One sensor's view of the park on a local day, or the median of the month that `date` starts.

    `raster` is a compressed GeoTIFF of 16-bit counts that states its own band names, scales and
    offsets. `statistics` is an NPY structured array, a record per plot, with the field `plot_id`
    and the columns of `imagery.plot_statistics`. It can always be made again from `raster`, and is
    whenever `measured_with`, a digest of the outlines and settings, no longer matches.
    """

    __tablename__ = "scenes"
    __table_args__ = (
        UniqueConstraint("park_id", "sensor", "level", "composite", "date"),
        NEVER_REUSE_IDS,
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"))
    sensor: Mapped[str]
    level: Mapped[str]
    composite: Mapped[bool]
    date: Mapped[dt.date]
    # 'file', 'earth-engine', 'stac' or 'demo', and the file's name if there was one.
    source: Mapped[str]
    name: Mapped[str]
    bands: Mapped[list[Any]]
    notes: Mapped[list[Any]]
    stored_by: Mapped[str]
    stored_at: Mapped[dt.datetime] = mapped_column(default=now)
    # The share of the plots' pixels that was seen.
    valid_fraction: Mapped[float]
    measured_with: Mapped[str]
    statistics: Mapped[bytes] = mapped_column(LargeBinary, deferred=True)
    raster: Mapped[bytes] = mapped_column(LargeBinary, deferred=True)


class PulledMonth(Base):
    """A month that an archive has answered for, so that a backfill resumes where it stopped."""

    __tablename__ = "pulled_months"

    park_id: Mapped[int] = mapped_column(
        ForeignKey("parks.id", ondelete="CASCADE"), primary_key=True
    )
    source: Mapped[str] = mapped_column(primary_key=True)
    sensor: Mapped[str] = mapped_column(primary_key=True)
    month: Mapped[dt.date] = mapped_column(primary_key=True)
    # What was asked for: west, south, east and north, and whether single dates too.
    bounds: Mapped[list[Any]]
    single_dates: Mapped[bool]
    # How many scenes came. None at all means no clear view, unless some were left out.
    scenes: Mapped[int]
    pulled_at: Mapped[dt.datetime]
    # A sentence for each view that could not be used. NULL if the pull did not check its views.
    left_out: Mapped[list[Any] | None]
    # How many pulls in a row have left out a view that another attempt might get.
    incomplete_pulls: Mapped[int] = mapped_column(server_default="0")


class PointLabel(Base):
    """A user's verdict on one point as it was on `date`. `soiled` is None for "cannot tell"."""

    __tablename__ = "point_labels"

    park_id: Mapped[int] = mapped_column(
        ForeignKey("parks.id", ondelete="CASCADE"), primary_key=True
    )
    date: Mapped[dt.date] = mapped_column(primary_key=True)
    longitude: Mapped[float] = mapped_column(primary_key=True)
    latitude: Mapped[float] = mapped_column(primary_key=True)
    soiled: Mapped[bool | None]
    labelled_by: Mapped[str]
    labelled_at: Mapped[dt.datetime] = mapped_column(default=now)
