"""Uploading a file, following its import, and taking it back."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response, UploadFile

from dustline.api.routes.imports import read_upload
from dustline.errors import NotFoundError
from dustline.readers.limits import MAX_FILE_BYTES, MEGABYTE
from dustline.services import health
from dustline.services.imports import history, mappings, uploads
from dustline.services.jobs import kinds, queue
from dustline.store import estimates
from dustline_web.dependencies import CurrentUser, Database, Id, JobId, OperatedPark
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/parks/{slug}/imports")


@router.get("")
def overview(request: Request, park: OperatedPark, db: Database) -> Response:
    return render(
        request,
        "setup/imports.html",
        park=park,
        waiting=uploads.waiting(db, park),
        imported=history.of_park(db, park),
        saved=mappings.of_park(db, park),
        limit_mb=MAX_FILE_BYTES // MEGABYTE,
    )


@router.post("")
def upload(
    file: UploadFile,
    kind: Annotated[uploads.Kind, Form()],
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
) -> Response:
    kept = uploads.add(db, park, kind, file.filename or "", read_upload(file), by=user)
    return redirect(f"/parks/{park.slug}/imports/{kind}/{kept.id}")


@router.post("/uploads/{upload_id}/removal")
def discard(upload_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    uploads.discard(db, park, upload_id, by=user)
    return redirect(f"/parks/{park.slug}/imports", "Discarded the file. Nothing was stored.")


@router.get("/results/{job_id}")
def result(request: Request, job_id: JobId, park: OperatedPark, db: Database) -> Response:
    job = queue.get(db, park, job_id)
    if job.kind != kinds.IMPORT.name:
        raise NotFoundError("There is no such import.")
    return render(
        request,
        "setup/result.html",
        park=park,
        job=job,
        upload=next((file for file in uploads.waiting(db, park) if file.job_id == job.id), None),
        setting_up=not (park.config.cleaning_methods and estimates.current(db, park)),
        workers_alive=health.workers_alive(db),
    )


@router.post("/{import_id}/undo")
def undo(import_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    name = history.undo(db, park, import_id, by=user)
    return redirect(f"/parks/{park.slug}/imports", f"Took back {name}.")


@router.post("/mappings/{mapping_id}/removal")
def forget(mapping_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    mappings.forget(db, park, mapping_id, by=user)
    return redirect(f"/parks/{park.slug}/imports", "Forgot the mapping.")
