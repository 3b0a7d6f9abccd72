"""What a park's meters say about its soiling."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import delete
from sqlalchemy.orm import Session

from dustline.estimation.performance import Finding, Performance, analyse_performance
from dustline.estimation.performance.daily import EXCLUSIONS
from dustline.estimation.performance.findings import blame_shared_sensor
from dustline.services import cleanings, series
from dustline.services.production import findings, meters
from dustline.services.production.inputs import LIGHT_SOURCES, daily_values
from dustline.services.production.meters import MeterDays, digest
from dustline.store.base import upsert
from dustline.store.parks import Park
from dustline.store.production import Meter, pack, unpack

NO_LIGHT = "There is no irradiance to compare production with. Import poa_global or ghi."


@dataclass(frozen=True)
class _Analysis:
    """`ratios` has a value and a sigma for each day, NaN where the day is not used."""

    key: str
    ratios: np.ndarray
    summary: dict[str, Any]


def evidence(db: Session, park: Park, as_of: date) -> pd.DataFrame:
    """A soiling ratio for each metered plot and usable day through `as_of`.

    Also brings the park's findings up to date, and commits.
    """
    metered = meters.up_to_date(db, park, as_of)
    analyses = _analyses(db, park, metered, as_of) if metered else []
    pairs = list(zip(metered, analyses, strict=True))
    _save(db, park, pairs)
    findings.refresh(db, park, _found(pairs))
    db.commit()
    return _frame(pairs)


def _analyses(db: Session, park: Park, metered: list[MeterDays], as_of: date) -> list[_Analysis]:
    air = _air(db, park, min(meter.first_day for meter in metered), as_of)
    logged: dict[int, dict[date, float]] = defaultdict(dict)
    for cleaning in cleanings.of_park(db, park, as_of=as_of):
        method = park.config.method(cleaning.method)
        logged[cleaning.plot_id][cleaning.date] = method.effectiveness if method else 1.0
    dust_drops = findings.drops_that_were_dust(db, park)
    return [
        _analysis(meter, as_of, air, logged[meter.plot_id], dust_drops.get(meter.plot_id, []))
        for meter in metered
    ]


def _air(db: Session, park: Park, first: date, last: date) -> pd.DataFrame:
    """Each local day's rain and airborne dust, where the park has them."""
    names, dates = ("precipitation", "pm10"), pd.date_range(first, last)
    stack = series.layers(db, park, names, start=park.start_of(first), end=park.end_of(last))
    stored = series.flatten(stack).items()
    found = {name: daily_values(park, values, name, dates)[0] for (_, name), values in stored}
    return pd.DataFrame(found, dates, names, dtype=float)


def _analysis(
    meter: MeterDays,
    as_of: date,
    air: pd.DataFrame,
    logged: dict[date, float],
    dust_drops: list[date],
) -> _Analysis:
    table = meter.table[: (as_of - meter.first_day).days + 1]
    key = digest(table.astype(np.float32), air.to_numpy()[-len(table) :], logged, dust_drops)
    if meter.stored and meter.stored.analysed == key:
        return _Analysis(key, unpack(meter.stored.ratios, 2), meter.stored.summary)
    days = meter.frame(as_of)
    result = Performance(insufficient=NO_LIGHT)
    if meter.light_source:
        result = analyse_performance(
            days,
            rain=air["precipitation"],
            pm10=air["pm10"],
            cleanings=logged,
            dust_drops=dust_drops,
            seasonal_sigma=LIGHT_SOURCES[meter.light_source][1],
        )
    ratios = np.full((len(days), 2), np.nan, np.float32)
    used = days.index.searchsorted(result.evidence["date"])
    ratios[used, 0], ratios[used, 1] = result.evidence["value"], result.evidence["sigma"]
    return _Analysis(key, ratios.astype(float), _summary(meter, table, result))


def _summary(meter: MeterDays, table: np.ndarray, result: Performance) -> dict[str, Any]:
    hours = table[:, -len(EXCLUSIONS) :].sum(axis=0).astype(int).tolist()
    summary = {
        "insufficient": result.insufficient,
        "light": LIGHT_SOURCES[meter.light_source][0] if meter.light_source else None,
        "days_used": len(result.evidence),
        "hours_left_out": dict(zip(EXCLUSIONS, hours, strict=True)),
        "findings": [
            vars(one) | {"first": one.first.isoformat(), "last": one.last.isoformat()}
            for one in result.findings
        ],
    }
    if result.baseline is None or result.evidence.empty:
        return summary | {"insufficient": result.insufficient or "No day can show dust."}
    return summary | {
        "last_day": result.evidence["date"].iloc[-1].date().isoformat(),
        "noise": float(np.median(result.evidence["sigma"])),
        "baseline_sigma": result.baseline_sigma,
        "clean_kw": float(np.median(result.baseline)),
        "degradation_per_year": result.degradation_per_year,
    }


def _save(db: Session, park: Park, pairs: list[tuple[MeterDays, _Analysis]]) -> None:
    rows = [
        {
            "plot_id": meter.plot_id,
            "park_id": park.id,
            "settings": meter.settings,
            "periods": meter.periods,
            "first_day": meter.first_day,
            "days": pack(meter.table),
            "analysed": analysis.key,
            "ratios": pack(analysis.ratios),
            "summary": analysis.summary,
        }
        for meter, analysis in pairs
        if meter.changed or not meter.stored or meter.stored.analysed != analysis.key
    ]
    current = [meter.plot_id for meter, _ in pairs]
    db.execute(delete(Meter).where(Meter.park_id == park.id, Meter.plot_id.not_in(current)))
    if rows:
        statement = upsert(db, Meter)
        newer = {name: statement.excluded[name] for name in rows[0]}
        replacing = statement.on_conflict_do_update(index_elements=["plot_id"], set_=newer)
        db.connection().execute(replacing, rows)


def _found(pairs: list[tuple[MeterDays, _Analysis]]) -> dict[int, list[Finding]]:
    found = {
        meter.plot_id: [
            Finding(**one | {end: date.fromisoformat(one[end]) for end in ("first", "last")})
            for one in analysis.summary["findings"]
        ]
        for meter, analysis in pairs
    }
    sharing = [meter.plot_id for meter, _ in pairs if meter.light_source != "own"]
    return found | blame_shared_sensor({plot_id: found[plot_id] for plot_id in sharing})


def _frame(pairs: list[tuple[MeterDays, _Analysis]]) -> pd.DataFrame:
    parts = [np.empty((0, 5))]
    for meter, analysis in pairs:
        used = np.flatnonzero(np.isfinite(analysis.ratios[:, 0]))
        days = np.datetime64(meter.first_day, "D").astype(int) + used
        constants = np.tile(
            [meter.plot_id, analysis.summary.get("baseline_sigma", 0)], (len(used), 1)
        )
        parts.append(np.column_stack([constants, days, analysis.ratios[used]]))
    plot_ids, baseline_sigma, days, value, sigma = np.vstack(parts).T
    return pd.DataFrame(
        {
            "plot_id": plot_ids.astype(int),
            "date": days.astype(int).astype("datetime64[D]").astype("datetime64[us]"),
            "source": "production",
            "origin": "Meter",
            "value": value,
            "sigma": sigma,
            "baseline_sigma": baseline_sigma,
        }
    )
