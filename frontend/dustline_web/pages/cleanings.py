"""The log of cleanings."""

import datetime as dt
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from dustline import formats
from dustline.errors import InputError
from dustline.services import cleanings, plots
from dustline_web.dependencies import CurrentUser, Database, Id, OperatedPark, ViewedPark
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/parks/{slug}/cleanings")

PAGE_ROWS = 200


@router.get("")
def log(
    request: Request, park: ViewedPark, db: Database, through: dt.date | None = None
) -> Response:
    every_plot = plots.of_park(db, park, with_retired=True)
    methods = [(method.name, method.name) for method in park.config.cleaning_methods]
    return render(
        request,
        "parks/cleanings.html",
        park=park,
        plots=[plot for plot in every_plot if not plot.retired],
        names={plot.id: plot.name for plot in every_plot},
        cleanings=cleanings.of_park(db, park, as_of=through, newest=PAGE_ROWS)[::-1],
        methods=[*methods, ("", "Complete wet wash")],
        through=through,
        page_rows=PAGE_ROWS,
    )


@router.post("")
def record(
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    date: Annotated[dt.date, Form()],
    plot_ids: Annotated[list[int] | None, Form(alias="plot")] = None,
    every_plot: Annotated[bool, Form()] = False,
    method: Annotated[str | None, Form()] = None,
) -> Response:
    chosen = [plot.id for plot in plots.of_park(db, park)] if every_plot else plot_ids
    if not chosen:
        raise InputError("Tick the plots that were cleaned.")
    done = [cleanings.NewCleaning(plot_id, date, method) for plot_id in chosen]
    added = cleanings.record(db, park, done, by=user)
    repeats = f" {len(done) - added} had been logged before." if added < len(done) else ""
    notice = f"Logged {formats.count(added, 'cleaning')}.{repeats}"
    return redirect(f"/parks/{park.slug}/cleanings", notice)


@router.post("/{cleaning_id}/removal")
def remove(cleaning_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    cleanings.remove(db, park, cleaning_id, by=user)
    return redirect(f"/parks/{park.slug}/cleanings", "The cleaning was removed from the log.")
