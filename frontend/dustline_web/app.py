"""The web app: pages, the API and their assets, behind one set of guards."""

from collections.abc import Iterator
from importlib.metadata import version

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from dustline.api import errors
from dustline.discovery import modules_of
from dustline.errors import NotSignedInError
from dustline.services import installation
from dustline_web import guards, metrics
from dustline_web.dependencies import check_csrf
from dustline_web.rendering import from_script, render, to_sign_in

API = "/api/v1"


def create_app() -> FastAPI:
    installation.prepare()
    app = FastAPI(
        title="Dustline",
        version=version("dustline"),
        openapi_url=f"{API}/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    for router in _routers("dustline.api.routes"):
        app.include_router(router, prefix=API, responses=errors.DOCUMENTED)
    for router in _routers("dustline_web.pages"):
        app.include_router(router, include_in_schema=False, dependencies=[Depends(check_csrf)])
    app.mount("/static", StaticFiles(packages=[("dustline_web", "static")]))
    for kind in (*errors.HANDLED, Exception):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(GZipMiddleware, minimum_size=2000, compresslevel=1)
    app.add_middleware(guards.BodyLimit)
    app.add_middleware(guards.ResponseHeaders)
    app.add_middleware(metrics.Timing)
    return app


def _routers(package: str) -> Iterator[APIRouter]:
    return (module.router for module in modules_of(package) if hasattr(module, "router"))


def _refuse(request: Request, error: Exception) -> Response:
    refusal = errors.refusal(error)
    if request.url.path.startswith(API) or from_script(request):
        return JSONResponse({"detail": refusal.detail}, refusal.status, refusal.headers)
    if isinstance(error, NotSignedInError) and request.method == "GET":
        return to_sign_in(request)
    response = render(request, "refusal.html", refusal=refusal)
    response.status_code = refusal.status
    response.headers.update(refusal.headers)
    return response
