"""The dust that simulated plots really carry.

These laws deliberately differ from the model in `dustline.physics`, in what brings dust, what
rain removes and how dust dims light, so that estimates are judged against a world that they do
not describe. Each also has day-to-day and shower-to-shower chance that no weather record shows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import erf

from dustline.demo.chance import local_days, normal, spell

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Law:
    """How dust comes and goes.

    `deposit` is g/m² an hour on level glass; `rinse` is the e-foldings of loose dust that each
    hour's rain removes; `transmittance` takes g/m². Rain removes the `cemented` share of the
    deposit ten times more slowly.
    """

    deposit: Callable[[pd.DataFrame], pd.Series]
    rinse: Callable[[pd.Series], pd.Series]
    transmittance: Callable[[Array], Array]
    cemented: float = 0.0


def _rain_beyond(rain: pd.Series, threshold_mm: float, hours: int) -> pd.Series:
    return rain.where(rain.rolling(hours, min_periods=1).sum() > threshold_mm, 0.0)


_LAWS = {
    # Fixed settling speeds whatever the wind, and a loss that flattens as grains overlap.
    "settling": Law(
        deposit=lambda w: 3.6e-3 * (0.002 * w["pm2_5"] + 0.009 * (w["pm10"] - w["pm2_5"]).clip(0)),
        rinse=lambda rain: _rain_beyond(rain, 1.0, 3) / 2.5,
        transmittance=lambda mass: 1 - 0.45 * erf(0.075 * mass**0.9),
    ),
    # Wind brings sand instead of removing it, and any rain rinses a little.
    "gusty": Law(
        deposit=lambda w: 1.7e-3 * (w["pm10"] / 100) ** 0.7 * (1 + 0.45 * w["wind_speed"]),
        rinse=lambda rain: rain / 6,
        transmittance=lambda mass: 1 / (1 + 0.03 * mass),
    ),
    # Damp glass holds more, and part of it sets into a crust.
    "cementing": Law(
        deposit=lambda w: 1.8e-5 * w["pm10"] * (1 + (w["relative_humidity"] / 80) ** 3),
        rinse=lambda rain: _rain_beyond(rain, 5.0, 24) / 4,
        transmittance=lambda mass: 0.4 + 0.6 * np.exp(-0.045 * mass),
        cemented=0.2,
    ),
}
LAWS = tuple(_LAWS)


class DustClimate:
    """The dust and rinsing that a whole park receives under one of `LAWS`, hour by hour."""

    def __init__(self, weather: pd.DataFrame, law: str, seed: int) -> None:
        self._law = _LAWS[law]
        self._days = local_days(weather.index)
        unseen = np.exp(0.35 * spell(self._days, "unseen dust", seed))
        shower = np.exp(0.3 * normal(self._days, "shower", seed))
        self._deposit = self._law.deposit(weather).to_numpy() * unseen
        self._rinse = self._law.rinse(weather["precipitation"]).to_numpy() * shower

    def on_plot(
        self, tilt: Array | float, dust_factor: float, washes: Sequence[date], seed: int
    ) -> tuple[Array, Array]:
        """Dust (g/m²) and transmittance at normal incidence; a wash acts as its day begins."""
        local = np.exp(0.2 * normal(self._days, "local dust", seed))
        deposit = self._deposit * dust_factor * local * np.cos(np.radians(tilt))
        washed = self._days.isin(pd.DatetimeIndex(washes)) & ~self._days.duplicated()
        share = self._law.cemented
        mass = _gather((1 - share) * deposit, np.exp(-self._rinse) * ~washed)
        if share:
            mass += _gather(share * deposit, np.exp(-self._rinse / 10) * ~washed)
        return mass, self._law.transmittance(mass)


def _gather(added: Array, kept: Array) -> Array:
    steps = zip(kept.tolist(), added.tolist(), strict=True)
    return np.array(list(accumulate(steps, lambda m, step: m * step[0] + step[1], initial=0.0)))[1:]
