"""Approved tasks on plots and methods that have been edited since."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isclose

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.park_config import ParkConfig
from dustline.services import plots
from dustline.services.access import SYSTEM
from dustline.services.plans import records
from dustline.services.plans.records import EntryDay, PlanEntry
from dustline.store.base import now
from dustline.store.parks import Park, Plot, lock_park
from dustline.store.plans import CARRIED_OVER, Task, TaskState

# A capacity that changes by less than this share needs no new approval.
SAME_SIZE = 0.01


def plot_mw(plot: Plot, config: ParkConfig) -> float:
    return plot.spec(config).dc_kw / 1000


def is_resized(entry: PlanEntry, plot: Plot, config: ParkConfig) -> bool:
    return not isclose(entry.plot_mw, plot_mw(plot, config), rel_tol=SAME_SIZE)


def at_present_size(entry: PlanEntry, plot: Plot, config: ParkConfig) -> PlanEntry:
    """The same days and share of the plot, under its present name and capacity."""
    factor = plot_mw(plot, config) / entry.plot_mw
    # Shares are stored rounded, and a crew's full day must not become a little more than full.
    days = entry.days if isclose(factor, 1, rel_tol=1e-4) else [d.times(factor) for d in entry.days]
    return replace(entry, plot=plot.name, days=tuple(days))


def caution(entry: PlanEntry, plot: Plot, config: ParkConfig) -> str | None:
    """What the crew should know of an open task, if its plot or method is not as approved."""
    method = config.method(entry.method)
    if plot.retired:
        return f"{plot.name} has been retired or split."
    if method is None:
        return f"The park no longer has the method {entry.method}."
    if method.routine_days:
        return f"{method.name} now runs by itself, as a routine."
    if method.plots is not None and plot.name not in method.plots:
        return f"{method.name} no longer serves this plot."
    if is_resized(entry, plot, config):
        is_now, was = (
            f"{float(f'{mw:.4g}'):,g} MW" for mw in (plot_mw(plot, config), entry.plot_mw)
        )
        return f"The plot now has {is_now}, not the {was} for which this task was approved."
    return None


def reconcile(db: Session, park: Park) -> None:
    """Hand the open tasks of a split plot on to its blocks, and cancel those of a retired one.

    Commits if there are any. Every run does this, and so should whatever splits or retires a plot.
    """
    on_retired = select(Task).join(Plot, Plot.id == Task.plot_id).order_by(Task.id)
    on_retired = on_retired.where(
        Task.park_id == park.id, Task.state == TaskState.APPROVED, Plot.retired
    )
    if db.scalar(on_retired.limit(1)) is None:
        return
    lock_park(db, park)
    blocks = defaultdict(list)
    for plot in plots.of_park(db, park, with_retired=True):
        blocks[plot.parent_id].append(plot)
    # A block may itself have been split or retired since.
    while found := db.scalars(on_retired.execution_options(populate_existing=True)).all():
        for task in found:
            parts = list(_shared_out(records.promise_of(task), blocks[task.plot_id], park.config))
            db.add_all(Task(**records.task_row(park.id, task.plan_id, part)) for part in parts)
            names = formats.first_few([part.plot for part in parts], 5)
            task.state, task.closed_at, task.closed_by = TaskState.CANCELLED, now(), SYSTEM.name
            task.note = f"{CARRIED_OVER} to {names}." if parts else "The plot was retired."
            task.caution = None
        db.flush()
    db.commit()


def _shared_out(
    entry: PlanEntry, blocks: Sequence[Plot], config: ParkConfig
) -> Iterator[PlanEntry]:
    """The crew takes the blocks in turn, on the same days and for the same money and water."""
    sizes = [plot_mw(block, config) for block in blocks]
    start = 0.0
    for block, size in zip(blocks, sizes, strict=True):
        length = entry.plot_mw * size / sum(sizes)
        if days := tuple(_work_between(entry.days, start, start + length)):
            mw = sum(day.mw for day in days)
            yield replace(
                entry,
                plot_id=block.id,
                plot=block.name,
                days=days,
                share=min(round(mw / length, 9), 1.0),
                loss_per_day=entry.loss_per_day * length / entry.plot_mw,
                wear_cost=entry.wear_cost * mw / entry.mw,
            )
        start += length


def _work_between(days: Sequence[EntryDay], near: float, far: float) -> Iterator[EntryDay]:
    """The part of each day's work that lies from `near` to `far` MW into the plot."""
    done = 0.0
    for day in days:
        overlap = min(done + day.mw, far) - max(done, near)
        if overlap > 1e-5 * (far - near):
            yield day.times(overlap / day.mw)
        done += day.mw
