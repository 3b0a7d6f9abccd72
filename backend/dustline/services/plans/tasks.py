"""Approved tasks, and what became of them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import ConflictError, InputError, NotFoundError
from dustline.services import cleanings, plots, spending
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.services.plans import adapting, logged_work, lookup, records
from dustline.services.plans.records import PlanEntry
from dustline.store.base import now
from dustline.store.parks import Cleaning, Park, lock_park
from dustline.store.plans import Plan, Task, TaskState

# For this long after its last day, the planner takes an open task as done and not yet reported.
GRACE = timedelta(days=3)
MAX_TEXT = 1000


@dataclass(frozen=True)
class TaskView:
    task: Task
    promise: PlanEntry
    standing: str
    """The task's state, or 'overdue'."""
    work: PlanEntry
    """What there is to do: an open task's promise at the plot's present capacity."""
    caution: str | None

    @property
    def gain_measured(self) -> float | None:
        return lookup.measured_gain(self.promise, self.task.measured_rise)


def plain(text: str) -> str:
    """A person's note or reason, on one line."""
    if len(text) > MAX_TEXT:
        raise InputError(f"Keep a note or reason within {MAX_TEXT:,} characters.")
    return re.sub(r"[\s\x00-\x1f\ud800-\udfff]+", " ", text).strip()


def views(db: Session, park: Park, tasks: Sequence[Task]) -> list[TaskView]:
    today, config = park.today(), park.config
    by_id = {plot.id: plot for plot in plots.of_park(db, park, with_retired=True)}
    found = []
    for task in tasks:
        plot = by_id[task.plot_id]
        work = promise = replace(records.promise_of(task), plot=plot.name)
        caution = None
        if task.state == TaskState.APPROVED:
            work = adapting.at_present_size(promise, plot, config)
            caution = adapting.caution(promise, plot, config) or task.caution
        standing = lookup.standing(task.state, task.last_day, today)
        found.append(TaskView(task, promise, standing, work, caution))
    return found


def booked_costs(db: Session, park: Park, tasks: Sequence[Task]) -> dict[int, float | None]:
    """By id, what the books hold for each done task; None if its cleaning has left the log."""
    done = [(task, task.done_on) for task in tasks if task.done_on]
    if not done:
        return {}
    first = min(day - (task.last_day - task.first_day) - GRACE for task, day in done)
    first = min(first, *(task.first_day for task, _ in done))
    by_plot = defaultdict(list)
    for work in spending.work_done(db, park, first, max(day for _, day in done)):
        if not work.routine:
            by_plot[work.plot_id].append(work)
    costs: dict[int, float | None] = {}
    for task, day in done:
        own = [work for work in by_plot[task.plot_id] if work.day <= day]
        ours = [work for work in own if work.cleaning_id == task.cleaning_id]
        # A pass that was logged in parts is several cleanings, of which the task names the last.
        began = max(
            (w.day for w in own if w.starts and ours and w.day <= ours[0].day), default=first
        )
        costs[task.id] = sum(work.cost for work in own if work.day >= began) if ours else None
    return costs


def _of_park(park: Park) -> Select[Task]:
    return select(Task).where(Task.park_id == park.id).execution_options(populate_existing=True)


def get(db: Session, park: Park, task_id: int) -> Task:
    task = db.scalar(_of_park(park).where(Task.id == task_id))
    if task is None:
        raise NotFoundError(f"{park.name} has no such task.")
    return task


def open_tasks(db: Session, park: Park, limit: int | None = None, offset: int = 0) -> list[Task]:
    """Approved and neither done nor skipped, earliest first."""
    query = _of_park(park).where(Task.state == TaskState.APPROVED)
    return list(db.scalars(query.order_by(Task.first_day, Task.id).limit(limit).offset(offset)))


def closed_tasks(db: Session, park: Park, limit: int | None = None, offset: int = 0) -> list[Task]:
    """Done, skipped or cancelled, most recently closed first."""
    query = _of_park(park).where(Task.state != TaskState.APPROVED)
    latest_first = query.order_by(Task.closed_at.desc(), Task.id)
    return list(db.scalars(latest_first.limit(limit).offset(offset)))


def working_on(db: Session, park: Park, day: date) -> list[Task]:
    """The tasks, open or done, whose days span `day`."""
    spanning = _of_park(park).where(Task.first_day <= day, Task.last_day >= day)
    query = spanning.where(Task.state.in_([TaskState.APPROVED, TaskState.DONE]))
    return list(db.scalars(query.order_by(Task.method, Task.id)))


def next_working_day(db: Session, park: Park) -> date:
    """The first day from today on with open work; today if there is none."""
    today = park.today()
    ahead = (Task.park_id == park.id, Task.state == TaskState.APPROVED, Task.last_day >= today)
    return max(today, db.scalar(select(func.min(Task.first_day)).where(*ahead)) or today)


def counts(db: Session, park: Park) -> dict[str, int]:
    """How many tasks are in each state; those 'overdue' are among the 'approved' too."""
    late = func.count().filter(Task.last_day < park.today())
    query = select(Task.state, func.count(), late).where(Task.park_id == park.id)
    found = dict.fromkeys([*TaskState, "overdue"], 0)
    for state, total, overdue in db.execute(query.group_by(Task.state)):
        found[state] = total
        found["overdue"] += overdue if state == TaskState.APPROVED else 0
    return found


def finish(
    db: Session, park: Park, task_id: int, day: date | None = None, *, by: Actor, note: str = ""
) -> Task:
    """Mark a task done on `day` (default: today), log its cleaning, and ask for a new estimate."""
    by.require(park, Role.OPERATOR)
    day, note = day or park.today(), plain(note)
    task = get(db, park, task_id)
    if day > park.today():
        raise InputError(f"{formats.day(day)} lies in the future. Mark a task done once it is.")
    if day < db.get_one(Plan, task.plan_id).first_day - lookup.ONE_DAY:
        raise InputError(f"{formats.day(day)} is before this task was planned.")
    task = _close(db, park, task_id, TaskState.DONE, note, by)
    promise, plot = records.promise_of(task), plots.get(db, park, task.plot_id)
    unclaimed = _unclaimed(db, park, task.first_day)[task.plot_id]
    logged = _of_task(task, unclaimed, through=min(day, task.last_day + GRACE))
    as_approved = not adapting.is_resized(promise, plot, park.config)
    task.done_on, began = day, logged[-1].date if logged else day
    new = logged_work.still_to_log(promise, day, logged, as_approved=as_approved)
    if new and logged and began == day:
        # A plot has one cleaning a day, so the rest joins the part that is logged for that day.
        logged[-1].share = (logged[-1].share or 0) + (new.share or 0)
        data_changed(db, park)
    elif new:
        method = task.method if park.config.method(task.method) else None
        cleanings.record(db, park, [replace(new, method=method)], by=by, source="task")
        began = new.date
    task.cleaning_id = db.scalar(select(Cleaning.id).filter_by(plot_id=task.plot_id, date=began))
    db.commit()
    return task


def skip(db: Session, park: Park, task_id: int, reason: str, *, by: Actor) -> Task:
    """The plot stays dirty, and the next run plans it again."""
    by.require(park, Role.OPERATOR)
    if not (reason := plain(reason)):
        raise InputError("Say why the task was skipped.")
    task = _close(db, park, task_id, TaskState.SKIPPED, reason, by)
    data_changed(db, park)
    db.commit()
    return task


def reopen(db: Session, park: Park, task_id: int, *, by: Actor) -> Task:
    """Undo `finish` or `skip`. The cleaning goes too, unless it was logged some other way."""
    by.require(park, Role.OPERATOR)
    lock_park(db, park)
    task = get(db, park, task_id)
    cleaning = db.get(Cleaning, task.cleaning_id) if task.cleaning_id else None
    if refusal := _why_not_reopen(db, task, cleaning):
        db.rollback()
        raise ConflictError(refusal)
    task.state, task.note, task.closed_at, task.closed_by = TaskState.APPROVED, "", None, None
    task.done_on = task.cleaning_id = task.measured_rise = task.measured_by = None
    db.flush()
    if cleaning and not db.scalar(select(Task.id).where(Task.cleaning_id == cleaning.id).limit(1)):
        db.delete(cleaning)
    data_changed(db, park)
    db.commit()
    return task


def _why_not_reopen(db: Session, task: Task, cleaning: Cleaning | None) -> str | None:
    if task.state not in (TaskState.DONE, TaskState.SKIPPED):
        return "Only a task that is done or skipped can be opened again."
    if cleaning and cleaning.source != "task":
        return "This task is done because its cleaning is in the log. Remove that cleaning first."
    successor = select(Task.id).where(
        Task.plot_id == task.plot_id, Task.state == TaskState.APPROVED, Task.plan_id > task.plan_id
    )
    if db.scalar(successor.where(Task.first_day <= task.last_day + GRACE).limit(1)):
        return "A later plan has given this plot another task in its place."
    return None


def _close(db: Session, park: Park, task_id: int, state: TaskState, note: str, by: Actor) -> Task:
    lock_park(db, park)
    task = get(db, park, task_id)
    if task.state != TaskState.APPROVED:
        when = formats.moment(task.closed_at, park.timezone)
        refusal = f"{task.closed_by} already marked this task {task.state} on {when}."
        db.rollback()
        raise ConflictError(refusal)
    task.state, task.note, task.closed_at, task.closed_by = state, note, now(), by.name
    task.caution = None
    return task


def close_logged(db: Session, park: Park) -> None:
    """Mark as done the open tasks whose cleaning reached the log by a file or by hand."""
    if not _logged(db, park):
        return
    lock_park(db, park)
    for task, cleaning in _logged(db, park):
        task.state, task.done_on, task.cleaning_id = (
            TaskState.DONE,
            logged_work.last_day(cleaning),
            cleaning.id,
        )
        task.closed_at, task.closed_by, task.caution = now(), cleaning.recorded_by, None
        task.note = "Found in the log of cleanings."
    db.commit()


def _logged(db: Session, park: Park) -> list[tuple[Task, Cleaning]]:
    today = park.today()
    due = list(
        db.scalars(
            _of_park(park)
            .where(Task.state == TaskState.APPROVED, Task.first_day <= today)
            .order_by(Task.first_day.desc())
        )
    )
    if not due:
        return []
    spare, pairs = _unclaimed(db, park, due[-1].first_day), []
    for task in due:
        logged = _of_task(task, spare[task.plot_id], through=task.last_day + GRACE)
        if done := logged and logged_work.completing(records.promise_of(task), logged, today):
            spare[task.plot_id] = [one for one in spare[task.plot_id] if one not in done]
            pairs.append((task, done[-1]))
    return pairs


def _unclaimed(db: Session, park: Park, since: date) -> dict[int, list[Cleaning]]:
    """By plot id, the cleanings that last until `since` or later and that closed no task."""
    taken = select(Task.id).where(Task.cleaning_id == Cleaning.id).exists()
    query = select(Cleaning).where(
        Cleaning.park_id == park.id, func.coalesce(Cleaning.end_date, Cleaning.date) >= since
    )
    spare = defaultdict(list)
    for cleaning in db.scalars(query.where(~taken).order_by(Cleaning.date)):
        spare[cleaning.plot_id].append(cleaning)
    return spare


def _of_task(task: Task, of_its_plot: Sequence[Cleaning], *, through: date) -> list[Cleaning]:
    return [
        one
        for one in of_its_plot
        if logged_work.last_day(one) >= task.first_day
        and one.date <= through
        and one.method in (None, task.method)
    ]
