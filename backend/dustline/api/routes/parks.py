"""Parks and their plots."""

import datetime as dt
from typing import Any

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
from dustline.services import parks, plots
from dustline.store.parks import Plot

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
    dc_losses: float
    bifacial_gain: float
    commissioned: dt.date | None = Field(description="Its first day of production, as stated.")
    first_day: dt.date | None = Field(
        description="From when it counts in the books, if not always."
    )
    geometry: dict[str, Any] = Field(description="GeoJSON, in longitude and latitude.")


class NameIn(BaseModel):
    name: Name


class MethodRenamingIn(NameIn):
    method: Name = Field(description="Its present name.")


class SplitIn(BaseModel):
    blocks: int = Field(ge=2, le=200)


class RetirementIn(BaseModel):
    last_day: dt.date | None = Field(None, description="Its last day in the books. Default: today.")
    never_produced: bool = Field(False, description="Take it out of past months too.")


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


@router.post("/{slug}/methods/renaming")
def rename_method(
    given: MethodRenamingIn, park: ManagedPark, db: Database, user: CurrentUser
) -> ParkConfig:
    """The method keeps its cleanings, its tasks and its routine."""
    return parks.rename_method(db, park, given.method, given.name, by=user).config


def _plot(plot: Plot, config: ParkConfig) -> PlotOut:
    spec = plot.spec(config)
    commissioned = plot.attributes.get("commissioned", config.plot_defaults.commissioned)
    known = {name: getattr(plot, name) for name in ("id", "name", "area_ha", "geometry")}
    return PlotOut.model_validate(known | vars(spec) | {"commissioned": commissioned})


@router.get("/{slug}/plots")
def list_plots(park: ViewedPark, db: Database) -> list[PlotOut]:
    return [_plot(plot, park.config) for plot in plots.of_park(db, park)]


@router.post("/{slug}/plots/{plot_id}/renaming")
def rename_plot(
    plot_id: Id, given: NameIn, park: OperatedPark, db: Database, user: CurrentUser
) -> PlotOut:
    """The plot keeps its history and its tasks."""
    return _plot(plots.rename(db, park, plot_id, given.name, by=user), park.config)


@router.post("/{slug}/plots/{plot_id}/split")
def split_plot(
    plot_id: Id, given: SplitIn, park: OperatedPark, db: Database, user: CurrentUser
) -> list[PlotOut]:
    """Replace the plot by blocks of equal area, which take over its tasks."""
    from dustline.services.imports import blocks
    from dustline.services.plans.adapting import reconcile

    names = blocks.split(db, park, plots.get(db, park, plot_id), given.blocks, by=user)
    reconcile(db, park)
    return [_plot(block, park.config) for block in plots.named(db, park, names).values()]


@router.post("/{slug}/plots/{plot_id}/retirement", status_code=204)
def retire_plot(
    plot_id: Id,
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    given: RetirementIn | None = None,
) -> None:
    """Take the plot out of maps and plans, and cancel its tasks."""
    from dustline.services.plans.adapting import reconcile

    plots.retire(db, park, [plot_id], by=user, **vars(given or RetirementIn.model_validate({})))
    reconcile(db, park)
