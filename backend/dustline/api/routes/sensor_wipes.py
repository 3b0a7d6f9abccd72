"""The log of days on which an irradiance sensor was wiped."""

import datetime as dt
from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from dustline.api.dependencies import CurrentUser, Database, Id, OperatedPark, ViewedPark
from dustline.park_config import Name
from dustline.services import plots, sensor_wipes

router = APIRouter(prefix="/parks/{slug}/sensor-wipes", tags=["Parks"])


class SensorWipeIn(BaseModel):
    # A misspelt `plot` would otherwise log the park's sensor.
    model_config = ConfigDict(extra="forbid")

    plot: Name | None = Field(None, description="Without one, the sensor of the whole park.")
    date: dt.date = Field(description="The park's local day.")


class SensorWipeOut(BaseModel):
    id: int
    plot: str | None = Field(description="Null for the sensor of the whole park.")
    date: dt.date
    recorded_by: str


class SensorWipesAdded(BaseModel):
    added: int


@router.get("")
def list_sensor_wipes(park: ViewedPark, db: Database) -> list[SensorWipeOut]:
    return [SensorWipeOut(**wipe._asdict()) for wipe in sensor_wipes.of_park(db, park)]


@router.post("")
def log_sensor_wipes(
    done: Annotated[list[SensorWipeIn], Field(max_length=10_000)],
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
) -> SensorWipesAdded:
    """All or nothing. A sensor has at most one wipe a day, so a repeat adds nothing."""
    named = plots.named(db, park, (wipe.plot for wipe in done if wipe.plot))
    new = [sensor_wipes.NewWipe(named[w.plot].id if w.plot else None, w.date) for w in done]
    return SensorWipesAdded(added=sensor_wipes.record(db, park, new, by=user))


@router.delete("/{wipe_id}", status_code=204)
def remove_sensor_wipe(wipe_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> None:
    sensor_wipes.remove(db, park, wipe_id, by=user)
