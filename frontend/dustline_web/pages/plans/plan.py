"""The plan, its earlier versions, and the decision on it."""

from collections import Counter
from datetime import date, timedelta
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response

from dustline import formats
from dustline.errors import InputError
from dustline.services import plots
from dustline.services.freshness import ages
from dustline.services.jobs import kinds, queue
from dustline.services.plans import decisions, lookup, orders, records, requests
from dustline.services.plans.records import Key
from dustline.store.base import now
from dustline.store.jobs import Job
from dustline.store.parks import Park
from dustline.store.plans import Plan
from dustline_web import maps
from dustline_web.dependencies import CurrentUser, Database, Id, ManagedPark, ViewedPark
from dustline_web.pages.plans.calendar import plan_calendar
from dustline_web.pages.plans.paging import PageNumber, Paging
from dustline_web.rendering import download, redirect, render

router = APIRouter(prefix="/parks/{slug}/plan")

Search = Annotated[str, Query(max_length=120)]
Text = Annotated[str, Form()]


@router.get("")
def newest_plan(
    request: Request, park: ViewedPark, db: Database, page: PageNumber = 1, plot: Search = ""
) -> Response:
    plan = lookup.newest(db, park)
    if plan is None:
        return render(request, "plans/none.html", park=park)
    return _plan_page(request, park, db, plan, plan, page, plot)


@router.get("/versions")
def versions(request: Request, park: ViewedPark, db: Database, page: PageNumber = 1) -> Response:
    kept = lookup.versions(db, park)
    paging = Paging(page, len(kept))
    rows = [
        (plan, lookup.summarise(park, plan), records.decision_on(plan))
        for plan in kept[paging.start : paging.stop]
    ]
    return render(request, "plans/versions.html", park=park, rows=rows, paging=paging)


@router.get("/{version:int}")
def one_version(
    request: Request,
    version: Id,
    park: ViewedPark,
    db: Database,
    page: PageNumber = 1,
    plot: Search = "",
) -> Response:
    plan = lookup.get(db, park, version)
    return _plan_page(request, park, db, plan, lookup.newest(db, park) or plan, page, plot)


def _plan_page(
    request: Request, park: Park, db: Database, plan: Plan, newest: Plan, page: int, search: str
) -> Response:
    schedule, figures = records.schedule_of(plan), records.figures_of(plan)
    standings = lookup.standings(db, park, plan, schedule.entries)
    standing = {e.key: state for e, state in zip(schedule.entries, standings, strict=True)}
    calendar = plan_calendar(plan, figures, schedule.entries, standings)
    every = plots.of_park(db, park, with_retired=True)
    present = [plot for plot in every if not plot.retired]
    found = [e for e in schedule.entries if search.strip().casefold() in e.plot.casefold()]
    paging = Paging(page, len(found))
    shown = found[paging.start : paging.stop]
    new = [entry for entry in schedule.entries if entry.task_id is None]
    return render(
        request,
        "plans/plan.html",
        park=park,
        plan=plan,
        newest=newest,
        summary=lookup.summarise(park, plan),
        figures=figures,
        decision=records.decision_on(plan),
        schedule=schedule,
        change_counts=Counter(change.kind for change in schedule.changes),
        new=new,
        rows=[(entry, standing[entry.key]) for entry in shown],
        paging=paging,
        search=search,
        calendar=calendar,
        calendar_rows=calendar.rows(shown, [] if search else present),
        work_by_day=calendar.for_map(plots.same_ground(every)),
        drawing=maps.draw_park(park, present),
        job=_planning(db, park, newest),
        freshness=ages.of_park(db, park),
    )


def _planning(db: Database, park: Park, newest: Plan) -> Job | None:
    """A request to plan again that is under way, or has just ended without a new version."""
    for job in queue.recent(db, park, kind=kinds.PLAN_AGAIN, limit=1):
        just_ended = job.finished_at and now() - job.finished_at < timedelta(minutes=1)
        if not job.finished or (just_ended and job.created_at > newest.created_at):
            return job
    return None


@router.get("/{version:int}/csv")
def plan_as_csv(version: Id, park: ViewedPark, db: Database) -> Response:
    table = orders.plan_table(db, park, lookup.get(db, park, version))
    return download(table.for_spreadsheets(), f"{park.slug}-plan-{version}.csv", "text/csv")


@router.post("/{version:int}/approve")
def approve(
    version: Id,
    park: ManagedPark,
    db: Database,
    user: CurrentUser,
    leave_out: Annotated[list[str] | None, Form()] = None,
    through: Annotated[date | None, Form()] = None,
    note: Text = "",
) -> Response:
    keys = [_key(text) for text in leave_out or ()]
    plan = decisions.approve(db, park, version, by=user, leave_out=keys, through=through, note=note)
    decision = records.decision_on(plan)
    approved = formats.count(decision.tasks if decision else 0, "new task")
    return redirect(f"/parks/{park.slug}/plan", f"You approved version {version}: {approved}.")


def _key(text: str) -> Key:
    plot_id, _, day = text.partition("/")
    try:
        return int(plot_id), date.fromisoformat(day)
    except ValueError:
        raise InputError("The form names no task of this plan. Reload the page.") from None


@router.post("/{version:int}/reject")
def reject(
    version: Id, park: ManagedPark, db: Database, user: CurrentUser, reason: Text = ""
) -> Response:
    decisions.reject(db, park, version, reason, by=user)
    return redirect(f"/parks/{park.slug}/plan", f"You rejected version {version}.")


@router.post("/again")
def plan_again(park: ManagedPark, db: Database, user: CurrentUser) -> Response:
    requests.plan_again(db, park, by=user)
    return redirect(f"/parks/{park.slug}/plan")
