"""The park's local hours, the sun in each of them, and its light on tilted glass."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import atmosphere, clearsky, irradiance, solarposition

from dustline.estimation.outlook import Array
from dustline.estimation.park import Orientation, Site
from dustline.physics import tracker_orientation

HOUR = 3600
ALBEDO = 0.25


def local_midnight(day: date, timezone: str) -> int:
    """Unix seconds at which a local day begins."""
    return int(datetime.combine(day, time(), ZoneInfo(timezone)).timestamp())


def hour_edges(first: date, last: date, timezone: str) -> NDArray[np.int64]:
    """Unix seconds that bound the hours of the local days `first` to `last`."""
    end = local_midnight(last + timedelta(days=1), timezone)
    return np.arange(local_midnight(first, timezone), end + 1, HOUR)


def sun_table(hours: pd.DatetimeIndex, site: Site) -> pd.DataFrame:
    """The sun's position (degrees) and clear-sky irradiance (W/m²) in the middle of each hour.

    The clear sky is Ineichen's, with the site's usual haze for the time of year.
    """
    middle = (hours + pd.Timedelta(minutes=30)).tz_convert("UTC")
    position = solarposition.ephemeris(middle, site.latitude, site.longitude)
    zenith = position["apparent_zenith"]
    airmass = atmosphere.get_absolute_airmass(
        atmosphere.get_relative_airmass(zenith), atmosphere.alt2pres(site.altitude_m)
    )
    haze = clearsky.lookup_linke_turbidity(middle, site.latitude, site.longitude)
    beyond_air = irradiance.get_extra_radiation(middle)
    clear = clearsky.ineichen(zenith, airmass, haze, site.altitude_m, beyond_air).fillna(0)
    table = clear.add_prefix("clear_").assign(
        zenith=zenith, azimuth=position["azimuth"], dni_extra=beyond_air
    )
    return table.set_axis(hours)


@dataclass(frozen=True, eq=False)
class Plane:
    """Glass and the sun above it, hour by hour. Tilt and azimuth are in degrees."""

    tilt: Array
    azimuth: Array
    cos_incidence: Array
    cos_zenith: Array
    dni_extra: Array

    def light(self, ghi: Array, dni: Array, dhi: Array) -> tuple[Array, Array]:
        """Beam and diffuse irradiance (W/m²) on the glass, by Hay and Davies' sky model."""
        facing = np.maximum(self.cos_incidence, 0)
        sky = irradiance.haydavies(
            self.tilt,
            self.azimuth,
            dhi,
            dni,
            self.dni_extra,
            projection_ratio=facing / np.maximum(self.cos_zenith, 0.05),
        )
        return dni * facing, sky + irradiance.get_ground_diffuse(self.tilt, ghi, ALBEDO)

    def clear_sky(self, sun: pd.DataFrame) -> Array:
        """Irradiance (W/m²) on the glass under a clear sky."""
        beam, diffuse = self.light(*sun[["clear_ghi", "clear_dni", "clear_dhi"]].to_numpy().T)
        return beam + diffuse


def plane(sun: pd.DataFrame, orientation: Orientation) -> Plane:
    """Glass of the given orientation under the sun of `sun_table`."""
    zenith, sun_azimuth = sun["zenith"].to_numpy(), sun["azimuth"].to_numpy()
    tilt: Array = np.array(orientation.tilt, dtype=float)
    azimuth: Array = np.array(orientation.azimuth, dtype=float)
    if orientation.mount == "tracker":
        tilt, azimuth = tracker_orientation(
            zenith,
            sun_azimuth,
            axis_azimuth=orientation.azimuth,
            max_angle=orientation.max_angle,
            stow=orientation.stow,
        )
    incidence = irradiance.aoi_projection(tilt, azimuth, zenith, sun_azimuth)
    return Plane(tilt, azimuth, incidence, np.cos(np.radians(zenith)), sun["dni_extra"].to_numpy())
