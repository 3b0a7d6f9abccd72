"""From dust on the glass to the light that reaches the cells (Sengupta et al. 2021, eq. 5)."""

import numpy as np

from dustline.physics.constants import DIAMETERS, DUST_DENSITY, Array
from dustline.physics.parameters import Parameters

# Light from the whole sky crosses the dust, on average, as if at 60° from the normal.
DIFFUSE_PATH = 2.0


def extinction(parameters: Parameters) -> Array:
    """Optical depth per kg/m² of dry dust in each size bin."""
    return 1.5 * parameters.light_loss / (DUST_DENSITY * DIAMETERS)


def beam_path(cos_incidence: Array) -> Array:
    """Length of the sun's path through the dust, against that at normal incidence."""
    return 1 / np.maximum(cos_incidence, 0.1)


def transmitted_irradiance(
    beam: Array, diffuse: Array, cos_incidence: Array, optical_depth: Array | float
) -> Array:
    """Irradiance (W/m²) beneath the dust, from the in-plane `beam` and `diffuse` above it."""
    through_beam = np.exp(-optical_depth * beam_path(cos_incidence))
    return beam * through_beam + diffuse * np.exp(-optical_depth * DIFFUSE_PATH)


def soiling_ratio(optical_depth: Array) -> Array:
    """Share of light at normal incidence that passes the dust; never quite zero."""
    exponent = np.negative(optical_depth)
    exponent[exponent < -700] = -700
    return np.exp(exponent, out=exponent)
