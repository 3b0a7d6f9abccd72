"""What a park's meters say about its soiling."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.estimation.findings import Finding
from dustline.estimation.performance.analysis import IndexRatios, index_ratios, near_any
from dustline.estimation.performance.daily import EXCLUSIONS
from dustline.services import sensor_wipes
from dustline.services.production import findings
from dustline.services.production.inputs import LIGHT_SOURCES, MeterInputs
from dustline.services.production.meters import MeteredPlot, read_meters
from dustline.services.weather.loading import ParkModel
from dustline.store.base import upsert
from dustline.store.parks import Park
from dustline.store.production import Meter, digest, pack

Pair = tuple[MeteredPlot, IndexRatios]


@dataclass(frozen=True, eq=False)
class MeterEvidence:
    rows: pd.DataFrame
    """For each metered plot and usable day, its index as a ratio to its best days."""
    findings: dict[int, tuple[Finding, ...]]
    """By plot id, what the meters show before any dust is estimated."""
    sharing_a_sensor: list[int]
    notes: list[str]
    """Why a meter is not used, and what was wrong with one that is."""


def evidence(db: Session, park: Park, as_of: date, loaded: ParkModel) -> MeterEvidence:
    """Read every meter through `as_of`, store its days, and commit."""
    inputs, weather = MeterInputs(db, park, loaded), loaded.weather
    rain_mm = np.where(weather.measured_share("precipitation") < 0.5, np.nan, loaded.model.rain_mm)
    wipes, drops = sensor_wipes.history(db, park, as_of), findings.drops_that_were_dust(db, park)
    pairs, parts = [], []
    for meter in read_meters(inputs, len(weather.dates)):
        sensor = meter.plot_id if meter.light_source == "own" else inputs.lender
        unmeasured = meter.light_source in ("clear", "modelled")
        wiped = [] if unmeasured else wipes.get(sensor) or wipes.get(None, [])
        # With a log of wipes, the estimate allows for the sensor's own dust.
        ratios = index_ratios(meter.record.daily, rain_mm * (np.nan if wiped else 1))
        pairs.append((meter, ratios))
        parts.append(_columns(meter, ratios, wiped, drops.get(meter.plot_id, [])))
    _save(db, park, pairs)
    db.commit()
    rows = (
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} if parts else {}
    )
    return MeterEvidence(
        pd.DataFrame(rows).assign(source="production", origin="Meter", relative=True),
        {meter.plot_id: meter.record.shading + ratios.findings for meter, ratios in pairs},
        [meter.plot_id for meter, _ in pairs if meter.light_source != "own"],
        list(_notes(loaded, pairs, inputs.held[None].has_power)),
    )


def _columns(
    meter: MeteredPlot, ratios: IndexRatios, wiped: list[date], dust_drops: list[date]
) -> dict[str, np.ndarray]:
    dates = meter.record.daily.index[ratios.days]
    wipes_so_far = np.searchsorted(np.array(wiped, "datetime64[D]"), dates.to_numpy(), "right")
    return {
        "plot_id": np.full(len(dates), meter.plot_id),
        "date": dates.to_numpy(),
        "value": ratios.value,
        "sigma": ratios.sigma,
        "seasonal_sigma": np.full(len(dates), meter.seasonal_sigma),
        "wiped": np.diff(wipes_so_far, prepend=0) > 0,
        "known_dust": near_any(dates, dust_drops),
    }


def _notes(loaded: ParkModel, pairs: list[Pair], has_park_meter: bool) -> Iterator[str]:
    names = {plot.id: plot.name for plot in loaded.plots}
    unused, doubted = defaultdict(list), defaultdict(list)
    for meter, ratios in pairs:
        if ratios.insufficient:
            unused[ratios.insufficient].append(names[meter.plot_id])
        for doubt in meter.doubts:
            doubted[doubt].append(names[meter.plot_id])
    sentences = [
        f"The meter of {formats.first_few(plots, 3)} is not used. {reason}"
        for reason, plots in unused.items()
    ]
    sentences += [f"{formats.first_few(plots, 3)}: {doubt}" for doubt, plots in doubted.items()]
    yield from sentences[:5]
    if sentences[5:]:
        yield "The findings page has more to say of other meters."
    if has_park_meter and not pairs:
        yield (
            "The park's own meter is not used for soiling, since it cannot tell the plots apart. "
            "Import production by plot."
        )


def _save(db: Session, park: Park, pairs: list[Pair]) -> None:
    """Write the meters whose days or summary changed."""
    stored = dict(
        db.execute(select(Meter.plot_id, Meter.analysed).filter_by(park_id=park.id)).all()
    )
    rows = []
    for meter, ratios in pairs:
        daily = meter.record.daily
        first = int(daily["energy_kwh"].notna().argmax())
        days, summary = pack(daily.to_numpy()[first:]), _summary(meter, ratios)
        row = {"first_day": daily.index[first].date(), "days": days, "summary": summary}
        if stored.pop(meter.plot_id, None) != (key := digest(row)):
            rows.append(row | {"plot_id": meter.plot_id, "park_id": park.id, "analysed": key})
    db.execute(delete(Meter).where(Meter.park_id == park.id, Meter.plot_id.in_(stored)))
    if rows:
        statement = upsert(db, Meter)
        newer = {name: statement.excluded[name] for name in rows[0]}
        replacing = statement.on_conflict_do_update(index_elements=["plot_id"], set_=newer)
        db.connection().execute(replacing, rows)


def _summary(meter: MeteredPlot, ratios: IndexRatios) -> dict[str, Any]:
    hours = meter.record.daily.to_numpy()[:, -len(EXCLUSIONS) :].sum(axis=0).astype(int).tolist()
    summary = {
        "insufficient": ratios.insufficient,
        "doubts": list(meter.doubts),
        "light": LIGHT_SOURCES[meter.light_source][0],
        "days_used": len(ratios.days),
        "hours_left_out": dict(zip(EXCLUSIONS, hours, strict=True)),
    }
    if ratios.insufficient:
        return summary
    return summary | {"noise": float(np.median(ratios.sigma)), "clean_kw": ratios.best_kw}
