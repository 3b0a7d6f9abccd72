"""A park's background work."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from dustline.services import health
from dustline.services.jobs import queue
from dustline.services.runs import requests
from dustline_web.dependencies import CurrentUser, Database, JobId, OperatedPark, ViewedPark
from dustline_web.rendering import json_response, redirect, render

router = APIRouter(prefix="/parks/{slug}")


@router.get("/jobs")
def jobs(request: Request, park: ViewedPark, db: Database) -> Response:
    return render(
        request,
        "parks/jobs.html",
        park=park,
        jobs=queue.recent(db, park),
        workers_alive=health.workers_alive(db),
    )


@router.get("/jobs/{job_id}")
def progress(job_id: JobId, park: ViewedPark, db: Database) -> Response:
    job = queue.get(db, park, job_id)
    return json_response({"finished": job.finished, "progress": job.progress, "text": job.status})


@router.post("/jobs/{job_id}/retry")
def retry(job_id: JobId, park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    queue.retry(db, park, job_id, by=user)
    return redirect(f"/parks/{park.slug}/jobs", "The job is queued again.")


@router.post("/runs")
def run(
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    as_of: Annotated[date | None, Form()] = None,
) -> Response:
    requests.request(db, park, as_of, by=user)
    return redirect(f"/parks/{park.slug}")
