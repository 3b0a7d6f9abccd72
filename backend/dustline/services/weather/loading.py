"""A park's plots, weather and cleanings, in the form that the models take."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from statistics import median
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError, NotEnoughDataError
from dustline.estimation.daily import Cleaning, DailyModel, PlotArray, Site
from dustline.estimation.equipment import power_chain
from dustline.estimation.outlook import Array, Outlook
from dustline.estimation.valuation import Market, Valuation
from dustline.estimation.weather import Weather, prepare_weather
from dustline.quantities import QUANTITIES
from dustline.services import cleanings, plots, series, spending
from dustline.services.weather.market import MARKET_QUANTITIES, load_market
from dustline.services.weather.observed import Observed, observed
from dustline.store.loggers import Device, DeviceDay
from dustline.store.parks import Cleaning as LoggedCleaning
from dustline.store.parks import Park, Plot, PlotSpec

LONGEST_HISTORY = timedelta(days=5 * 365)
_STALE_AFTER = timedelta(days=3)


@dataclass(frozen=True, eq=False)
class ParkModel:
    """`plots`, `specs` and the model's arrays are in the same order, which `cleanings` refer to.

    Retired plots are among them, since their past stays in the books.
    """

    plots: list[Plot]
    specs: list[PlotSpec]
    model: DailyModel
    cleanings: list[Cleaning]
    observed: Observed
    work: pd.DataFrame
    """The `spending.ledger` of the model's days, with each plot's `position`."""
    first_days: list[date | None]
    market: Market
    curtailment_paid: bool
    as_rated: DailyModel | None = None
    """Once `model` is fitted to the meters, the model as it was."""
    metered_kwh: Array | None = None
    """What it was fitted to."""

    @cached_property
    def in_service(self) -> NDArray[np.bool_]:
        """(plots, days): from each plot's first day through its last."""
        return self._in_service(self.model.dates)

    @cached_property
    def present(self) -> list[int]:
        """The positions of the plots that are not retired."""
        return [position for position, plot in enumerate(self.plots) if not plot.retired]

    @cached_property
    def valuation(self) -> Valuation:
        market = self.market
        if self.curtailment_paid:
            market = Market(market.tariffs, market.price)
        return Valuation(self.model, market, self.in_service)

    def priced(self, outlook: Outlook) -> Outlook:
        """An outlook of all the plots with its revenue. Out of service, a plot makes nothing."""
        serving = self._in_service(pd.date_range(outlook.start, periods=outlook.kept.shape[2]))
        outlook = replace(outlook, energy_kwh=outlook.energy_kwh * serving[..., None])
        return self.valuation.priced(outlook, serving[:, 0])

    def _in_service(self, dates: pd.DatetimeIndex) -> NDArray[np.bool_]:
        days = dates[0].toordinal() + np.arange(len(dates))
        first = np.array([[(day or date.min).toordinal()] for day in self.first_days])
        last = np.array([[(plot.last_day or date.max).toordinal()] for plot in self.plots])
        return (first <= days) & (days <= last)

    @property
    def plot_ids(self) -> list[int]:
        return [plot.id for plot in self.plots]

    @property
    def weather(self) -> Weather:
        return self.model.weather


def load_model(db: Session, park: Park, as_of: date) -> ParkModel:
    """Everything from the park's first data, at most five years back, through `as_of`."""
    every_plot = plots.of_park(db, park, with_retired=True)
    if all(plot.retired for plot in every_plot):
        raise NotEnoughDataError(f"{park.name} has no plots yet. Import them first.")
    park_plots = [plot for plot in every_plot if plot.has_past]
    specs = [plot.spec(park.config) for plot in park_plots]
    arrays, equipment_notes = _arrays(specs)
    position = {plot.id: index for index, plot in enumerate(park_plots)}

    extents = series.extents(db, park)
    first = _first_day(db, park, as_of, extents)
    first_days = _first_days(park, park_plots, specs, extents)
    seen = observed(db, park, first, as_of, extents)
    # A plot that is added later must not move the sun, or the sensor, of the earlier months.
    oldest = [index for index, day in enumerate(first_days) if (day or first) <= first]
    oldest = oldest or list(position.values())
    sensor = commonest([arrays[index] for index in oldest])
    if seen.sensor_plot_id in position:
        sensor = arrays[position[seen.sensor_plot_id]]
    weather = prepare_weather(
        seen.series,
        site_of(park, [park_plots[index] for index in oldest]),
        first,
        as_of,
        sensor=sensor,
        ground_first=seen.ground_first,
    )
    notes = (*_source_notes(park, as_of, seen), *weather.notes, *equipment_notes)
    work = spending.ledger(db, park, first, as_of)
    work = work.assign(position=work["plot_id"].map(position).astype(int))
    by_id = dict(zip(position, first_days, strict=True))
    before = cleanings.last_dates(db, park, first - timedelta(days=1))
    earlier = [Cleaning(position[key], day) for key, day in before.items() if key in position]
    return ParkModel(
        park_plots,
        specs,
        DailyModel(replace(weather, notes=notes), arrays),
        earlier + _clean_starts(every_plot, by_id, first, as_of) + _cleanings(work),
        seen,
        work,
        first_days,
        load_market(db, park, park_plots, specs, first, as_of),
        park.config.curtailment_paid,
    )


def _cleanings(work: pd.DataFrame) -> list[Cleaning]:
    days = {day: date.fromordinal(day) for day in work["day"].unique().tolist()}
    columns = (
        work[name].tolist() for name in ("position", "day", "effectiveness", "wet", "method")
    )
    position, day, *effect = columns
    return list(map(Cleaning, position, map(days.__getitem__, day), *effect))


def _first_days(
    park: Park,
    park_plots: list[Plot],
    specs: list[PlotSpec],
    extents: dict[series.Key, series.Extent],
) -> list[date | None]:
    """A plot added late with no `commissioned` is at least as old as its own series."""
    starts: dict[int | None, int] = {}
    for (plot_id, _), extent in extents.items():
        starts[plot_id] = min(extent.start, starts.get(plot_id, extent.start))
    return [
        min(spec.first_day, local_day(park, starts[plot.id]))
        if spec.first_day and plot.id in starts and plot.first_day_is_assumed
        else spec.first_day
        for plot, spec in zip(park_plots, specs, strict=True)
    ]


def _clean_starts(
    every_plot: list[Plot], first_days: dict[int, date | None], first: date, as_of: date
) -> list[Cleaning]:
    """A new plot starts clean, and is clean until then. A block has the dust of its plot."""
    ground = plots.same_ground(every_plot)
    starts = []
    for position, plot_id in enumerate(first_days):
        day = min(first_days[one] or date.min for one in ground[plot_id] if one in first_days)
        if day > first:
            starts.append(Cleaning(position, min(day, as_of)))
    return starts


def site_of(park: Park, park_plots: list[Plot]) -> Site:
    latitude = median(plot.latitude for plot in park_plots)
    return Site(latitude, median(plot.longitude for plot in park_plots), park.timezone)


def _arrays(specs: list[PlotSpec]) -> tuple[list[PlotArray], list[str]]:
    """A model name that the CEC does not list must not cost a park its estimate."""
    unlisted: dict[tuple[str, str], str] = {}
    for kind, name in {(k, getattr(spec, k)) for spec in specs for k in ("module", "inverter")}:
        try:
            power_chain(replace(PlotArray(1), **{kind: name}))
        except InputError as error:
            unlisted[kind, name] = f"{error} A generic {kind} is used."
    arrays = [
        PlotArray(
            spec.dc_kw,
            spec.ac_kw,
            spec.tilt,
            spec.azimuth,
            spec.mount,
            stow=spec.stow_tilt or 0.0,
            module=None if ("module", spec.module) in unlisted else spec.module,
            inverter=None if ("inverter", spec.inverter) in unlisted else spec.inverter,
            dc_losses=spec.dc_losses,
            bifacial_gain=spec.bifacial_gain,
        )
        for spec in specs
    ]
    return arrays, sorted(unlisted.values())


def commonest(arrays: list[PlotArray]) -> PlotArray:
    """An array with the orientation of most of the park's capacity."""
    capacity = dict.fromkeys((array.orientation for array in arrays), 0.0)
    for array in arrays:
        capacity[array.orientation] += array.dc_kw
    return max(arrays, key=lambda array: capacity[array.orientation])


def _first_day(
    db: Session,
    park: Park,
    as_of: date,
    extents: dict[series.Key, series.Extent],
) -> date:
    earliest = as_of - LONGEST_HISTORY
    spans = [
        (local_day(park, extent.start), local_day(park, extent.end - 1))
        for (_, quantity), extent in extents.items()
        if quantity not in MARKET_QUANTITIES
    ]
    logged = select(func.min(DeviceDay.date), func.max(DeviceDay.date)).join(Device)
    logged = logged.where(Device.park_id == park.id, DeviceDay.date >= earliest)
    spans += [(first, last) for first, last in db.execute(logged) if first and last]
    starts = [first for first, last in spans if first <= as_of and last >= earliest]
    if not starts:
        cleaned = select(func.min(LoggedCleaning.date)).filter_by(park_id=park.id)
        day = db.scalar(cleaned.where(LoggedCleaning.date.between(earliest, as_of)))
        starts = [day] if day else []
    if starts:
        return max(min(starts), earliest)
    if spans:
        first, last = min(span[0] for span in spans), max(span[1] for span in spans)
        raise NotEnoughDataError(
            f"{park.name} has no data in the five years up to {formats.day(as_of)}. "
            f"Its data run from {formats.day(first)} to {formats.day(last)}."
        )
    raise NotEnoughDataError(
        f"{park.name} has no weather or measurements yet. Import some, or turn on Open-Meteo."
    )


def local_day(park: Park, unix_seconds: float) -> date:
    return datetime.fromtimestamp(unix_seconds, ZoneInfo(park.timezone)).date()


def _source_notes(park: Park, as_of: date, seen: Observed) -> Iterator[str]:
    if seen.series:
        newest = local_day(park, max(int(one.end[-1]) for one in seen.series.values()) - 1)
        if as_of - newest > _STALE_AFTER:
            yield (
                f"The newest weather is from {formats.day(newest)}. Since then, usual dust and "
                "no rain are assumed."
            )
    for name, scale in seen.dust_scale.items():
        yield (
            f"{QUANTITIES[name].label}: modelled values are multiplied by {scale:.2f} to match "
            "the park's own measurements."
        )
