"""Airborne dust by size bin: how much there is, and how humidity changes it.

Here and in the sibling modules an hourly input is a column (hours, 1) and a result is
(hours, bins).
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dustline.physics.constants import (
    AIR_KINEMATIC_VISCOSITY,
    AIR_VISCOSITY,
    DIAMETERS,
    DUST_DENSITY,
    MEAN_FREE_PATH,
    SWELLS,
    THERMAL_ENERGY,
    WATER_DENSITY,
    Array,
)
from dustline.physics.parameters import Parameters


@dataclass(frozen=True, eq=False)
class Particles:
    """Particles with the water that they have taken up."""

    diameter: Array
    """m"""
    mass: Array
    """kg"""
    relaxation_time: Array
    """s"""
    schmidt_number: Array

    def during(self, hours: NDArray[np.intp]) -> Self:
        return type(self)(*(getattr(self, field.name)[hours] for field in fields(self)))


def concentrations(pm2_5: Array, pm10: Array, parameters: Parameters) -> Array:
    """Dry dust in the air (kg/m³) from PM in µg/m³."""
    between = np.maximum(pm10 - pm2_5, 0)
    by_bin = np.hstack([pm2_5, between / 2, between / 2, parameters.coarse_ratio * between])
    return parameters.dust_supply * 1e-9 * by_bin


def saturation_ratio(relative_humidity: Array) -> Array:
    """Humidity (%) as a fraction, held within the range where the growth law is valid."""
    return np.clip(relative_humidity / 100, 0.01, 0.95)


def humid_particles(saturation: Array) -> Particles:
    """Particles in moist air, by Gerber's (1985) growth law for rural aerosol."""
    radius_cm = 100 * DIAMETERS / 2
    uptake = 0.2789 * radius_cm**0.115 / (5.415e-11 * radius_cm**-1.399 - np.log10(saturation))
    growth = 1 + SWELLS * uptake
    diameter = DIAMETERS * np.cbrt(growth)
    density = WATER_DENSITY + (DUST_DENSITY - WATER_DENSITY) / growth
    knudsen = 2 * MEAN_FREE_PATH / diameter
    slip = 1 + knudsen * (1.257 + 0.4 * np.exp(-1.1 / knudsen))
    diffusivity = THERMAL_ENERGY * slip / (3 * np.pi * AIR_VISCOSITY * diameter)
    return Particles(
        diameter=diameter,
        mass=density * np.pi * diameter**3 / 6,
        relaxation_time=density * diameter**2 * slip / (18 * AIR_VISCOSITY),
        schmidt_number=AIR_KINEMATIC_VISCOSITY / diffusivity,
    )
