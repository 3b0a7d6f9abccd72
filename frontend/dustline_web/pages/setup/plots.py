"""The table of plots and their attributes."""

import datetime as dt
import io
from typing import Annotated

import xlsxwriter
from fastapi import APIRouter, Form, Query, Request, Response, UploadFile

from dustline import formats
from dustline.api.dependencies import MAX_ID
from dustline.api.routes.imports import read_upload
from dustline.services import basemap, plots
from dustline.services.imports import blocks, catalogue, outlines
from dustline.services.plans.adapting import reconcile
from dustline_web import maps
from dustline_web.dependencies import CurrentUser, Database, OperatedPark, ViewedPark
from dustline_web.pages.setup._posted import Posted
from dustline_web.pages.setup._settings_form import MOUNTS, share_of
from dustline_web.rendering import download, json_response, redirect, render

router = APIRouter(prefix="/parks/{slug}/plots")

PER_PAGE = 50
EDITABLE = (
    "dc_kw",
    "ac_kw",
    "mount",
    "tilt",
    "azimuth",
    "module",
    "inverter",
    "tariff_per_kwh",
    "commissioned",
    "dc_losses",
    "bifacial_gain",
)
IN_PERCENT = ("dc_losses", "bifacial_gain")
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

Page = Annotated[int, Query(ge=1, le=10_000)]
PlotId = Annotated[int, Form(ge=1, le=MAX_ID)]


@router.get("")
def table(request: Request, park: ViewedPark, db: Database, page: Page = 1) -> Response:
    every = plots.of_park(db, park)
    pages = max(1, -(-len(every) // PER_PAGE))
    page = min(page, pages)
    shown = every[(page - 1) * PER_PAGE : page * PER_PAGE]
    return render(
        request,
        "setup/plots.html",
        park=park,
        every=every,
        shown=shown,
        specs={plot.id: plot.spec(park.config) for plot in every},
        drawing=maps.draw(shown),
        basemap=basemap.current(db),
        page=page,
        pages=pages,
        mounts=MOUNTS,
        has_past=plots.newest_estimated_day(db, park) is not None,
    )


@router.post("")
def edit(
    form: Posted, park: OperatedPark, db: Database, user: CurrentUser, page: Page = 1
) -> Response:
    changes: dict[int, dict[str, str | float | None]] = {}
    for attribute in EDITABLE:
        for plot_id, text in form.numbered(attribute).items():
            value = share_of(text, attribute) if text and attribute in IN_PERCENT else text or None
            changes.setdefault(plot_id, {})[attribute] = value
    outlines.edit(db, park, changes, by=user)
    return redirect(f"/parks/{park.slug}/plots?page={page}", "Saved the plots.")


@router.get("/equipment")
def equipment(park: ViewedPark, kind: catalogue.Kind = "module", text: str = "") -> Response:
    return json_response(catalogue.search(kind, text[:100]))


@router.get("/sheet")
def sheet(park: ViewedPark, db: Database) -> Response:
    """What each plot states for itself, so that uploading the sheet unchanged changes nothing."""
    buffer = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(buffer, options) as book:
        cells = book.add_worksheet("Plots")
        cells.write_row(0, 0, ["plot", "area_ha", *EDITABLE], book.add_format({"bold": True}))
        cells.set_column(0, len(EDITABLE) + 1, 14)
        for row, plot in enumerate(plots.of_park(db, park), start=1):
            cells.write_string(row, 0, plot.name)
            cells.write_row(row, 1, [round(plot.area_ha, 2), *map(plot.attributes.get, EDITABLE)])
    return download(buffer.getvalue(), f"{park.slug}-plots.xlsx", XLSX)


@router.post("/sheet")
def upload_sheet(file: UploadFile, park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    outcome = outlines.import_attributes(db, park, read_upload(file), by=user)
    return redirect(f"/parks/{park.slug}/plots", outcome.message)


@router.post("/split")
def split(
    plot: PlotId, count: Annotated[int, Form()], park: OperatedPark, db: Database, user: CurrentUser
) -> Response:
    whole = plots.get(db, park, plot)
    names = blocks.split(db, park, whole, count, by=user)
    reconcile(db, park)
    notice = f"{whole.name} is now {formats.count(count, 'block')}, {names[0]} to {names[-1]}."
    return redirect(f"/parks/{park.slug}/plots", notice)


@router.post("/renaming")
def rename(
    plot: PlotId, name: Annotated[str, Form()], park: OperatedPark, db: Database, user: CurrentUser
) -> Response:
    was = plots.get(db, park, plot).name
    renamed = plots.rename(db, park, plot, name, by=user)
    return redirect(f"/parks/{park.slug}/plots", f"{was} is now {renamed.name}.")


@router.post("/retirement")
def retire(
    plot: PlotId,
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    last_day: Annotated[dt.date | None, Form()] = None,
    never_produced: Annotated[bool, Form()] = False,
) -> Response:
    plots.retire(db, park, [plot], by=user, last_day=last_day, never_produced=never_produced)
    reconcile(db, park)
    return redirect(f"/parks/{park.slug}/plots", f"Retired {plots.get(db, park, plot).name}.")
