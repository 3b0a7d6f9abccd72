"""Days on which a plot is not to be cleaned."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

from sqlalchemy import delete, or_, select
from sqlalchemy.orm import Session

from dustline.errors import InputError, NotFoundError
from dustline.services import plots
from dustline.services.access import Actor, Role
from dustline.services.plans import lookup, requests, tasks
from dustline.services.plans.lookup import ONE_DAY
from dustline.services.plans.records import Drop, PlanEntry
from dustline.store.parks import Park, Plot
from dustline.store.plans import Exclusion, Plan

# Without this, the planner would answer a dropped task with the same one a day later.
KEPT_FREE = timedelta(days=7)


def in_force(db: Session, park: Park, since: date) -> list[Exclusion]:
    unexpired = or_(Exclusion.last_day.is_(None), Exclusion.last_day >= since)
    query = select(Exclusion).where(Exclusion.park_id == park.id, unexpired)
    return list(db.scalars(query.order_by(Exclusion.first_day, Exclusion.id)))


def listed(db: Session, park: Park) -> list[tuple[Exclusion, str]]:
    """Those that bear on the newest plan or a later one, each with its plot's name."""
    plan, today = lookup.newest(db, park), park.today()
    rules = in_force(db, park, min(plan.first_day, today) if plan else today)
    names = dict(db.execute(select(Plot.id, Plot.name).where(Plot.park_id == park.id)).all())
    return [(rule, names[rule.plot_id]) for rule in rules]


def add(
    db: Session,
    park: Park,
    plot_id: int,
    first_day: date,
    last_day: date | None,
    reason: str,
    *,
    by: Actor,
) -> Exclusion:
    """Rule a plot out, for good if there is no `last_day`, and ask for a new plan."""
    by.require(park, Role.MANAGER)
    plot = plots.get(db, park, plot_id)
    if last_day and last_day < first_day:
        raise InputError("The last day of an exclusion cannot come before its first.")
    exclusion = Exclusion(
        park_id=park.id,
        plot_id=plot.id,
        first_day=first_day,
        last_day=last_day,
        reason=tasks.plain(reason),
        created_by=by.name,
    )
    db.add(exclusion)
    requests.plan_again(db, park, by=by)
    return exclusion


def remove(db: Session, park: Park, exclusion_id: int, *, by: Actor) -> None:
    by.require(park, Role.MANAGER)
    this = delete(Exclusion).where(Exclusion.id == exclusion_id, Exclusion.park_id == park.id)
    if db.scalar(this.returning(Exclusion.id)) is None:
        raise NotFoundError(f"{park.name} has no such exclusion.")
    requests.plan_again(db, park, by=by)


def drops_for(dropped: Sequence[PlanEntry], staying: Sequence[PlanEntry], by: Actor) -> list[Drop]:
    """A week either side of each dropped task, as far as the plot's other tasks leave room."""
    others = defaultdict(list)
    for entry in staying:
        others[entry.plot_id].append(entry)
    drops = []
    for entry in dropped:
        first, last = entry.first_day - KEPT_FREE, entry.last_day + KEPT_FREE
        for other in others[entry.plot_id]:
            if other.first_day < entry.first_day:
                first = max(first, other.last_day + ONE_DAY)
            else:
                last = min(last, other.first_day - ONE_DAY)
        drops.append(Drop(entry.plot_id, first, last, by.name, entry.task_id or entry.replaces))
    return drops


def keep_free(db: Session, plan: Plan, drops: Sequence[Drop]) -> None:
    """Within the caller's transaction, turn an approved version's drops into exclusions."""
    db.add_all(
        Exclusion(
            park_id=plan.park_id,
            plot_id=drop.plot_id,
            first_day=drop.first_day,
            last_day=drop.last_day,
            reason=f"A task was dropped from version {plan.version}.",
            created_by=drop.by,
        )
        for drop in drops
        if drop.first_day <= drop.last_day
    )
