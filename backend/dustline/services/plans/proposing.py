"""Planning around what people have approved, pinned and ruled out."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import update
from sqlalchemy.orm import Session

from dustline import formats, planning
from dustline.planning import schedules
from dustline.services.access import SYSTEM
from dustline.services.alerts.raising import AlertKind, raise_alert
from dustline.services.plans import drafts, explanations, lookup, renewal
from dustline.services.plans.drafts import Draft
from dustline.services.plans.lookup import ONE_DAY
from dustline.services.plans.records import Binding, Key, PlanEntry
from dustline.services.plans.situation import Situation, load
from dustline.store.parks import Park
from dustline.store.plans import Plan, PlanState, Task, TaskState

ATTEMPTS = 3


@dataclass(frozen=True)
class Proposal:
    plan: Plan
    is_new: bool


def propose(db: Session, park: Park, cause: str | None, seen: Collection[Key] | None) -> Proposal:
    """Plan on the newest forecast. Given a `cause`, any difference makes a new version."""
    for _ in range(ATTEMPTS - 1):
        try:
            return _propose(db, load(db, park, seen), cause)
        except drafts.OvertakenError:
            continue
    return _propose(db, load(db, park, seen), cause)


def _propose(db: Session, situation: Situation, cause: str | None) -> Proposal:
    draft = _best(situation)
    if cause is None or (situation.proposal is None and not draft.needs_decision):
        cause = renewal.cause(situation, draft)
    if cause is None and (plan := drafts.claim(db, situation)):
        plan.checked_through = situation.as_of
    else:
        plan = drafts.publish(db, situation, draft, cause or renewal.FIRST, by=SYSTEM)
        _announce(db, situation, plan)
    _caution(db, situation, draft)
    db.commit()
    return Proposal(plan, is_new=cause is not None)


def _fixed(
    situation: Situation, wanted: Sequence[PlanEntry]
) -> tuple[list[PlanEntry], list[planning.Task], dict[Key, str]]:
    """The approved and pinned entries that can stay, the same as tasks, and the conflicts.

    A task under way whose remaining days no longer fit keeps the work done, and is given others.
    """
    conflicts = drafts.conflicting(situation, wanted)
    fixed = [
        _done_so_far(entry, situation.first_day) if entry.key in conflicts else entry
        for entry in wanted
        if entry.key not in conflicts or entry.first_day < situation.first_day
    ]
    unfinished = [at for at, entry in enumerate(fixed) if entry.task_id and entry.share < 1]
    pinned = [drafts.as_task(situation, entry) for entry in fixed]
    pinned = schedules.continue_unfinished(situation.problem, pinned, unfinished)
    failing = schedules.conflicting(situation.problem, pinned) if unfinished else {}
    conflicts |= {fixed[at].key: reason for at, reason in failing.items()}
    staying = [at for at in range(len(fixed)) if at not in failing]
    return [fixed[at] for at in staying], [pinned[at] for at in staying], conflicts


def _done_so_far(entry: PlanEntry, first_day: date) -> PlanEntry:
    days = tuple(day for day in entry.days if day.day < first_day)
    return replace(entry, days=days, share=sum(day.mw for day in days) / entry.plot_mw)


def _best(situation: Situation) -> Draft:
    before, drops = drafts.standing_schedule(situation), drafts.standing_drops(situation)
    wanted = [entry for entry in before if entry.task_id or entry.pinned_by]
    fixed, pinned, conflicts = _fixed(situation, wanted)
    closed = [(drop.plot_id, drop.first_day, drop.last_day) for drop in drops]
    closed += [(plot, situation.first_day, situation.last_day) for plot in situation.left_alone]
    excluded = [
        rule
        for plot_id, first, last in closed
        for rule in _around(pinned, situation.plots[plot_id].name, first, last)
    ]
    problem = situation.problem
    asked = replace(problem, pinned=tuple(pinned), excluded=(*problem.excluded, *excluded))
    best = planning.optimise(asked, time_limit_s=situation.park.config.planning.time_limit_s)
    earlier = {entry.key: entry for entry in fixed}
    entries = [
        drafts.as_entry(situation, task, earlier.get(situation.key_of(task.task)))
        for task in best.tasks
    ]
    figures = replace(
        drafts.figures(situation, entries, best.totals, before or None),
        gap=best.gap,
        timed_out=best.timed_out,
        binding=tuple(Binding(one.limit, one.message, one.worth) for one in best.binding),
        why_empty=() if entries else explanations.why_empty(situation, asked),
    )
    by_id = {e.task_id: conflicts[e.key] for e in wanted if e.task_id and e.key in conflicts}
    return Draft(figures, drafts.schedule(situation, entries, drops, conflicts), by_id)


def _around(
    pinned: Sequence[planning.Task], plot: str, first: date, last: date
) -> Iterator[planning.Exclusion]:
    """Exclude a plot from `first` through `last`, except for the work that is pinned on it."""
    for day in sorted(work.day for task in pinned if task.plot == plot for work in task.work):
        if first <= day <= last:
            yield planning.Exclusion(plot, first, day - ONE_DAY)
            first = day + ONE_DAY
    yield planning.Exclusion(plot, first, last)


def _caution(db: Session, situation: Situation, draft: Draft) -> None:
    """Note on each approved task whether it still fits the limits and is expected to pay."""
    still_open = (Task.park_id == situation.park.id, Task.state == TaskState.APPROVED)
    db.execute(update(Task).where(*still_open, Task.caution.is_not(None)).values(caution=None))
    cautions = dict(draft.conflicts)
    for entry in draft.schedule.entries:
        if entry.task_id and entry.plot_id in situation.findings:
            cautions[entry.task_id] = situation.findings[entry.plot_id]
        elif entry.task_id and entry.gain < entry.cost and not entry.required:
            gain = formats.money(entry.gain, situation.park.currency)
            cautions[entry.task_id] = f"Now expected to gain {gain}, less than it costs."
    if cautions:
        db.execute(update(Task), [{"id": key, "caution": text} for key, text in cautions.items()])


def _announce(db: Session, situation: Situation, plan: Plan) -> None:
    """Managers are told once: not again when a proposal that they know of is renewed."""
    if plan.state != PlanState.PROPOSED or situation.proposal:
        return
    park, summary = situation.park, lookup.summarise(situation.park, plan)
    body = (
        f"{formats.count(summary.tasks, 'task')} from {formats.day(plan.first_day)} through "
        f"{formats.day(plan.last_day)}, for {formats.money(summary.cost, park.currency)} and "
        f"{formats.number(summary.water_litres, 0, 'litres')} of water. {plan.cause}"
    )
    title = f"A cleaning plan for {park.name} awaits approval"
    raise_alert(db, park, AlertKind.PLAN_AWAITS_APPROVAL, str(plan.id), title, body, "/plan")
