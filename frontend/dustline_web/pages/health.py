"""Routes for whatever watches the installation."""

import hmac

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST

from dustline.api.dependencies import Bearer
from dustline.services import health
from dustline.services.secrets import digest
from dustline.settings import settings
from dustline_web import metrics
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


@router.get("/metrics")
def prometheus(db: Database, bearer: Bearer) -> Response:
    token = settings().metrics_token
    if not (token and bearer and hmac.compare_digest(digest(bearer.credentials), digest(token))):
        raise HTTPException(401, "Set DUSTLINE_METRICS_TOKEN, and send it as a bearer token.")
    return Response(metrics.exposition(db), media_type=CONTENT_TYPE_LATEST)
