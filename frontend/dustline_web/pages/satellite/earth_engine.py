"""The installation's Earth Engine key."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response, UploadFile

from dustline.errors import SourceError
from dustline.services import parks
from dustline.services.satellite import archives
from dustline_web.dependencies import Database, SiteAdmin
from dustline_web.rendering import redirect, render

PAGE = "/admin/earth-engine"

router = APIRouter(prefix=PAGE)


@router.get("")
def settings_page(request: Request, db: Database, user: SiteAdmin) -> Response:
    return _page(request, db, user)


@router.post("")
def save_key(
    key: UploadFile, db: Database, user: SiteAdmin, project: Annotated[str, Form()] = ""
) -> Response:
    archives.save_key(db, key.file.read(archives.MAX_KEY_BYTES + 1), project, by=user)
    return redirect(PAGE, "The key is saved. Check the connection to try it.")


@router.post("/check")
def check(request: Request, db: Database, user: SiteAdmin) -> Response:
    try:
        return _page(request, db, user, findings=archives.check(db, "earth-engine", by=user))
    except SourceError as error:
        return _page(request, db, user, failure=str(error))


@router.post("/delete")
def forget_key(db: Database, user: SiteAdmin) -> Response:
    archives.forget_key(db, by=user)
    return redirect(PAGE, "The key is deleted. Scenes already pulled are kept.")


def _page(
    request: Request,
    db: Database,
    user: SiteAdmin,
    findings: list[str] | None = None,
    failure: str = "",
) -> Response:
    visible = parks.visible(db, by=user)
    return render(
        request,
        "satellite/earth_engine.html",
        account=archives.saved_account(db),
        using=[park for park in visible if park.config.satellite.source == "earth-engine"],
        findings=findings,
        failure=failure,
    )
