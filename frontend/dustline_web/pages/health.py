"""Routes for whatever watches the installation."""

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from dustline.services import health
from dustline_web.dependencies import Database

router = APIRouter()


@router.get("/healthz")
def healthy(db: Database) -> Response:
    """200 when pages can be served, which takes the database."""
    health.last_tick(db)
    return JSONResponse({"status": "ok"})


@router.get("/readyz")
def ready(db: Database) -> Response:
    """200 when background work gets done too."""
    alive = health.workers_alive(db)
    return JSONResponse({"database": True, "workers": alive}, 200 if alive else 503)
