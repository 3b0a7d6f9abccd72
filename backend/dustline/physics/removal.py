"""Removal by wind and by rain, from the balance of forces (Sengupta et al. 2021, eq. 17–19, 24)."""

import numpy as np

from dustline.physics.constants import (
    AIR_DENSITY,
    DIAMETERS,
    GRAVITY,
    REMOVAL_EXPONENT,
    STEP_SECONDS,
    WATER_DENSITY,
    Array,
)
from dustline.physics.parameters import Parameters
from dustline.physics.particles import Particles
from dustline.physics.rain import drop_speed

# Water drains even from glass that is meant to lie flat: the sine of 2°.
_LEAST_SLOPE = 0.035


def holding_force(adhesion: Array, mass: Array, tilt: Array, parameters: Parameters) -> Array:
    """Friction (N) that keeps a particle in place on glass tilted `tilt` degrees."""
    weight = mass * GRAVITY * np.cos(np.radians(tilt))
    return parameters.friction * (parameters.roughness * adhesion + weight)


def driving_force(particles: Particles, friction_velocity: Array, tilt: Array) -> Array:
    """Wind drag plus weight (N) along the glass."""
    drag = 8 * AIR_DENSITY * friction_velocity**2 * particles.diameter**2
    return drag + particles.mass * GRAVITY * np.sin(np.radians(tilt))


def resuspension(holding: Array, driving: Array, parameters: Parameters) -> Array:
    """x, such that an hour's wind leaves exp(−x) of fresh dust."""
    rate = parameters.resuspension_rate * _chance_of_moving(holding, driving)
    return np.maximum(rate * STEP_SECONDS, 1e-12)


def washing(
    holding: Array,
    driving: Array,
    rain: Array,
    running_off: Array,
    tilt: Array,
    parameters: Parameters,
) -> Array:
    """y, such that an hour with `rain` > 0 mm, of which `running_off` runs off, leaves exp(−y)."""
    pressure = 0.5 * WATER_DENSITY * drop_speed(rain) ** 2
    force = parameters.rain_shielding * pressure * np.pi * (DIAMETERS / 2) ** 2
    slope = np.radians(tilt)
    chance = _chance_of_moving(
        holding + parameters.friction * force * np.cos(slope),
        driving + force * np.maximum(np.sin(slope), _LEAST_SLOPE),
    )
    return running_off / parameters.washing_depth_mm * chance


def _chance_of_moving(holding: Array, driving: Array) -> Array:
    # Capped where the chance is nil anyway: arithmetic on underflowing numbers is slow.
    return np.exp(-(np.minimum(holding / driving, 30) ** REMOVAL_EXPONENT))
