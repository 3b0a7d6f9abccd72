"""Approved tasks for the crew: the list, the day sheet, the files, and marking them done."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from dustline.services import plots
from dustline.services.plans import lookup, orders, tasks
from dustline_web import figures, maps
from dustline_web.dependencies import CurrentUser, Database, Id, OperatedPark, ViewedPark
from dustline_web.pages.plans.paging import PageNumber, Paging
from dustline_web.rendering import download, redirect, render

router = APIRouter(prefix="/parks/{slug}/tasks")

Text = Annotated[str, Form()]
NOT_TODAY = "#ffffff"


@router.get("")
def open_tasks(request: Request, park: ViewedPark, db: Database, page: PageNumber = 1) -> Response:
    counts = tasks.counts(db, park)
    paging = Paging(page, counts["approved"], 50)
    return render(
        request,
        "plans/tasks.html",
        park=park,
        counts=counts,
        paging=paging,
        views=tasks.views(db, park, tasks.open_tasks(db, park, paging.size, paging.start)),
        summary=lookup.summary(db, park),
    )


@router.get("/closed")
def closed_tasks(
    request: Request, park: ViewedPark, db: Database, page: PageNumber = 1
) -> Response:
    counts = tasks.counts(db, park)
    paging = Paging(page, counts["done"] + counts["skipped"] + counts["cancelled"], 50)
    views = tasks.views(db, park, tasks.closed_tasks(db, park, paging.size, paging.start))
    return render(
        request,
        "plans/closed.html",
        park=park,
        counts=counts,
        paging=paging,
        views=views,
        costs=tasks.booked_costs(db, park, [view.task for view in views]),
    )


@router.get("/sheet")
def day_sheet(
    request: Request, park: ViewedPark, db: Database, day: date | None = None
) -> Response:
    day = day or tasks.next_working_day(db, park)
    work = [
        (view, one)
        for view in tasks.views(db, park, tasks.working_on(db, park, day))
        for one in view.work.days
        if one.day == day
    ]
    due = {view.task.plot_id: f"#{number}" for number, (view, _) in enumerate(work, 1)}
    drawn = [p for p in plots.of_park(db, park, with_retired=True) if p.id in due or not p.retired]
    return render(
        request,
        "plans/sheet.html",
        park=park,
        day=day,
        work=work,
        due=due,
        drawing=maps.draw(drawn),
        fills={plot.id: figures.RAIN if plot.id in due else NOT_TODAY for plot in drawn},
        where={plot.id: plot for plot in drawn},
    )


@router.get("/orders.csv")
def orders_as_csv(park: ViewedPark, db: Database) -> Response:
    table = orders.order_table(db, park)
    return download(table.for_spreadsheets(), f"{park.slug}-work-orders.csv", "text/csv")


@router.get("/orders.ics")
def orders_as_calendar(park: ViewedPark, db: Database) -> Response:
    return download(orders.calendar(db, park), f"{park.slug}-work-orders.ics", "text/calendar")


@router.post("/{task_id}/done")
def finish(
    task_id: Id,
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    day: Annotated[date | None, Form()] = None,
    note: Text = "",
) -> Response:
    task = tasks.finish(db, park, task_id, day, by=user, note=note)
    name = plots.get(db, park, task.plot_id).name
    return redirect(
        f"/parks/{park.slug}/tasks", f"{name} is logged as cleaned. The estimate is being updated."
    )


@router.post("/{task_id}/skip")
def skip(
    task_id: Id, park: OperatedPark, db: Database, user: CurrentUser, reason: Text = ""
) -> Response:
    name = plots.get(db, park, tasks.skip(db, park, task_id, reason, by=user).plot_id).name
    return redirect(f"/parks/{park.slug}/tasks", f"The task on {name} is skipped.")


@router.post("/{task_id}/reopen")
def reopen(task_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    name = plots.get(db, park, tasks.reopen(db, park, task_id, by=user).plot_id).name
    return redirect(f"/parks/{park.slug}/tasks", f"The task on {name} is open again.")
