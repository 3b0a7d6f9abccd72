"""Files that wait to be imported, and mappings kept for the next file of their kind."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, WIDE_ID, Base, now


class Upload(Base):
    """A file between its upload and its import. It is deleted after a few days."""

    __tablename__ = "uploads"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    # 'series', 'cleanings' or 'plots'.
    kind: Mapped[str]
    name: Mapped[str]
    # The file's bytes, compressed with zlib.
    data: Mapped[bytes] = mapped_column(deferred=True)
    # What the user has said about reading it, as `Choices` or `PlotChoices`.
    choices: Mapped[dict[str, Any]] = mapped_column(default=dict)
    job_id: Mapped[int | None] = mapped_column(WIDE_ID, ForeignKey("jobs.id", ondelete="SET NULL"))
    created_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)


class SavedMapping(Base):
    """`Choices` for every file that has the same columns."""

    __tablename__ = "saved_mappings"
    __table_args__ = (UniqueConstraint("park_id", "signature"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"))
    # SHA-256 of the sorted column names as a JSON list.
    signature: Mapped[str]
    # The file for which it was saved.
    name: Mapped[str]
    choices: Mapped[dict[str, Any]]
    created_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
