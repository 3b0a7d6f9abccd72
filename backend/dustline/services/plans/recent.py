"""Recent work, which a plan must neither repeat nor pay for twice."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline import planning
from dustline.estimation.outlook import Outlook
from dustline.park_config import ParkConfig
from dustline.services.plans import tasks
from dustline.services.plans.records import Key, PlanEntry
from dustline.store import estimates
from dustline.store.parks import Cleaning, Park


class RecentCleaning(NamedTuple):
    plot_id: int
    day: date
    method: str | None


def unseen(
    db: Session, park: Park, as_of: date, seen: Collection[Key] | None
) -> list[RecentCleaning]:
    """Cleanings that were logged too late for the forecast, as a crew reports one after another.

    `seen` are those that it knows of; by default, those logged before the estimate was saved.
    """
    lately = select(Cleaning).where(
        Cleaning.park_id == park.id, Cleaning.date.between(as_of - tasks.GRACE, as_of)
    )
    if seen is None and (estimate := estimates.current(db, park)):
        lately = lately.where(Cleaning.recorded_at > estimate.created_at)
    washes = (RecentCleaning(one.plot_id, one.date, one.method) for one in db.scalars(lately))
    return [wash for wash in washes if (wash.plot_id, wash.day) not in (seen or ())]


def as_if_done(
    outlook: Outlook, plot_ids: Sequence[int], washes: Sequence[RecentCleaning], config: ParkConfig
) -> Outlook:
    """The outlook after `washes`, which spare the dust that has fallen since."""
    rows = {plot_id: row for row, plot_id in enumerate(plot_ids)}
    loose, residue = outlook.depth - outlook.residue, outlook.residue.copy()
    for wash in (wash for wash in washes if wash.plot_id in rows):
        row, method = rows[wash.plot_id], config.method(wash.method)
        removed = method.effectiveness if method else 1
        days_since = max(0, (outlook.start - wash.day).days)
        fresh = np.minimum(loose[:, row], outlook.added[:, row, 0].mean() * days_since)
        loose[:, row] -= (loose[:, row] - fresh) * removed
        residue[:, row] *= 1 - removed * (method is None or method.is_wet)
    return replace(outlook, depth=loose + residue, residue=residue)


def used_this_month(
    db: Session,
    park: Park,
    first: date,
    sized: Mapping[int, planning.Plot],
    begun: Sequence[PlanEntry],
) -> tuple[float, float]:
    """Litres and money that went on cleaning in `first`'s month before that day.

    A cleaning that was logged without a method is charged as the park's first wet one.
    """
    config, month = park.config, first.replace(day=1)
    usual = next((method for method in config.cleaning_methods if method.is_wet), None)
    logged = select(Cleaning.plot_id, Cleaning.date, Cleaning.method).where(
        Cleaning.park_id == park.id, Cleaning.date >= month, Cleaning.date < first
    )
    litres = money = 0.0
    call_outs = {}
    for plot_id, day, name in db.execute(logged):
        if plot_id in sized and (method := config.method(name) or usual):
            litres += sized[plot_id].mw * method.water_litres_per_mw
            money += sized[plot_id].mw * method.cost_per_mw
            call_outs[day, method.name] = method.call_out_cost
    money += litres * config.planning.water_price_per_litre + sum(call_outs.values())
    due = [work for task in begun for work in task.days if month <= work.day < first]
    return litres + sum(work.water_litres for work in due), money + sum(work.cost for work in due)
