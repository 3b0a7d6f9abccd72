"""Which views show a plot soon after cleaning or rain."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.intervals import Intervals
from dustline.services import series
from dustline.store.parks import Cleaning, Park

CLEAN_FOR_DAYS = 3
#: A month's median counts as clean if over half of its days are this near a cleaning or rain.
MONTH_CLEAN_FOR_DAYS = 7
WASHING_RAIN_MM = 5
LEAST_EFFECTIVENESS = 0.8


def are_clean(
    db: Session, park: Park, views: pd.DataFrame, as_of: dt.date | None
) -> NDArray[np.bool_]:
    """For each row (`plot_id`, `date`, `composite`), from what was known at the end of `as_of`."""
    days = pd.date_range(
        views["date"].min() - pd.Timedelta(days=MONTH_CLEAN_FOR_DAYS + 1),
        views["date"].max() + pd.Timedelta(days=31),
    )
    known = days <= pd.Timestamp(as_of or park.today())
    rows, plot_ids = pd.factorize(views["plot_id"])
    events = (_cleaned(db, park, plot_ids, days) | _rained_the_day_before(db, park, days)) & known
    today = np.arange(len(days))
    age = today - np.maximum.accumulate(np.where(events, today, -len(days)), axis=1)

    first = days.get_indexer(views["date"])
    length = views["date"].dt.days_in_month.to_numpy()
    clean_days = np.cumsum((age <= MONTH_CLEAN_FOR_DAYS) & known, axis=1)
    in_month = clean_days[rows, first + length - 1] - clean_days[rows, first - 1]
    return np.where(views["composite"], in_month > length / 2, age[rows, first] <= CLEAN_FOR_DAYS)


def _cleaned(db: Session, park: Park, plot_ids: Sequence[int], days: pd.DatetimeIndex) -> NDArray:
    weak = [m.name for m in park.config.cleaning_methods if m.effectiveness < LEAST_EFFECTIVENESS]
    thorough = select(Cleaning.plot_id, Cleaning.date).where(
        Cleaning.park_id == park.id,
        Cleaning.date.between(days[0].date(), days[-1].date()),
        Cleaning.method.is_(None) | Cleaning.method.not_in(weak),
    )
    row_of, first = {plot_id: row for row, plot_id in enumerate(plot_ids)}, days[0].date()
    cleaned = np.zeros((len(plot_ids), len(days)), bool)
    for plot_id, date in db.execute(thorough):
        if plot_id in row_of:
            cleaned[row_of[plot_id], (date - first).days] = True
    return cleaned


def _rained_the_day_before(db: Session, park: Park, days: pd.DatetimeIndex) -> NDArray:
    """Rain on the day itself may have come after the satellite passed."""
    starts = [park.start_of(day) for day in days.date]
    layers = series.layers(db, park, ["precipitation"], start=starts[0], end=starts[-1])
    rain = series.flatten(layers).get((None, "precipitation"), Intervals.empty())
    totals, _ = rain.resample(np.array([int(start.timestamp()) for start in starts]), "total")
    return np.append(False, totals >= WASHING_RAIN_MM)
