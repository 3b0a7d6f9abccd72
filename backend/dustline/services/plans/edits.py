"""A manager's changes to the plan. Each makes a new version, which awaits approval."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from sqlalchemy.orm import Session

from dustline import formats, planning
from dustline.errors import ConflictError, InputError, NotFoundError
from dustline.planning import schedules
from dustline.services.access import Actor, Role
from dustline.services.plans import drafts, exclusions, records
from dustline.services.plans.drafts import Draft
from dustline.services.plans.lookup import ONE_DAY
from dustline.services.plans.records import Drop, Key, PlanEntry
from dustline.services.plans.situation import Situation, load
from dustline.store.parks import Park
from dustline.store.plans import Plan

Action = Literal["add", "move", "drop", "pin", "unpin"]


@dataclass(frozen=True)
class Edit:
    """`day` is the first day of the task to change, or of the one to add."""

    action: Action
    plot_id: int
    day: date
    to: date | None = None
    method: str | None = None


@dataclass(frozen=True)
class Preview:
    draft: Draft
    summary: str


def preview(db: Session, park: Park, version: int, edit: Edit, *, by: Actor) -> Preview:
    """What the edit would change and cost. Nothing is stored."""
    by.require(park, Role.MANAGER)
    return _edited(_situation(db, park, version), edit, by)


def apply(db: Session, park: Park, version: int, edit: Edit, *, by: Actor) -> Plan:
    by.require(park, Role.MANAGER)
    situation = _situation(db, park, version)
    edited = _edited(situation, edit, by)
    plan = drafts.publish(db, situation, edited.draft, edited.summary, by=by)
    db.commit()
    return plan


def _situation(db: Session, park: Park, version: int) -> Situation:
    situation = load(db, park)
    if situation.latest is None or situation.latest.version < version:
        raise NotFoundError(f"{park.name} has no version {version} of its plan.")
    if situation.latest.version > version:
        raise ConflictError(f"Version {version} is no longer the newest. Open the plan again.")
    return situation


def _edited(situation: Situation, edit: Edit, by: Actor) -> Preview:
    if edit.plot_id not in situation.plots:
        raise NotFoundError("The forecast covers no such plot.")
    before, drops = drafts.standing_schedule(situation), drafts.standing_drops(situation)
    old = None if edit.action == "add" else _find(situation, before, edit)
    others = [entry for entry in before if entry is not old]
    subject, task = None, None
    if old and edit.action == "drop":
        drops += exclusions.drops_for([old], others, by)
    elif old and edit.action in ("pin", "unpin"):
        subject = replace(old, pinned_by=by.name if edit.action == "pin" else None)
        task = drafts.as_task(situation, old)
    else:
        task = _placed(situation, edit, old)
        subject = _unvalued_entry(edit.plot_id, task, old, by)
    entries, totals, displaced = _fitted(situation, others, subject, task)
    placed = next((entry for entry in entries if subject and entry.key == subject.key), None)
    drops = [_beside(drop, placed) for drop in drops] if placed else drops
    figures = drafts.figures(situation, entries, totals, before)
    if edit.action == "pin" and situation.latest and not displaced:
        # The schedule is the same, and one more pin can only raise the bound.
        same = records.figures_of(situation.latest)
        figures = replace(figures, gap=same.gap, timed_out=same.timed_out, binding=same.binding)
    draft = Draft(figures, drafts.schedule(situation, entries, drops, displaced))
    return Preview(draft, _summary(situation.plots[edit.plot_id].name, edit, task, by))


def _find(situation: Situation, entries: list[PlanEntry], edit: Edit) -> PlanEntry:
    found = next((entry for entry in entries if entry.key == (edit.plot_id, edit.day)), None)
    if found is None:
        plot = situation.plots[edit.plot_id].name
        raise NotFoundError(
            f"No task on {plot} that starts on {formats.day(edit.day)} can be changed. "
            "One that is due or overdue is marked done or skipped among the tasks."
        )
    if edit.action == "move" and found.first_day < situation.first_day:
        raise InputError("This task is under way. It can be dropped, but not moved.")
    if edit.action in ("pin", "unpin") and (found.task_id or found.replaces):
        raise InputError("An approved task is kept as it is, and needs no pin.")
    return found


def _placed(situation: Situation, edit: Edit, old: PlanEntry | None) -> planning.Task:
    methods = [method.name for method in situation.problem.methods]
    name = situation.plots[edit.plot_id].name
    crews = [m.name for m in situation.problem.methods if m.serves(name) and not m.routine_days]
    method = edit.method or (old.method if old else (crews or methods)[0])
    start = (edit.to or edit.day) if old else edit.day
    if method not in methods:
        raise InputError(f"The park has no cleaning method named {method!r}.")
    if old and (start, method) == (old.first_day, old.method):
        raise InputError("Choose another day or method for the task.")
    if not situation.first_day <= start <= situation.last_day:
        first, last = formats.day(situation.first_day), formats.day(situation.last_day)
        raise InputError(f"Choose a day from {first} through {last}, which the forecast covers.")
    return planning.Task(name, method, start)


def _unvalued_entry(
    plot_id: int, task: planning.Task, old: PlanEntry | None, by: Actor
) -> PlanEntry:
    """An entry that has only its place and its history; the planner has yet to value it."""
    day = records.EntryDay(task.start, 0, 0, 0, 0)
    blank = PlanEntry(plot_id, task.plot, task.method, (day,), 1, 1, 0, 0, 0, 0, None, 0, False)
    replaces = (old.task_id or old.replaces) if old else None
    return replace(blank, replaces=replaces, pinned_by=by.name)


def _beside(drop: Drop, added: PlanEntry) -> Drop:
    """A drop, ended before a task that a person has since put into its days."""
    overlaps = added.first_day <= drop.last_day and added.last_day >= drop.first_day
    if drop.plot_id != added.plot_id or not overlaps:
        return drop
    return replace(drop, last_day=added.first_day - ONE_DAY)


def _fitted(
    situation: Situation,
    others: list[PlanEntry],
    subject: PlanEntry | None,
    task: planning.Task | None,
) -> tuple[list[PlanEntry], planning.Totals, dict[Key, str]]:
    """Value the schedule. Tasks that are neither approved nor pinned make room, poorest first."""
    ranked = [(e, drafts.as_task(situation, e)) for e in others if e.task_id or e.pinned_by]
    at = len(ranked)
    ranked += [(subject, task)] if subject and task else []
    free = [entry for entry in others if not (entry.task_id or entry.pinned_by)]
    free.sort(key=lambda entry: entry.cost - entry.gain)
    ranked += [(entry, drafts.as_task(situation, entry)) for entry in free]
    conflicts = schedules.conflicting(situation.problem, [task for _, task in ranked])
    if subject and at in conflicts:
        raise InputError(f"That breaks a limit. {conflicts[at]}")
    staying = [pair for position, pair in enumerate(ranked) if position not in conflicts]
    valued = planning.assess(situation.problem, [task for _, task in staying])
    entries = [
        drafts.as_entry(situation, task, entry)
        for (entry, _), task in zip(staying, valued.tasks, strict=True)
    ]
    return entries, valued.totals, {ranked[at][0].key: why for at, why in conflicts.items()}


def _summary(plot: str, edit: Edit, task: planning.Task | None, by: Actor) -> str:
    day = formats.day(edit.day)
    if edit.action == "move" and task:
        to = formats.day(task.start)
        return f"{by.name} moved the task on {plot} from {day} to {to} ({task.method})."
    did = {"add": "added a", "drop": "dropped the", "pin": "pinned the", "unpin": "unpinned the"}
    return f"{by.name} {did[edit.action]} task on {plot} for {day}."
