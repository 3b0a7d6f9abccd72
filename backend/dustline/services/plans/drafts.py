"""From the planner's answer to the next version of the plan."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from itertools import zip_longest

from sqlalchemy import delete
from sqlalchemy.orm import Session

from dustline import formats, planning
from dustline.errors import ConflictError
from dustline.planning import schedules
from dustline.services.access import Actor
from dustline.services.plans import adapting, explanations, lookup, records
from dustline.services.plans.records import (
    Change,
    Costs,
    Drop,
    EntryDay,
    Figures,
    Key,
    PlanEntry,
    RoutineWork,
    Schedule,
)
from dustline.services.plans.situation import Situation
from dustline.store.parks import lock_park
from dustline.store.plans import Plan, PlanState

# Versions that nobody decided on are deleted once they are this far behind.
UNDECIDED_KEPT = 50


@dataclass(frozen=True)
class Draft:
    figures: Figures
    schedule: Schedule
    conflicts: Mapping[int, str] = field(default_factory=dict)
    """By id, the approved tasks that no longer fit the limits as they stand, and why."""

    @property
    def needs_decision(self) -> bool:
        new = any(entry.task_id is None for entry in self.schedule.entries)
        return new or bool(self.schedule.cancels or self.schedule.drops)


class OvertakenError(ConflictError):
    """The plan changed while its next version was being worked out."""


def as_task(situation: Situation, entry: PlanEntry) -> planning.Task:
    work = tuple(planning.Work(day.day, day.mw) for day in entry.days)
    return planning.Task(situation.plots[entry.plot_id].name, entry.method, entry.first_day, work)


def possible(situation: Situation, entries: Iterable[PlanEntry]) -> list[PlanEntry]:
    """Those whose plot and method the park still has, at the plot's present capacity."""
    config = situation.park.config
    return [
        adapting.at_present_size(entry, situation.plots[entry.plot_id], config)
        for entry in entries
        if entry.plot_id in situation.plots and config.method(entry.method)
    ]


def standing_schedule(situation: Situation) -> list[PlanEntry]:
    """The approved tasks as people have since changed them, and then the proposed ones.

    What the planner itself proposed for an approved task is left for it to work out again.
    """
    proposal = situation.proposal or Schedule(())
    still_open = {task.task_id for task in situation.approved}
    new = [
        entry
        for entry in possible(situation, proposal.entries)
        if entry.task_id is None
        and (entry.replaces is None or (entry.pinned_by and entry.replaces in still_open))
        and situation.first_day <= entry.first_day <= situation.last_day
    ]
    gone = {entry.replaces for entry in new} | {drop.task_id for drop in proposal.drops}
    kept = [task for task in possible(situation, situation.approved) if task.task_id not in gone]
    return kept + new


def standing_drops(situation: Situation) -> list[Drop]:
    drops = situation.proposal.drops if situation.proposal else ()
    still_open = {task.task_id for task in situation.approved}
    return [
        drop
        for drop in drops
        if drop.plot_id in situation.plots
        and (drop.last_day >= situation.first_day or drop.task_id in still_open)
    ]


def conflicting(situation: Situation, entries: Sequence[PlanEntry]) -> dict[Key, str]:
    """The entries that break a limit, and how. Later ones give way to earlier ones."""
    tasks = [as_task(situation, entry) for entry in entries]
    found = schedules.conflicting(situation.problem, tasks)
    return {entries[position].key: reason for position, reason in found.items()}


def as_entry(
    situation: Situation, valued: planning.ValuedTask, earlier: PlanEntry | None
) -> PlanEntry:
    """`earlier` is the approved or pinned entry that the task stands for, if any."""
    plot_id = situation.plot_ids[valued.task.plot]
    method = situation.park.config.method(valued.task.method)
    loss, money = situation.losses_now.get(plot_id, (valued.loss_now, valued.loss_per_day))
    entry = PlanEntry(
        plot_id=plot_id,
        plot=valued.task.plot,
        method=valued.task.method,
        days=tuple(EntryDay(**vars(day)) for day in valued.days),
        share=valued.share,
        effectiveness=method.effectiveness if method else 1.0,
        loss_now=loss,
        loss_at_start=valued.loss_at_start,
        loss_per_day=money,
        wear_cost=valued.wear_cost,
        payback_days=valued.payback_days,
        chance_pays=valued.chance_pays,
        measured=plot_id in situation.measured,
        included=valued.included,
        required=valued.required,
    )
    if earlier is None:
        return entry
    more = [day for day in entry.days if day.day > earlier.last_day]
    if earlier.first_day < situation.first_day:
        # The planner took a task under way as done, so only the first promise knows its gain.
        days = (*earlier.days, *(replace(d, gain=d.mw * earlier.gain / earlier.mw) for d in more))
        share = round(earlier.share * sum(day.mw for day in days) / earlier.mw, 6)
        entry = replace(earlier, days=days, share=share)
    if earlier.task_id and (more or earlier.task_id in situation.resized):
        return replace(entry, task_id=None, replaces=earlier.task_id)
    return replace(
        entry, task_id=earlier.task_id, replaces=earlier.replaces, pinned_by=earlier.pinned_by
    )


def costs(totals: planning.Totals) -> Costs:
    return Costs(**asdict(totals))


def figures(
    situation: Situation,
    entries: Sequence[PlanEntry],
    plan: planning.Totals,
    before: Sequence[PlanEntry] | None,
) -> Figures:
    """Of a schedule of `entries` that comes to `plan`, beside the one that stood `before`."""
    problem = situation.problem
    stood = [as_task(situation, entry) for entry in before or ()]
    # Against the park's cycle as it is kept, which knows nothing of drops and holds.
    cycle, nothing, stood_totals = schedules.totals_of(problem, stood)
    known = schedules.circumstances(problem)
    rained_off = [formats.day(day) for day in known.rained_off if day not in known.days_off]
    overdue = schedules.overdue(problem, [as_task(situation, entry) for entry in entries])
    routine = RoutineWork(known.routine_passes, known.routine_cost, known.routine_litres)
    return Figures(
        currency=situation.park.currency,
        plan=costs(plan),
        cycle=costs(cycle),
        nothing=costs(nothing),
        before=None if before is None else costs(stood_totals),
        cycle_days=known.cycle_days,
        cycle_takes_days=None if known.round_days == known.cycle_days else known.round_days or 0,
        basis=situation.basis,
        notes=tuple(explanations.notes(situation, rained_off)),
        routine=routine if routine.passes else None,
        rain_chance=situation.rain_chance,
        rained_off=tuple(known.rained_off),
        days_off=tuple(known.days_off),
        overdue=tuple(breach.message for breach in overdue),
    )


def schedule(
    situation: Situation,
    entries: Sequence[PlanEntry],
    drops: Sequence[Drop],
    reasons: Mapping[Key, str],
) -> Schedule:
    """`reasons` say why tasks that stood before are not among `entries`."""
    kept = {entry.task_id for entry in entries}
    cancels = [task.task_id for task in situation.approved if task.task_id not in kept]
    before = {entry.key: entry for entry in standing_schedule(situation)}
    usable = {task.task_id for task in possible(situation, situation.approved)}
    impossible = [task for task in situation.approved if task.task_id not in usable]
    before |= {task.key: task for task in impossible}
    why = {task.key: "The park no longer has this plot or method." for task in impossible}
    return Schedule(
        entries=tuple(sorted(entries, key=lambda entry: entry.first_day)),
        changes=_difference(list(before.values()), entries, {**why, **reasons}) if before else (),
        drops=tuple(drops),
        cancels=tuple(filter(None, cancels)),
    )


def _difference(
    before: Sequence[PlanEntry], after: Sequence[PlanEntry], reasons: Mapping[Key, str]
) -> tuple[Change, ...]:
    """On each plot, the tasks that went are paired in order with those that came."""
    same = {(e.key, e.method) for e in before} & {(e.key, e.method) for e in after}
    by_plot: dict[int, tuple[list[PlanEntry], list[PlanEntry]]] = defaultdict(lambda: ([], []))
    for side, entries in enumerate((before, after)):
        for entry in sorted(entries, key=lambda entry: entry.first_day):
            if (entry.key, entry.method) not in same:
                by_plot[entry.plot_id][side].append(entry)
    changes = [
        Change(
            kind="moved" if old and new else "dropped" if old else "added",
            plot=(new or old).plot,
            before=old.first_day if old else None,
            after=new.first_day if new else None,
            method=(new or old).method,
            was_approved=bool(old and (old.task_id or old.replaces)),
            reason=reasons.get(old.key, "") if old else "",
        )
        for went, came in by_plot.values()
        for old, new in zip_longest(went, came)
    ]
    ends = {entry.key: entry.last_day for entry in before}
    changes += [
        Change("moved", e.plot, e.first_day, e.first_day, e.method, True, _new_end(e, ends[e.key]))
        for e in after
        if e.replaces and (e.key, e.method) in same and e.last_day != ends[e.key]
    ]
    return tuple(sorted(changes, key=lambda c: (not c.was_approved, c.after or c.before, c.plot)))


def _new_end(entry: PlanEntry, was: date) -> str:
    return f"It now ends on {formats.day(entry.last_day)}, not on {formats.day(was)}."


def publish(db: Session, situation: Situation, draft: Draft, cause: str, *, by: Actor) -> Plan:
    """Make `draft` the newest version, within the caller's transaction."""
    stored = records.packed(draft.figures), records.packed(draft.schedule)
    park, latest = situation.park, claim(db, situation)
    if latest and latest.state == PlanState.PROPOSED:
        latest.state = PlanState.REPLACED
    plan = Plan(
        park_id=park.id,
        version=latest.version + 1 if latest else 1,
        state=PlanState.PROPOSED if draft.needs_decision else PlanState.SETTLED,
        first_day=situation.first_day,
        last_day=situation.last_day,
        created_by=by.name,
        cause=cause,
        fingerprint=situation.fingerprint,
        figures=stored[0],
        schedule=stored[1],
        checked_through=situation.as_of,
    )
    db.add(plan)
    db.flush()
    forgotten = Plan.version <= plan.version - UNDECIDED_KEPT
    db.execute(delete(Plan).where(Plan.park_id == park.id, Plan.decided_at.is_(None), forgotten))
    return plan


def claim(db: Session, situation: Situation) -> Plan | None:
    """Lock the park and return its newest version, which must be as it was when read."""
    lock_park(db, situation.park)
    latest = lookup.newest(db, situation.park)
    if latest is not situation.latest or (latest and latest.state != situation.latest_state):
        db.rollback()
        raise OvertakenError("The plan has changed meanwhile. Look at it again.")
    return latest
