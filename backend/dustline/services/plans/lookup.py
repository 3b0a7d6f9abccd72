"""Finding plans, and short answers about them for the rest of the product."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import func, or_, select
from sqlalchemy.orm import Session

from dustline.errors import NotFoundError
from dustline.services.plans import records
from dustline.services.plans.records import Key, PlanEntry, Schedule
from dustline.store.parks import Park
from dustline.store.plans import CARRIED_OVER, Plan, PlanState, Task, TaskState

ONE_DAY = timedelta(days=1)
# A smaller promised rise in the soiling ratio is lost in the noise of a day's measurement.
LEAST_MEASURABLE_RISE = 0.005


@dataclass(frozen=True)
class Summary:
    """`tasks`, `cost` and `water_litres` are those approved, if the plan was approved in part."""

    plan_id: int
    version: int
    state: str
    label: str
    as_of: date
    first_day: date
    last_day: date
    tasks: int
    cost: float
    water_litres: float
    saving: float | None
    """Modelled, against the park's current cycle; not known for a part of a plan."""
    out_of_date: bool

    @property
    def awaits_approval(self) -> bool:
        return self.state == PlanState.PROPOSED


@dataclass(frozen=True)
class PlannedTask:
    plot_id: int
    first_day: date
    last_day: date
    method: str
    approved: bool
    share: float


def versions(db: Session, park: Park, limit: int = 1000) -> list[Plan]:
    """Newest first."""
    query = select(Plan).where(Plan.park_id == park.id).order_by(Plan.version.desc()).limit(limit)
    return list(db.scalars(query.execution_options(populate_existing=True)))


def newest(db: Session, park: Park) -> Plan | None:
    return next(iter(versions(db, park, 1)), None)


def get(db: Session, park: Park, version: int) -> Plan:
    query = select(Plan).where(Plan.park_id == park.id, Plan.version == version)
    plan = db.scalar(query.execution_options(populate_existing=True))
    if plan is None:
        raise NotFoundError(f"{park.name} has no version {version} of its plan.")
    return plan


def out_of_date(park: Park, plan: Plan) -> bool:
    return plan.checked_through + ONE_DAY < park.today()


def summarise(park: Park, plan: Plan) -> Summary:
    figures, decision = records.figures_of(plan), records.decision_on(plan)
    part = decision if decision and decision.left_out else None
    label = {
        PlanState.PROPOSED: "Awaits approval",
        PlanState.APPROVED: "Approved in part" if part else "Approved",
        PlanState.SETTLED: "Nothing new to approve" if figures.plan.cleanings else "No cleaning",
    }.get(PlanState(plan.state), plan.state.capitalize())
    return Summary(
        plan_id=plan.id,
        version=plan.version,
        state=plan.state,
        label=label,
        as_of=plan.first_day - ONE_DAY,
        first_day=plan.first_day,
        last_day=plan.last_day,
        tasks=part.tasks if part else figures.plan.cleanings,
        cost=part.cost if part else figures.plan.cleaning_cost,
        water_litres=part.water_litres if part else figures.plan.water_litres,
        saving=None if part else figures.saving,
        out_of_date=out_of_date(park, plan),
    )


def summaries(db: Session, parks: Sequence[Park]) -> dict[int, Summary]:
    """The newest plan of each park that has one, by park id."""
    by_id = {park.id: park for park in parks}
    latest = select(func.max(Plan.id)).where(Plan.park_id.in_(by_id)).group_by(Plan.park_id)
    query = select(Plan).where(Plan.id.in_(latest)).execution_options(populate_existing=True)
    return {plan.park_id: summarise(by_id[plan.park_id], plan) for plan in db.scalars(query)}


def summary(db: Session, park: Park) -> Summary | None:
    return summaries(db, [park]).get(park.id)


def planned(db: Session, park: Park, plot_id: int | None = None) -> list[PlannedTask]:
    """The approved tasks that are still open, and those that the waiting proposal adds."""
    found = _planned(db, park, with_cancelled=True)
    return [task for task in found if plot_id in (None, task.plot_id)]


def schedule(db: Session, park: Park) -> list[PlannedTask]:
    """The tasks that would be open if the waiting proposal were approved."""
    return _planned(db, park, with_cancelled=False)


def _planned(db: Session, park: Park, *, with_cancelled: bool) -> list[PlannedTask]:
    plan = newest(db, park)
    waiting = plan is not None and plan.state == PlanState.PROPOSED
    proposal = records.schedule_of(plan) if plan and waiting else Schedule(())
    cancelled = set() if with_cancelled else set(proposal.cancels)
    columns = select(Task.id, Task.plot_id, Task.first_day, Task.last_day, Task.method, Task.share)
    rows = db.execute(columns.where(Task.park_id == park.id, Task.state == TaskState.APPROVED))
    found = [
        PlannedTask(plot_id, first_day, last_day, method, True, share)
        for task_id, plot_id, first_day, last_day, method, share in rows
        if task_id not in cancelled
    ]
    found += [
        PlannedTask(new.plot_id, new.first_day, new.last_day, new.method, False, new.share)
        for new in proposal.entries
        if new.task_id is None
    ]
    return sorted(found, key=lambda task: (task.first_day, task.plot_id))


def measured_gain(promise: PlanEntry, measured_rise: float | None) -> float | None:
    """The promised gain, scaled by the rise in output that was measured against that promised."""
    if measured_rise is None or promise.rise < LEAST_MEASURABLE_RISE:
        return None
    return promise.gain * measured_rise / promise.rise


def standings(db: Session, park: Park, plan: Plan, entries: Sequence[PlanEntry]) -> list[str]:
    """How each of a version's entries stands today: a task's state, or else the version's."""
    since = select(Task.id, Task.plan_id, Task.plot_id, Task.first_day, Task.last_day, Task.state)
    during = since.add_columns(Task.note).where(
        Task.park_id == park.id,
        or_(Task.plan_id == plan.id, Task.last_day >= plan.first_day),
    )
    today = park.today()
    states: dict[int | Key, str] = {}
    for task_id, plan_id, plot_id, first_day, last_day, state, note in db.execute(during):
        carried = state == TaskState.CANCELLED and note.startswith(CARRIED_OVER)
        states[task_id] = "carried over" if carried else standing(state, last_day, today)
        if plan_id == plan.id:
            states[plot_id, first_day] = states[task_id]
    otherwise = "left out" if plan.state == PlanState.APPROVED else plan.state
    return [states.get(entry.task_id or entry.key, otherwise) for entry in entries]


def standing(state: str, last_day: date, today: date) -> str:
    return "overdue" if state == TaskState.APPROVED and last_day < today else state
