"""Approving and rejecting a version."""

from collections.abc import Collection, Sequence
from datetime import date

from sqlalchemy import insert, select, update
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import ConflictError, InputError
from dustline.services.access import Actor, Role
from dustline.services.plans import adapting, exclusions, lookup, records, tasks
from dustline.services.plans.records import Decision, Key, PlanEntry, Schedule
from dustline.store.base import now
from dustline.store.parks import Park, lock_park
from dustline.store.plans import Plan, PlanState, Task, TaskState


def approve(
    db: Session,
    park: Park,
    version: int,
    *,
    by: Actor,
    leave_out: Collection[Key] = (),
    through: date | None = None,
    note: str = "",
) -> Plan:
    """Approve a version's new tasks, but for those in `leave_out` or starting after `through`.

    A task that is left out by name keeps its plot free around that day; tasks after `through`
    come back in a later version. Changes to tasks that were approved earlier are always included.
    """
    by.require(park, Role.MANAGER)
    note = tasks.plain(note)
    plan = _claim(db, park, version)
    schedule = records.schedule_of(plan)
    new = [entry for entry in schedule.entries if entry.task_id is None]
    optional = {entry.key: entry for entry in new if entry.replaces is None}
    refused = set(leave_out)
    later = {key for key, entry in optional.items() if through and entry.first_day > through}
    chosen = [entry for entry in new if entry.key not in refused and entry.key not in later]
    if refused - optional.keys():
        raise _rolled_back(db, InputError(f"Version {version} has no such new task to leave out."))
    if new and not chosen and not schedule.cancels:
        raise _rolled_back(
            db, InputError("That leaves no task to approve. Reject the plan instead.")
        )
    if gone := next((e.method for e in chosen if park.config.method(e.method) is None), None):
        why = f"The method {gone} was renamed or removed after version {version} was made."
        raise _rolled_back(db, ConflictError(f"{why} Plan again."))
    _cancel_superseded(db, park, plan, schedule, chosen, by)
    _record(park, plan, PlanState.APPROVED, chosen, note, by, left_out=sorted(refused | later))
    if chosen:
        db.execute(insert(Task), [records.task_row(park.id, plan.id, entry) for entry in chosen])
    staying = [entry for entry in schedule.entries if entry.key not in refused]
    drops = exclusions.drops_for([optional[key] for key in refused], staying, by)
    exclusions.keep_free(db, plan, [*schedule.drops, *drops])
    adapting.reconcile(db, park)
    db.commit()
    return plan


def reject(db: Session, park: Park, version: int, reason: str, *, by: Actor) -> Plan:
    """Tasks that were approved earlier stay as they are."""
    by.require(park, Role.MANAGER)
    reason = tasks.plain(reason)
    if not reason:
        raise InputError("Say why you reject the plan; the reason is kept with it.")
    plan = _claim(db, park, version)
    new = [entry for entry in records.schedule_of(plan).entries if entry.task_id is None]
    _record(park, plan, PlanState.REJECTED, new, reason, by)
    db.commit()
    return plan


def _claim(db: Session, park: Park, version: int) -> Plan:
    # Of two people who decide at once, the second waits here, and then reads the first's decision.
    lock_park(db, park)
    plan = lookup.get(db, park, version)
    if plan.state == PlanState.PROPOSED:
        return plan
    if plan.decided_at:
        when = formats.moment(plan.decided_at, park.timezone)
        why = f"{plan.decided_by} already {plan.state} version {version} on {when}."
    elif plan.state == PlanState.REPLACED:
        why = f"Version {version} has been replaced. Open the plan again to see the newest."
    else:
        why = f"Version {version} has nothing to decide."
    raise _rolled_back(db, ConflictError(f"{why} Your decision was not recorded."))


def _rolled_back(db: Session, refusal: Exception) -> Exception:
    """Roll back to release the park lock."""
    db.rollback()
    return refusal


def _record(
    park: Park,
    plan: Plan,
    state: PlanState,
    entries: Sequence[PlanEntry],
    reason: str,
    by: Actor,
    left_out: Sequence[Key] = (),
) -> None:
    decision = Decision(
        user_id=by.user_id,
        reason=reason,
        tasks=len(entries),
        cost=sum(entry.cost for entry in entries),
        water_litres=sum(entry.water_litres for entry in entries),
        out_of_date=lookup.out_of_date(park, plan),
        left_out=tuple(left_out),
    )
    plan.state, plan.decided_at, plan.decided_by = state, now(), by.name
    plan.decision = records.packed(decision)


def _cancel_superseded(
    db: Session, park: Park, plan: Plan, schedule: Schedule, chosen: Sequence[PlanEntry], by: Actor
) -> None:
    """Cancel what the version moves or drops, and long-overdue tasks on plots that it cleans."""
    columns = select(Task.id, Task.plot_id, Task.last_day)
    rows = db.execute(columns.where(Task.park_id == park.id, Task.state == TaskState.APPROVED))
    still_open = {task_id: (plot_id, last_day) for task_id, plot_id, last_day in rows}
    for entry in chosen:
        if entry.replaces and entry.replaces not in still_open:
            why = f"The task on {entry.plot} that this version moves has been closed meanwhile."
            raise _rolled_back(db, ConflictError(f"{why} Plan again."))
    cleaned, given_up = {entry.plot_id for entry in chosen}, plan.checked_through - tasks.GRACE
    superseded = [
        {
            "id": task_id,
            "state": TaskState.CANCELLED,
            "closed_at": now(),
            "closed_by": by.name,
            "note": f"Replaced by version {plan.version}.",
        }
        for task_id, (plot_id, last_day) in still_open.items()
        if task_id in schedule.cancels or (plot_id in cleaned and last_day < given_up)
    ]
    if superseded:
        db.execute(update(Task), superseded)
