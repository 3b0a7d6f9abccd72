"""What is kept about a park's weather besides its series."""

from datetime import date
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import Base


class WeatherSummary(Base):
    """The weather as the latest run saw it, gaps filled. All of it can be worked out again.

    `daily` maps a quantity to a value for each day from `first_day`, and `known` to the share of
    each day that came from data. `shares` maps it to the share of all hours under each flag.
    """

    __tablename__ = "weather_summaries"

    park_id: Mapped[int] = mapped_column(
        ForeignKey("parks.id", ondelete="CASCADE"), primary_key=True
    )
    first_day: Mapped[date]
    as_of: Mapped[date]
    notes: Mapped[list[Any]]
    shares: Mapped[dict[str, Any]]
    # For each quantity: the name of each source, whether it is modelled, and its last Unix second.
    sources: Mapped[dict[str, Any]]
    daily: Mapped[dict[str, Any]]
    known: Mapped[dict[str, Any]]


class WeatherArchive(Base):
    """The place and UTC days for which Open-Meteo's archives have been fetched."""

    __tablename__ = "weather_archives"

    park_id: Mapped[int] = mapped_column(
        ForeignKey("parks.id", ondelete="CASCADE"), primary_key=True
    )
    latitude: Mapped[float]
    longitude: Mapped[float]
    first_day: Mapped[date]
    last_day: Mapped[date]


class RainMember(Base):
    """One member of a weather forecast's rain ensemble, packed as a chunk of a series is."""

    __tablename__ = "rain_members"

    batch_id: Mapped[int] = mapped_column(
        ForeignKey("batches.id", ondelete="CASCADE"), primary_key=True
    )
    number: Mapped[int] = mapped_column(primary_key=True)
    data: Mapped[bytes]
