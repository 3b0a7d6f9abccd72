"""A park's plots, weather and cleanings, in the form that the models take."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from statistics import median
from zoneinfo import ZoneInfo

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError, NotEnoughDataError
from dustline.estimation.daily import Cleaning, DailyModel, PlotArray, Site
from dustline.estimation.equipment import power_chain
from dustline.estimation.weather import Weather, prepare_weather
from dustline.quantities import QUANTITIES
from dustline.services import cleanings, plots, series
from dustline.services.weather.methods import cleaning_by
from dustline.services.weather.observed import Observed, observed
from dustline.store.loggers import Device, DeviceDay
from dustline.store.parks import Park, Plot, PlotSpec

LONGEST_HISTORY = timedelta(days=5 * 365)
_STALE_AFTER = timedelta(days=3)


@dataclass(frozen=True, eq=False)
class ParkModel:
    """`plots`, `specs` and the model's arrays are in the same order, which `cleanings` refer to."""

    plots: list[Plot]
    specs: list[PlotSpec]
    model: DailyModel
    cleanings: list[Cleaning]
    observed: Observed

    @property
    def plot_ids(self) -> list[int]:
        return [plot.id for plot in self.plots]

    @property
    def weather(self) -> Weather:
        return self.model.weather


def load_model(db: Session, park: Park, as_of: date) -> ParkModel:
    """Everything from the park's first data, at most five years back, through `as_of`."""
    park_plots = plots.of_park(db, park)
    if not park_plots:
        raise NotEnoughDataError(f"{park.name} has no plots yet. Import them first.")
    specs = [plot.spec(park.config) for plot in park_plots]
    arrays, equipment_notes = _arrays(specs)
    position = {plot.id: index for index, plot in enumerate(park_plots)}
    done = [
        cleaning_by(park, position[one.plot_id], one.date, one.method)
        for one in cleanings.history(db, park, as_of)
        if one.plot_id in position
    ]

    extents = series.extents(db, park)
    first = _first_day(db, park, as_of, extents, done)
    seen = observed(db, park, first, as_of, extents)
    sensor = commonest(arrays)
    if seen.sensor_plot_id in position:
        sensor = arrays[position[seen.sensor_plot_id]]
    weather = prepare_weather(
        seen.series,
        site_of(park, park_plots),
        first,
        as_of,
        sensor=sensor,
        ground_first=seen.ground_first,
    )
    notes = (*_source_notes(park, as_of, seen), *weather.notes, *equipment_notes)
    return ParkModel(
        park_plots, specs, DailyModel(replace(weather, notes=notes), arrays), done, seen
    )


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
    done: list[Cleaning],
) -> date:
    earliest = as_of - LONGEST_HISTORY
    spans = [
        (local_day(park, extent.start), local_day(park, extent.end - 1))
        for extent in extents.values()
    ]
    logged = select(func.min(DeviceDay.date), func.max(DeviceDay.date)).join(Device)
    logged = logged.where(Device.park_id == park.id, DeviceDay.date >= earliest)
    spans += [(first, last) for first, last in db.execute(logged) if first and last]
    starts = [first for first, last in spans if first <= as_of and last >= earliest]
    starts = starts or [one.day for one in done if one.day >= earliest]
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
