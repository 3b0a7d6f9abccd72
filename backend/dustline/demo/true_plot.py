"""A simulated plot: its true soiling, and what its meter and sensors would record."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pvlib

from dustline.demo.chance import local_days, normal, uniform
from dustline.demo.climate import sun_position
from dustline.demo.true_dust import Array, DustClimate

DAILY_NOISE = 0.01
HOURLY_NOISE = 0.01
DEGRADATION_PER_YEAR = 0.007
SYSTEM_EFFICIENCY = 0.91
POWER_PER_KELVIN = -0.0037


class TrueSite:
    """A place with gap-free hourly weather in local time, ghi, dni and dhi included."""

    def __init__(
        self,
        weather: pd.DataFrame,
        latitude: float,
        longitude: float,
        law: str = "gusty",
        seed: int = 0,
    ) -> None:
        self.weather, self.latitude, self.longitude, self.seed = weather, latitude, longitude, seed
        self.days = local_days(weather.index)
        self.dust = DustClimate(weather, law, seed)
        self._sun = sun_position(weather.index, latitude, longitude)
        self._planes: dict[tuple[float, float, str], pd.DataFrame] = {}

    def plane(self, tilt: float, azimuth: float, mount: str) -> pd.DataFrame:
        """Hourly tilt, light and module temperature for one way of mounting modules."""
        if (tilt, azimuth, mount) not in self._planes:
            self._planes[tilt, azimuth, mount] = self._plane(tilt, azimuth, mount)
        return self._planes[tilt, azimuth, mount]

    def _plane(self, tilt: float, azimuth: float, mount: str) -> pd.DataFrame:
        weather, sun = self.weather, (self._sun["apparent_zenith"], self._sun["azimuth"])
        facing = (tilt, azimuth)
        if mount == "tracker":
            turned = pvlib.tracking.singleaxis(*sun, axis_azimuth=azimuth, max_angle=55, gcr=0.35)
            facing = (turned["surface_tilt"].fillna(0), turned["surface_azimuth"].fillna(90))
        light = pvlib.irradiance.get_total_irradiance(
            *facing, *sun, weather["dni"], weather["ghi"], weather["dhi"], model="klucher"
        ).fillna(0)
        incidence = pvlib.irradiance.aoi(*facing, *sun)
        reflected = light["poa_direct"] * (1 - pvlib.iam.ashrae(incidence))
        return pd.DataFrame(
            {
                "tilt": facing[0],
                "poa_global": light["poa_global"],
                "absorbed": light["poa_global"] - reflected,
                "slant": 1 + 0.5 * (1 - np.cos(np.radians(incidence.clip(upper=90)))),
                "temp_module": pvlib.temperature.faiman(
                    light["poa_global"], weather["temp_air"], weather["wind_speed"]
                ),
            }
        )


@dataclass(frozen=True)
class PlotStory:
    """What a plot is and what befalls it. A `dust_factor` of zero keeps it always clean.

    `string_fault` is the first day, the last day and the share of the plot's strings that are out.
    """

    dc_kw: float
    ac_kw: float
    tilt: float = 25.0
    azimuth: float = 180.0
    mount: str = "fixed"
    dust_factor: float = 1.0
    washes: tuple[date, ...] = ()
    unlogged_washes: tuple[date, ...] = ()
    string_fault: tuple[date, date, float] | None = None
    seed: int = 0


@dataclass(frozen=True, eq=False)
class TruePlot:
    """`daily` holds the true soiling ratio, weighted by irradiance, and dust (g/m²).

    `hourly` holds the same with poa_global, temp_module and the metered ac_power (kW), which is
    NaN while communications are lost.
    """

    story: PlotStory
    daily: pd.DataFrame
    hourly: pd.DataFrame


def true_plot(site: TrueSite, story: PlotStory) -> TruePlot:
    """Live through the site's weather."""
    plane = site.plane(story.tilt, story.azimuth, story.mount)
    seed = 100_003 * site.seed + story.seed
    mass, transmittance = site.dust.on_plot(
        plane["tilt"].to_numpy(), story.dust_factor, story.washes + story.unlogged_washes, seed
    )
    ratio = transmittance ** plane["slant"].to_numpy()
    hourly = plane[["poa_global", "temp_module"]].assign(
        soiling_ratio=ratio,
        dust_g_m2=mass,
        ac_power=_metered(site, story, _dc_power(site, story, plane, ratio, seed), seed),
    )
    light = plane["poa_global"]
    daily = pd.DataFrame(
        {
            "soiling_ratio": (light * ratio).groupby(site.days).sum()
            / light.groupby(site.days).sum(),
            "dust_g_m2": hourly["dust_g_m2"].groupby(site.days).mean(),
        }
    )
    return TruePlot(story, daily, hourly)


def _dc_power(
    site: TrueSite, story: PlotStory, plane: pd.DataFrame, ratio: Array, seed: int
) -> Array:
    suns = plane["absorbed"].to_numpy() * ratio / 1000
    low_light = 1 + 0.015 * np.log(suns.clip(0.01))
    heat = 1 + POWER_PER_KELVIN * (plane["temp_module"].to_numpy() - 25)
    ageing = 1 - DEGRADATION_PER_YEAR * np.arange(len(suns)) / 8766
    noise = 1 + DAILY_NOISE * normal(site.days, "daily noise", seed)
    noise += HOURLY_NOISE * normal(plane.index, "hourly noise", seed)
    power = story.dc_kw * suns * low_light * heat * ageing * noise
    if story.string_fault:
        first, last, share = story.string_fault
        power *= 1 - share * (
            (site.days >= pd.Timestamp(first)) & (site.days <= pd.Timestamp(last))
        )
    return power


def _metered(site: TrueSite, story: PlotStory, dc_power: Array, seed: int) -> Array:
    """AC power after clipping, curtailment by the grid, outages and lost communications."""
    days, hour = site.days, site.weather.index.hour.to_numpy()
    power = np.minimum(SYSTEM_EFFICIENCY * dc_power, story.ac_kw)

    curtailed = (uniform(days, "curtailment", site.seed) < 0.03) & (hour >= 10) & (hour < 15)
    cap = story.ac_kw * (0.4 + 0.35 * uniform(days, "export cap", site.seed))
    power = np.where(curtailed, np.minimum(power, cap), power)

    mishap = uniform(days, "mishap", seed)
    start = 7 + np.floor(8 * uniform(days, "mishap start", seed))
    for_some_hours = (hour >= start) & (hour < start + 3)
    power[mishap < 0.01] = 0
    power[(mishap >= 0.01) & (mishap < 0.025) & for_some_hours] = 0
    power[(mishap >= 0.025) & (mishap < 0.035)] *= 0.75  # One inverter in four has tripped.
    power[mishap > 0.985] = np.nan
    return power
