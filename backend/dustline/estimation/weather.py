"""From whatever weather a park has to a value for every quantity in every local hour."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.errors import InputError
from dustline.estimation.gaps import DEFAULTS, Flag, air_columns, edges_of
from dustline.estimation.outlook import Array
from dustline.estimation.park import Orientation, PlotArray, Site
from dustline.estimation.sun import hour_edges, sun_table
from dustline.estimation.sunlight import sunlight
from dustline.estimation.weather_notes import air_notes, dust_notes, sunlight_notes
from dustline.intervals import Intervals
from dustline.physics import Air

__all__ = ["WEATHER_QUANTITIES", "Flag", "Site", "Weather", "air_of", "prepare_weather"]

WEATHER_QUANTITIES = (*DEFAULTS, "wind_direction", "temp_module", "ghi", "dni", "dhi", "poa_global")


@dataclass(frozen=True, eq=False)
class Weather:
    """Hourly weather over whole local days, in the units of `dustline.quantities`."""

    site: Site
    hours: pd.DataFrame
    """Indexed by local hour starts. Only wind_direction, temp_module and poa_global have gaps."""
    flags: pd.DataFrame
    """A `Flag` for each cell of `hours`."""
    sun: pd.DataFrame
    """See `sun.sun_table`."""
    dates: pd.DatetimeIndex
    day: NDArray[np.intp]
    """For each hour, its position in `dates`."""
    notes: tuple[str, ...]

    @cached_property
    def edges(self) -> NDArray[np.int64]:
        """Unix seconds that bound the hours."""
        return edges_of(self.hours.index)

    @cached_property
    def air(self) -> Air:
        return air_of(self.hours)

    def daily_sum(self, hourly: Array) -> Array:
        return np.bincount(self.day, hourly, minlength=len(self.dates)).astype(float)

    def daily_mean(self, hourly: Array) -> Array:
        return self.daily_sum(hourly) / np.maximum(self.daily_sum(np.ones(len(self.day))), 1)

    def measured_share(self, quantity: str) -> Array:
        """For each day, the share of its hours in which `quantity` comes from data."""
        return self.daily_mean(self.flags[quantity].to_numpy() == Flag.MEASURED)


def air_of(hours: pd.DataFrame | Mapping[str, Array]) -> Air:
    """The columns that drive the dust model."""
    names = ("pm2_5", "pm10", "precipitation", "relative_humidity", "wind_speed", "wind_direction")
    return Air(*(hours[name] for name in names))


def prepare_weather(
    series: Mapping[str, Intervals],
    site: Site,
    first: date,
    last: date,
    *,
    sensor: PlotArray | None = None,
    ground_first: bool = False,
) -> Weather:
    """Weather for the local days `first` to `last`, from series of any step, or from none.

    Wind must be at module height. `sensor` gives the plane in which poa_global was measured; by
    default it faces the equator at 25°. Where both are sound it is preferred to ghi, unless
    `ground_first`. Nothing outside those days is used.
    """
    if last < first:
        raise InputError(f"The weather's last day, {last}, comes before its first, {first}.")
    starts = hour_edges(first, last, site.timezone)[:-1]
    hours = pd.to_datetime(starts, unit="s", utc=True).tz_convert(site.timezone).rename("time")
    dates = pd.date_range(first, last, name="date")
    day = dates.searchsorted(hours.tz_localize(None), side="right") - 1
    sun = sun_table(hours, site)

    towards_equator = Orientation("fixed", 25, 180 if site.latitude >= 0 else 0)
    plane = sensor.orientation if sensor else towards_equator
    light = sunlight(series, sun, day, plane, ground_first=ground_first)
    columns = air_columns(series, hours) | light.columns
    return Weather(
        site=site,
        hours=pd.DataFrame({name: one.values for name, one in columns.items()}, hours),
        flags=pd.DataFrame({name: one.flags for name, one in columns.items()}, hours),
        sun=sun,
        dates=dates,
        day=day,
        notes=(*sunlight_notes(light), *dust_notes(columns), *air_notes(columns, series)),
    )
