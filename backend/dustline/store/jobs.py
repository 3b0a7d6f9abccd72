"""Background work. The row is the truth; the broker only wakes a worker."""

from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, WIDE_ID, Base, now

# This turn is the proof that beat, broker and a worker are all alive.
TICK = "tick"


class JobState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


class Job(Base):
    __tablename__ = "jobs"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(WIDE_ID, primary_key=True)
    park_id: Mapped[int | None] = mapped_column(
        ForeignKey("parks.id", ondelete="CASCADE"), index=True
    )
    kind: Mapped[str]
    label: Mapped[str]
    queue: Mapped[str]
    arguments: Mapped[dict[str, Any]]
    state: Mapped[str] = mapped_column(default=JobState.QUEUED, index=True)
    # Unique and set until the job first starts, so that equal requests share one job.
    waiting_key: Mapped[str | None] = mapped_column(unique=True)
    # Unique and set while the job runs, so that a park runs one job of a queue at a time.
    held_lock: Mapped[str | None] = mapped_column(unique=True)
    attempts: Mapped[int] = mapped_column(default=0)
    progress: Mapped[float] = mapped_column(default=0.0)
    message: Mapped[str] = mapped_column(default="")
    error: Mapped[str | None]
    result: Mapped[dict[str, Any]] = mapped_column(default=dict)
    created_at: Mapped[datetime] = mapped_column(default=now)
    due_at: Mapped[datetime] = mapped_column(default=now)
    woken_at: Mapped[datetime | None]
    started_at: Mapped[datetime | None]
    heartbeat_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]

    @property
    def finished(self) -> bool:
        return self.state in (JobState.DONE, JobState.FAILED)

    @property
    def imminent(self) -> bool:
        """Running or about to, and so worth waiting for."""
        return not self.finished and self.due_at < now() + timedelta(seconds=10)

    @property
    def status(self) -> str:
        """How the job stands, in a sentence."""
        if self.state == JobState.QUEUED:
            return f"Will be tried again. {self.error}" if self.error else "Waiting for a worker."
        if self.state == JobState.FAILED:
            return self.error or "Failed."
        return self.message or ("Done." if self.finished else "Working.")


class Turn(Base):
    """When a routine last ran. Moving it forward claims a turn, however many beats there are."""

    __tablename__ = "turns"

    routine: Mapped[str] = mapped_column(primary_key=True)
    taken_at: Mapped[datetime]
