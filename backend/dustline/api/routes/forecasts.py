"""A park's forecast, its accuracy, and the weather behind both."""

import datetime as dt

from fastapi import APIRouter
from pydantic import BaseModel, Field

from dustline.api.dependencies import CurrentUser, Database, Id, OperatedPark, ViewedPark
from dustline.errors import NotFoundError
from dustline.estimation.projection import Projection
from dustline.services import plots
from dustline.services.forecasts import record
from dustline.services.plans import forecast_views
from dustline.services.weather import jobs, overview

router = APIRouter(prefix="/parks/{slug}", tags=["Weather and forecast"])


class Quantiles(BaseModel):
    """The 10th, 50th and 90th percentile: p10 is the low end."""

    p10: float
    p50: float
    p90: float


class Future(BaseModel):
    soiling_ratio: list[Quantiles]
    kwh: list[Quantiles]
    total_kwh: Quantiles


class ForecastOut(BaseModel):
    as_of: dt.date
    dates: list[dt.date]
    rain_chance: list[float] = Field(description="Of 3 mm or more in the day.")
    tasks: int = Field(description="Approved and proposed tasks that `with_plan` includes.")
    without_plan: Future
    with_plan: Future
    notes: list[str]


class PullOut(BaseModel):
    job_id: int


@router.get("/forecast")
def park_forecast(park: ViewedPark, db: Database) -> ForecastOut:
    return _out(forecast_views.of_park(db, park))


@router.get("/plots/{plot_id}/forecast")
def plot_forecast(plot_id: Id, park: ViewedPark, db: Database) -> ForecastOut:
    return _out(forecast_views.plot_forecast(db, park, plots.get(db, park, plot_id).id))


@router.get("/accuracy")
def forecast_accuracy(park: ViewedPark, db: Database) -> record.Accuracy:
    return record.of_park(db, park)


@router.get("/weather")
def weather(park: ViewedPark, db: Database) -> overview.WeatherOverview:
    if (found := overview.of_park(db, park)) is None:
        raise NotFoundError(f"{park.name} has not been run yet.")
    return found


@router.post("/weather/pulls", status_code=202)
def pull_weather(park: OperatedPark, db: Database, user: CurrentUser) -> PullOut:
    """Fetch from Open-Meteo now, for a park that has turned it on."""
    return PullOut(job_id=jobs.request_pull(db, park, by=user))


def _out(view: forecast_views.ForecastView | None) -> ForecastOut:
    if view is None:
        raise NotFoundError("There is no forecast yet. A run makes one.")
    futures = {name: _future(getattr(view, name)) for name in ("without_plan", "with_plan")}
    return ForecastOut.model_validate(vars(view) | futures)


def _future(projection: Projection) -> Future:
    return Future(
        soiling_ratio=[_quantiles(*day) for day in projection.park_ratio.T.round(4)],
        kwh=[_quantiles(*day) for day in projection.park_kwh.T.round(1)],
        total_kwh=_quantiles(*projection.total_kwh.round(1)),
    )


def _quantiles(p10: float, p50: float, p90: float) -> Quantiles:
    return Quantiles(p10=p10, p50=p50, p90=p90)
