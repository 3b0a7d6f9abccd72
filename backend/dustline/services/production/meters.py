"""Each metered plot's table of days, brought up to date from the series that changed."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session, undefer_group

from dustline.estimation.performance import daily_performance
from dustline.estimation.performance.daily import COLUMNS
from dustline.services import plots
from dustline.services.production.inputs import Layout, Period, holdings, power_kw
from dustline.services.weather.loading import LONGEST_HISTORY, local_day
from dustline.store.parks import Park
from dustline.store.production import Meter, unpack
from dustline.store.series import CHUNK_SECONDS

# Raise it when days or ratios are worked out differently, so that stored ones are not used.
METHOD = 1
# Bounds the series in memory to some tens of megabytes.
PLOT_DAYS_AT_A_TIME = 10_000
# A total that straddled the end of the previous run's last day was not known then.
OVERLAP = timedelta(days=2)


@dataclass
class MeterDays:
    """A plot's `COLUMNS`, a row a day from `first_day`, and the row that was `stored` before."""

    plot_id: int
    light_source: str | None
    settings: str
    periods: dict[str, str]
    first_day: date
    table: np.ndarray
    stored: Meter | None
    changed: bool = False

    def frame(self, as_of: date) -> pd.DataFrame:
        table = self.table[: (as_of - self.first_day).days + 1]
        return pd.DataFrame(table, pd.date_range(self.first_day, periods=len(table)), COLUMNS)


def digest(*parts: object) -> str:
    hashed = hashlib.blake2b(digest_size=8)
    for part in parts:
        hashed.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return hashed.hexdigest()


def up_to_date(db: Session, park: Park, as_of: date) -> list[MeterDays]:
    """Every plot with production data by `as_of`. Nothing is written."""
    park_plots, held = plots.of_park(db, park), holdings(db, park)
    if not park_plots:
        return []
    layout = Layout(park, park_plots, held)
    query = select(Meter).where(Meter.park_id == park.id).options(undefer_group("tables"))
    stored = {row.plot_id: row for row in db.scalars(query, execution_options=_FRESH)}
    # The meter of a park with one plot is that plot's.
    whole_park = len(park_plots) == 1 and held[park_plots[0].id].power_starts is None

    # The estimate looks no further back. Whole years, so that kept days do not shift daily.
    earliest = (as_of - LONGEST_HISTORY).replace(month=1, day=1)

    meters, outdated = [], defaultdict(list)
    for plot in park_plots:
        starts = held[None if whole_park else plot.id].power_starts
        if starts is None or (first_day := local_day(park, starts)) > as_of:
            continue
        meter = _as_stored(plot.id, max(first_day, earliest), layout, stored.get(plot.id))
        meters.append(meter)
        if (since := _outdated_since(park, meter, as_of)) is not None:
            outdated[since].append(meter)
    for since, group in outdated.items():
        _work_out(Period(db, park, layout, since, as_of), layout, group, whole_park)
    return meters


_FRESH = {"populate_existing": True}


def _as_stored(
    plot_id: int,
    first_day: date,
    layout: Layout,
    row: Meter | None,
) -> MeterDays:
    inputs, source = layout.depends_on(plot_id), layout.light_source(plot_id)
    array = layout.arrays[plot_id]
    place = (layout.site, layout.lender, layout.sensor.orientation, array.orientation, array.ac_kw)
    settings = digest(METHOD, first_day, source, sorted(inputs[0].quantities), place)
    periods = {
        period: digest([one.periods.get(period) for one in inputs])
        for period in {period for one in inputs for period in one.periods}
    }
    row = row if row and row.settings == settings else None
    table = unpack(row.days, len(COLUMNS)) if row else np.empty((0, len(COLUMNS)))
    return MeterDays(plot_id, source, settings, periods, first_day, table, row)


def _outdated_since(park: Park, meter: MeterDays, as_of: date) -> date | None:
    before = meter.stored.periods if meter.stored else {}
    differing = [int(p) for p in before | meter.periods if before.get(p) != meter.periods.get(p)]
    since = meter.first_day + timedelta(days=len(meter.table))
    if differing:
        since = min(since, local_day(park, min(differing) * CHUNK_SECONDS))
    elif since > as_of:
        return None
    return max(min(since, as_of) - OVERLAP, meter.first_day)


def _work_out(period: Period, layout: Layout, group: list[MeterDays], whole_park: bool) -> None:
    at_a_time = max(PLOT_DAYS_AT_A_TIME // ((period.last - period.first).days + 1), 1)
    for start in range(0, len(group), at_a_time):
        some = group[start : start + at_a_time]
        loaded = period.load([meter.plot_id for meter in some])
        for meter in some:
            own, source = loaded[meter.plot_id], meter.light_source or "own"
            metered = period.shared(source) if whole_park else own
            days = daily_performance(
                power_kw(metered),
                period.conditions(meter.plot_id, source, own),
                # DC power exceeds the AC rating without being clipped by it.
                layout.arrays[meter.plot_id].ac_kw
                if metered.keys() & {"ac_power", "energy"}
                else None,
            )
            kept = meter.table[: (period.first - meter.first_day).days]
            # At the precision in which they are stored, fresh days and kept ones give one result.
            meter.table = np.vstack([kept, days.to_numpy(np.float32)])
            meter.changed = True
