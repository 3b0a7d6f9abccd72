"""Rain: its drops, the water that runs off the glass, and the dust that it brings down."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dustline.physics.constants import (
    AIR_KINEMATIC_VISCOSITY,
    AIR_VISCOSITY,
    GRAVITY,
    WATER_VISCOSITY,
    Array,
)
from dustline.physics.particles import Particles

TRACE_MM = 0.1
MEMORY_HOURS = 23


def without_traces(rain: Array) -> Array:
    """Hourly rain (mm), with anything below `TRACE_MM` counted as none."""
    return np.where(rain < TRACE_MM, 0.0, rain)


def run_off(rain: Array, earlier_rain: Array, threshold_mm: float) -> Array:
    """The part (mm) of each hour's rain that runs off: what 24 hours bring beyond the threshold.

    `earlier_rain` holds the `MEMORY_HOURS` before the first hour.
    """
    day = sliding_window_view(np.concatenate([earlier_rain, rain]), MEMORY_HOURS + 1).sum(axis=1)
    # Rounded, so that twenty hours of 0.1 mm reach 2 mm and do not pass it.
    return np.clip((day - threshold_mm).round(9), 0, rain)


def drop_diameter(rain: Array) -> Array:
    """Typical drop diameter (m) in `rain` mm/h."""
    return 0.000976 * rain**0.21


def drop_speed(rain: Array) -> Array:
    """Speed (m/s) at which `rain` mm/h carries its kinetic energy flux."""
    energy_flux = 1288.17 * 41**-1.34 * rain**1.2814
    return np.sqrt(2 * energy_flux / rain)


def collection_efficiency(particles: Particles, rain: Array) -> Array:
    """Share of the particles in a drop's path that it collects (Slinn 1983). `rain` > 0 mm/h."""
    drop, speed = drop_diameter(rain), drop_speed(rain)
    schmidt, relaxation = particles.schmidt_number, particles.relaxation_time
    reynolds = drop * speed / (2 * AIR_KINEMATIC_VISCOSITY)
    root, logarithm = np.sqrt(reynolds), np.log1p(reynolds)
    size = particles.diameter / drop
    stokes = 2 * relaxation * (speed - GRAVITY * relaxation) / drop
    excess = np.maximum(stokes - (1.2 + logarithm / 12) / (1 + logarithm), 0)

    diffusion = 4 * (1 + root * (0.4 * np.cbrt(schmidt) + 0.16 * np.sqrt(schmidt)))
    interception = 4 * size * (AIR_VISCOSITY / WATER_VISCOSITY + (1 + 2 * root) * size)
    impaction = (excess / (excess + 2 / 3)) ** 1.5
    return np.minimum(diffusion / (reynolds * schmidt) + interception + impaction, 1)


def swept_share(particles: Particles, rain: Array, running_off: Array) -> Array:
    """Share of the air's dust that is brought down by the rain that stays on the glass."""
    staying_m = 0.001 * (rain - running_off)
    return 1.5 * collection_efficiency(particles, rain) * staying_m / drop_diameter(rain)
