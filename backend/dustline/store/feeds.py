"""Feeds, the files that they have seen, their raw rows, and each inverter's series.

Rows are kept as they came, because a row means little alone: its length, and the energy in a
running total, follow from the rows around it, which may be in other files.
"""

from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import BigInteger, ForeignKey, Index, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, WIDE_ID, Base, now


class Feed(Base):
    __tablename__ = "feeds"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    name: Mapped[str]
    # Without its password.
    url: Mapped[str]
    query: Mapped[str] = mapped_column(default="")
    # Both as `encryption.encrypt` gives them.
    password: Mapped[str] = mapped_column(default="")
    private_key: Mapped[str] = mapped_column(default="")
    host_key: Mapped[str] = mapped_column(default="")
    certificate: Mapped[str] = mapped_column(default="")
    every_minutes: Mapped[int]
    silent_after_hours: Mapped[float]
    # What the user has said about reading it, as `Choices`.
    choices: Mapped[dict[str, Any]] = mapped_column(default=dict)
    # What its data has proved and a shorter stretch might not: 'date_order', and in 'mapping' the
    # columns that are running totals of rain.
    inferred: Mapped[dict[str, Any]] = mapped_column(default=dict)
    # The names of the inverters that the user has marked as 'added', and as 'retired'.
    inverters: Mapped[dict[str, Any]] = mapped_column(default=dict)
    # False while it is being set up, or is paused.
    active: Mapped[bool] = mapped_column(default=False)
    created_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    # A removed feed stays while its values do, since they are a part of its plots' sums.
    removed_at: Mapped[datetime | None]

    # A digest of the last listing in which nothing was left to read.
    listing: Mapped[str] = mapped_column(default="")
    polled_at: Mapped[datetime | None]
    # The end of its newest value.
    data_until: Mapped[datetime | None]
    error: Mapped[str | None]
    error_at: Mapped[datetime | None]
    # The first of an unbroken run of failed polls.
    failing_since: Mapped[datetime | None]


def rename_plot_in_feeds(db: Session, park_id: int, old: str, new: str) -> None:
    """Answers name plots as the user typed them, so a new name must be written into them."""
    for feed in db.scalars(select(Feed).filter_by(park_id=park_id)):
        choices = dict(feed.choices)
        if choices.get("plot") == old:
            choices["plot"] = new
        if assign := choices.get("assign"):
            choices["assign"] = {
                name: new if plot == old else plot for name, plot in assign.items()
            }
        feed.choices = choices


def _feed_key(**more: Any) -> Mapped[int]:
    return mapped_column(ForeignKey("feeds.id", ondelete="CASCADE"), **more)


def _layout_key(**more: Any) -> Mapped[int]:
    return mapped_column(ForeignKey("feed_layouts.id", ondelete="CASCADE"), **more)


class FileState(StrEnum):
    READ = "read"
    SET_ASIDE = "set_aside"
    # Its time is unknown or in the future, so only a second look can show that it is finished.
    WATCHED = "watched"


class FeedFile(Base):
    """The version of a file that was last dealt with."""

    __tablename__ = "feed_files"
    __table_args__ = (Index(None, "feed_id", "state"),)

    feed_id: Mapped[int] = _feed_key(primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    version: Mapped[str]
    state: Mapped[str]
    reason: Mapped[str] = mapped_column(default="")
    # Unix seconds. Of two rows for one time, that of the later file counts.
    modified: Mapped[float]
    seen_at: Mapped[datetime] = mapped_column(default=now)


class FeedLayout(Base):
    """Those of a feed's files that have the same columns, and are read as one table."""

    __tablename__ = "feed_layouts"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    feed_id: Mapped[int] = _feed_key(index=True)
    # The inverter or plot that the files' names give, or empty.
    device: Mapped[str]
    # 'columns' and the fields of a `RawTable` that describe the whole file; 'labels', the columns
    # that tell devices apart; 'breaks_lines'; and once known, the devices' 'names', 'modelled',
    # 'wind_height', in 'files' two of unlike names, and in 'resent' how many rows then came
    # again and how many of those differed.
    header: Mapped[dict[str, Any]]
    # The name of the latest file that had these columns.
    example: Mapped[str]
    # What the reader asked or refused, as objects of 'text' and the 'first' and 'last' day.
    questions: Mapped[list[Any]] = mapped_column(default=list)
    notes: Mapped[list[Any]] = mapped_column(default=list)


class FeedRows(Base):
    """A layout's rows of one day by its clock. `data` is zlib over JSON, an object of arrays.

    They are 'seconds' (since 1970 on that clock), 'repeat' (how many earlier rows of its file had
    the same time and labels), 'modified' (its file's) and 'cells', whose names are in 'columns'.
    """

    __tablename__ = "feed_rows"

    layout_id: Mapped[int] = _layout_key(primary_key=True)
    # Days since 1970.
    day: Mapped[int] = mapped_column(primary_key=True)
    rows: Mapped[int]
    times: Mapped[int]
    # It awaits the reader while `revision` is ahead of `interpreted`.
    revision: Mapped[int] = mapped_column(default=1)
    interpreted: Mapped[int] = mapped_column(default=0)
    data: Mapped[bytes] = mapped_column(deferred=True)


UNINTERPRETED = FeedRows.revision > FeedRows.interpreted


class FeedChunk(Base):
    """One inverter's or sensor's values before any are added up, packed as a `Chunk` is."""

    __tablename__ = "feed_chunks"
    __table_args__ = (Index(None, "layout_id", "quantity", "start"),)

    id: Mapped[int] = mapped_column(WIDE_ID, primary_key=True)
    layout_id: Mapped[int] = _layout_key()
    # Unset when the values describe the whole park.
    plot_id: Mapped[int | None] = mapped_column(
        ForeignKey("plots.id", ondelete="CASCADE"), index=True
    )
    # The file's name for the inverter, or empty.
    source: Mapped[str]
    quantity: Mapped[str]
    start: Mapped[int] = mapped_column(BigInteger)
    end: Mapped[int] = mapped_column(BigInteger)
    data: Mapped[bytes]
