"""Alerts, the addresses that they go to, and how far each has got."""

from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, Base, now


class AlertKind(StrEnum):
    PLAN_AWAITS_APPROVAL = "plan_awaits_approval"
    NEEDS_CLEANING = "needs_cleaning"
    DUST_STORM = "dust_storm"
    SILENT_LOGGER = "silent_logger"
    SILENT_SOURCE = "silent_source"
    FAILED_JOB = "failed_job"


class Channel(StrEnum):
    EMAIL = "email"
    WEBHOOK = "webhook"


class DeliveryState(StrEnum):
    WAITING = "waiting"
    SENT = "sent"
    FAILED = "failed"


class Alert(Base):
    """Title and body are plain text. An alert without a park concerns the installation."""

    __tablename__ = "alerts"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int | None] = mapped_column(
        ForeignKey("parks.id", ondelete="CASCADE"), index=True
    )
    kind: Mapped[str]
    title: Mapped[str]
    body: Mapped[str]
    # The page to look at, from the site's root.
    path: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    read_at: Mapped[datetime | None]
    read_by: Mapped[str | None]


class AlertedEvent(Base):
    """Something that has been alerted, and will not be again. One alert may tell of several."""

    __tablename__ = "alerted_events"

    # Park id, kind and the event's own key, joined by slashes.
    identity: Mapped[str] = mapped_column(primary_key=True)
    park_id: Mapped[int | None] = mapped_column(
        ForeignKey("parks.id", ondelete="CASCADE"), index=True
    )
    created_at: Mapped[datetime] = mapped_column(default=now)


class Destination(Base):
    """An e-mail or webhook address. Without a park, it hears of all parks and the installation."""

    __tablename__ = "alert_destinations"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int | None] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"))
    channel: Mapped[str]
    # A webhook's address may hold a key, so it is encrypted, as its secret is.
    address: Mapped[str]
    kinds: Mapped[list[Any]]
    # Signs a webhook's messages, so a digest would not do.
    secret: Mapped[str | None]
    created_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)


class Delivery(Base):
    __tablename__ = "alert_deliveries"
    __table_args__ = (UniqueConstraint("alert_id", "destination_id"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    alert_id: Mapped[int] = mapped_column(ForeignKey("alerts.id", ondelete="CASCADE"))
    destination_id: Mapped[int] = mapped_column(
        ForeignKey("alert_destinations.id", ondelete="CASCADE"), index=True
    )
    # The same on every attempt, so that a receiver can drop a repeat.
    message_id: Mapped[str]
    state: Mapped[str] = mapped_column(default=DeliveryState.WAITING, index=True)
    attempts: Mapped[int] = mapped_column(default=0)
    due_at: Mapped[datetime] = mapped_column(default=now)
    tried_at: Mapped[datetime | None]
    error: Mapped[str | None]
