"""Plots that need cleaning now, and to which no crew is going."""

from datetime import timedelta

import numpy as np
from sqlalchemy.orm import Session

from dustline import formats
from dustline.services import cleanings, plots
from dustline.services.alerts.raising import AlertKind, announce, new_events
from dustline.services.plans import lookup
from dustline.store import estimates
from dustline.store.parks import Park

# An estimate of days longer ago than this says nothing of now.
FRESH_FOR = timedelta(days=2)
PLOTS_LISTED = 10


def watch(db: Session, park: Park) -> None:
    """A plot needs cleaning now if its task is overdue, or is due by tomorrow and not approved.

    It is one event until the plot is next cleaned, or a month is out.
    """
    estimate, today = estimates.current(db, park), park.today()
    if estimate is None or estimate.as_of < today - FRESH_FOR:
        return
    tasks = lookup.planned(db, park)
    tomorrow = today + timedelta(1)
    in_hand = {
        t.plot_id for t in tasks if t.approved and t.first_day <= tomorrow and t.last_day >= today
    }
    names = {plot.id: plot.name for plot in plots.of_park(db, park)}
    cleaned = cleanings.last_dates(db, park, today)
    due = {
        f"{task.plot_id}/{cleaned.get(task.plot_id)}/{today:%Y-%m}": task
        for task in tasks
        if (task.last_day < today if task.approved else task.first_day <= tomorrow)
        and task.plot_id in names
        and task.plot_id not in in_hand
        and cleaned.get(task.plot_id, today.min) < min(task.first_day, today)
    }
    new = [due[key] for key in sorted(new_events(db, park, AlertKind.NEEDS_CLEANING, due))]
    if not new:
        return
    latest = estimates.read(db, estimate, plot_ids=[t.plot_id for t in new], first=estimate.as_of)
    loss, money = 1 - latest["soiling_ratio"][:, 0], latest["lost_money"][:, 0]
    lines = [
        f"{names[new[row].plot_id]}: {formats.loss(float(loss[row]))} loss, "
        f"{formats.money(float(money[row]), park.currency)} a day; its task "
        f"{'is overdue' if new[row].approved else 'is not approved yet'}."
        for row in np.argsort(-money)[:PLOTS_LISTED]
    ]
    if len(new) > PLOTS_LISTED:
        lines.append(f"And {len(new) - PLOTS_LISTED:,} more.")
    who = f"{names[new[0].plot_id]} needs" if len(new) == 1 else f"{len(new):,} plots need"
    path = "/tasks" if all(task.approved for task in new) else "/plan"
    announce(db, park, AlertKind.NEEDS_CLEANING, f"{who} cleaning now", "\n".join(lines), path)
