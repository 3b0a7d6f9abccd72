"""Scripts and styles that installed libraries ship, and the API's own pages."""

import gzip
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, Request, Response

from dustline.errors import NotFoundError
from dustline_web.rendering import render

router = APIRouter()

_SHIPPED = {
    "plotly.min.js": ("plotly", "package_data", "text/javascript"),
    "swagger-ui-bundle.js": ("fastapi_swagger", "resources", "text/javascript"),
    "swagger-ui.css": ("fastapi_swagger", "resources", "text/css"),
}


@cache
def _compressed(name: str) -> bytes:
    package, folder, _ = _SHIPPED[name]
    spec = find_spec(package)
    assert spec and spec.origin
    return gzip.compress((Path(spec.origin).parent / folder / name).read_bytes(), 5)


@router.get("/vendor/{name}")
def shipped_file(name: str, request: Request) -> Response:
    if name not in _SHIPPED:
        raise NotFoundError("There is no such file.")
    content, headers = _compressed(name), {"Cache-Control": "max-age=86400"}
    if "gzip" in request.headers.get("accept-encoding", ""):
        headers |= {"Content-Encoding": "gzip", "Vary": "Accept-Encoding"}
    else:
        content = gzip.decompress(content)
    return Response(content, media_type=_SHIPPED[name][2], headers=headers)


@router.get("/docs")
@router.get("/api/v1/docs")
def api_pages(request: Request) -> Response:
    return render(request, "api.html")
