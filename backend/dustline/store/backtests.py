"""Each park's latest backtest."""

from datetime import date, datetime
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import Base


class Backtest(Base):
    __tablename__ = "backtests"

    park_id: Mapped[int] = mapped_column(
        ForeignKey("parks.id", ondelete="CASCADE"), primary_key=True
    )
    created_at: Mapped[datetime]
    first_day: Mapped[date]
    last_day: Mapped[date]
    currency: Mapped[str]
    # A digest of the costs, limits and tariffs that it used, to tell when they have changed.
    terms: Mapped[str]
    # One object for each policy, with the fields of `services.backtests.results.PolicyResult`.
    policies: Mapped[list[Any]]
    # Caveats in plain words.
    notes: Mapped[list[Any]]
