"""What an estimate consists of."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.estimation.findings import Finding
from dustline.estimation.fusion.calibration import Calibration, HeldOut
from dustline.estimation.fusion.evidence import LEVEL_EDGES, LEVELS
from dustline.estimation.fusion.priors import ParkParameters
from dustline.estimation.fusion.satellite import SatelliteScore
from dustline.estimation.outlook import Array

# Beyond this depth (a ratio of 0.001) nothing is gained by going on, and exp() would give zero.
DEEPEST = 6.9


@dataclass(frozen=True, eq=False)
class EndState:
    """Each plot at the end of the last day, from which a forecast starts.

    The fields are those of `Present`, which describes them.
    """

    depth: Array
    depth_sigma: Array
    dust_factor: Array
    dust_factor_sigma: Array
    residue: Array
    unrecorded_rain_chance: float
    depth_sigma_from_factor: Array | None = None
    season: Array | float = 0.0
    season_sigma: float | None = None
    levelling_days: float = np.inf
    levelling_sigma: float = 0.0
    daily_sigma: float = 0.0
    rain_failure_chance: float = 0.0


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """Each plot's state and the variance of its depth on `day`, and the park's parameters."""

    day: date
    state: Array  # (states, plots)
    variance: Array  # (1, plots)
    physics_depth: Array  # (plots,)
    lasting: ParkParameters
    calibration: Calibration
    satellite: tuple[SatelliteScore, ...]


@dataclass(frozen=True, eq=False)
class SoilingEstimate:
    """Soiling ratios by plot and day; arrays are (plots, days).

    `physics_ratio` is the dust model with its defaults and the logged cleanings, untouched by any
    measurement. `unlogged` marks recoveries that neither recorded rain nor the log explains.
    `used` has a row for each source, plot and day that counted: `plot`, `date`, `source`, the
    `ratio` that it stood for, and whether it was set aside as an `outlier`.
    `rate_percent_per_day` is how fast the loss grows on a dry day, and `findings` are by plot.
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
    rate_percent_per_day: Array = field(default_factory=lambda: np.empty((0, 0)))
    findings: dict[int, tuple[Finding, ...]] = field(default_factory=dict)

    @property
    def calibration(self) -> Calibration:
        return self.checkpoint.calibration

    @property
    def satellite(self) -> tuple[SatelliteScore, ...]:
        return self.checkpoint.satellite


def ratio_of(depth: Array) -> Array:
    return np.exp(-depth.clip(0, DEEPEST))


def dust_level(ratio: Array) -> NDArray[np.str_]:
    """CLN, MAL or HAL: clean, moderate or heavy, on the scale of the loggers' classifier."""
    return np.array(LEVELS)[np.searchsorted(LEVEL_EDGES, 1 - ratio, side="right")]
