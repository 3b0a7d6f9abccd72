"""What an estimate consists of."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from dustline.estimation.fusion.calibration import Calibration, HeldOut
from dustline.estimation.fusion.evidence import LEVEL_EDGES, LEVELS
from dustline.estimation.fusion.kalman import Array
from dustline.estimation.fusion.satellite import SatelliteScore
from dustline.estimation.fusion.shared import Lasting

# Beyond this depth (a ratio of 0.001) nothing is gained by going on, and exp() would give zero.
DEEPEST = 6.9


@dataclass(frozen=True, eq=False)
class EndState:
    """Each plot at the end of the last day, from which a forecast starts.

    Depths are −ln(ratio), and `dust_factor_sigma` is that of the factor's log.
    """

    depth: Array
    depth_sigma: Array
    dust_factor: Array
    dust_factor_sigma: Array
    residue: Array
    unrecorded_rain_chance: float


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The filter at the start of `day`, and what had been learnt of the park."""

    day: date
    state: Array  # (states, plots)
    variance: Array  # (states, plots)
    physics_depth: Array  # (plots,)
    lasting: Lasting
    calibration: Calibration
    satellite: tuple[SatelliteScore, ...]


@dataclass(frozen=True, eq=False)
class SoilingEstimate:
    """Soiling ratios by plot and day; arrays are (plots, days).

    `physics_ratio` is the dust model with its defaults and the logged cleanings, untouched by any
    measurement. `unlogged` marks recoveries that neither recorded rain nor the log explains.
    `used` has a row for each source, plot and day that counted: `plot`, `date`, `source`, the
    `ratio` that it stood for, and whether it was set aside as an `outlier`.
    """

    dates: pd.DatetimeIndex
    ratio: Array
    p10: Array
    p90: Array
    physics_ratio: Array
    unlogged: NDArray[np.bool_]
    used: pd.DataFrame
    present: EndState
    checkpoint: Checkpoint
    held_out: HeldOut | None
    held_out_plots: NDArray[np.intp]

    @property
    def calibration(self) -> Calibration:
        return self.checkpoint.calibration

    @property
    def satellite(self) -> tuple[SatelliteScore, ...]:
        return self.checkpoint.satellite


def ratio_of(depth: Array) -> Array:
    return np.exp(-depth.clip(0, DEEPEST))


def band(depth: Array, variance: Array) -> tuple[Array, Array]:
    """The ratio's 10th and 90th percentiles.

    The error is normal where there is little dust and log-normal where there is much, as a rate
    that may be twice ours may also be half of it.
    """
    sigma = np.sqrt(variance).clip(1e-9)
    centre, reach = np.arcsinh(depth / sigma), ndtri(0.9) * sigma / np.hypot(depth, sigma)
    return ratio_of(sigma * np.sinh(centre + reach)), ratio_of(sigma * np.sinh(centre - reach))


def dust_level(ratio: Array) -> NDArray[np.str_]:
    """CLN, MAL or HAL: clean, moderate or heavy, on the scale of the loggers' classifier."""
    return np.array(LEVELS)[np.searchsorted(LEVEL_EDGES, 1 - ratio, side="right")]
