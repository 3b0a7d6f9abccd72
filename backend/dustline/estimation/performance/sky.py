"""Where the sun stood over a plot in each hour, and what a clear sky would have given it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from dustline.estimation.park import Orientation
from dustline.estimation.performance.conditions import Array, Conditions
from dustline.estimation.sun import plane

# Toward grazing incidence, ratios to the cosine mean nothing.
_LEAST_COSINE = 0.2
_NEARBY_DAYS = 31


@dataclass(frozen=True, eq=False)
class Sky:
    """Arrays are (days, hours of the local day), like those of `Conditions`."""

    clear: Array
    """W/m² on the glass under a clear sky."""
    beam_share: Array
    """The share of `clear` that comes straight from the sun."""
    cos_incidence: Array
    cos_zenith: Array
    per_tilt: Array
    """The relative change of the beam on the glass for each degree of tilt."""
    per_azimuth: Array
    profile: Array
    """The sun's height (degrees) seen along the rows, which decides whether rows shade rows."""
    morning: Array

    @classmethod
    def over(cls, sun: pd.DataFrame, orientation: Orientation, grid: Conditions) -> Self:
        """`sun` is a `sun_table` of the hours of `grid`."""
        glass = plane(sun, orientation)
        clear, cosine = glass.clear_sky(sun), glass.cos_incidence.clip(_LEAST_COSINE)

        def slope(name: str) -> Array:
            turned = replace(orientation, **{name: getattr(orientation, name) + 1})
            return (plane(sun, turned).cos_incidence - glass.cos_incidence) / cosine

        zenith, azimuth = np.radians(sun[["zenith", "azimuth"]].to_numpy().T)
        across = np.sin(zenith) * np.cos(azimuth - np.radians(glass.azimuth))
        hourly = (
            clear,
            sun["clear_dni"].to_numpy() * glass.cos_incidence.clip(0) / clear.clip(1),
            cosine,
            glass.cos_zenith.clip(_LEAST_COSINE / 2),
            slope("tilt"),
            slope("azimuth"),
            np.degrees(np.arctan2(glass.cos_zenith, across)),
            (azimuth < np.pi) * 1.0,
        )
        # Most days lack the grid's last hour, which then repeats the one before it.
        hour = np.maximum.accumulate(
            np.nan_to_num(grid.lay_out(np.arange(len(sun), dtype=float))), axis=1
        )
        return cls(*(values[hour.astype(int)] for values in hourly))

    def clearness(self, light: Array) -> Array:
        """`light` as a share of the best that its sensor gave in that hour on the days around.

        Against `clear` alone, a sensor in another plane would seem to be under cloud.
        """
        share = np.nan_to_num(light) / self.clear.clip(20)
        return share / maximum_filter1d(share, _NEARBY_DAYS, axis=0).clip(0.5)
