"""Plans: reading, deciding, editing and trying other settings."""

from datetime import date, datetime
from typing import Annotated, Literal

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy.orm import Session

from dustline.api.dependencies import (
    CurrentUser,
    Database,
    Id,
    ManagedPark,
    OperatedPark,
    ViewedPark,
)
from dustline.api.routes.jobs import JobOut
from dustline.park_config import Name
from dustline.services import plots
from dustline.services.jobs import queue
from dustline.services.plans import decisions, edits, exclusions, lookup, orders, records, requests
from dustline.services.plans.records import Basis, Binding, Change, EntryDay, RoutineWork
from dustline.services.plans.tasks import MAX_TEXT
from dustline.store.parks import Park
from dustline.store.plans import Exclusion, Plan, PlanState

router = APIRouter(prefix="/parks/{slug}", tags=["Plans"])

Text = Annotated[str, Field(max_length=MAX_TEXT)]


class Sent(BaseModel):
    """A misspelt key is refused: ignored, it could approve more than was meant."""

    model_config = ConfigDict(extra="forbid")


class Read(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class CostsOut(Read):
    cleanings: int
    cleaning_cost: float
    wear_cost: float
    soiling_cost: float = Field(description="Revenue lost to dust during the plan.")
    end_cost: float = Field(description="What the dust left at its end will cost afterwards.")
    total_cost: float
    water_litres: float


class FiguresOut(Read):
    currency: str
    plan: CostsOut
    cycle: CostsOut = Field(description="Keeping to the park's current cycle.")
    nothing: CostsOut = Field(description="Cleaning nothing.")
    cycle_days: int
    saving: float = Field(description="Modelled, against the current cycle.")
    saving_against_nothing: float
    extra_cost: float | None = Field(description="Against the schedule that stood before.")
    gap: float | None = Field(description="The share that a better plan could save at most.")
    timed_out: bool
    binding: list[Binding]
    basis: Basis
    notes: list[str]
    revenue_regained: float = Field(description="In the plan's days, before the cost of cleaning.")
    cycle_takes_days: int | None = Field(
        description="Where the limits stretch the cycle, its real length; 0 if they allow none."
    )
    routine: RoutineWork | None = Field(description="Passes that run by themselves, besides.")
    rain_chance: list[float] = Field(description="Of 3 mm or more, on each of the plan's days.")
    rained_off: list[date] = Field(description="Days on which rain stops the crews.")
    overdue: list[str] = Field(description="Plots that pass the contract's longest interval.")
    why_empty: list[str] = Field(description="Why the planner proposed no task, if it did not.")


class ReasonsOut(Read):
    plot: str
    method: str
    first_day: date
    last_day: date
    days: list[EntryDay]
    mw: float
    share: float = Field(description="Of the plot; below 1 if the work runs past the plan's end.")
    cost: float
    water_litres: float
    gain: float = Field(description="Revenue lost if this task alone were dropped.")
    loss_now: float
    payback_days: int | None
    chance_pays: float
    measured: bool = Field(description="Whether the plot's soiling was measured lately.")
    pinned_by: str | None
    included: bool = Field(description="The contract has already paid for it, but for its water.")
    required: bool = Field(description="The contract's longest interval requires it.")


class EntryOut(ReasonsOut):
    state: str = ""


class DecisionOut(BaseModel):
    by: str
    at: datetime
    reason: str
    tasks: int
    cost: float
    water_litres: float
    out_of_date: bool


class VersionOut(BaseModel):
    version: int
    state: PlanState
    first_day: date
    last_day: date
    out_of_date: bool
    created_at: datetime
    created_by: str
    cause: str
    figures: FiguresOut
    decision: DecisionOut | None


class PlanOut(VersionOut):
    tasks: list[EntryOut]
    changes: list[Change]


class TaskName(Sent):
    plot: Name
    first_day: date


class ApprovalIn(Sent):
    leave_out: Annotated[list[TaskName], Field(max_length=100_000)] = []
    through: date | None = Field(None, description="Only tasks that start by this day.")
    note: Text = ""


class ReasonIn(Sent):
    reason: Text


class EditIn(TaskName):
    action: Literal["add", "move", "drop", "pin", "unpin"]
    to: date | None = Field(None, description="The new first day of a task that is moved.")
    method: Name | None = None


class EditPreviewOut(BaseModel):
    figures: FiguresOut
    changes: list[Change]


class ExclusionIn(Sent):
    plot: Name
    first_day: date
    last_day: date | None = Field(None, description="Without one, for good.")
    reason: Text = ""


class ExclusionOut(BaseModel):
    id: int
    plot: str
    first_day: date
    last_day: date | None
    reason: str
    created_by: str


def _version(park: Park, plan: Plan) -> VersionOut:
    decision, signed = records.decision_on(plan), {"by": plan.decided_by, "at": plan.decided_at}
    return VersionOut.model_validate(
        vars(plan)
        | {
            "out_of_date": lookup.out_of_date(park, plan),
            "figures": FiguresOut.model_validate(records.figures_of(plan)),
            "decision": decision and vars(decision) | signed,
        }
    )


def _whole(db: Session, park: Park, plan: Plan) -> PlanOut:
    schedule = records.schedule_of(plan)
    states = lookup.standings(db, park, plan, schedule.entries)
    tasks = [
        EntryOut.model_validate(entry).model_copy(update={"state": state})
        for entry, state in zip(schedule.entries, states, strict=True)
    ]
    return PlanOut(**vars(_version(park, plan)), tasks=tasks, changes=list(schedule.changes))


def _edit(db: Session, park: Park, sent: EditIn) -> edits.Edit:
    plot = plots.named(db, park, [sent.plot])[sent.plot]
    return edits.Edit(sent.action, plot.id, sent.first_day, sent.to, sent.method)


def _exclusion(rule: Exclusion, plot: str) -> ExclusionOut:
    return ExclusionOut.model_validate(vars(rule) | {"plot": plot})


@router.get("/plan")
def get_newest_plan(park: ViewedPark, db: Database) -> PlanOut:
    return _whole(db, park, orders.plan_to_export(db, park))


@router.get("/plans")
def list_plans(park: ViewedPark, db: Database) -> list[VersionOut]:
    """The versions that are kept, newest first."""
    return [_version(park, plan) for plan in lookup.versions(db, park)]


@router.post("/plans", status_code=202)
def plan_again(park: ManagedPark, db: Database, user: CurrentUser) -> JobOut:
    """Plan on the newest forecast, around the tasks that are approved or pinned."""
    return JobOut.model_validate(queue.get(db, park, requests.plan_again(db, park, by=user)))


@router.get("/plans/{version}")
def get_plan(version: Id, park: ViewedPark, db: Database) -> PlanOut:
    return _whole(db, park, lookup.get(db, park, version))


@router.post("/plans/{version}/approval")
def approve_plan(
    version: Id, park: ManagedPark, db: Database, user: CurrentUser, sent: ApprovalIn | None = None
) -> PlanOut:
    """Whole, or in part. Answers 409 if the version has been decided on or replaced."""
    sent = sent or ApprovalIn(through=None)
    named = plots.named(db, park, (task.plot for task in sent.leave_out))
    keys = [(named[task.plot].id, task.first_day) for task in sent.leave_out]
    plan = decisions.approve(
        db, park, version, by=user, leave_out=keys, through=sent.through, note=sent.note
    )
    return _whole(db, park, plan)


@router.post("/plans/{version}/rejection")
def reject_plan(
    version: Id, sent: ReasonIn, park: ManagedPark, db: Database, user: CurrentUser
) -> PlanOut:
    return _whole(db, park, decisions.reject(db, park, version, sent.reason, by=user))


@router.post("/plans/{version}/edit-preview")
def preview_edit(
    version: Id, sent: EditIn, park: ManagedPark, db: Database, user: CurrentUser
) -> EditPreviewOut:
    """What an edit would change and cost (`figures.extra_cost`). Nothing is stored."""
    draft = edits.preview(db, park, version, _edit(db, park, sent), by=user).draft
    figures = FiguresOut.model_validate(draft.figures)
    return EditPreviewOut(figures=figures, changes=list(draft.schedule.changes))


@router.post("/plans/{version}/edits", status_code=201)
def edit_plan(
    version: Id, sent: EditIn, park: ManagedPark, db: Database, user: CurrentUser
) -> PlanOut:
    """Edit the newest version. The answer is the next one, which awaits approval."""
    return _whole(db, park, edits.apply(db, park, version, _edit(db, park, sent), by=user))


@router.post("/what-ifs", status_code=202)
def try_other_settings(
    changes: requests.WhatIf, park: OperatedPark, db: Database, user: CurrentUser
) -> JobOut:
    """The job's result compares the best plans under the `present` and `changed` settings."""
    return JobOut.model_validate(queue.get(db, park, requests.what_if(db, park, changes, by=user)))


@router.get("/exclusions")
def list_exclusions(park: ViewedPark, db: Database) -> list[ExclusionOut]:
    return [_exclusion(rule, plot) for rule, plot in exclusions.listed(db, park)]


@router.post("/exclusions", status_code=201)
def exclude_plot(
    sent: ExclusionIn, park: ManagedPark, db: Database, user: CurrentUser
) -> ExclusionOut:
    plot = plots.named(db, park, [sent.plot])[sent.plot]
    rule = exclusions.add(db, park, plot.id, sent.first_day, sent.last_day, sent.reason, by=user)
    return _exclusion(rule, plot.name)


@router.delete("/exclusions/{exclusion_id}", status_code=204)
def remove_exclusion(exclusion_id: Id, park: ManagedPark, db: Database, user: CurrentUser) -> None:
    exclusions.remove(db, park, exclusion_id, by=user)
