"""The list of parks."""

from fastapi import APIRouter, Request, Response

from dustline.services import parks
from dustline_web.dependencies import CurrentUser, Database
from dustline_web.rendering import render

router = APIRouter()


@router.get("/")
def portfolio(request: Request, db: Database, user: CurrentUser) -> Response:
    return render(request, "portfolio.html", parks=parks.visible(db, by=user))
