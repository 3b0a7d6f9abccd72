"""Outlines before they become plots: their names, what to drop and what to split."""

from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter, Request, Response
from shapely.geometry import mapping

from dustline.park_config import checked
from dustline.readers.plots import Outline, split_outline
from dustline.services import basemap, plots
from dustline.services.imports import outlines, uploads
from dustline.services.imports.choices import PlotChoices
from dustline.store import estimates
from dustline_web import maps
from dustline_web.dependencies import CurrentUser, Database, Id, OperatedPark
from dustline_web.pages.setup._posted import Fields, Posted
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/parks/{slug}/imports/plots")

KEPT, FAULTY = "#9ecae1", "#e6550d"


@dataclass(frozen=True)
class Drawn:
    id: int
    name: str
    geometry: dict[str, Any]


@router.get("/{upload_id}")
def preview(request: Request, upload_id: Id, park: OperatedPark, db: Database) -> Response:
    upload = uploads.get(db, park, upload_id, "plots")
    choices = PlotChoices.model_validate(upload.choices)
    found = outlines.preview(uploads.content(upload), choices)
    usable = [shape for shape in found.shapes if not shape.unusable]
    drawn = [part for shape in usable for part in _drawn(shape, choices)]
    return render(
        request,
        "setup/outline_preview.html",
        park=park,
        upload=upload,
        found=found,
        choices=choices,
        overlaps=outlines.overlaps_of(db, park, found),
        known={plot.name for plot in plots.of_park(db, park)},
        drawing=maps.draw(drawn),
        fills={shape.number: FAULTY if shape.problem else KEPT for shape in found.outlines},
        basemap=basemap.current(db),
    )


def _drawn(shape: Outline, choices: PlotChoices) -> list[Drawn]:
    count = choices.blocks.get(shape.number, 1)
    if count == 1 or shape.problem or shape.dropped:
        return [Drawn(shape.number, shape.name, mapping(shape.geometry))]
    return [
        Drawn(shape.number, f"{shape.name}.{number}", mapping(block))
        for number, block in enumerate(split_outline(shape.geometry, count), start=1)
    ]


@router.post("/{upload_id}")
def choose(
    upload_id: Id, form: Posted, park: OperatedPark, db: Database, user: CurrentUser
) -> Response:
    upload = uploads.get(db, park, upload_id, "plots")
    data = uploads.content(upload)
    choices = _choices(form, PlotChoices.model_validate(upload.choices), data)
    if "import" not in form:
        outlines.preview(data, choices)
        uploads.choose(db, park, upload, choices, by=user)
        return redirect(f"/parks/{park.slug}/imports/plots/{upload.id}")
    outcome = outlines.import_plots(db, park, data, choices, by=user)
    uploads.discard(db, park, upload.id, by=user)
    page = "plots" if estimates.current(db, park) else "setup"
    return redirect(f"/parks/{park.slug}/{page}", " ".join([outcome.message, *outcome.notes]))


def _choices(form: Fields, before: PlotChoices, data: bytes) -> PlotChoices:
    """Only names that the user changed are kept, so that another name field renames the rest."""
    shown = outlines.preview(data, before)
    had = {shape.number: shape.name for shape in shown.shapes}
    names, kept = form.numbered("name"), form.numbered("keep")
    field = form.text("name_field")
    values = {
        "name_field": before.name_field if field == shown.name_field else field or None,
        "allow_overlap": "allow_overlap" in form,
        "names": before.names | {n: name for n, name in names.items() if name != had.get(n)},
        "drop": [f"#{number}" for number in names if number not in kept],
        "blocks": {
            n: count for n, count in form.numbered("blocks").items() if count not in ("", "1")
        },
    }
    return checked(PlotChoices, values, what="The choices")
