"""The accuracy assessment, and labelling points for it."""

import datetime as dt
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Request, Response, UploadFile

from dustline import formats
from dustline.errors import NotEnoughDataError
from dustline.readers.scenes.points import Point, read_points
from dustline.services.satellite import accuracy, labels, scenes
from dustline.services.satellite.scenes import SceneKind
from dustline.services.satellite.survey import Survey
from dustline.store.satellite import StoredScene
from dustline_web import maps
from dustline_web.dependencies import CurrentUser, Database, OperatedPark, ViewedPark
from dustline_web.pages.satellite.map import image_address, placed
from dustline_web.rendering import json_response, redirect, render

router = APIRouter(prefix="/parks/{slug}/satellite")


@router.get("/accuracy")
def assessment(
    request: Request,
    park: ViewedPark,
    db: Database,
    scene: int = 0,
    against: str = "",
    hot_c: Annotated[float | None, Query(ge=-20, le=90)] = None,
    points: Annotated[int, Query(ge=20, le=2000)] = 100,
) -> Response:
    survey = Survey(db, park)
    rows = [row for row in reversed(scenes.of_park(db, park)) if row.valid_fraction > 0]
    if not rows or not survey.plots:
        return render(request, "satellite/empty.html", park=park, has_plots=bool(survey.plots))
    label_sets = labels.counts(db, park)
    labelled_on = next((date for date in label_sets if date.isoformat() == against), None)
    hot_c = survey.config.hot_threshold_c if hot_c is None else hot_c
    row = next((row for row in rows if row.id == scene), None) or _likeliest(rows, labelled_on)
    result, obstacle, moved = None, "", ""
    try:
        if labelled_on:
            result = accuracy.against_labels(db, park, row.id, labelled_on)
        else:
            try:
                result = accuracy.against_temperature(db, park, row.id, hot_c, points)
            except accuracy.OneSidedError as one_sided:
                moved, hot_c = str(one_sided), one_sided.middle
                result = accuracy.against_temperature(db, park, row.id, hot_c, points)
    except NotEnoughDataError as refusal:
        obstacle = str(refusal)
    references = [
        (date.isoformat(), f"Labels of {formats.day(date)} ({count})")
        for date, count in label_sets.items()
    ]
    partner = accuracy.nearest_thermal_scene(row, rows)
    return render(
        request,
        "satellite/accuracy.html",
        park=park,
        scenes=_options(rows),
        scene=row,
        references=[("", "Surface temperature"), *references],
        labelled_on=labelled_on,
        thermal=partner and _name(partner),
        hot_c=hot_c,
        points=points,
        result=result,
        best=result and max(result.rules, key=lambda rule: rule.scores.kappa),
        obstacle=obstacle,
        moved=moved,
    )


@router.get("/labels")
def labelling(request: Request, park: ViewedPark, db: Database, picture: int = 0) -> Response:
    survey, rows = Survey(db, park), scenes.of_park(db, park)[::-1]
    if not rows or not survey.plots:
        return render(request, "satellite/empty.html", park=park, has_plots=bool(survey.plots))
    rows.sort(key=lambda row: (not SceneKind.of(row).is_reference, row.composite))
    row = next((row for row in rows if row.id == picture), rows[0])
    drawing = maps.draw(survey.plots)
    points = [
        vars(point) | {"at": drawing.point(point.longitude, point.latitude)}
        for point in labels.to_judge(db, survey, row)
    ]
    return render(
        request,
        "satellite/labels.html",
        park=park,
        pictures=_options(rows),
        picture=row,
        is_reference=SceneKind.of(row).is_reference,
        drawing=drawing,
        image=placed(survey, drawing) | {"href": image_address(park.slug, survey, row)},
        points=points,
        label_sets=labels.counts(db, park),
    )


@router.post("/labels")
def label_point(
    date: Annotated[dt.date, Form()],
    longitude: Annotated[float, Form(ge=-180, le=180)],
    latitude: Annotated[float, Form(ge=-90, le=90)],
    verdict: Annotated[Literal["soiled", "clean", "unsure"], Form()],
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
) -> Response:
    point = Point(longitude, latitude, {"soiled": True, "clean": False}.get(verdict))
    return json_response({"stored": labels.record(db, park, date, [point], by=user)})


@router.post("/labels/upload")
def upload_labels(
    date: Annotated[dt.date, Form()],
    file: UploadFile,
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
) -> Response:
    stored = labels.record(db, park, date, read_points(file.file.read()), by=user)
    notice = f"Stored {formats.count(stored, 'labelled point')}."
    return redirect(f"/parks/{park.slug}/satellite/accuracy?against={date}", notice)


@router.post("/labels/delete")
def delete_labels(
    date: Annotated[dt.date, Form()], park: OperatedPark, db: Database, user: CurrentUser
) -> Response:
    labels.remove(db, park, date, by=user)
    return redirect(f"/parks/{park.slug}/satellite/labels", "The labels are deleted.")


def _likeliest(rows: list[StoredScene], labelled_on: dt.date | None) -> StoredScene:
    """The scene nearest to the labels, or else the newest with a temperature of its own."""
    if labelled_on:
        return min(rows, key=lambda row: (accuracy.days_apart(row, labelled_on), row.composite))
    return next((row for row in rows if "surface_temperature" in row.bands), rows[0])


def _name(row: StoredScene) -> str:
    return f"{SceneKind.of(row).when(row.date)}: {SceneKind.of(row).label}"


def _options(rows: list[StoredScene]) -> list[tuple[int, str]]:
    return [(row.id, _name(row)) for row in rows]
