"""The satellite map: pixel layers by date, and what a click asks for."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from dustline.errors import InputError, NotFoundError
from dustline.imagery.scene import WAVELENGTHS
from dustline.services import basemap
from dustline.services.satellite import pixels, scenes, views
from dustline.services.satellite.scenes import SceneKind
from dustline.services.satellite.survey import Survey
from dustline.store.satellite import StoredScene
from dustline_web import figures, maps
from dustline_web.dependencies import Database, Id, ViewedPark
from dustline_web.pages.satellite import charts
from dustline_web.pages.satellite.layers import LAYERS, MEASURES, scales
from dustline_web.rendering import json_response, render

router = APIRouter(prefix="/parks/{slug}/satellite")

Limit = Annotated[float, Query(ge=-1000, le=1000)]


def chosen_kind(kinds: dict[SceneKind, list[StoredScene]], key: str) -> SceneKind:
    return next((kind for kind in kinds if kind.key == key), next(iter(kinds)))


def placed(survey: Survey, drawing: maps.Drawing) -> dict[str, float]:
    """Where a layer's picture goes on the map."""
    west, south, east, north = survey.bounds
    (left, top), (right, bottom) = drawing.point(west, north), drawing.point(east, south)
    return {"x": left, "y": top, "width": right - left, "height": bottom - top}


def image_address(slug: str, survey: Survey, row: StoredScene) -> str:
    """It changes with the pixels, the plots and the settings, so a browser may keep the picture."""
    version = f"{row.stored_at.timestamp():.3f}{survey.digest[:8]}"
    return f"/parks/{slug}/satellite/scenes/{row.id}/image?v={version}"


@router.get("")
def satellite_map(
    request: Request, park: ViewedPark, db: Database, kind: str = "", scene: int = 0
) -> Response:
    survey, rows = Survey(db, park), scenes.of_park(db, park)
    if not rows or not survey.plots:
        return render(request, "satellite/empty.html", park=park, has_plots=bool(survey.plots))
    kinds = scenes.by_kind(rows)
    wanted = next((row for row in rows if row.id == scene), None)
    shown = SceneKind.of(wanted) if wanted else chosen_kind(kinds, kind)
    dates = kinds[shown]
    first = wanted or next((row for row in dates[::-1] if row.valid_fraction > 0.5), dates[-1])
    ranges = scales(views.of_kind(views.current(db, park), shown))
    drawing = maps.draw_park(park, survey.plots)
    data = {
        "base": f"/parks/{park.slug}",
        "threshold": survey.config.dbsi_threshold,
        "scenes": [_about(park.slug, survey, row) for row in dates],
        "layers": {name: vars(LAYERS[name]) | {"scale": scale} for name, scale in ranges.items()},
        "spectrum": _spectrum_figure(),
        "wavelengths": WAVELENGTHS,
    }
    return render(
        request,
        "satellite/map.html",
        park=park,
        kinds=[(other.key, other.label) for other in kinds],
        kind=shown,
        layers=[(name, LAYERS[name].label) for name in ranges],
        position=dates.index(first),
        drawing=drawing,
        place=placed(survey, drawing),
        data=data,
        basemap=basemap.current(db),
    )


@router.get("/scenes/{scene_id}/image")
def image(
    scene_id: Id,
    park: ViewedPark,
    db: Database,
    layer: str = "colour",
    low: Limit = 0,
    high: Limit = 1,
) -> Response:
    if high - low < 1e-6:
        raise InputError("The top of the scale must lie above its bottom.")
    if layer == "colour":
        content = pixels.true_colour(db, park, scene_id)
    elif layer in (*MEASURES, "soiled"):
        content = pixels.coloured(db, park, scene_id, layer, (low, high), LAYERS[layer].colours)
    else:
        raise NotFoundError("There is no such layer.")
    keep = {"Cache-Control": "private, max-age=3600"}
    return Response(content, media_type="image/png", headers=keep)


@router.get("/scenes/{scene_id}/plots")
def plot_values(scene_id: Id, park: ViewedPark, db: Database) -> Response:
    """Columns, in the order of the map's plots."""
    table = views.current(db, park)
    rows = table[table["scene_id"] == scenes.get(db, park, scene_id).id]
    values = {name: rows[name] for name in (*MEASURES, "valid_fraction", "soiled_fraction")}
    values["change"] = charts.percent_brighter(rows["brightness_change"])
    values["error"] = 100 * rows["brightness_change_sigma"]
    return json_response({name: figures.rounded(column, 4) for name, column in values.items()})


@router.get("/scenes/{scene_id}/spectrum")
def spectrum(
    scene_id: Id,
    longitude: Annotated[float, Query(ge=-180, le=180)],
    latitude: Annotated[float, Query(ge=-90, le=90)],
    park: ViewedPark,
    db: Database,
) -> Response:
    return json_response(pixels.spectrum(db, park, scene_id, longitude, latitude))


def _about(slug: str, survey: Survey, row: StoredScene) -> dict[str, Any]:
    needs = {"lst_c": "surface_temperature", "rndsi": "blue"}
    return {
        "id": row.id,
        "when": SceneKind.of(row).when(row.date),
        "clear": None if SceneKind.of(row).is_reference else row.valid_fraction,
        "notes": row.notes,
        "lacks": [layer for layer, band in needs.items() if band not in row.bands],
        "image": image_address(slug, survey, row),
    }


def _spectrum_figure() -> figures.Figure:
    return figures.figure(
        [],
        xaxis=figures.axis("Wavelength (µm)"),
        yaxis=figures.axis("Reflectance", rangemode="tozero"),
        showlegend=True,
    )
