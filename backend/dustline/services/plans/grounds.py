"""What a plan rests on: the forecast, the measurements behind it, and open findings."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from sqlalchemy.orm import Session

from dustline.errors import NotEnoughDataError
from dustline.estimation.outlook import Outlook
from dustline.services.plans.records import Basis
from dustline.store import estimates
from dustline.store.parks import Park

# An older measurement says little about the dust that lies on a plot now.
LATELY = timedelta(days=30)
# The satellite is left out: it only ranks plots against each other.
GROUND_SOURCES = ("station", "logger", "production", "classifier")


def outlook(db: Session, park: Park) -> tuple[list[int], Outlook]:
    raise NotEnoughDataError("There is no forecast yet.")


def on_hold(db: Session, park: Park) -> dict[int, str]:
    return {}


def basis(
    db: Session, park: Park, plot_ids: Sequence[int], as_of: date
) -> tuple[Basis, frozenset[int]]:
    """What the estimate rests on, and the plots that were measured lately."""
    estimate = estimates.current(db, park)
    if estimate is None:
        return Basis(len(plot_ids), 0, (), ()), frozenset()
    fields = estimates.read(db, estimate, plot_ids=plot_ids, first=as_of - LATELY, last=as_of)
    seen = {
        source: np.flatnonzero(np.isfinite(fields[f"source_{source}"]).any(axis=1))
        for source in GROUND_SOURCES
        if f"source_{source}" in fields
    }
    measured = frozenset(plot_ids[row] for rows in seen.values() for row in rows)
    sources = tuple(source for source, rows in seen.items() if len(rows))
    return Basis(len(plot_ids), len(measured), sources, tuple(estimate.notes)), measured
