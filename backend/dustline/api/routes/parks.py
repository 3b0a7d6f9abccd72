"""Parks, their plots and their cleanings."""

import datetime as dt
from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from dustline.api.dependencies import (
    CurrentUser,
    Database,
    Id,
    ManagedPark,
    OperatedPark,
    SiteAdmin,
    ViewedPark,
)
from dustline.park_config import Name, ParkConfig
from dustline.services import cleanings, parks, plots

router = APIRouter(prefix="/parks", tags=["Parks"])


class ParkOut(BaseModel):
    slug: str
    name: str
    simulated: str | None = Field(description="What is not real about a demo park.")


class PlotOut(BaseModel):
    id: int
    name: str
    area_ha: float
    dc_kw: float
    dc_kw_estimated: bool = Field(description="True when worked out from the area.")
    ac_kw: float | None
    tilt: float
    azimuth: float
    mount: str
    geometry: dict[str, Any] = Field(description="GeoJSON, in longitude and latitude.")


class CleaningIn(BaseModel):
    plot: Name
    date: dt.date = Field(description="The park's local day.")
    method: Name | None = Field(None, description="Without one, a complete wet wash.")


class CleaningOut(CleaningIn):
    id: int
    recorded_by: str


class Added(BaseModel):
    added: int


@router.get("")
def list_parks(db: Database, user: CurrentUser) -> list[ParkOut]:
    return [ParkOut.model_validate(p, from_attributes=True) for p in parks.visible(db, by=user)]


@router.post("", status_code=201)
def create_park(config: ParkConfig, db: Database, user: SiteAdmin) -> ParkConfig:
    return parks.create(db, config, by=user).config


@router.get("/{slug}")
def get_park(park: ViewedPark) -> ParkConfig:
    return park.config


@router.put("/{slug}")
def configure_park(
    config: ParkConfig, park: ManagedPark, db: Database, user: CurrentUser
) -> ParkConfig:
    return parks.configure(db, park, config, by=user).config


@router.get("/{slug}/plots")
def list_plots(park: ViewedPark, db: Database) -> list[PlotOut]:
    return [
        PlotOut.model_validate(vars(plot) | vars(plot.spec(park.config)))
        for plot in plots.of_park(db, park)
    ]


@router.get("/{slug}/cleanings")
def list_cleanings(park: ViewedPark, db: Database) -> list[CleaningOut]:
    names = {plot.id: plot.name for plot in plots.of_park(db, park, with_retired=True)}
    return [
        CleaningOut.model_validate(vars(cleaning) | {"plot": names[cleaning.plot_id]})
        for cleaning in cleanings.of_park(db, park)
    ]


@router.post("/{slug}/cleanings")
def log_cleanings(
    done: Annotated[list[CleaningIn], Field(max_length=10_000)],
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
) -> Added:
    """All or nothing. A plot has at most one cleaning a day, so a repeat adds nothing."""
    named = plots.named(db, park, (cleaning.plot for cleaning in done))
    new = [cleanings.NewCleaning(named[c.plot].id, c.date, c.method) for c in done]
    return Added(added=cleanings.record(db, park, new, by=user))


@router.delete("/{slug}/cleanings/{cleaning_id}", status_code=204)
def remove_cleaning(cleaning_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> None:
    cleanings.remove(db, park, cleaning_id, by=user)
