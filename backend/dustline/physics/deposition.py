"""Dry deposition: settling, impaction by wind and diffusion (Sengupta et al. 2021, eq. 6–10)."""

import numpy as np

from dustline.physics.constants import GRAVITY, Array
from dustline.physics.parameters import Parameters
from dustline.physics.particles import Particles


def friction_velocity(wind_speed: Array) -> Array:
    """Friction velocity (m/s) over the glass, from the wind at module height."""
    return np.maximum(0.1 * wind_speed, 0.001)


def windward_share(tilt: Array, azimuth: Array, wind_direction: Array) -> Array:
    """Area that the glass shows to the wind, per area of glass. Angles are in degrees.

    Where the direction is NaN, the result is the mean over all directions.
    """
    facing = np.maximum(np.cos(np.radians(wind_direction - azimuth)), 0)
    return np.sin(np.radians(tilt)) * np.where(np.isnan(facing), 1 / np.pi, facing)


def impaction_velocity(particles: Particles, wind_speed: Array, parameters: Parameters) -> Array:
    """Speed (m/s) at which wind drives particles onto glass that faces it squarely."""
    stokes = particles.relaxation_time * wind_speed / parameters.impaction_length_m
    onset = 1 + np.exp(-parameters.impaction_steepness * (stokes - 1))
    return parameters.impaction_share * wind_speed / onset


def diffusion_resistance(particles: Particles, wind_speed: Array) -> Array:
    """Resistance (s/m) of the boundary layer to small particles (Lai and Nazaroff 2000)."""
    return (13.2 * np.cbrt(particles.schmidt_number) ** 2 + 39) / friction_velocity(wind_speed)


def settling_velocity(particles: Particles, tilt: Array) -> Array:
    """Speed (m/s) at which particles settle onto glass tilted `tilt` degrees."""
    return GRAVITY * particles.relaxation_time * np.cos(np.radians(tilt))


def deposition_velocity(drift: Array, resistance: Array) -> Array:
    """Speed (m/s) of deposition from `drift` (settling plus impaction, m/s) and diffusion."""
    drift = np.maximum(drift, 1e-12)
    return drift / -np.expm1(-drift * resistance)
