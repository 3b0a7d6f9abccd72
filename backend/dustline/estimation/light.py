"""A plot's hourly light, temperature and power."""

from dataclasses import dataclass

import numpy as np
from pvlib.temperature import faiman

from dustline.estimation.equipment import power_chain
from dustline.estimation.outlook import Array
from dustline.estimation.park import PlotArray
from dustline.estimation.sun import plane
from dustline.estimation.weather import Weather


@dataclass(frozen=True, eq=False)
class PanelLight:
    """One value an hour: degrees, W/m² in the plane of the glass, and °C."""

    tilt: Array
    azimuth: Array
    beam: Array
    diffuse: Array
    cos_incidence: Array
    temp_module: Array

    @property
    def poa_global(self) -> Array:
        return self.beam + self.diffuse


def panel_light(weather: Weather, array: PlotArray) -> PanelLight:
    """Light on a plot's glass. Module temperature is Faiman's where it was not measured."""
    glass, hours = plane(weather.sun, array.orientation), weather.hours
    beam, diffuse = glass.light(*(hours[name].to_numpy() for name in ("ghi", "dni", "dhi")))
    modelled = faiman(beam + diffuse, hours["temp_air"].to_numpy(), hours["wind_speed"].to_numpy())
    measured = hours["temp_module"].to_numpy()
    return PanelLight(
        tilt=np.broadcast_to(glass.tilt, beam.shape),
        azimuth=np.broadcast_to(glass.azimuth, beam.shape),
        beam=beam,
        diffuse=diffuse,
        cos_incidence=glass.cos_incidence,
        temp_module=np.where(np.isnan(measured), modelled, measured),
    )


def ac_power_kw(light: PanelLight, array: PlotArray, ratio: Array | float = 1.0) -> Array:
    """Hourly AC power, after clipping, when dust lets the share `ratio` of the light through."""
    chain = power_chain(array)
    return chain.ac_kw(chain.module.power(ratio * light.poa_global, light.temp_module))
