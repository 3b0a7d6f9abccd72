"""The park's scenes: uploading, pulling, downloading and deleting them."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from dustline.api.routes.satellite import SceneUpload
from dustline.services import plots
from dustline.services.jobs import kinds, queue
from dustline.services.satellite import archives, files, jobs, pixels, pulling, scenes
from dustline.settings import settings
from dustline_web.dependencies import CurrentUser, Database, Id, OperatedPark, ViewedPark
from dustline_web.rendering import download, redirect, render

router = APIRouter(prefix="/parks/{slug}/satellite")


@router.get("/scenes")
def scene_list(request: Request, park: ViewedPark, db: Database) -> Response:
    source = park.config.satellite.source
    pulled = pulling.pulled_months(db, park)
    return render(
        request,
        "satellite/scenes.html",
        park=park,
        rows=[(row, scenes.SceneKind.of(row)) for row in reversed(scenes.of_park(db, park))],
        has_plots=bool(plots.of_park(db, park)),
        source=archives.SOURCE_NAMES.get(source),
        lacks_key=source == "earth-engine" and not archives.saved_account(db),
        job=next(iter(queue.recent(db, park, kind=kinds.PULL_SCENES, limit=1)), None),
        pulled=[(month, pulling.is_final(park, month)) for month in pulled],
        sensors=scenes.SENSOR_NAMES,
        max_upload_mb=settings().max_upload_mb,
    )


@router.post("/scenes")
def upload(
    sent: Annotated[SceneUpload, Form()], park: OperatedPark, db: Database, user: CurrentUser
) -> Response:
    imported = files.import_upload(db, park, sent.contents(), sent.stated(), by=user)
    notice = " ".join([imported.summary, *imported.warnings])
    return redirect(f"/parks/{park.slug}/satellite?scene={imported.scene.id}", notice)


@router.post("/pulls")
def pull(park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    jobs.request_pull(db, park, by=user)
    return redirect(f"/parks/{park.slug}/satellite/scenes")


@router.get("/scenes/{scene_id}/geotiff")
def geotiff(scene_id: Id, park: ViewedPark, db: Database) -> Response:
    name, content = pixels.as_geotiff(db, park, scene_id)
    return download(content, name, "image/tiff")


@router.post("/scenes/{scene_id}/delete")
def delete(scene_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    scenes.remove(db, park, scene_id, by=user)
    return redirect(f"/parks/{park.slug}/satellite/scenes", "The scene is deleted.")
