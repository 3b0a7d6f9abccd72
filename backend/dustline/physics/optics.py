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
    """Irradiance that passes the dust on the glass.

    Light decays exponentially with its path through the dust (the Beer–Lambert law). Diffuse light
    is taken to arrive at 60° from the normal. Reflection by the glass is not included.

    Parameters
    ----------
    beam, diffuse : array
        Direct and diffuse irradiance in the plane of the modules, above the dust, in W/m².
    cos_incidence : array
        Cosine of the angle between the sun and the normal of the glass. Values under 0.1 count as
        0.1.
    optical_depth : float or array
        Of the dust at normal incidence, without unit, as `Simulation.optical_depth` gives it.

    Returns
    -------
    array
        Irradiance beneath the dust in W/m², in the broadcast shape of the arguments.

    References
    ----------
    Sengupta et al. (2021), Energies 14(17), 5305, equation 5, corrected as docs/model.md lists.
    """
    through_beam = np.exp(-optical_depth * beam_path(cos_incidence))
    return beam * through_beam + diffuse * np.exp(-optical_depth * DIFFUSE_PATH)


def soiling_ratio(optical_depth: Array) -> Array:
    """Share of light at normal incidence that passes the dust; never quite zero."""
    exponent = np.negative(optical_depth)
    exponent[exponent < -700] = -700
    return np.exp(exponent, out=exponent)
