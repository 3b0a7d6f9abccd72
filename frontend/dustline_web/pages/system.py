"""The installation as a whole, for site admins."""

from importlib.metadata import version
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from dustline.services import basemap, health, service_keys
from dustline.services.jobs import queue
from dustline_web.dependencies import Database, JobId, SiteAdmin
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/admin")

Optional = Annotated[str, Form(max_length=500)]


@router.get("/system")
def system(request: Request, db: Database, admin: SiteAdmin) -> Response:
    counts = health.job_counts(db)
    return render(
        request,
        "admin/system.html",
        version=version("dustline"),
        database=db.get_bind().dialect.name,
        workers_alive=health.workers_alive(db),
        last_tick=health.last_tick(db),
        waiting=sum(count for (_, state), count in counts.items() if state == "queued"),
        failures=health.failures(db),
        jobs=queue.recent(db, None, limit=20),
        secret_problems=service_keys.problems(db),
        tiles=basemap.current(db),
    )


@router.post("/basemap")
def choose_basemap(
    db: Database, admin: SiteAdmin, url: Optional = "", credit: Optional = ""
) -> Response:
    basemap.choose(db, url, credit, by=admin)
    return redirect("/admin/system", "The basemap is on." if url else "The basemap is off.")


@router.post("/jobs/{job_id}/retry")
def retry(job_id: JobId, db: Database, admin: SiteAdmin) -> Response:
    queue.retry(db, None, job_id, by=admin)
    return redirect("/admin/system", "The job is queued again.")
