"""Land surface temperature from Landsat's band 10, by the mono-window method.

After Wang et al. 2015, Remote Sensing 7(4), 4268. The coefficients were checked against other
implementations and against Planck's law, not against that paper's tables. No emissivity here
describes module glass, and a thermal pixel is 100 m wide: read the pattern, not the degrees.
"""

from dataclasses import dataclass, replace

import numpy as np

from dustline.imagery.grid import Pixels
from dustline.imagery.indices import ZERO_CELSIUS, ndvi
from dustline.imagery.scene import Scene

WATER, SOIL, VEGETATION = 0.991, 0.966, 0.973

# Planck's law as a line, a + b·T, for 20 to 70 °C, 0 to 50 °C and −20 to 30 °C.
_HOT, _MILD, _COLD = (-70.1775, 0.4581), (-62.7182, 0.4339), (-55.4276, 0.4086)
# The atmosphere's mean temperature as a line in the air's (K).
_MEAN_TEMPERATURE = {
    "summer": (16.0110, 0.9262),
    "tropical": (17.9769, 0.9172),
    "winter": (19.2704, 0.9112),
}
# Transmittance as lines in water vapour: the most vapour (g/cm²) for each, intercept, slope.
_TRANSMITTANCE = {
    "summer": ((1.6, 0.9184, -0.0725), (4.4, 1.0163, -0.1330), (5.4, 0.7029, -0.0620)),
    "tropical": ((2.0, 0.9220, -0.0780), (5.6, 1.0222, -0.1310), (6.8, 0.5422, -0.0440)),
    "winter": ((1.4, 0.9228, -0.0735),),
}


@dataclass(frozen=True)
class Atmosphere:
    """The air at the overpass: `temp_air` near the ground (°C), `water_vapour` above (g/cm²)."""

    temp_air: float
    water_vapour: float
    latitude: float

    @property
    def profile(self) -> str:
        """The standard atmosphere that is nearest."""
        if abs(self.latitude) < 23.5:
            return "tropical"
        return "winter" if self.temp_air < 10 and self.water_vapour <= 1.4 else "summer"

    @property
    def mean_temperature(self) -> float:
        """Effective temperature of the column (K)."""
        intercept, slope = _MEAN_TEMPERATURE[self.profile]
        return intercept + slope * (self.temp_air + ZERO_CELSIUS)

    @property
    def transmittance(self) -> float:
        """Share of band 10 that gets through; vapour is held within the fitted range."""
        lines = _TRANSMITTANCE[self.profile]
        vapour = min(max(self.water_vapour, 0.2), lines[-1][0])
        return next(start + slope * vapour for most, start, slope in lines if vapour <= most)


def brightness_temperature(radiance: Pixels, k1: float, k2: float) -> Pixels:
    """Temperature at the top of the atmosphere, by the inverse of Planck's law.

    Parameters
    ----------
    radiance : array
        Spectral radiance of the thermal band, in W/(m²·sr·µm).
    k1, k2 : float
        The band's constants from the scene's metadata, in W/(m²·sr·µm) and K.

    Returns
    -------
    array
        In K, or NaN where the radiance is not positive.
    """
    return k2 / np.log(k1 / np.where(radiance > 0, radiance, np.float32("nan")) + 1)


def emissivity(vegetation_index: Pixels) -> Pixels:
    """Band 10 emissivity from NDVI: soil below 0.2, vegetation above 0.5, mixed between.

    Modules can have an NDVI just under zero, so water starts at −0.1 rather than at 0.

    Parameters
    ----------
    vegetation_index : array
        NDVI, from −1 to 1.

    Returns
    -------
    array
        From 0.966 (soil) to 0.991 (water).
    """
    cover = np.clip((vegetation_index - 0.2) / 0.3, 0, 1) ** 2
    land = SOIL + (VEGETATION - SOIL) * cover
    return np.where(vegetation_index < -0.1, np.float32(WATER), land)


def mono_window(at_sensor: Pixels, emissivities: Pixels, atmosphere: Atmosphere) -> Pixels:
    """Surface temperature by the mono-window method, fitted for −20 to 70 °C.

    Parameters
    ----------
    at_sensor : array
        Band 10's brightness temperature at the top of the atmosphere, in K.
    emissivities : array
        From 0 to 1, shaped as `at_sensor`.
    atmosphere : Atmosphere
        The air at the overpass.

    Returns
    -------
    array
        In K.

    References
    ----------
    Wang et al. (2015), Remote Sensing 7(4), 4268.
    """
    celsius = at_sensor - ZERO_CELSIUS
    a, b = (
        np.select([celsius >= 35, celsius >= 10], [hot, mild], cold)
        for hot, mild, cold in zip(_HOT, _MILD, _COLD, strict=True)
    )
    tau = atmosphere.transmittance
    c = emissivities * tau
    d = (1 - tau) * (1 + (1 - emissivities) * tau)
    rest = 1 - c - d
    surface = (a * rest + (b * rest + c + d) * at_sensor - d * atmosphere.mean_temperature) / c
    return surface.astype(np.float32)


def with_surface_temperature(scene: Scene, atmosphere: Atmosphere) -> Scene:
    """Add land surface temperature to a Landsat scene, by the mono-window method.

    Parameters
    ----------
    scene : Scene
        With the bands brightness_temperature (K), nir and red. Emissivity is taken from NDVI.
    atmosphere : Atmosphere
        The air's temperature and water vapour at the time of the scene.

    Returns
    -------
    Scene
        A copy with the band surface_temperature, in K.

    References
    ----------
    Wang et al. (2015), Remote Sensing 7(4), 4268.
    """
    emissivities = emissivity(ndvi(scene.bands["nir"], scene.bands["red"]))
    surface = mono_window(scene.bands["brightness_temperature"], emissivities, atmosphere)
    return replace(scene, bands={**scene.bands, "surface_temperature": surface})
