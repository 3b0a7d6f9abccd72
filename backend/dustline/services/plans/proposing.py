"""Planning around what is approved, and deciding whether the result deserves a new version."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from sqlalchemy import update
from sqlalchemy.orm import Session

from dustline import formats, planning
from dustline.planning import schedules
from dustline.services.access import SYSTEM
from dustline.services.alerts.raising import AlertKind, raise_alert
from dustline.services.plans import drafts, lookup, records
from dustline.services.plans.drafts import Draft
from dustline.services.plans.lookup import ONE_DAY
from dustline.services.plans.records import Binding, Entry, Key
from dustline.services.plans.situation import Situation, load
from dustline.store.parks import Park
from dustline.store.plans import Plan, PlanState, Task, TaskState

# A new version must save this share of the total cost; the planner's own tolerance is half of it.
MATERIAL_SAVING = 0.01
# One dirty plot in a large park saves less than that. It counts if it is this near and this sure.
URGENT_WITHIN = timedelta(days=3)
URGENT_CHANCE = 0.9
# A waiting proposal is renewed when the gain that it promises is off by this share.
STALE_GAIN = 0.1
ATTEMPTS = 3


@dataclass(frozen=True)
class Proposal:
    plan: Plan
    is_new: bool


def propose(db: Session, park: Park, *, cause: str | None = None) -> Proposal:
    """Plan on the newest forecast. Given a `cause`, any difference makes a new version."""
    for _ in range(ATTEMPTS - 1):
        try:
            return _propose(db, load(db, park), cause)
        except drafts.OvertakenError:
            continue
    return _propose(db, load(db, park), cause)


def _propose(db: Session, situation: Situation, cause: str | None) -> Proposal:
    draft = _best(situation)
    if cause is None or (situation.proposal is None and not draft.needs_decision):
        cause = _cause(situation, draft)
    if cause is None and (plan := drafts.claim(db, situation)):
        plan.checked_through = situation.as_of
    else:
        plan = drafts.publish(db, situation, draft, cause or "The first plan.", by=SYSTEM)
        _announce(db, situation, plan)
    _caution(db, situation, draft)
    db.commit()
    return Proposal(plan, is_new=cause is not None)


def _best(situation: Situation) -> Draft:
    before, drops = drafts.standing_schedule(situation), drafts.standing_drops(situation)
    wanted = [entry for entry in before if entry.task_id or entry.pinned_by]
    misfits = drafts.misfits(situation, wanted)
    fixed = [entry for entry in wanted if entry.key not in misfits]
    unfinished = [at for at, entry in enumerate(fixed) if entry.task_id and entry.share < 1]
    pinned = [drafts.as_task(situation, entry) for entry in fixed]
    pinned = schedules.carry_on(situation.problem, pinned, unfinished)
    closed = [(drop.plot_id, drop.first_day, drop.last_day) for drop in drops]
    closed += [(plot_id, situation.first_day, situation.last_day) for plot_id in situation.on_hold]
    excluded = [
        rule
        for plot_id, first, last in closed
        for rule in _around(pinned, situation.plots[plot_id].name, first, last)
    ]
    problem = situation.problem
    best = planning.optimise(
        replace(problem, pinned=tuple(pinned), excluded=(*problem.excluded, *excluded)),
        time_limit_s=situation.park.config.planning.time_limit_s,
    )
    earlier = {entry.key: entry for entry in fixed}
    entries = [
        drafts.as_entry(situation, task, earlier.get(_key(situation, task.task)))
        for task in best.tasks
    ]
    stood = [drafts.as_task(situation, entry) for entry in before]
    # Against the park's cycle as it is kept, which knows nothing of drops and holds.
    cycle, nothing, stood_totals = schedules.totals_of(problem, stood)
    figures = replace(
        drafts.figures(situation, best.totals, cycle, nothing),
        before=drafts.costs(stood_totals) if before else None,
        gap=best.gap,
        timed_out=best.timed_out,
        binding=tuple(Binding(one.limit, one.message, one.worth) for one in best.binding),
    )
    return Draft(figures, drafts.schedule(situation, entries, drops, misfits))


def _key(situation: Situation, task: planning.Task) -> Key:
    return situation.plot_ids[task.plot], task.start


def _around(
    pinned: Sequence[planning.Task], plot: str, first: date, last: date
) -> Iterator[planning.Exclusion]:
    """Exclude a plot from `first` through `last`, except for the work that is pinned on it."""
    for day in sorted(work.day for task in pinned if task.plot == plot for work in task.work):
        if first <= day <= last:
            yield planning.Exclusion(plot, first, day - ONE_DAY)
            first = day + ONE_DAY
    yield planning.Exclusion(plot, first, last)


def _cause(situation: Situation, draft: Draft) -> str | None:
    """Why `draft` should become a new version; None if the newest one stands."""
    latest = situation.latest
    if latest is None:
        return "The first plan."
    same_day = situation.first_day == latest.first_day
    changed = latest.fingerprint != situation.fingerprint
    follows_approval = (
        situation.proposal is None
        and latest.first_day <= situation.first_day <= latest.last_day
        and (situation.approved or (same_day and latest.state != PlanState.SETTLED))
    )
    if follows_approval:
        return _cause_after_decision(situation, draft, declined=same_day and not changed)
    if not same_day:
        return f"Planned with data through {formats.day(situation.as_of)}."
    if changed:
        return "The park's settings, plots or findings changed."
    return _cause_while_undecided(situation, draft, records.schedule_of(latest).entries)


def _cause_after_decision(situation: Situation, draft: Draft, *, declined: bool) -> str | None:
    """With `declined`, what was turned down today is not offered again unless much improved."""
    entries = draft.schedule.entries
    if not draft.needs_decision:
        return None
    offered = records.schedule_of(situation.latest) if situation.latest and declined else None
    continued = {entry.replaces for entry in entries}
    if set(draft.schedule.cancels) - continued - set(offered.cancels if offered else ()):
        return "Approved tasks no longer fit the park's limits."
    total = (draft.figures.before or draft.figures.nothing).total_cost
    if offered and situation.latest and (rival := _declined(situation, situation.latest)):
        return _if_material(situation, draft, min(total, rival))
    soon = situation.as_of + URGENT_WITHIN
    if any(task.task_id in continued and task.last_day <= soon for task in situation.approved):
        return "A task that ran past the end of its plan needs the rest of its days."
    urgent = any(
        entry.task_id is None and entry.first_day <= soon and entry.chance_pays >= URGENT_CHANCE
        for entry in entries
    )
    if urgent and not declined and draft.figures.plan.total_cost < total:
        return "A plot that has no approved task needs cleaning within three days."
    return _if_material(situation, draft, total)


def _declined(situation: Situation, plan: Plan) -> float | None:
    """What the version would cost now had it been approved whole; None if it was."""
    decision = records.decision_on(plan)
    if plan.state != PlanState.REJECTED and not (decision and decision.left_out):
        return None
    entries = drafts.possible(situation, records.schedule_of(plan).entries)
    tasks = [drafts.as_task(situation, entry) for entry in entries]
    return schedules.totals_of(situation.problem, tasks)[-1].total_cost


def _cause_while_undecided(
    situation: Situation, draft: Draft, offered: Sequence[Entry]
) -> str | None:
    standing = drafts.standing_schedule(situation)
    if {entry.key for entry in standing} != {entry.key for entry in offered}:
        return "Tasks were finished or skipped."
    if not standing:
        return "Cleaning now pays." if draft.needs_decision else None
    now = planning.assess(situation.problem, [drafts.as_task(situation, e) for e in standing])
    if now.breaches:
        return "The earlier proposal no longer fits the park's limits."
    if cause := _if_material(situation, draft, now.totals.total_cost):
        return cause
    promised = {entry.key: entry for entry in offered if entry.task_id is None}
    pairs = [(promised[key], t) for t in now.tasks if (key := _key(situation, t.task)) in promised]
    if any(task.gain < task.cost < entry.gain and not entry.pinned_by for entry, task in pairs):
        return "With newer data, a task in the earlier proposal no longer pays."
    was, is_now = sum(entry.gain for entry, _ in pairs), sum(task.gain for _, task in pairs)
    return "Newer data changed the gains." if abs(is_now - was) > STALE_GAIN * was else None


def _if_material(situation: Situation, draft: Draft, rival_total: float) -> str | None:
    saving = rival_total - draft.figures.plan.total_cost
    if saving <= MATERIAL_SAVING * rival_total:
        return None
    return f"Planning again saves {formats.money(saving, situation.park.currency)}."


def _caution(db: Session, situation: Situation, draft: Draft) -> None:
    """Note on each approved task whether it is still expected to pay."""
    currency = situation.park.currency
    still_open = (Task.park_id == situation.park.id, Task.state == TaskState.APPROVED)
    db.execute(update(Task).where(*still_open, Task.caution.is_not(None)).values(caution=None))
    cautions = [
        {
            "id": entry.task_id,
            "caution": situation.on_hold.get(entry.plot_id)
            or f"Now expected to gain {formats.money(entry.gain, currency)}, less than it costs.",
        }
        for entry in draft.schedule.entries
        if entry.task_id and (entry.plot_id in situation.on_hold or entry.gain < entry.cost)
    ]
    if cautions:
        db.execute(update(Task), cautions)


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
