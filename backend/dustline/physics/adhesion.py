"""How firmly dust sticks to glass, and how much bounces (Sengupta et al. 2021, eq. 16, 20)."""

import numpy as np

from dustline.physics.constants import (
    DIAMETERS,
    HAMAKER_IN_AIR,
    HAMAKER_IN_WATER,
    KELVIN_LENGTH,
    SURFACE_TENSION,
    Array,
)
from dustline.physics.parameters import Parameters


def meniscus_height(saturation: Array, parameters: Parameters) -> Array:
    """Height (m) of the water bridge under a particle, by Kelvin's relation."""
    kelvin = -2 * np.cos(np.radians(parameters.contact_angle)) * KELVIN_LENGTH / np.log(saturation)
    return np.maximum(kelvin, 1e-9 * parameters.contact_gap_nm)


def adhesion_force(meniscus: Array, parameters: Parameters) -> Array:
    """Capillary plus van der Waals force (N) on smooth glass, under a `meniscus` m high."""
    radius, gap = DIAMETERS / 2, 1e-9 * parameters.contact_gap_nm
    contact = np.radians(parameters.contact_angle)
    filling = np.arccos(1 - (meniscus - gap) / radius)
    sine = np.sin(filling)

    pressure = sine**2 * (np.cos(filling + contact) + np.cos(contact)) * radius / meniscus - sine
    tension = 2 * sine * np.sin(filling + contact)
    dry_share = (gap / meniscus) ** 2
    hamaker = HAMAKER_IN_WATER * (1 - dry_share) + HAMAKER_IN_AIR * dry_share
    return radius * (np.pi * SURFACE_TENSION * (pressure + tension) + hamaker / (6 * gap**2))


def rebound_share(adhesion_energy: Array, mass: Array, speed: Array, restitution: float) -> Array:
    """Share of the particles of `mass` kg that bounce off after striking at `speed` m/s."""
    elastic = restitution**2
    return np.maximum(elastic - (1 - elastic) * adhesion_energy / (0.5 * mass * speed**2), 0)
