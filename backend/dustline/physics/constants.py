"""Physical constants and the fixed choices of the dust model, in SI units."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]

STEP_SECONDS = 3600.0

# Dry diameters of the size bins: PM2.5, two halves of PM10 − PM2.5, and dust too coarse for PM10.
DIAMETERS = np.array([0.7e-6, 3e-6, 6e-6, 20e-6])
SWELLS = np.array([True, True, True, False])
BINS = len(DIAMETERS)

GRAVITY = 9.81
DUST_DENSITY = 2000.0
WATER_DENSITY = 1000.0
AIR_DENSITY = 1.2
AIR_VISCOSITY = 1.81e-5
WATER_VISCOSITY = 1e-3
AIR_KINEMATIC_VISCOSITY = AIR_VISCOSITY / AIR_DENSITY
MEAN_FREE_PATH = 65e-9
THERMAL_ENERGY = 4.05e-21
SURFACE_TENSION = 0.072
KELVIN_LENGTH = 0.53e-9
HAMAKER_IN_AIR = 6.5e-20
HAMAKER_IN_WATER = 1e-20
REMOVAL_EXPONENT = 4 / 3
