"""The stored estimate as a table, a row to each plot and day."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError, NotEnoughDataError, TooLargeError
from dustline.estimation.fusion import dust_level
from dustline.estimation.fusion.evidence import SOURCES
from dustline.services import plots
from dustline.services.overview import RATE
from dustline.store import estimates
from dustline.store.estimates import Estimate
from dustline.store.parks import Park

_RATIOS = ("soiling_ratio", "p10", "p90", "physics_ratio")
_AMOUNTS = {"clean_kwh": 1, "lost_kwh": 1, "lost_money": 2}


def required(db: Session, park: Park) -> Estimate:
    estimate = estimates.current(db, park)
    if estimate is None:
        raise NotEnoughDataError(f"{park.name} has no estimate yet. Run it first.")
    return estimate


def newest_with_data(db: Session, estimate: Estimate) -> date:
    """The estimate's last day that has data; without any, its last day."""
    counted = estimates.read(db, estimate, plot_ids=estimate.plot_ids[:1], fields=["has_data"])
    return estimate.as_of - timedelta(days=int((counted["has_data"][0, ::-1] != 0).argmax()))


def table(
    db: Session,
    park: Park,
    *,
    plot: str | None = None,
    first: date | None = None,
    last: date | None = None,
    most_rows: int | None = None,
) -> pd.DataFrame:
    """The estimate from `first` to `last`, with each source's latest ratio and its age in days.

    Energy and money are NaN on a day without data, which the monthly reports leave out too.
    """
    if first and last and first > last:
        raise InputError(f"{formats.day(first)} comes after {formats.day(last)}.")
    estimate = required(db, park)
    wanted = (
        plots.named(db, park, [plot]).values()
        if plot
        else plots.of_park(db, park, with_retired=True)
    )
    covered = set(estimate.plot_ids)
    chosen = [one for one in wanted if one.id in covered and (plot or one.has_past)]
    dates = [day for day in estimate.dates() if (first or day) <= day <= (last or day)]
    if most_rows and len(chosen) * len(dates) > most_rows:
        raise TooLargeError(
            f"That is more than {most_rows:,} rows. Ask for one plot or fewer days."
        )

    stored = estimates.read(db, estimate, plot_ids=[one.id for one in chosen])
    days = [(day - estimate.first_day).days for day in dates]

    def column(values: np.ndarray, digits: int) -> np.ndarray:
        return values[:, days].ravel().astype(float).round(digits)

    unknown = np.full_like(stored["p10"], np.nan)
    has_data = column(stored.get("has_data", unknown), 0) != 0
    rows = {
        "plot": np.repeat([one.name for one in chosen], len(dates)),
        "date": np.tile([day.isoformat() for day in dates], len(chosen)),
        **{name: column(stored[name], 5) for name in _RATIOS},
        "dust_level": dust_level(column(stored["soiling_ratio"], 5)),
        "dust_g_m2": column(stored["dust_g_m2"], 3),
    }
    for name, digits in _AMOUNTS.items():
        rows[name] = np.where(has_data, column(stored[name], digits), np.nan)
    for source in SOURCES:
        value, age = latest(stored.get(f"source_{source}", unknown))
        rows[f"{source}_ratio"] = column(value, 5)
        rows[f"{source}_age_days"] = pd.array(column(age, 0), dtype="Int64")
    rows[RATE] = column(stored.get(RATE, unknown), 4)
    rows["has_data"] = has_data
    in_service = column(stored.get("in_service", np.ones_like(unknown)), 0) > 0
    return pd.DataFrame(rows)[in_service].reset_index(drop=True)


def latest(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each day, along the last axis: the latest value that is not NaN, and its age in days."""
    days = np.arange(values.shape[-1])
    newest = np.maximum.accumulate(np.where(np.isnan(values), 0, days), axis=-1)
    value = np.take_along_axis(values, newest, axis=-1)
    return value, np.where(np.isnan(value), np.nan, days - newest)
