"""This area's step of a run."""

from sqlalchemy import update
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import NotEnoughDataError
from dustline.services.plans import outcomes, proposing, records, tasks
from dustline.services.runs.run import Run
from dustline.store.parks import Park
from dustline.store.plans import Plan, PlanState


def take_step(run: Run) -> None:
    db, park = run.db, run.park
    tasks.close_logged(db, park)
    outcomes.measure(db, park)
    try:
        run.said.append(propose(db, park, seen=_cleanings_seen(run)))
    except NotEnoughDataError as refusal:
        # The estimate stands without a plan, but a proposal for methods that are gone does not.
        waiting = update(Plan).where(Plan.park_id == park.id, Plan.state == PlanState.PROPOSED)
        db.execute(waiting.values(state=PlanState.REPLACED))
        run.said.append(str(refusal))


def _cleanings_seen(run: Run) -> set[records.Key] | None:
    if run.estimate is None:
        return None
    plot_ids = run.model.plot_ids
    return {(plot_ids[cleaning.plot], cleaning.day) for cleaning in run.model.cleanings}


def propose(
    db: Session, park: Park, cause: str | None = None, seen: set[records.Key] | None = None
) -> str:
    """Plan on the newest forecast, and say what came of it."""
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
            f"{how} than a {figures.cycle_days}-day cycle (modelled)."
        )
    else:
        said = f"Plan version {plan.version} is empty: no cleaning pays within the limits {days}."
    if not figures.basis.sources:
        said += " It rests on the model alone: no soiling was measured lately."
    return said
