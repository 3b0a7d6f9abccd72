"""The weather behind a park's latest run: where each quantity came from, and how old it is."""

import datetime as dt

from pydantic import BaseModel, Field
from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from dustline.quantities import QUANTITIES
from dustline.sources.open_meteo import ATTRIBUTION
from dustline.store.parks import Park
from dustline.store.series import Batch
from dustline.store.weather import WeatherSummary

OPEN_METEO = "open-meteo"
_DAILY_UNITS = {"ghi": "kWh/m²"}


class WeatherSource(BaseModel):
    name: str
    modelled: bool
    until: dt.datetime


class WeatherQuantity(BaseModel):
    """The four shares are of all hours, and add up to 1."""

    name: str
    label: str
    unit: str
    measured: float = Field(description="From the sources, be they instruments or models.")
    filled: float
    assumed: float
    clear_sky: float
    sources: list[WeatherSource] = Field(description="Newest first.")
    daily: list[float] = Field(description="From first_day on. Rain and sunlight are totals.")
    known: list[float] = Field(description="The share of each day that came from the sources.")


class WeatherOverview(BaseModel):
    first_day: dt.date
    as_of: dt.date
    notes: list[str]
    quantities: list[WeatherQuantity]


def of_park(db: Session, park: Park) -> WeatherOverview | None:
    if (row := db.get(WeatherSummary, park.id, populate_existing=True)) is None:
        return None
    quantities = [
        WeatherQuantity(
            name=name,
            label=quantity.label,
            unit=_DAILY_UNITS.get(name, quantity.unit),
            sources=row.sources[name],
            daily=row.daily[name],
            known=row.known[name],
            **row.shares[name],
        )
        for name, quantity in QUANTITIES.items()
        if name in row.daily
    ]
    return WeatherOverview(
        first_day=row.first_day, as_of=row.as_of, notes=row.notes, quantities=quantities
    )


def credit(db: Session, park: Park) -> str | None:
    """The attribution that Open-Meteo's licence asks for, if the park holds its data."""
    if not db.scalar(select(exists().where(Batch.park_id == park.id, Batch.source == OPEN_METEO))):
        return None

    return ATTRIBUTION
