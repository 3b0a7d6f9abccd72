"""Recent work, which a plan must neither repeat nor pay for twice."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dustline.estimation.outlook import Outlook
from dustline.park_config import ParkConfig
from dustline.services import spending
from dustline.services.plans import logged_work, tasks
from dustline.services.plans.records import Key, PlanEntry
from dustline.store import estimates
from dustline.store.parks import INHERITED, Cleaning, Park


class RecentCleaning(NamedTuple):
    plot_id: int
    day: date
    method: str | None
    share: float = 1.0


def unseen(
    db: Session, park: Park, as_of: date, seen: Collection[Key] | None
) -> list[RecentCleaning]:
    """Cleanings that were logged too late for the forecast, as a crew reports one after another.

    `seen` are those that it knows of; by default, those logged before the estimate was saved.
    """
    lately = select(Cleaning).where(
        Cleaning.park_id == park.id,
        Cleaning.date <= as_of,
        func.coalesce(Cleaning.end_date, Cleaning.date) >= as_of - tasks.GRACE,
        Cleaning.source != INHERITED,
    )
    if seen is None and (estimate := estimates.current(db, park)):
        lately = lately.where(Cleaning.recorded_at > estimate.created_at)
    return [
        RecentCleaning(one.plot_id, logged_work.last_day(one), one.method, one.share or 1)
        for one in db.scalars(lately)
        if (one.plot_id, one.date) not in (seen or ())
    ]


def as_if_done(
    outlook: Outlook, plot_ids: Sequence[int], washes: Sequence[RecentCleaning], config: ParkConfig
) -> Outlook:
    """The outlook after `washes`, which spare the dust that has fallen since."""
    rows = {plot_id: row for row, plot_id in enumerate(plot_ids)}
    loose, residue = outlook.depth - outlook.residue, outlook.residue.copy()
    for wash in (wash for wash in washes if wash.plot_id in rows):
        row, method = rows[wash.plot_id], config.method(wash.method)
        removed = (method.effectiveness if method else 1) * wash.share
        days_since = max(0, (outlook.start - wash.day).days)
        fresh = np.minimum(loose[:, row], outlook.added[:, row, 0].mean() * days_since)
        loose[:, row] -= (loose[:, row] - fresh) * removed
        residue[:, row] *= 1 - removed * (method is None or method.is_wet)
    return replace(outlook, depth=loose + residue, residue=residue)


class MonthSoFar(NamedTuple):
    water_litres: float
    cost: float
    passes: dict[int, tuple[str, ...]]
    """By plot id, the method of each pass that began in the month. Routines are left out."""


def month_so_far(db: Session, park: Park, first: date, begun: Sequence[PlanEntry]) -> MonthSoFar:
    """What went on cleaning in `first`'s month before that day.

    That is what the books hold, except that `begun` tasks count as approved: the rest of their
    days are still to be paid for, however much of them the log seems to show.
    """
    month = first.replace(day=1)
    done = spending.work_done(db, park, month, first - timedelta(1)) if first > month else []
    since = {
        (task.plot_id, method): task.first_day for task in begun for method in (task.method, None)
    }
    done = [work for work in done if work.day < since.get((work.plot_id, work.method), date.max)]
    logged = [work for work in done if not work.routine]
    approved = [(task, work) for task in begun for work in task.days if month <= work.day < first]
    usual = next((method.name for method in park.config.cleaning_methods if method.is_wet), "")
    began = defaultdict(list)
    for work in logged:
        if work.starts:
            began[work.plot_id].append(work.method or usual)
    for task, day in approved:
        if day.day == task.first_day:
            began[task.plot_id].append(task.method)
    return MonthSoFar(
        sum(work.water_litres for work in done) + sum(day.water_litres for _, day in approved),
        sum(work.cost for work in done) + sum(day.cost for _, day in approved),
        {plot_id: tuple(methods) for plot_id, methods in began.items()},
    )
