"""A park's record as a forecaster, as its latest run scored it.

It is stored as JSON and outlives releases, so a field added here needs a default.
"""

import datetime as dt

from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

from dustline.store import forecasts
from dustline.store.parks import Park


class LeadScore(BaseModel):
    """Root mean square errors: of soiling in points, of energy in percent of the mean."""

    first_day: int
    last_day: int
    count: int = Field(description="Forecasts of one plot on one day that were measured.")
    error: float
    persistence_error: float
    hsu_error: float
    bias: float = Field(description="Forecast less measured.")
    within_band: float = Field(description="Share of measurements between P10 and P90.")


class ScoredDays(BaseModel):
    """Soiling ratios, as means over the scored plots and the forecasts made 4 to 14 days before."""

    date: list[dt.date]
    measured: list[float]
    p50: list[float]
    persistence: list[float]
    hsu: list[float]


class Accuracy(BaseModel):
    forecasts: int = 0
    afterwards: int = Field(0, description="Those made later, from the data up to their day.")
    soiling: list[LeadScore] = []
    energy: list[LeadScore] = []
    days: ScoredDays | None = None


def of_park(db: Session, park: Park) -> Accuracy:
    forecast = forecasts.current(db, park)
    return Accuracy.model_validate(forecast.accuracy if forecast else {})
