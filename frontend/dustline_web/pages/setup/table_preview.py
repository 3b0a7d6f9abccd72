"""A table before it is stored: how it was read, and the means to correct that."""

from typing import Any

from fastapi import APIRouter, Request, Response

from dustline.errors import DustlineError
from dustline.readers.questions import OpenQuestionError
from dustline.readers.series import SeriesTable
from dustline.services import plots
from dustline.services.access import Actor
from dustline.services.imports import cleaning_logs, jobs, tables, uploads
from dustline.services.imports.choices import Choices
from dustline.store.imports import Upload
from dustline.store.parks import Park
from dustline_web.dependencies import CurrentUser, Database, Id, OperatedPark
from dustline_web.pages.setup import _mapping_form as controls
from dustline_web.pages.setup._posted import Fields, Posted
from dustline_web.pages.setup._series_chart import glances
from dustline_web.pages.setup.settings import timezones
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/parks/{slug}/imports")


@router.get("/series/{upload_id}")
def preview_series(request: Request, upload_id: Id, park: OperatedPark, db: Database) -> Response:
    upload = uploads.get(db, park, upload_id, "series")
    choices = Choices.model_validate(upload.choices)
    context: dict[str, Any] = {"upload": upload, "choices": choices}
    try:
        table = tables.preview(db, park, uploads.content(upload), choices)
    except DustlineError as refusal:
        return render(request, "setup/refused.html", park=park, refusal=str(refusal), **context)
    context |= series_context(db, park, table)
    return render(request, "setup/series_preview.html", park=park, **context)


def series_context(db: Database, park: Park, table: SeriesTable) -> dict[str, Any]:
    """What the previews of an upload and of a feed both show."""
    return {
        "table": table,
        "period": tables.period(table, park) if table.series else "",
        "modelled": tables.is_modelled(table, Choices()),
        "glances": glances(table, park.timezone),
        "plot_names": [plot.name for plot in plots.of_park(db, park)],
        "controls": controls,
        "timezones": timezones(),
    }


@router.get("/cleanings/{upload_id}")
def preview_log(request: Request, upload_id: Id, park: OperatedPark, db: Database) -> Response:
    upload = uploads.get(db, park, upload_id, "cleanings")
    choices = Choices.model_validate(upload.choices)
    context: dict[str, Any] = {"upload": upload, "choices": choices, "found": None, "questions": []}
    try:
        context["found"] = cleaning_logs.preview(db, park, uploads.content(upload), choices)
    except OpenQuestionError as unsettled:
        context["questions"] = unsettled.questions
    except DustlineError as refusal:
        return render(request, "setup/refused.html", park=park, refusal=str(refusal), **context)
    return render(request, "setup/log_preview.html", park=park, **context)


@router.post("/series/{upload_id}")
def choose_for_series(
    upload_id: Id, form: Posted, park: OperatedPark, db: Database, user: CurrentUser
) -> Response:
    return _choose(db, park, uploads.get(db, park, upload_id, "series"), form, user)


@router.post("/cleanings/{upload_id}")
def choose_for_log(
    upload_id: Id, form: Posted, park: OperatedPark, db: Database, user: CurrentUser
) -> Response:
    return _choose(db, park, uploads.get(db, park, upload_id, "cleanings"), form, user)


def _choose(db: Database, park: Park, upload: Upload, form: Fields, user: Actor) -> Response:
    before = Choices.model_validate(upload.choices)
    choices = Choices() if "reset" in form else controls.choices_from(form, before)
    uploads.choose(db, park, upload, choices, by=user)
    base = f"/parks/{park.slug}/imports"
    if "import" not in form:
        return redirect(f"{base}/{upload.kind}/{upload.id}")
    return redirect(
        f"{base}/results/{jobs.start(db, park, upload, by=user, remember='remember' in form)}"
    )
