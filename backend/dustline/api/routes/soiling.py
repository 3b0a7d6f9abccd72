"""The soiling estimate and its calibration."""

import datetime as dt
from dataclasses import asdict
from math import isnan
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from dustline.api.dependencies import Database, ViewedPark
from dustline.estimation.fusion import SatelliteScore, Trial
from dustline.estimation.fusion.evidence import SOURCES
from dustline.park_config import Name
from dustline.services.estimates import details, reading

router = APIRouter(prefix="/parks/{slug}", tags=["Soiling"])

MOST_ROWS = 20_000


class SourceOut(BaseModel):
    ratio: float = Field(description="The source's latest value, as a soiling ratio.")
    age_days: int


class DayOut(BaseModel):
    plot: str
    date: dt.date
    soiling_ratio: float = Field(description="Actual ÷ clean output, weighted by irradiance.")
    p10: float
    p90: float
    physics_ratio: float = Field(description="The dust model alone, with its defaults.")
    rate_percent_per_day: float | None = Field(
        description="How fast the loss grows on a dry day. Null in an estimate that lacks it."
    )
    dust_level: Literal["CLN", "MAL", "HAL"]
    dust_g_m2: float
    clean_kwh: float
    lost_kwh: float
    lost_money: float
    sources: dict[str, SourceOut]


class SoilingOut(BaseModel):
    as_of: dt.date
    notes: list[str]
    simulated: str | None = Field(description="What is not real about a demo park.")
    days: list[DayOut]


class CalibrationOut(BaseModel):
    calibrated_on: dt.date
    fitted: bool = Field(description="False while the dust model's defaults are in use.")
    parameters: dict[str, float]
    trials: tuple[Trial, ...]
    satellite: tuple[SatelliteScore, ...]


@router.get("/soiling")
def get_soiling(
    park: ViewedPark,
    db: Database,
    plot: Annotated[Name | None, Query(description="A plot's name. Default: all.")] = None,
    first: Annotated[dt.date | None, Query(description="Default: the same as `last`.")] = None,
    last: Annotated[dt.date | None, Query(description="Default: the newest day with data.")] = None,
) -> SoilingOut:
    """The estimate by plot and local day, at most 20,000 rows at a time.

    Days without any weather or measurement are left out.
    """
    estimate = reading.required(db, park)
    first = first or last or reading.newest_with_data(db, estimate)
    table = reading.table(db, park, plot=plot, first=first, last=last, most_rows=MOST_ROWS)
    days = []
    for row in table[table["has_data"]].to_dict("records"):
        row["sources"] = {
            source: SourceOut(ratio=row[f"{source}_ratio"], age_days=row[f"{source}_age_days"])
            for source in SOURCES
            if row[f"{source}_age_days"] is not None
        }
        if isnan(row["rate_percent_per_day"]):
            row["rate_percent_per_day"] = None
        days.append(DayOut.model_validate(row))
    return SoilingOut(
        as_of=estimate.as_of, notes=estimate.notes, simulated=park.simulated, days=days
    )


@router.get("/calibration")
def get_calibration(park: ViewedPark, db: Database) -> CalibrationOut:
    """The dust model's parameters for this park, and the scores on days left out."""
    known = details.of(reading.required(db, park))
    return CalibrationOut(
        calibrated_on=known.calibrated_on,
        fitted=known.calibration.fitted,
        parameters=asdict(known.calibration.parameters),
        trials=known.calibration.trials,
        satellite=known.satellite,
    )
