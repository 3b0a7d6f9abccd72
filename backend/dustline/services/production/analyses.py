"""Each metered plot's days, analysed again only as far as they changed."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

from dustline.estimation.performance import Performance, analyse_performance
from dustline.estimation.performance.daily import EXCLUSIONS
from dustline.estimation.performance.latest import Latest
from dustline.services import series, spending
from dustline.services.production import findings
from dustline.services.production.inputs import LIGHT_SOURCES, daily_values
from dustline.services.production.meters import MeterDays, digest
from dustline.store.parks import Park
from dustline.store.production import unpack

NO_LIGHT = "There is no irradiance to compare production with. Import poa_global or ghi."
# A smaller park takes a second or so to analyse afresh, which is then always done.
LEAST_PLOT_DAYS = 50_000
AFRESH_EVERY_DAYS = 7


@dataclass(frozen=True)
class Analysis:
    """`ratios` has a value and a sigma for each day, NaN where the day is not used."""

    key: str
    ratios: np.ndarray
    summary: dict[str, Any]


@dataclass(frozen=True)
class _Case:
    """All that a plot's analysis depends on. `air` is the park's, and ends on the same day."""

    meter: MeterDays
    table: np.ndarray
    air: pd.DataFrame
    logged: dict[date, float]
    dust_drops: list[date]

    def key(self, days: int) -> str:
        """A digest of the first `days` days."""
        end = self.meter.first_day + timedelta(days=days)
        logged = [item for item in self.logged.items() if item[0] < end]
        air = self.air.to_numpy()[-len(self.table) :][:days]
        return digest(self.table[:days].astype(np.float32), air, logged, self.dust_drops)


def analyse(db: Session, park: Park, metered: list[MeterDays], as_of: date) -> list[Analysis]:
    """An analysis through `as_of` for each of `metered`. Nothing is written."""
    if not metered:
        return []
    air = _air(db, park, min(meter.first_day for meter in metered), as_of)
    logged: dict[int, dict[date, float]] = defaultdict(dict)
    work = spending.ledger(db, park, min(meter.first_day for meter in metered), as_of)
    for plot_id, day, share in work[["plot_id", "day", "effectiveness"]].itertuples(index=False):
        logged[plot_id][date.fromordinal(day)] = share
    drops = findings.drops_that_were_dust(db, park)
    large = len(metered) * len(air) >= LEAST_PLOT_DAYS

    analyses = []
    for meter in metered:
        table = meter.table[: (as_of - meter.first_day).days + 1]
        case = _Case(meter, table, air, logged[meter.plot_id], drops.get(meter.plot_id, []))
        key, stored = case.key(len(table)), meter.stored
        if stored and stored.analysed == key:
            analyses.append(Analysis(key, unpack(stored.ratios, 2), stored.summary))
            continue
        # Plots take turns, so that no day's run has to analyse them all.
        due = not large or (as_of.toordinal() + meter.plot_id) % AFRESH_EVERY_DAYS == 0
        analyses.append((None if due else _carried_on(case, key)) or _afresh(case, key, as_of))
    return analyses


def _air(db: Session, park: Park, first: date, last: date) -> pd.DataFrame:
    """Each local day's rain and airborne dust, where the park has them."""
    names, dates = ("precipitation", "pm10"), pd.date_range(first, last)
    stack = series.layers(db, park, names, start=park.start_of(first), end=park.end_of(last))
    stored = series.flatten(stack).items()
    found = {name: daily_values(park, values, name, dates)[0] for (_, name), values in stored}
    return pd.DataFrame(found, dates, names, dtype=float)


def _carried_on(case: _Case, key: str) -> Analysis | None:
    """The stored analysis with a few more days, unless they surprise it or the past changed."""
    stored = case.meter.stored
    if not stored or not (known := stored.summary.get("latest")):
        return None
    settled = known["settled_days"]
    if not 0 < len(case.table) - settled <= AFRESH_EVERY_DAYS or case.key(settled) != known["key"]:
        return None
    since = case.meter.first_day + timedelta(days=settled)
    rained = (case.air["precipitation"].to_numpy()[settled - len(case.table) - 1 :] > 0).any()
    cleaned = bool(rained) or max(case.logged, default=date.min) >= since
    index, error, light, heat = case.table[settled:, :4].T
    further = Latest(**known["end"]).ratios(index, error, light, heat, cleaned=cleaned)
    if further is None:
        return None
    ratios = np.vstack([unpack(stored.ratios, 2)[:settled], further.astype(np.float32)])
    return Analysis(key, ratios, stored.summary | _counts(case, ratios))


def _afresh(case: _Case, key: str, as_of: date) -> Analysis:
    days, source = case.meter.frame(as_of), case.meter.light_source
    result = Performance(insufficient=NO_LIGHT)
    if source:
        result = analyse_performance(
            days,
            rain=case.air["precipitation"],
            pm10=case.air["pm10"],
            cleanings=case.logged,
            dust_drops=case.dust_drops,
            seasonal_sigma=LIGHT_SOURCES[source][1],
        )
    ratios = np.full((len(days), 2), np.nan, np.float32)
    used = days.index.searchsorted(result.evidence["date"])
    ratios[used, 0], ratios[used, 1] = result.evidence["value"], result.evidence["sigma"]
    return Analysis(key, ratios.astype(float), _summary(case, result) | _counts(case, ratios))


def _counts(case: _Case, ratios: np.ndarray) -> dict[str, Any]:
    hours = case.table[:, -len(EXCLUSIONS) :].sum(axis=0).astype(int).tolist()
    return {
        "days_used": int(np.isfinite(ratios[:, 0]).sum()),
        "hours_left_out": dict(zip(EXCLUSIONS, hours, strict=True)),
    }


def _summary(case: _Case, result: Performance) -> dict[str, Any]:
    source = case.meter.light_source
    summary: dict[str, Any] = {
        "insufficient": result.insufficient,
        "light": LIGHT_SOURCES[source][0] if source else None,
        "findings": [
            vars(one) | {"first": one.first.isoformat(), "last": one.last.isoformat()}
            for one in result.findings
        ],
    }
    if result.baseline is None or result.evidence.empty:
        return summary | {"insufficient": result.insufficient or "No day can show dust."}
    if result.latest:
        # The last day is not settled: it may have been seen only in part.
        settled = (result.baseline.index[-1].date() - case.meter.first_day).days
        end = vars(result.latest)
        summary["latest"] = {"settled_days": settled, "key": case.key(settled), "end": end}
    return summary | {
        "noise": float(np.median(result.evidence["sigma"])),
        "baseline_sigma": result.baseline_sigma,
        "relative": result.relative,
        "clean_kw": float(np.median(result.baseline)),
        "degradation_per_year": result.degradation_per_year,
    }
