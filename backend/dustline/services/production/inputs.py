"""Which stored series a metered plot's performance rests on, and loading them."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.estimation.light import panel_light
from dustline.estimation.park import Orientation, PlotArray
from dustline.estimation.performance import Conditions
from dustline.estimation.performance.clock import ClockOffset, align
from dustline.estimation.performance.meter import Light
from dustline.estimation.performance.sky import Sky
from dustline.estimation.sun import sun_table
from dustline.estimation.weather import Flag, prepare_weather
from dustline.intervals import Intervals
from dustline.quantities import QUANTITIES
from dustline.services import series
from dustline.services.weather.loading import ParkModel, commonest
from dustline.store.parks import Park
from dustline.store.series import Batch, Chunk

POWER = ("ac_power", "energy", "dc_power")
LIGHT = ("poa_global", "ghi", "dni", "dhi")
HEAT = ("temp_module", "temp_air", "wind_speed")
_USED = (*POWER, *LIGHT, *HEAT, "export_limit")

LightSource = Literal["own", "shared", "transposed", "modelled", "clear"]
# Where a plot's light comes from, and how far that may be off from season to season.
LIGHT_SOURCES: dict[LightSource, tuple[str, float]] = {
    "own": ("its own sensor", 0.005),
    "shared": ("the park's sensor in the same plane", 0.005),
    "transposed": ("a sensor in another plane", 0.015),
    "modelled": ("modelled sunlight", 0.03),
    "clear": ("a clear sky, on clear days only", 0.03),
}


@dataclass(frozen=True)
class Holdings:
    """The quantities that a plot, or the whole park, has stored."""

    measured: set[str] = field(default_factory=set)
    modelled: set[str] = field(default_factory=set)

    @property
    def has_power(self) -> bool:
        return bool((self.measured | self.modelled) & set(POWER))


class CheckedLight(NamedTuple):
    light: Light
    clock: ClockOffset | None
    """How its sensor's clock was off the sun's."""


def power_kw(stored: dict[str, Intervals]) -> Intervals:
    """AC power, its gaps filled from energy. DC power stands in only where there is neither."""
    energy = stored.get("energy", Intervals.empty())
    # A running total's catching up after a gap is one long interval, which says nothing of hours.
    length = energy.end - energy.start
    energy = energy.where(length <= max(3 * np.median(length), 3600)) if len(energy) else energy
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


class MeterInputs:
    """A park's series over the days of its model. What plots share is prepared only once."""

    def __init__(self, db: Session, park: Park, loaded: ParkModel) -> None:
        self._db, self._park, self._weather = db, park, loaded.weather
        self._first, self._last = loaded.weather.dates[[0, -1]].date
        self.arrays = dict(zip(loaded.plot_ids, loaded.model.arrays, strict=True))
        self.held = self._holdings()
        # As for the park's weather: without a sensor of its own, the park borrows a plot's.
        lit = [plot_id for plot_id in self.arrays if "poa_global" in self.held[plot_id].measured]
        self.lender = None
        if lit and not self.held[None].measured & set(LIGHT):
            borrowed = loaded.observed.sensor_plot_id
            self.lender = borrowed if borrowed in lit else lit[0]
        self._sensor = (
            self.arrays[self.lender] if self.lender else commonest([*self.arrays.values()])
        )
        self._lights: dict[tuple[LightSource, Orientation, bool], CheckedLight] = {}
        self._skies: dict[Orientation, Sky] = {}

    def light_source(self, plot_id: int) -> LightSource:
        own, shared = self.held[plot_id], self.held[self.lender]
        same_plane = self.arrays[plot_id].orientation == self._sensor.orientation
        if "poa_global" in own.measured:
            return "own"
        if "poa_global" in shared.measured and same_plane:
            return "shared"
        if (own.measured | shared.measured) & {"poa_global", "ghi", "dni"}:
            return "transposed"
        return "modelled" if (own.modelled | shared.modelled) & set(LIGHT) else "clear"

    def load(self, plot_ids: list[int]) -> dict[int, dict[str, Intervals]]:
        """These plots' own series, by plot id and quantity. No other method needs the database."""
        self.shared("own")
        found: dict[int, dict[str, Intervals]] = defaultdict(dict)
        for (plot_id, quantity), values in series.flatten(self._layers(plot_ids)).items():
            found[plot_id or 0][quantity] = values
        return found

    def shared(self, source: LightSource) -> dict[str, Intervals]:
        return self._shared[source == "modelled"]

    def light(self, plot_id: int, own: dict[str, Intervals], *, flat: bool = False) -> CheckedLight:
        """The light on a plot; with `flat`, taking its `poa_global` for a horizontal sensor's."""
        array, source = self.arrays[plot_id], self.light_source(plot_id)
        if own.keys() & {*LIGHT, *HEAT}:
            return self._light(array, source, own, flat)
        key = source, array.orientation, flat
        if key not in self._lights:
            self._lights[key] = self._light(array, source, {}, flat)
        return self._lights[key]

    def export_kw(self, plot_id: int, own: dict[str, Intervals]) -> np.ndarray | None:
        """(days, hours): the plot's own export limit, or its share of the park's if less."""
        array, limits = self.arrays[plot_id], []
        if self._limit_per_kw is not None:
            limits.append(self._limit_per_kw * (array.ac_kw or array.dc_kw))
        if "export_limit" in own:
            limits.append(self._grid.lowest(own["export_limit"]))
        return np.fmin.reduce(limits) if limits else None

    @cached_property
    def _limit_per_kw(self) -> np.ndarray | None:
        given, stated = self._shared[True].get("export_limit"), self._park.config.export_limits
        if not given and not stated:
            return None
        by_day = np.full((len(self._grid.dates), 1), np.nan)
        for one in sorted(stated, key=lambda one: one.since):
            by_day[self._grid.dates.date >= one.since] = np.nan if one.kw is None else one.kw
        limit = np.fmin(self._grid.lowest(given or Intervals.empty()), by_day)
        return limit / sum(array.ac_kw or array.dc_kw for array in self.arrays.values())

    def _holdings(self) -> dict[int | None, Holdings]:
        rows = (
            select(Chunk.plot_id, Chunk.quantity, Batch.modelled)
            .join(Batch)
            .where(Chunk.park_id == self._park.id, Chunk.quantity.in_(_USED))
            .where(Batch.issued_at.is_(None), Chunk.start < int(self._weather.edges[-1]))
            .distinct()
        )
        held: dict[int | None, Holdings] = defaultdict(Holdings)
        for plot_id, quantity, modelled in self._db.execute(rows):
            (held[plot_id].modelled if modelled else held[plot_id].measured).add(quantity)
        return held

    def _layers(
        self, plot_ids: list[int] | None, quantities: tuple[str, ...] = _USED
    ) -> list[series.Layer]:
        start, end = self._park.start_of(self._first), self._park.end_of(self._last)
        return series.layers(
            self._db, self._park, quantities, plot_ids=plot_ids, start=start, end=end
        )

    @cached_property
    def _shared(self) -> dict[bool, dict[str, Intervals]]:
        """The park's series, without and with modelled light, whose bias is not a sensor's."""
        lender = self.lender
        borrowed = self._layers([lender], ("poa_global", *HEAT)) if lender else []
        stack = borrowed + self._layers(None)
        everything = {key[1]: values for key, values in series.flatten(stack).items()}
        measured = series.flatten([layer for layer in stack if not layer.batch.modelled])
        unlit = {name: values for name, values in everything.items() if name not in LIGHT}
        return {True: everything, False: unlit | {key[1]: v for key, v in measured.items()}}

    @cached_property
    def _grid(self) -> Conditions:
        return Conditions.measured(self._first, self._last, self._park.timezone, Intervals.empty())

    def _sky(self, orientation: Orientation) -> Sky:
        if orientation not in self._skies:
            sun, edges = self._weather.sun, self._grid.edges
            if not np.array_equal(edges, self._weather.edges):
                hours = pd.to_datetime(edges[:-1], unit="s", utc=True)
                sun = sun_table(hours, self._weather.site)
            self._skies[orientation] = Sky.over(sun, orientation, self._grid)
        return self._skies[orientation]

    def _light(
        self, array: PlotArray, source: LightSource, own: dict[str, Intervals], flat: bool
    ) -> CheckedLight:
        stored, sky, grid = self.shared(source) | own, self._sky(array.orientation), self._grid
        has_own = bool(own.keys() & set(LIGHT))
        given = {name: stored[name] for name in LIGHT if name in (own if has_own else stored)}
        clock = None
        for name in sorted(given.keys() & {"poa_global", "ghi"}):
            hourly = np.where(
                grid.coarse_days(given[name])[:, None], np.nan, grid.hourly(given[name])
            )
            given[name], found = align(given[name], hourly, sky.clear, grid, whole_hours=True)
            clock = found or clock

        coarse = [grid.coarse_days(values) for values in given.values()]
        if source == "clear":
            on_panels = Intervals(grid.edges[:-1], grid.edges[1:], sky.clear.ravel()[grid.slots])
        elif source in ("own", "shared") and not flat:
            on_panels, coarse = given.get("poa_global", Intervals.empty()), []
        else:
            given = {"ghi": given["poa_global"]} if flat else given
            on_panels = self._transposed(given, array if has_own else self._sensor, array)
        heat = {name: stored.get(name) for name in HEAT}
        conditions = Conditions.measured(
            self._first, self._last, self._park.timezone, on_panels, **heat
        )
        daily_only = np.any([conditions.daily_only, *coarse], axis=0)
        light = Light(replace(conditions, daily_only=daily_only), sky, source == "clear")
        return CheckedLight(light, clock)

    def _transposed(
        self, light: dict[str, Intervals], sensor: PlotArray, array: PlotArray
    ) -> Intervals:
        weather = prepare_weather(light, self._weather.site, self._first, self._last, sensor=sensor)
        on_panels = panel_light(weather, array).poa_global.astype(float)
        hours = Intervals(weather.edges[:-1], weather.edges[1:], on_panels)
        return hours.where(weather.flags["ghi"].to_numpy() == Flag.MEASURED)
