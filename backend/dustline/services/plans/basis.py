"""What a plan rests on: the measurements behind the estimate, and its caveats."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from sqlalchemy.orm import Session

from dustline.services.plans.records import Basis
from dustline.store import estimates, forecasts
from dustline.store.parks import Park

# An older measurement says little about the dust that lies on a plot now.
LATELY = timedelta(days=30)
# The satellite is left out: it only ranks plots against each other.
GROUND_SOURCES = ("station", "logger", "production", "classifier")


def losses_now(db: Session, park: Park) -> dict[int, tuple[float, float]]:
    """By plot id, the soiling loss and the money lost on the estimate's last day, as on the map."""
    estimate = estimates.current(db, park)
    if estimate is None:
        return {}
    fields = estimates.read(db, estimate, first=estimate.as_of)
    loss, money = (1 - fields["soiling_ratio"][:, 0]).tolist(), fields["lost_money"][:, 0].tolist()
    return dict(zip(estimate.plot_ids, zip(loss, money, strict=True), strict=True))


def of_plan(
    db: Session, park: Park, plot_ids: Sequence[int], as_of: date
) -> tuple[Basis, frozenset[int]]:
    """What the estimate rests on, and the plots that were measured lately."""
    estimate = estimates.current(db, park)
    if estimate is None:
        return Basis(len(plot_ids), 0, (), ()), frozenset()
    fields = estimates.read(db, estimate, plot_ids=plot_ids, first=as_of - LATELY, last=as_of)
    seen = {
        source: np.flatnonzero(np.isfinite(fields[f"source_{source}"]).any(axis=1)).tolist()
        for source in GROUND_SOURCES
        if f"source_{source}" in fields
    }
    measured = frozenset(plot_ids[row] for rows in seen.values() for row in rows)
    sources = tuple(source for source, rows in seen.items() if rows)
    of_park = estimate.details.get("park_station", [])[-LATELY.days - 1 :]
    if "station" not in sources and any(ratio is not None for ratio in of_park):
        sources += ("station",)
    forecast = forecasts.current(db, park)
    notes = (*estimate.notes, *(forecast.notes if forecast else ()))
    return Basis(len(plot_ids), len(measured), sources, notes), measured
