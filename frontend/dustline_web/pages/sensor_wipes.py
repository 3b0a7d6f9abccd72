"""The log of days on which an irradiance sensor was wiped."""

import datetime as dt
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from dustline.api.dependencies import MAX_ID
from dustline.services import plots, sensor_wipes
from dustline_web.dependencies import CurrentUser, Database, Id, OperatedPark, ViewedPark
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/parks/{slug}/sensor-wipes")

PAGE_ROWS = 200


@router.get("")
def log(
    request: Request, park: ViewedPark, db: Database, through: dt.date | None = None
) -> Response:
    of_plots = [(plot.id, f"Plot {plot.name}") for plot in plots.of_park(db, park)]
    return render(
        request,
        "parks/sensor_wipes.html",
        park=park,
        sensors=[("", "The whole park"), *of_plots],
        wipes=sensor_wipes.of_park(db, park, as_of=through, newest=PAGE_ROWS)[::-1],
        through=through,
        page_rows=PAGE_ROWS,
    )


@router.post("")
def record(
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    date: Annotated[dt.date, Form()],
    plot: Annotated[int | None, Form(ge=1, le=MAX_ID)] = None,
) -> Response:
    added = sensor_wipes.record(db, park, [sensor_wipes.NewWipe(plot, date)], by=user)
    notice = "Logged the wipe." if added else "That wipe had been logged before."
    return redirect(f"/parks/{park.slug}/sensor-wipes", notice)


@router.post("/{wipe_id}/removal")
def remove(wipe_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    sensor_wipes.remove(db, park, wipe_id, by=user)
    return redirect(f"/parks/{park.slug}/sensor-wipes", "The wipe was removed from the log.")
