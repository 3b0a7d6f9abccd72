"""Bringing a park's tasks and plan up to date with its newest forecast."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import update
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import NotEnoughDataError
from dustline.services.plans import adapting, outcomes, proposing, records, tasks
from dustline.services.weather.loading import ParkModel
from dustline.store.parks import Park
from dustline.store.plans import Plan, PlanState


@dataclass(frozen=True)
class PlanResult:
    """What was proposed, or why nothing could be."""

    summary: str


def update_plan(db: Session, park: Park, loaded: ParkModel | None = None) -> PlanResult:
    """Close the tasks that were done, and plan on the stored forecast. The caller commits.

    `loaded` is what the forecast was made from. It shows which cleanings were logged since.
    """
    adapting.reconcile(db, park)
    tasks.close_logged(db, park)
    outcomes.measure(db, park)
    try:
        return PlanResult(propose(db, park, seen=_cleanings_seen(loaded) if loaded else None))
    except NotEnoughDataError as refusal:
        # The estimate stands without a plan, but a proposal for methods that are gone does not.
        waiting = update(Plan).where(Plan.park_id == park.id, Plan.state == PlanState.PROPOSED)
        db.execute(waiting.values(state=PlanState.REPLACED))
        return PlanResult(str(refusal))


def _cleanings_seen(loaded: ParkModel) -> set[records.Key]:
    logged = loaded.work[~loaded.work["routine"]]
    days = map(date.fromordinal, logged["day"].tolist())
    return set(zip(logged["plot_id"].tolist(), days, strict=True))


def propose(
    db: Session, park: Park, cause: str | None = None, seen: set[records.Key] | None = None
) -> str:
    """Plan on the newest forecast, and say what came of it."""
    adapting.reconcile(db, park)
    proposal = proposing.propose(db, park, cause, seen)
    plan, figures = proposal.plan, records.figures_of(proposal.plan)
    if not proposal.is_new:
        return f"Plan version {plan.version} ({plan.state}) stands: none is materially better."
    days = f"from {formats.day(plan.first_day)} through {formats.day(plan.last_day)}"
    if figures.plan.cleanings:
        how = "less" if figures.saving >= 0 else "more"
        said = (
            f"Plan version {plan.version} has {formats.count(figures.plan.cleanings, 'task')} "
            f"{days} for {formats.money(figures.plan.cleaning_cost, park.currency)}; with the "
            f"revenue lost, that is {formats.rough_money(abs(figures.saving), park.currency)} "
            f"{how} than a {figures.cycle_name} (modelled)."
        )
    else:
        said = (
            f"Plan version {plan.version} has no task {days}. {' '.join(figures.why_empty)}".strip()
        )
    if figures.overdue:
        late = formats.count(len(figures.overdue), "plot")
        said += f" The limits leave {late} overdue under the contract."
    if not figures.basis.sources:
        said += " It rests on the model alone: no soiling was measured lately."
    return said
