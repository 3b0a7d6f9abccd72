"""One task's reasons, edits with their cost, exclusions, and what-if."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Form, Query, Request, Response

from dustline.api.dependencies import MAX_ID, MAX_JOB_ID
from dustline.errors import NotFoundError
from dustline.park_config import checked
from dustline.services import plots
from dustline.services.jobs import kinds, queue
from dustline.services.plans import edits, exclusions, lookup, records, requests, what_if
from dustline.store.jobs import JobState
from dustline.store.parks import Park
from dustline_web.dependencies import (
    CurrentUser,
    Database,
    Id,
    ManagedPark,
    OperatedPark,
    ViewedPark,
)
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/parks/{slug}/plan")

PlotId = Annotated[int, Form(ge=1, le=MAX_ID)]
Day = Annotated[date, Form()]
OptionalDay = Annotated[date | None, Form()]
Number = Annotated[float | None, Form()]


def _choices(db: Database, park: Park) -> list[tuple[int, str]]:
    return [(plot.id, plot.name) for plot in plots.of_park(db, park)]


def _edit(
    action: Annotated[edits.Action, Form()],
    plot_id: PlotId,
    day: Day,
    to: OptionalDay = None,
    method: Annotated[str | None, Form()] = None,
) -> edits.Edit:
    return edits.Edit(action, plot_id, day, to, method)


SentEdit = Annotated[edits.Edit, Depends(_edit)]


@router.get("/{version:int}/task")
def task_reasons(
    request: Request,
    version: Id,
    park: ViewedPark,
    db: Database,
    plot: Annotated[int, Query(ge=1, le=MAX_ID)],
    day: date,
) -> Response:
    plan = lookup.get(db, park, version)
    entry = next((e for e in records.schedule_of(plan).entries if e.key == (plot, day)), None)
    if entry is None:
        raise NotFoundError(f"Version {version} of the plan has no such task.")
    return render(
        request,
        "plans/reasons.html",
        park=park,
        plan=plan,
        is_newest=lookup.newest(db, park) is plan,
        entry=entry,
        currency=records.figures_of(plan).currency,
        standing=lookup.standings(db, park, plan, [entry])[0],
    )


@router.get("/{version:int}/add")
def new_task(request: Request, version: Id, park: ManagedPark, db: Database) -> Response:
    plan = lookup.get(db, park, version)
    choices, day = _choices(db, park), plan.checked_through + lookup.ONE_DAY
    return render(request, "plans/add.html", park=park, plan=plan, plots=choices, day=day)


@router.post("/{version:int}/preview")
def preview_edit(
    request: Request,
    version: Id,
    park: ManagedPark,
    db: Database,
    user: CurrentUser,
    edit: SentEdit,
) -> Response:
    preview = edits.preview(db, park, version, edit, by=user)
    return render(
        request, "plans/preview.html", park=park, version=version, edit=edit, preview=preview
    )


@router.post("/{version:int}/edit")
def apply_edit(
    version: Id, park: ManagedPark, db: Database, user: CurrentUser, edit: SentEdit
) -> Response:
    plan = edits.apply(db, park, version, edit, by=user)
    return redirect(f"/parks/{park.slug}/plan", f"Your change is in version {plan.version}.")


@router.get("/exclusions")
def list_exclusions(request: Request, park: ViewedPark, db: Database) -> Response:
    return render(
        request,
        "plans/exclusions.html",
        park=park,
        rules=exclusions.listed(db, park),
        plots=_choices(db, park),
    )


@router.post("/exclusions")
def exclude(
    park: ManagedPark,
    db: Database,
    user: CurrentUser,
    plot_id: PlotId,
    first_day: Day,
    last_day: OptionalDay = None,
    reason: Annotated[str, Form()] = "",
) -> Response:
    exclusions.add(db, park, plot_id, first_day, last_day, reason, by=user)
    return redirect(f"/parks/{park.slug}/plan/exclusions", "Excluded. The plan is being redone.")


@router.post("/exclusions/{exclusion_id}/remove")
def remove_exclusion(
    exclusion_id: Id, park: ManagedPark, db: Database, user: CurrentUser
) -> Response:
    exclusions.remove(db, park, exclusion_id, by=user)
    return redirect(f"/parks/{park.slug}/plan/exclusions", "Removed. The plan is being redone.")


@router.get("/what-if")
def compare(
    request: Request,
    park: ViewedPark,
    db: Database,
    job: Annotated[int | None, Query(ge=1, le=MAX_JOB_ID)] = None,
) -> Response:
    asked = queue.get(db, park, job) if job else None
    if asked and asked.kind != kinds.WHAT_IF.name:
        raise NotFoundError("There is no such comparison.")
    done = asked and asked.state == JobState.DONE
    return render(
        request,
        "plans/what_if.html",
        park=park,
        job=asked,
        changes=requests.WhatIf.model_validate(asked.arguments if asked else {}),
        comparison=what_if.Comparison.model_validate(asked.result) if asked and done else None,
    )


@router.post("/what-if")
def ask_what_if(
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    cost_percent: Number = None,
    crew_percent: Number = None,
    water_litres_per_day: Number = None,
    water_litres_per_month: Number = None,
    water_price_per_litre: Number = None,
    budget_per_month: Number = None,
) -> Response:
    stated = {
        "cost_percent": cost_percent,
        "crew_percent": crew_percent,
        "water_litres_per_day": water_litres_per_day,
        "water_litres_per_month": water_litres_per_month,
        "water_price_per_litre": water_price_per_litre,
        "budget_per_month": budget_per_month,
    }
    job_id = requests.what_if(db, park, checked(requests.WhatIf, stated, what="What if"), by=user)
    return redirect(f"/parks/{park.slug}/plan/what-if?job={job_id}")
