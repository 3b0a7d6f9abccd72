"""Versions of a park's plan, the tasks that were approved, and what people have ruled out.

What a version says never changes: a re-run or an edit makes the next version. A decision
therefore names exactly what was decided on.
"""

from datetime import date, datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, Base, now

# How the note of a cancelled task begins, if its plot was split and the blocks took it over.
CARRIED_OVER = "Carried over"


class PlanState(StrEnum):
    PROPOSED = "proposed"
    APPROVED = "approved"
    REJECTED = "rejected"
    # A later version came before anyone decided.
    REPLACED = "replaced"
    # There is nothing to decide: it has no task, or only tasks that were approved earlier.
    SETTLED = "settled"


class TaskState(StrEnum):
    APPROVED = "approved"
    DONE = "done"
    SKIPPED = "skipped"
    # A later approval moved or dropped it, or its plot was retired or split.
    CANCELLED = "cancelled"


class Plan(Base):
    """The JSON columns hold the dataclasses of `services.plans.records`, by field name."""

    __tablename__ = "plans"
    __table_args__ = (UniqueConstraint("park_id", "version"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"))
    version: Mapped[int]
    state: Mapped[str]
    first_day: Mapped[date]
    last_day: Mapped[date]
    created_at: Mapped[datetime] = mapped_column(default=now)
    created_by: Mapped[str]
    # Why this version was made, in a sentence.
    cause: Mapped[str]
    # A digest of the settings and plots that it was planned with.
    fingerprint: Mapped[str]
    figures: Mapped[dict[str, Any]]
    schedule: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    # The last day of data with which a run found no reason to replace it.
    checked_through: Mapped[date]
    decided_at: Mapped[datetime | None]
    decided_by: Mapped[str | None]
    decision: Mapped[dict[str, Any] | None]


class Task(Base):
    """An approved cleaning. What was promised for it stays as it was approved."""

    __tablename__ = "tasks"
    __table_args__ = (Index(None, "park_id", "state", "first_day"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"))
    plan_id: Mapped[int] = mapped_column(ForeignKey("plans.id", ondelete="CASCADE"), index=True)
    plot_id: Mapped[int] = mapped_column(ForeignKey("plots.id", ondelete="CASCADE"), index=True)
    method: Mapped[str]
    first_day: Mapped[date]
    last_day: Mapped[date]
    # Of the plot; below 1 if the work ran on past the plan's last day.
    share: Mapped[float]
    # The plan's `services.plans.records.PlanEntry`.
    promise: Mapped[dict[str, Any]]
    state: Mapped[str] = mapped_column(default=TaskState.APPROVED)
    # The latest run's reason to think again.
    caution: Mapped[str | None]
    closed_at: Mapped[datetime | None]
    closed_by: Mapped[str | None]
    note: Mapped[str] = mapped_column(default="")
    done_on: Mapped[date | None]
    cleaning_id: Mapped[int | None] = mapped_column(
        ForeignKey("cleanings.id", ondelete="SET NULL"), index=True
    )
    # The rise in the soiling ratio across the cleaning, and the source that measured it.
    measured_rise: Mapped[float | None]
    measured_by: Mapped[str | None]


class Exclusion(Base):
    """No cleaning of a plot is planned from `first_day` through `last_day` (None: for good)."""

    __tablename__ = "exclusions"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    plot_id: Mapped[int] = mapped_column(ForeignKey("plots.id", ondelete="CASCADE"))
    first_day: Mapped[date]
    last_day: Mapped[date | None]
    reason: Mapped[str]
    created_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
