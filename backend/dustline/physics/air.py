"""The hourly weather that drives the dust model."""

from dataclasses import dataclass
from math import inf, log
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dustline.errors import InputError
from dustline.physics.constants import Array
from dustline.quantities import QUANTITIES

Speed = TypeVar("Speed", float, Array)

REQUIRED = ("pm2_5", "pm10", "precipitation", "relative_humidity", "wind_speed")
MODULE_HEIGHT_M = 1.5
# The power law that gives 0.6 of the 10 m wind at module height.
_SHEAR_EXPONENT = log(0.6) / log(MODULE_HEIGHT_M / 10)


def wind_at_module(speed: Speed, height_m: float | None) -> Speed:
    """Wind speed at the height of the modules, which is taken to be 1.5 m.

    A power law is used whose exponent, 0.27, turns a wind at 10 m into 0.6 of itself. It is an
    assumption for open ground between rows, and ignores the stability of the air.

    Parameters
    ----------
    speed : float or array
        Measured wind speed, in m/s.
    height_m : float or None
        Height of the measurement above ground, in m. None means module height.

    Returns
    -------
    float or array
        Wind speed in m/s, shaped as `speed`.
    """
    if height_m is None:
        return speed
    if not 0 < height_m < inf:
        raise InputError(f"The wind's height must be above 0 m, not {height_m:g}.")
    return speed * (MODULE_HEIGHT_M / height_m) ** _SHEAR_EXPONENT


@dataclass(frozen=True, eq=False, init=False)
class Air:
    """Consecutive hours without gaps. A single number stands for every hour.

    PM is in µg/m³, rain in mm, humidity in percent and wind in m/s at module height. The wind's
    direction is where it comes from, in degrees east of north, and NaN where it is unknown.
    """

    pm2_5: Array
    pm10: Array
    precipitation: Array
    relative_humidity: Array
    wind_speed: Array
    wind_direction: Array

    def __init__(
        self,
        pm2_5: ArrayLike,
        pm10: ArrayLike,
        precipitation: ArrayLike,
        relative_humidity: ArrayLike,
        wind_speed: ArrayLike,
        wind_direction: ArrayLike | None = None,
    ) -> None:
        direction = np.nan if wind_direction is None else wind_direction
        given = (pm2_5, pm10, precipitation, relative_humidity, wind_speed, direction)
        try:
            columns = np.broadcast_arrays(*(np.array(one, dtype=float, ndmin=1) for one in given))
        except ValueError as error:
            raise InputError("Weather must be numbers, one an hour for each quantity.") from error
        if columns[0].ndim != 1 or not len(columns[0]):
            raise InputError("Weather must be a series of at least one hour.")
        for name, column in zip((*REQUIRED, "wind_direction"), columns, strict=True):
            object.__setattr__(self, name, column)
        for name in REQUIRED:
            _check(name, getattr(self, name))

    def __len__(self) -> int:
        return len(self.pm10)

    def __getitem__(self, hours: slice) -> "Air":
        return Air(*(getattr(self, name)[hours] for name in (*REQUIRED, "wind_direction")))


def _check(name: str, values: Array) -> None:
    quantity = QUANTITIES[name]
    wrong = np.flatnonzero(~((values >= 0) & (values <= quantity.high)))
    if len(wrong):
        value = values[wrong[0]]
        raise InputError(
            f"{name} is {'missing' if np.isnan(value) else f'{value:g}'} in hour {wrong[0]}; "
            f"the model needs 0 to {quantity.high:g} {quantity.unit} in every hour."
        )
