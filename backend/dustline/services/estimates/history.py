"""One plot's estimate, with the evidence and the events that shaped it."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from dustline.estimation.fusion import dust_level
from dustline.estimation.fusion.evidence import SOURCES
from dustline.services import cleanings, overview
from dustline.services.estimates import details
from dustline.services.estimates.details import Details
from dustline.services.memo import Memo
from dustline.services.production import findings
from dustline.store import estimates
from dustline.store.estimates import Estimate, Fields
from dustline.store.parks import Cleaning, Park, Plot

SOURCE_LABELS = {
    "station": "Soiling station",
    "logger": "Logger",
    "production": "Production",
    "classifier": "Logger's dust level",
    "satellite": "Satellite",
}


@dataclass(frozen=True, eq=False)
class Source:
    """What a source said on each day of the estimate, as a soiling ratio; NaN where nothing."""

    name: str
    label: str
    ratios: NDArray[np.floating]
    set_aside: NDArray[np.bool_]

    @property
    def days(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.isfinite(self.ratios))

    @property
    def latest(self) -> float:
        return float(self.ratios[self.days[-1]])

    @property
    def level(self) -> str:
        return str(dust_level(np.array(self.latest)))

    @property
    def age_days(self) -> int:
        return len(self.ratios) - 1 - int(self.days[-1])


@dataclass(frozen=True, eq=False)
class PlotHistory:
    """`fields` run over the estimate's days. `sources` are the plot's own.

    `recoveries` are the days on which dust suddenly went. The field `unlogged` marks those that
    nobody has dismissed.
    """

    estimate: Estimate
    details: Details
    position: int
    fields: Fields
    sources: list[Source]
    recoveries: NDArray[np.intp]
    park_station: Source | None
    cleanings: list[Cleaning]
    park_is_measured: bool

    @property
    def newest(self) -> dict[str, float]:
        return {name: float(values[-1]) for name, values in self.fields.items()}

    @property
    def level(self) -> str:
        return str(dust_level(np.array(self.newest["soiling_ratio"])))

    @property
    def likely_levels(self) -> list[str]:
        """The dust levels at the clean and the dirty end of the band."""
        return dust_level(np.array([self.newest["p90"], self.newest["p10"]])).tolist()

    @property
    def totals(self) -> overview.DayTotals:
        return overview.totals_of({name: values[-1:] for name, values in self.fields.items()})

    @property
    def all_sources(self) -> list[Source]:
        return self.sources + ([self.park_station] if self.park_station else [])

    def day(self, index: int | np.integer) -> date:
        return self.estimate.first_day + timedelta(days=int(index))


_details: Memo[Details] = Memo(size=16)


def of_plot(db: Session, park: Park, plot: Plot) -> PlotHistory | None:
    """None until a run has covered the plot."""
    estimate = estimates.current(db, park)
    if estimate is None or plot.id not in estimate.plot_ids:
        return None
    known = _details.get(park.id, (estimate.id, estimate.created_at), lambda: details.of(estimate))
    stored = estimates.read(
        db, estimate, plot_ids=[plot.id], fields=list({*estimate.fields, overview.RATE})
    )
    fields = {name: rows[0] for name, rows in stored.items()}
    recoveries = np.flatnonzero(fields["unlogged"] > 0)
    for finding in findings.of_park(db, park, plot_id=plot.id):
        if finding.kind == "cleaning" and finding.state == "dismissed":
            # The estimate keeps the step, which was measured, but nobody is asked about it again.
            day, reach = (finding.first - estimate.first_day).days, findings.SAME_WITHIN.days
            fields["unlogged"][max(day - reach, 0) : max(day + reach + 1, 0)] = 0
    set_aside = fields["set_aside"].astype(int)
    sources = [
        Source(name, SOURCE_LABELS[name], fields[f"source_{name}"], set_aside & 2**bit > 0)
        for bit, name in enumerate(SOURCES)
        if np.isfinite(fields.get(f"source_{name}", np.nan)).any()
    ]
    ratios = np.array(known.park_station, dtype=float)
    station = Source("park_station", "The park's station", ratios, np.zeros(len(ratios), bool))
    return PlotHistory(
        estimate,
        known,
        estimate.plot_ids.index(plot.id),
        fields,
        sources,
        recoveries,
        station if len(station.days) else None,
        cleanings.of_park(db, park, as_of=estimate.as_of, plot_id=plot.id),
        overview.is_measured(db, estimate),
    )
