"""The estimate as the map and the portfolio show it: one day, for every plot and in total."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from dustline.services import cleanings
from dustline.services.memo import Memo
from dustline.store import estimates
from dustline.store.estimates import Estimate, Fields
from dustline.store.parks import Park

# A source's value older than this says little about the day.
SOURCE_DAYS = 14


@dataclass(frozen=True)
class DayTotals:
    """A park's day. `loss` is a share of the clean energy, and likely from `low` to `high`."""

    lost_money: float
    lost_kwh: float
    loss: float
    low: float
    high: float


@dataclass(frozen=True)
class ParkDay:
    """Arrays follow the order of the plots asked for; NaN is "not known"."""

    day: date
    fields: Fields
    source_ages: Fields
    days_since_cleaning: NDArray[np.float64]
    totals: DayTotals


_latest: Memo[DayTotals] = Memo(size=10_000)


def park_day(
    db: Session, park: Park, estimate: Estimate, plot_ids: Sequence[int], day: date
) -> ParkDay:
    first = day - timedelta(days=SOURCE_DAYS)
    recent = estimates.read(db, estimate, plot_ids=plot_ids, first=first, last=day)
    fields, ages = {name: values[:, -1] for name, values in recent.items()}, {}
    for name in sources_of(estimate):
        newest_first = recent[name][:, ::-1]
        ages[name] = np.isfinite(newest_first).argmax(axis=1).astype(np.float32)
        fields[name] = newest_first[np.arange(len(plot_ids)), ages[name].astype(int)]
    cleaned = cleanings.last_dates(db, park, day)
    since = [(day - cleaned[key]).days if key in cleaned else np.nan for key in plot_ids]
    return ParkDay(day, fields, ages, np.array(since, dtype=float), _totals(fields))


def sources_of(estimate: Estimate) -> list[str]:
    return [name for name in estimate.fields if name.startswith("source_")]


def latest_totals(db: Session, estimate: Estimate) -> DayTotals:
    def add_up() -> DayTotals:
        fields = estimates.read(db, estimate, first=estimate.as_of)
        return _totals({name: values[:, 0] for name, values in fields.items()})

    return _latest.get(estimate.park_id, (estimate.id, estimate.created_at), add_up)


def days_stale(park: Park, estimate: Estimate) -> int:
    """How far the estimate lags behind today; yesterday's still counts as fresh."""
    lag = (park.today() - estimate.as_of).days
    return lag if lag > 1 else 0


def _totals(fields: Fields) -> DayTotals:
    known = np.isfinite(fields["soiling_ratio"]) & np.isfinite(fields["clean_kwh"])
    if not known.any():
        return DayTotals(*[np.nan] * 5)
    weights = fields["clean_kwh"][known].astype(float) + 1e-9

    def loss(name: str) -> float:
        return 1 - float(np.average(fields[name][known], weights=weights))

    # The plots' errors are taken as moving together, since they share one weather and one model.
    return DayTotals(
        lost_money=float(np.nansum(fields["lost_money"], dtype=float)),
        lost_kwh=float(np.nansum(fields["lost_kwh"], dtype=float)),
        loss=loss("soiling_ratio"),
        low=loss("p90"),
        high=loss("p10"),
    )
