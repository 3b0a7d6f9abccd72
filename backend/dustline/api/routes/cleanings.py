"""The log of cleanings, and the passes that routines missed."""

import datetime as dt
from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, Field

from dustline.api.dependencies import (
    CurrentUser,
    Database,
    Id,
    ManagedPark,
    OperatedPark,
    ViewedPark,
)
from dustline.park_config import Amount, Day, Name
from dustline.services import cleanings, plots, routines, spending
from dustline.store.routines import MissedPasses

router = APIRouter(prefix="/parks/{slug}", tags=["Parks"])


class CleaningIn(BaseModel):
    plot: Name
    date: dt.date = Field(description="The park's local day.")
    method: Name | None = Field(None, description="Without one, a complete wet wash.")
    end_date: dt.date | None = Field(None, description="Its last day, if it took several.")
    share: float | None = Field(None, gt=0, le=1, description="Of the plot, if not the whole.")
    cost: Amount | None = Field(
        None, description="With water and call-outs. By default, at the method's rates."
    )
    water_litres: Amount | None = None


class CleaningOut(CleaningIn):
    id: int
    recorded_by: str


class Added(BaseModel):
    added: int


class RepricingIn(BaseModel):
    since: Day


class Repriced(BaseModel):
    changed: int = Field(description="Logged cleanings. Routine passes follow too.")


class MissedPassesIn(BaseModel):
    method: Name = Field(description="A method with `routine_days`.")
    plot: Name | None = Field(None, description="Without one, every plot.")
    first_day: Day
    last_day: Day | None = Field(None, description="Without one, until it is said to run again.")
    reason: str = ""


class MissedPassesOut(MissedPassesIn):
    id: int
    recorded_by: str


class ResumptionIn(BaseModel):
    last_day: Day = Field(description="The last day on which it did not run.")


@router.get("/cleanings")
def list_cleanings(park: ViewedPark, db: Database) -> list[CleaningOut]:
    """With the cost and water that each had. Routine passes are not listed."""
    names = {plot.id: plot.name for plot in plots.of_park(db, park, with_retired=True)}
    logged = cleanings.of_park(db, park)
    bills = spending.bills(db, park, logged)
    return [
        CleaningOut.model_validate(
            vars(one) | bills[one.id]._asdict() | {"plot": names[one.plot_id]}
        )
        for one in logged
    ]


@router.post("/cleanings")
def log_cleanings(
    done: Annotated[list[CleaningIn], Field(max_length=10_000)],
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
) -> Added:
    """All or nothing. A plot has at most one cleaning a day, so a repeat adds nothing."""
    named = plots.named(db, park, (cleaning.plot for cleaning in done))
    new = [cleanings.NewCleaning(named[c.plot].id, **c.model_dump(exclude={"plot"})) for c in done]
    return Added(added=cleanings.record(db, park, new, by=user))


@router.delete("/cleanings/{cleaning_id}", status_code=204)
def remove_cleaning(cleaning_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> None:
    cleanings.remove(db, park, cleaning_id, by=user)


@router.post("/cleanings/repricing")
def reprice_cleanings(
    given: RepricingIn, park: ManagedPark, db: Database, user: CurrentUser
) -> Repriced:
    """Correct the past: cleanings from `since` take today's rates and capacities."""
    return Repriced(changed=cleanings.reprice(db, park, given.since, by=user))


def _missed(row: MissedPasses, plot: str | None) -> MissedPassesOut:
    fields = {name: getattr(row, name) for name in MissedPassesOut.model_fields if name != "plot"}
    return MissedPassesOut(plot=plot, **fields)


@router.get("/missed-passes")
def list_missed_passes(park: ViewedPark, db: Database) -> list[MissedPassesOut]:
    """When routines did not run, newest first."""
    names = {plot.id: plot.name for plot in plots.of_park(db, park, with_retired=True)}
    return [_missed(row, names.get(row.plot_id or 0)) for row in routines.missed(db, park)]


@router.post("/missed-passes", status_code=201)
def log_missed_passes(
    given: MissedPassesIn, park: OperatedPark, db: Database, user: CurrentUser
) -> MissedPassesOut:
    """A routine did not run, or will not. Those passes neither clean nor cost."""
    plot_id = plots.named(db, park, [given.plot])[given.plot].id if given.plot else None
    row = routines.log_missed(
        db, park, given.method, plot_id, given.first_day, given.last_day, given.reason, by=user
    )
    return _missed(row, given.plot)


@router.post("/missed-passes/{missed_id}/resumption", status_code=204)
def resume_routine(
    missed_id: Id, given: ResumptionIn, park: OperatedPark, db: Database, user: CurrentUser
) -> None:
    routines.resume(db, park, missed_id, given.last_day, by=user)


@router.delete("/missed-passes/{missed_id}", status_code=204)
def remove_missed_passes(
    missed_id: Id, park: OperatedPark, db: Database, user: CurrentUser
) -> None:
    routines.remove_missed(db, park, missed_id, by=user)
