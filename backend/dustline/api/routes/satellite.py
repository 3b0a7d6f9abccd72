"""Satellite scenes, the plots' indices, and the accuracy assessment."""

import datetime as dt
from typing import Annotated, BinaryIO

from fastapi import APIRouter, Form, Query, Response, UploadFile
from pydantic import BaseModel, Field, field_validator

from dustline.api.dependencies import CurrentUser, Database, Id, OperatedPark, ViewedPark
from dustline.imagery import Assessment
from dustline.park_config import Name
from dustline.readers.scenes.points import MAX_POINTS, Point
from dustline.services import plots
from dustline.services.satellite import accuracy, files, jobs, labels, pixels, scenes, views
from dustline.services.satellite.files import Stated

router = APIRouter(prefix="/parks/{slug}", tags=["Satellite"])

Longitude = Annotated[float, Field(ge=-180, le=180)]
Latitude = Annotated[float, Field(ge=-90, le=90)]


class SceneOut(BaseModel):
    id: int
    date: dt.date = Field(description="The park's local day; for a composite, its month's first.")
    sensor: str
    level: str = Field(description="toa (top of the atmosphere), surface or unstated.")
    composite: bool = Field(description="True for a month's median.")
    source: str = Field(description="file, earth-engine, stac, or demo for a simulated scene.")
    valid_fraction: float = Field(description="The share of the plots' pixels that was seen.")
    notes: list[str]


class SceneUpload(BaseModel):
    files: list[UploadFile] = Field(description="A GeoTIFF, zip or tar, or one scene's files.")
    sensor: str | None = None
    date: dt.date | None = None
    bands: str | None = Field(None, examples=["green=3,red=4,nir=8,swir1=11,swir2=12"])
    level: str | None = None
    offset: int | None = Field(None, description="Added to Sentinel-2 counts: -1000 or 0.")
    monthly: bool = False

    @field_validator("date", "offset", mode="before")
    @classmethod
    def _blank_says_nothing(cls, value: object) -> object:
        return None if value == "" else value

    def stated(self) -> Stated:
        return Stated(self.sensor, self.date, self.bands, self.level, self.offset, self.monthly)

    def contents(self) -> list[tuple[str, BinaryIO]]:
        return [(file.filename or "", file.file) for file in self.files]


class IndicesOut(BaseModel):
    """Means over the plot's clear pixels; null where nothing was seen."""

    plot: str
    scene_id: int
    date: dt.date
    sensor: str
    level: str
    composite: bool
    source: str
    ndsi: float | None
    rndsi: float | None
    dbsi: float | None
    ndvi: float | None
    brightness: float | None
    lst_c: float | None
    soiled_fraction: float | None = Field(description="The share at or over the DBSI threshold.")
    valid_fraction: float
    brightness_change: float | None = Field(
        description="Log ratio to the plot's clean baseline, less the park's median that day."
    )
    ndsi_change: float | None
    dbsi_change: float | None


class PointIn(BaseModel):
    longitude: Longitude
    latitude: Latitude
    soiled: bool | None = Field(description="Null if it cannot be told.")


class LabelsStored(BaseModel):
    stored: int


class PullQueued(BaseModel):
    job_id: int


@router.get("/scenes")
def list_scenes(park: ViewedPark, db: Database) -> list[SceneOut]:
    return [SceneOut.model_validate(row, from_attributes=True) for row in scenes.of_park(db, park)]


@router.post("/scenes", status_code=201)
def upload_scene(
    upload: Annotated[SceneUpload, Form(media_type="multipart/form-data")],
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
) -> SceneOut:
    """The fields other than `files` supply what the files do not say."""
    imported = files.import_upload(db, park, upload.contents(), upload.stated(), by=user)
    return SceneOut.model_validate(imported.scene, from_attributes=True)


@router.post("/scene-pulls", status_code=202)
def pull_scenes(park: OperatedPark, db: Database, user: CurrentUser) -> PullQueued:
    return PullQueued(job_id=jobs.request_pull(db, park, by=user))


@router.delete("/scenes/{scene_id}", status_code=204)
def remove_scene(scene_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> None:
    scenes.remove(db, park, scene_id, by=user)


@router.get(
    "/scenes/{scene_id}/geotiff",
    response_class=Response,
    responses={200: {"content": {"image/tiff": {}}}},
)
def download_scene(scene_id: Id, park: ViewedPark, db: Database) -> Response:
    """The bands, every index and the soiled mask, as named 32-bit bands."""
    return Response(pixels.as_geotiff(db, park, scene_id)[1], media_type="image/tiff")


@router.get("/scenes/{scene_id}/spectrum")
def get_spectrum(
    scene_id: Id, longitude: Longitude, latitude: Latitude, park: ViewedPark, db: Database
) -> pixels.Spectrum:
    return pixels.spectrum(db, park, scene_id, longitude, latitude)


@router.get("/scenes/{scene_id}/assessment")
def assess_scene(
    scene_id: Id,
    park: ViewedPark,
    db: Database,
    labelled_on: dt.date | None = None,
    hot_c: Annotated[float | None, Query(ge=-20, le=90)] = None,
    points: Annotated[int, Query(ge=20, le=2000)] = 100,
) -> Assessment:
    """Against the labels of `labelled_on`, or else against temperature at random points."""
    if labelled_on:
        return accuracy.against_labels(db, park, scene_id, labelled_on)
    return accuracy.against_temperature(db, park, scene_id, hot_c, points)


@router.post("/point-labels/{date}")
def label_points(
    date: dt.date,
    points: Annotated[list[PointIn], Field(max_length=MAX_POINTS)],
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
) -> LabelsStored:
    verdicts = [Point(**point.model_dump()) for point in points]
    return LabelsStored(stored=labels.record(db, park, date, verdicts, by=user))


@router.get("/indices")
def list_indices(
    park: ViewedPark,
    db: Database,
    plot: Name | None = None,
    first: dt.date = dt.date.min,
    last: dt.date = dt.date.max,
) -> list[IndicesOut]:
    table = views.current(db, park)
    if plot is not None:
        table = table[table["plot_id"] == plots.named(db, park, [plot])[plot].id]
    rows = views.exported(table).assign(scene_id=table["scene_id"])
    rows = rows[rows["date"].between(first, last)][list(IndicesOut.model_fields)].astype(object)
    return [IndicesOut(**row) for row in rows.where(rows.notna(), None).to_dict("records")]
