"""What is believed of a park before anything is measured. docs/estimate.md gives each basis."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dustline.estimation.outlook import Array
from dustline.physics import Parameters


class LogNormal(NamedTuple):
    median: float
    sigma: float
    """The standard deviation of the logarithm."""


# The paper's model is run once with these, and the park's parameters then scale its result.
REFERENCE = Parameters(runoff_threshold_mm=0.5)

PLOT_SIGMA = 0.22
LEARNT = {
    "dust_supply": LogNormal(0.9, 1.25),
    "levelling_days": LogNormal(45, 1.0),
    "washing_depth_mm": LogNormal(3, 0.8),
    "residue_odds": LogNormal(0.06, 1.5),
    "season_sigma": LogNormal(0.6, 0.6),
    "daily_sigma": LogNormal(0.04, 0.8),
    "unlogged_wash_chance": LogNormal(1 / 200, 1.2),
    "noise_scale": LogNormal(1, 0.3),
    "light_scale": LogNormal(0.8, 0.6),
    "plot_sigma": LogNormal(PLOT_SIGMA, 0.5),
    "rain_failure_odds": LogNormal(0.05, 1.0),
}
METHOD_SIGMA = 0.2
# Where most cleaning is dry, brushes press a film onto the glass.
BRUSHED_RESIDUE_ODDS = LogNormal(0.15, 1.5)
# An owner's rate is the slope of a straight line, so it is also taken to level off later.
KNOWN_RATE_SIGMA, KNOWN_RATE_LEVELLING_DAYS = 0.35, 300

SEASON_DAYS = 30
DAMP_GROUND_DAYS, DAMP_GROUND_MM = 14, 40
DAYS_BEFORE_RECORD = 10
START_SIGMA = (0.7, 2)  # as shares of the first day's dust: after a logged cleaning, and otherwise
RESIDUE_DAYS = 730
RESIDUE_RINSING = 0.05
OWN_SHARE, LEAST_SHARING_PLOTS, UNSURE_LIGHT = 0.6, 3, 0.015
DEPOSIT_DAYS = 15
STORM_DAYS, SPELL_DEPTH = 8, 0.015
UNKNOWN_DUST = 0.1
REMOVAL_SIGMA = 0.35
BASELINE_DRIFT = {"station": 1e-4, "logger": 4e-4, "production": 4e-4}
LIGHT_ERROR_DAYS, LIGHT_ROUNDS = 40, 6
UNKNOWN_BASELINE_SIGMA = 0.1
SENSOR_SOILING = (0.35, 0.25)

# The chances of events on one day.
MOST_CHANCE = 0.25
CLEANING_FAILS = 0.05
UNRECORDED_RAIN = 1 / 60
STICKY_SPELL = (1 / 25, 1 / 300)  # while readings decline: in spite of rain, and otherwise
STORM, FAULT, OFFSET, REPAIR = 1 / 100, 1 / 400, 1 / 30_000, 1 / 50
OUTLIER = (0.0004, 0.04)  # if the next readings agree with it, and otherwise
FAST_RATE = 0.005  # a day; over a gap in the readings, dust can explain this much
LEAST_STEP, DECLINE_DAYS = 0.025, 20


@dataclass(frozen=True, eq=False)
class ParkParameters:
    """The values of `LEARNT`, each one number or one for each column of a model.

    `method_factor` (methods, …) multiplies each cleaning method's stated effectiveness.
    """

    dust_supply: Array
    levelling_days: Array
    washing_depth_mm: Array
    residue_odds: Array
    season_sigma: Array
    daily_sigma: Array
    unlogged_wash_chance: Array
    noise_scale: Array
    light_scale: Array
    plot_sigma: Array
    rain_failure_odds: Array
    method_factor: Array

    @property
    def residue_share(self) -> Array:
        return self.residue_odds / (1 + self.residue_odds)


@dataclass(frozen=True)
class Prior:
    """Independent log-normal beliefs, addressed by their standard normal scores."""

    methods: int = 0
    replaced: dict[str, LogNormal] = field(default_factory=dict)

    @property
    def sigmas(self) -> Array:
        return np.array([one.sigma for one in self._beliefs])

    def at(self, scores: Array) -> ParkParameters:
        """The parameters that lie `scores` (…, parameters) standard deviations from the medians."""
        medians = np.array([one.median for one in self._beliefs])
        values = np.moveaxis(medians * np.exp(self.sigmas * scores), -1, 0)
        return ParkParameters(
            **dict(zip(LEARNT, values, strict=False)), method_factor=values[len(LEARNT) :]
        )

    @property
    def _beliefs(self) -> list[LogNormal]:
        return [*(LEARNT | self.replaced).values(), *[LogNormal(1, METHOD_SIGMA)] * self.methods]
