"""What a park's meters say about its soiling."""

from datetime import date

import numpy as np
import pandas as pd
from sqlalchemy import delete
from sqlalchemy.orm import Session

from dustline.estimation.performance import Finding
from dustline.estimation.performance.findings import blame_shared_sensor
from dustline.services.production import findings, meters
from dustline.services.production.analyses import Analysis, analyse
from dustline.services.production.meters import MeterDays
from dustline.store.base import upsert
from dustline.store.parks import Park
from dustline.store.production import Meter, pack


def evidence(db: Session, park: Park, as_of: date) -> pd.DataFrame:
    """A soiling ratio for each metered plot and usable day through `as_of`.

    Also brings the park's findings up to date, and commits.
    """
    metered = meters.up_to_date(db, park, as_of)
    pairs = list(zip(metered, analyse(db, park, metered, as_of), strict=True))
    _save(db, park, pairs)
    findings.refresh(db, park, _found(pairs))
    db.commit()
    return _frame(pairs)


def _save(db: Session, park: Park, pairs: list[tuple[MeterDays, Analysis]]) -> None:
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


def _found(pairs: list[tuple[MeterDays, Analysis]]) -> dict[int, list[Finding]]:
    found = {
        meter.plot_id: [
            Finding(**one | {end: date.fromisoformat(one[end]) for end in ("first", "last")})
            for one in analysis.summary["findings"]
        ]
        for meter, analysis in pairs
    }
    sharing = [meter.plot_id for meter, _ in pairs if meter.light_source != "own"]
    return found | blame_shared_sensor({plot_id: found[plot_id] for plot_id in sharing})


def _frame(pairs: list[tuple[MeterDays, Analysis]]) -> pd.DataFrame:
    parts = [np.empty((0, 6))]
    for meter, analysis in pairs:
        used = np.flatnonzero(np.isfinite(analysis.ratios[:, 0]))
        days = np.datetime64(meter.first_day, "D").astype(int) + used
        baseline = [analysis.summary.get(name, 0) for name in ("baseline_sigma", "relative")]
        constants = np.tile([meter.plot_id, *baseline], (len(used), 1))
        parts.append(np.column_stack([constants, days, analysis.ratios[used]]))
    plot_ids, baseline_sigma, relative, days, value, sigma = np.vstack(parts).T
    return pd.DataFrame(
        {
            "plot_id": plot_ids.astype(int),
            "date": days.astype(int).astype("datetime64[D]").astype("datetime64[us]"),
            "source": "production",
            "origin": "Meter",
            "value": value,
            "sigma": sigma,
            "baseline_sigma": baseline_sigma,
            "relative": relative > 0,
        }
    )
