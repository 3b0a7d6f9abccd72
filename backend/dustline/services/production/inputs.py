"""Which stored series a metered plot's performance rests on, and loading them."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dustline.estimation.light import panel_light
from dustline.estimation.park import Orientation, PlotArray
from dustline.estimation.performance import Conditions
from dustline.estimation.weather import Flag, Weather, prepare_weather
from dustline.intervals import Intervals
from dustline.quantities import QUANTITIES
from dustline.services import series
from dustline.services.weather.loading import commonest, site_of
from dustline.store.parks import Park, Plot, PlotSpec
from dustline.store.series import CHUNK_SECONDS, Batch, Chunk

POWER = ("ac_power", "energy", "dc_power")
LIGHT = ("poa_global", "ghi", "dni", "dhi")
HEAT = ("temp_module", "temp_air", "wind_speed")

# Where a plot's light comes from, and how far that may be off from season to season.
LIGHT_SOURCES = {
    "own": ("its own sensor", 0.003),
    "shared": ("the park's sensor in the same plane", 0.003),
    "transposed": ("a sensor in another plane", 0.015),
    "modelled": ("modelled sunlight", 0.03),
}


@dataclass(frozen=True)
class Holdings:
    """What a plot, or the whole park, has stored. `periods` changes with any period's values."""

    measured: set[str]
    modelled: set[str]
    periods: dict[str, str]
    power_starts: int | None

    @property
    def quantities(self) -> set[str]:
        return self.measured | self.modelled


def holdings(db: Session, park: Park) -> dict[int | None, Holdings]:
    """By plot id, None being the whole park, without reading any values."""
    rows = (
        select(Chunk.plot_id, Chunk.quantity, Batch.modelled, func.min(Chunk.start))
        .add_columns(func.count(), func.max(Chunk.id))
        .join(Batch)
        .where(Chunk.park_id == park.id, Chunk.quantity.in_(POWER + LIGHT + HEAT))
        .where(Batch.issued_at.is_(None))
        .group_by(Chunk.plot_id, Chunk.quantity, Batch.modelled, Chunk.start // CHUNK_SECONDS)
    )
    held: dict[int | None, Holdings] = defaultdict(lambda: Holdings(set(), set(), {}, None))
    for plot_id, quantity, modelled, start, chunks, newest in sorted(
        db.execute(rows), key=lambda row: row[1:4]
    ):
        own, period = held[plot_id], str(start // CHUNK_SECONDS)
        (own.modelled if modelled else own.measured).add(quantity)
        own.periods[period] = f"{own.periods.get(period, '')} {chunks}:{newest}"
        if quantity in POWER and (own.power_starts is None or start < own.power_starts):
            held[plot_id] = replace(own, power_starts=start)
    return held


def power_kw(stored: dict[str, Intervals]) -> Intervals:
    """AC power, its gaps filled from energy. DC power stands in only where there is neither."""
    energy = stored.get("energy", Intervals.empty())
    mean = Intervals(energy.start, energy.end, energy.values * 3600 / (energy.end - energy.start))
    ac = stored.get("ac_power", Intervals.empty()).over(mean)
    return ac if len(ac) else stored.get("dc_power", ac)


def daily_values(
    park: Park, values: Intervals, quantity: str, dates: pd.DatetimeIndex
) -> tuple[np.ndarray, np.ndarray]:
    """A quantity's mean or total on each local day, and the share of the day that has data."""
    starts = [*map(park.start_of, dates.date), park.end_of(dates[-1].date())]
    edges = np.array([start.timestamp() for start in starts], dtype=np.int64)
    return values.resample(edges, QUANTITIES[quantity].aggregation)


def _array(spec: PlotSpec) -> PlotArray:
    return PlotArray(spec.dc_kw, spec.ac_kw, spec.tilt, spec.azimuth, spec.mount)


class Layout:
    """How a park's plots face, and so which light each of them can be compared with."""

    def __init__(self, park: Park, plots: list[Plot], held: dict[int | None, Holdings]) -> None:
        self._held = held
        self.site = site_of(park, plots)
        self.arrays = {plot.id: _array(plot.spec(park.config)) for plot in plots}
        # As for the park's weather: without a sensor of its own, the park borrows a plot's.
        lit = [plot.id for plot in plots if "poa_global" in held[plot.id].measured]
        self.lender = None
        if lit and not held[None].measured & set(LIGHT):
            self.lender = max(lit, key=lambda plot_id: len(held[plot_id].periods))
        self.sensor = (
            self.arrays[self.lender] if self.lender else commonest([*self.arrays.values()])
        )

    def depends_on(self, plot_id: int) -> list[Holdings]:
        borrows = self.lender and self.light_source(plot_id) != "own"
        return [self._held[key] for key in (plot_id, None, *([self.lender] if borrows else []))]

    def light_source(self, plot_id: int) -> str | None:
        """A key of `LIGHT_SOURCES`. A clear-sky guess is no source: clouds would pass for dust."""
        own, shared = self._held[plot_id], self._held[self.lender]
        same_plane = self.arrays[plot_id].orientation == self.sensor.orientation
        if "poa_global" in own.measured:
            return "own"
        if "poa_global" in shared.measured and same_plane:
            return "shared"
        if (own.measured | shared.measured) & {"poa_global", "ghi", "dni"}:
            return "transposed"
        return "modelled" if (own.modelled | shared.modelled) & set(LIGHT) else None


class Period:
    """The series of the local days `first` to `last`. What plots share is loaded only once."""

    def __init__(self, db: Session, park: Park, layout: Layout, first: date, last: date) -> None:
        self._db, self._park, self._layout = db, park, layout
        self.first, self.last = first, last
        self._planes: dict[tuple[str, Orientation], Conditions] = {}
        self._weather: dict[str, Weather] = {}

    def load(self, plot_ids: list[int]) -> dict[int, dict[str, Intervals]]:
        """These plots' own series, by plot id and quantity."""
        found: dict[int, dict[str, Intervals]] = defaultdict(dict)
        for (plot_id, quantity), values in series.flatten(self._layers(plot_ids)).items():
            found[plot_id or 0][quantity] = values
        return found

    def shared(self, source: str) -> dict[str, Intervals]:
        return self._shared[source == "modelled"]

    def conditions(self, plot_id: int, source: str, own: dict[str, Intervals]) -> Conditions:
        array = self._layout.arrays[plot_id]
        if own.keys() & {*LIGHT, *HEAT}:
            return self._conditions(array, source, own)
        if (source, array.orientation) not in self._planes:
            self._planes[source, array.orientation] = self._conditions(array, source, {})
        return self._planes[source, array.orientation]

    def _layers(
        self, plot_ids: list[int] | None, quantities: tuple[str, ...] = POWER + LIGHT + HEAT
    ) -> list[series.Layer]:
        start, end = self._park.start_of(self.first), self._park.end_of(self.last)
        return series.layers(
            self._db, self._park, quantities, plot_ids=plot_ids, start=start, end=end
        )

    @cached_property
    def _shared(self) -> dict[bool, dict[str, Intervals]]:
        """The park's series, without and with modelled light, whose bias is not a sensor's."""
        lender = self._layout.lender
        stack = self._layers(None) + (self._layers([lender], ("poa_global",)) if lender else [])
        everything = {key[1]: values for key, values in series.flatten(stack).items()}
        measured = series.flatten([layer for layer in stack if not layer.batch.modelled])
        unlit = {name: values for name, values in everything.items() if name not in LIGHT}
        return {True: everything, False: unlit | {key[1]: v for key, v in measured.items()}}

    def _conditions(self, array: PlotArray, source: str, own: dict[str, Intervals]) -> Conditions:
        stored = self.shared(source) | own

        def under(light: Intervals) -> Conditions:
            heat = {name: stored.get(name) for name in HEAT}
            return Conditions.measured(self.first, self.last, self._park.timezone, light, **heat)

        if source in ("own", "shared"):
            light = (own if source == "own" else stored).get("poa_global", Intervals.empty())
            return under(light)
        given = {name: stored[name] for name in LIGHT if name in stored}
        if own.keys() & set(LIGHT):
            weather = self._prepared({name: own[name] for name in LIGHT if name in own}, array)
        else:
            if source not in self._weather:
                self._weather[source] = self._prepared(given, self._layout.sensor)
            weather = self._weather[source]
        on_panels = panel_light(weather, array).poa_global.astype(float)
        hours = Intervals(weather.edges[:-1], weather.edges[1:], on_panels)
        light = hours.where(weather.flags["ghi"].to_numpy() == Flag.MEASURED)
        conditions = under(light)
        coarse = [conditions.coarse_days(values) for values in given.values()]
        return replace(conditions, daily_only=np.any([conditions.daily_only, *coarse], axis=0))

    def _prepared(self, light: dict[str, Intervals], sensor: PlotArray) -> Weather:
        return prepare_weather(light, self._layout.site, self.first, self.last, sensor=sensor)
