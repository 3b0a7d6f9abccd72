"""What the planner would have saved."""

from datetime import date, datetime

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from dustline.api.dependencies import CurrentUser, Database, OperatedPark, ViewedPark
from dustline.api.routes.jobs import JobOut
from dustline.errors import NotFoundError
from dustline.services.backtests import results
from dustline.services.jobs import queue

router = APIRouter(prefix="/parks/{slug}/backtest", tags=["Backtest"])


class BacktestOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    created_at: datetime
    first_day: date
    last_day: date
    currency: str
    policies: list[results.PolicyResult]
    notes: list[str] = Field(description="What the figures assume.")


@router.get("")
def get_backtest(park: ViewedPark, db: Database) -> BacktestOut:
    """The latest backtest. Its costs are modelled, not measured."""
    if (backtest := results.latest(db, park)) is None:
        raise NotFoundError(f"{park.name} has not been backtested yet.")
    return BacktestOut.model_validate(backtest)


@router.post("", status_code=202)
def request_backtest(
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    first: date | None = None,
    last: date | None = None,
) -> JobOut:
    """Replay the days from `first` through `last`; by default, the newest year of data."""
    return JobOut.model_validate(
        queue.get(db, park, results.request(db, park, first, last, by=user))
    )
