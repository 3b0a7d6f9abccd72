"""Uploading plots, series and cleanings."""

import json
from datetime import datetime
from typing import Annotated, Literal, TypeVar

from fastapi import APIRouter, Form, UploadFile
from pydantic import BaseModel, ConfigDict, Field

from dustline.api.dependencies import CurrentUser, Database, Id, OperatedPark, ViewedPark
from dustline.api.routes.jobs import JobOut
from dustline.errors import InputError
from dustline.park_config import checked
from dustline.readers.limits import MAX_FILE_BYTES, load_json
from dustline.services.imports import history, jobs, uploads
from dustline.services.imports.choices import Choices, PlotChoices
from dustline.services.imports.outcome import ImportOutcome
from dustline.services.jobs import queue

router = APIRouter(prefix="/parks/{slug}/imports", tags=["Imports"])

C = TypeVar("C", Choices, PlotChoices)


def _options_field(kind: type[BaseModel], example: dict[str, object]) -> object:
    keys = ", ".join(f"`{name}`" for name in kind.model_fields)
    return Form(description=f"A JSON object with any of {keys}.", examples=[json.dumps(example)])


TableOptions = Annotated[str, _options_field(Choices, {"mapping": {"Dust": "pm10:mg/m3"}})]
PlotOptions = Annotated[str, _options_field(PlotChoices, {"name_field": "plot_id"})]


class Described(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class ImportOut(Described):
    id: int
    name: str
    issued_at: datetime | None = Field(description="Set for a forecast.")
    created_by: str
    created_at: datetime


class ColumnOut(Described):
    name: str
    use: str = Field(description="A quantity, or time, time_end, plot, inverter or ignore.")
    unit: str
    counter: bool
    values: int


class QuestionOut(Described):
    topic: str
    subject: str
    text: str
    choices: dict[str, str]


class LeftOutOut(Described):
    reason: str
    count: int
    rows: list[int] = Field(description="The first few.")


class PreviewOut(Described):
    format: str
    rows: int
    timezone: str
    columns: list[ColumnOut]
    sources: dict[str, str | None] = Field(description="The file's inverters, and their plots.")
    warnings: list[str]
    left_out: list[LeftOutOut]
    questions: list[QuestionOut] = Field(description="An import fails while any is open.")


def read_upload(file: UploadFile) -> bytes:
    """One byte more than the readers accept is enough for them to refuse."""
    return file.file.read(MAX_FILE_BYTES + 1)


def _choices(kind: type[C], text: str) -> C:
    values = load_json(text or "{}")
    if not isinstance(values, dict):
        raise InputError("The options must be a JSON object.")
    return checked(kind, values, what="The options")


@router.get("")
def list_imports(park: ViewedPark, db: Database) -> list[ImportOut]:
    """The latest 200 imports of series and cleanings, newest first."""
    return [ImportOut.model_validate(batch) for batch in history.of_park(db, park)]


@router.post("/plots")
def import_plots(
    file: UploadFile, park: OperatedPark, db: Database, user: CurrentUser, options: PlotOptions = ""
) -> ImportOutcome:
    """GeoJSON, KML, KMZ, a zipped Shapefile or a GeoPackage. Known names keep their history."""
    from dustline.services.imports import outlines

    choices = _choices(PlotChoices, options)
    return outlines.import_plots(db, park, read_upload(file), choices, by=user)


@router.post("/attributes")
def import_attributes(
    file: UploadFile, park: OperatedPark, db: Database, user: CurrentUser
) -> ImportOutcome:
    """A sheet with a row per plot: dc_kw, ac_kw, tilt, azimuth, mount, module, inverter."""
    from dustline.services.imports import outlines

    return outlines.import_attributes(db, park, read_upload(file), by=user)


@router.post("/preview")
def preview_series(
    file: UploadFile, park: OperatedPark, db: Database, options: TableOptions = ""
) -> PreviewOut:
    """How a table would be read. Nothing is stored."""
    from dustline.services.imports import tables

    table = tables.preview(db, park, read_upload(file), _choices(Choices, options))
    return PreviewOut.model_validate(table)


@router.post("/{kind}", status_code=202)
def import_table(
    kind: Literal["series", "cleanings"],
    file: UploadFile,
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    options: TableOptions = "",
) -> JobOut:
    """Import a table as a job, all or nothing. The job's result has its warnings and `import_id`.

    A mapping saved for the same columns applies, except where `options` says otherwise.
    """
    given = _choices(Choices, options).model_dump(exclude_unset=True)
    upload = uploads.add(db, park, kind, file.filename or "", read_upload(file), by=user)
    uploads.choose(db, park, upload, Choices.model_validate(upload.choices | given), by=user)
    return JobOut.model_validate(queue.get(db, park, jobs.start(db, park, upload, by=user)))


@router.delete("/{import_id}", status_code=204)
def undo_import(import_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> None:
    """Older values that the import covered show again."""
    history.undo(db, park, import_id, by=user)
