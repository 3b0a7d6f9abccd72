"""Monthly reports that were issued."""

import datetime as dt
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import Base, now


class ClosedMonth(Base):
    """A month's `MonthTotals` as they stood when a manager closed it. No run changes it."""

    __tablename__ = "closed_months"

    park_id: Mapped[int] = mapped_column(
        ForeignKey("parks.id", ondelete="CASCADE"), primary_key=True
    )
    month: Mapped[dt.date] = mapped_column(primary_key=True)
    first: Mapped[dt.date]
    last: Mapped[dt.date]
    totals: Mapped[dict[str, Any]]
    days: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    plots: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    # All else that the report says: the fields of `services.reports.months.Particulars`.
    particulars: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    closed_by: Mapped[str]
    closed_at: Mapped[dt.datetime] = mapped_column(default=now)
