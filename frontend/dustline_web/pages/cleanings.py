"""The log of cleanings, and of the passes that routines missed."""

import datetime as dt
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from dustline import formats
from dustline.api.dependencies import MAX_ID
from dustline.errors import InputError
from dustline.services import cleanings, plots, routines, spending
from dustline_web.dependencies import CurrentUser, Database, Id, OperatedPark, ViewedPark
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/parks/{slug}/cleanings")

PAGE_ROWS = 200

Day = Annotated[dt.date, Form()]
OptionalDay = Annotated[dt.date | None, Form()]
OptionalNumber = Annotated[float | None, Form()]


@router.get("")
def log(
    request: Request, park: ViewedPark, db: Database, through: dt.date | None = None
) -> Response:
    every_plot = plots.of_park(db, park, with_retired=True)
    methods = sorted(park.config.cleaning_methods, key=lambda method: bool(method.routine_days))
    shown = cleanings.of_park(db, park, as_of=through, newest=PAGE_ROWS)
    return render(
        request,
        "parks/cleanings.html",
        park=park,
        plots=[plot for plot in every_plot if not plot.retired],
        names={plot.id: plot.name for plot in every_plot},
        cleanings=shown[::-1],
        bills=spending.bills(db, park, shown),
        methods=[*((method.name, method.name) for method in methods), ("", "Complete wet wash")],
        routines=[method for method in methods if method.routine_days],
        missed=routines.missed(db, park)[:PAGE_ROWS],
        through=through,
        page_rows=PAGE_ROWS,
    )


@router.post("")
def record(
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    date: Day,
    plot_ids: Annotated[list[int] | None, Form(alias="plot")] = None,
    every_plot: Annotated[bool, Form()] = False,
    method: Annotated[str | None, Form()] = None,
    end_date: OptionalDay = None,
    percent: OptionalNumber = None,
    cost: OptionalNumber = None,
) -> Response:
    chosen = [plot.id for plot in plots.of_park(db, park)] if every_plot else plot_ids
    if not chosen:
        raise InputError("Tick the plots that were cleaned.")
    share = None if percent is None else percent / 100
    done = [cleanings.NewCleaning(one, date, method, end_date, share, cost=cost) for one in chosen]
    added = cleanings.record(db, park, done, by=user)
    repeats = f" {len(done) - added} had been logged before." if added < len(done) else ""
    notice = f"Logged {formats.count(added, 'cleaning')}.{repeats}"
    return redirect(f"/parks/{park.slug}/cleanings", notice)


@router.post("/{cleaning_id}/removal")
def remove(cleaning_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    cleanings.remove(db, park, cleaning_id, by=user)
    return redirect(f"/parks/{park.slug}/cleanings", "The cleaning was removed from the log.")


@router.post("/missed")
def log_missed(
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    method: Annotated[str, Form()],
    first_day: Day,
    last_day: OptionalDay = None,
    plot: Annotated[int | None, Form(ge=1, le=MAX_ID)] = None,
    reason: Annotated[str, Form()] = "",
) -> Response:
    routines.log_missed(db, park, method, plot, first_day, last_day, reason, by=user)
    return redirect(f"/parks/{park.slug}/cleanings", "Logged the missed passes.")


@router.post("/missed/{missed_id}/resumption")
def resume(
    missed_id: Id, last_day: Day, park: OperatedPark, db: Database, user: CurrentUser
) -> Response:
    row = routines.resume(db, park, missed_id, last_day, by=user)
    notice = f"{row.method} runs again after {formats.day(last_day)}."
    return redirect(f"/parks/{park.slug}/cleanings", notice)


@router.post("/missed/{missed_id}/removal")
def remove_missed(missed_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    routines.remove_missed(db, park, missed_id, by=user)
    return redirect(f"/parks/{park.slug}/cleanings", "Those passes count as done again.")
