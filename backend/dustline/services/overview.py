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
RATE = "rate_percent_per_day"
_RATIOS = ("soiling_ratio", "p10", "p90", "physics_ratio")
_AMOUNTS = ("clean_kwh", "lost_kwh", "lost_money", "lost_money_low", "lost_money_high")


@dataclass(frozen=True)
class DayTotals:
    """A park's day. `loss` is a share of the clean energy, and likely from `low` to `high`."""

    lost_money: float
    lost_money_low: float
    lost_money_high: float
    lost_kwh: float
    loss: float
    low: float
    high: float
    rate_percent_per_day: float
    has_data: bool = True
    """False far from any weather or measurement, where no energy or money is to be shown."""


@dataclass(frozen=True)
class ParkDay:
    """Arrays follow the order of the plots asked for; NaN is "not known"."""

    day: date
    fields: Fields
    source_ages: Fields
    days_since_cleaning: NDArray[np.float64]
    totals: DayTotals


_latest: Memo[DayTotals] = Memo(size=10_000)
_measured: Memo[bool] = Memo(size=10_000)


def park_day(
    db: Session,
    park: Park,
    estimate: Estimate,
    plot_ids: Sequence[int],
    day: date,
    sources: Sequence[str] = (),
) -> ParkDay:
    """The estimate on `day`, with the latest value of each field in `sources`."""
    fields, ages = _on_day(db, estimate, plot_ids, day), {}
    first = day - timedelta(days=SOURCE_DAYS)
    recent = estimates.read(db, estimate, plot_ids=plot_ids, first=first, last=day, fields=sources)
    for name in sources:
        newest_first = recent[name][:, ::-1]
        ages[name] = np.isfinite(newest_first).argmax(axis=1).astype(np.float32)
        fields[name] = newest_first[np.arange(len(plot_ids)), ages[name].astype(int)]
    cleaned = cleanings.last_dates(db, park, day)
    since = [(day - cleaned[key]).days if key in cleaned else np.nan for key in plot_ids]
    return ParkDay(day, fields, ages, np.array(since, dtype=float), totals_of(fields))


def sources_of(estimate: Estimate) -> list[str]:
    return [name for name in estimate.fields if name.startswith("source_")]


def is_measured(db: Session, estimate: Estimate) -> bool:
    """Whether anything in the park measured soiling on any day. If not, pages lead with ranges."""

    def look() -> bool:
        # The last days usually settle it, and are far quicker to read than all of them.
        for first in (estimate.as_of - timedelta(days=SOURCE_DAYS), estimate.first_day):
            said = estimates.read(db, estimate, first=first, fields=sources_of(estimate))
            if any(np.isfinite(values).any() for values in said.values()):
                return True
        return any(ratio is not None for ratio in estimate.details.get("park_station", ()))

    return _measured.get(estimate.park_id, (estimate.id, estimate.created_at), look)


def latest_totals(db: Session, estimate: Estimate) -> DayTotals:
    def add_up() -> DayTotals:
        return totals_of(_on_day(db, estimate, estimate.plot_ids, estimate.as_of))

    return _latest.get(estimate.park_id, (estimate.id, estimate.created_at), add_up)


def days_stale(park: Park, estimate: Estimate) -> int:
    """How far the estimate lags behind today; yesterday's still counts as fresh."""
    lag = (park.today() - estimate.as_of).days
    return lag if lag > 1 else 0


def money_range(fields: Fields) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
    """The money lost at `p90` and at `p10`.

    Where the estimate does not hold it, it is taken to follow the loss in proportion, which
    leaves out clipping.
    """
    loss = 1 - fields["soiling_ratio"]
    per_loss = fields["lost_money"] / np.where(loss > 0, loss, np.inf)

    def at(ratio: str, name: str) -> NDArray[np.floating]:
        held = fields.get(name, np.full_like(loss, np.nan))
        return np.where(np.isnan(held), per_loss * (1 - fields[ratio]), held)

    return at("p90", "lost_money_low"), at("p10", "lost_money_high")


def totals_of(fields: Fields) -> DayTotals:
    """The sum of the plots in `fields`, which have one value for each."""
    known = np.isfinite(fields["soiling_ratio"]) & np.isfinite(fields["clean_kwh"])
    if not known.any():
        return DayTotals(*(np.nan,) * 8)
    weights = fields["clean_kwh"][known].astype(float) + 1e-9

    def mean(name: str) -> float:
        return float(np.average(fields[name][known], weights=weights))

    def total(values: NDArray[np.floating]) -> float:
        return float(np.nansum(values, dtype=float))

    # The plots' errors are taken as moving together, since they share one weather and one model.
    least, most = money_range(fields)
    return DayTotals(
        lost_money=total(fields["lost_money"]),
        lost_money_low=total(least),
        lost_money_high=total(most),
        lost_kwh=total(fields["lost_kwh"]),
        loss=1 - mean("soiling_ratio"),
        low=1 - mean("p90"),
        high=1 - mean("p10"),
        rate_percent_per_day=mean(RATE),
        has_data=not np.any(fields.get("has_data") == 0),
    )


def _on_day(db: Session, estimate: Estimate, plot_ids: Sequence[int], day: date) -> Fields:
    """A plot that is not in service that day is not known."""
    names = [*_RATIOS, RATE, *_AMOUNTS, "has_data", "in_service"]
    fields = estimates.read(db, estimate, plot_ids=plot_ids, first=day, last=day, fields=names)
    absent = fields.pop("in_service")[:, 0] == 0
    return {name: np.where(absent, np.nan, values[:, 0]) for name, values in fields.items()}
