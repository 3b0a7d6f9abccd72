"""Routine cleaning, as by robots. Its passes are not stored: they follow from the settings."""

import datetime as dt
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, Base, now


class PastRoutine(Base):
    """How a routine ran through `last_day`, kept when its settings changed or it was removed."""

    __tablename__ = "past_routines"

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    method: Mapped[str]
    first_day: Mapped[dt.date]
    last_day: Mapped[dt.date]
    # Passes fall on `since` and every `days` after it.
    since: Mapped[dt.date]
    days: Mapped[int]
    # None for every plot.
    plot_ids: Mapped[list[Any] | None]
    # The fields of `services.method_terms.Terms`.
    terms: Mapped[dict[str, Any]]


class MissedPasses(Base):
    """Days on which a routine did not run: on one plot or (None) all, until `last_day` if known."""

    __tablename__ = "missed_passes"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    plot_id: Mapped[int | None] = mapped_column(ForeignKey("plots.id", ondelete="CASCADE"))
    method: Mapped[str]
    first_day: Mapped[dt.date]
    last_day: Mapped[dt.date | None]
    reason: Mapped[str]
    recorded_by: Mapped[str]
    recorded_at: Mapped[dt.datetime] = mapped_column(default=now)
