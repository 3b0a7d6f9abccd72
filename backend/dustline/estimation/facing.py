"""What all plots of one orientation share, laid out by local day and hour of that day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from dustline.estimation.light import panel_light
from dustline.estimation.outlook import Array
from dustline.estimation.park import PlotArray
from dustline.estimation.weather import Weather
from dustline.physics.balance import Exposure
from dustline.physics.optics import DIFFUSE_PATH, beam_path
from dustline.physics.stepping import compose

# The mix of sun and cloud that turns optical depth into loss is that of about this many days.
_SKY_MEMORY_DAYS = 20
# The mix of particle sizes on the glass is that of a plot cleaned about this often.
_MIX_MEMORY_DAYS = 30
# Gives a day without any sun, as in a polar night, a soiling ratio all the same.
_FAINTEST_W_M2 = 1e-9


class DayGrid:
    """Hours as (days, slots). Days of 23 or 25 hours make the grid ragged, so it is padded."""

    def __init__(self, weather: Weather) -> None:
        lengths = np.bincount(weather.day, minlength=len(weather.dates))
        slot = np.arange(lengths.max())
        first_hour = np.cumsum(lengths) - lengths
        self._hour = np.where(slot < lengths[:, None], first_hour[:, None] + slot, len(weather.day))
        lit = self.arranged(weather.hours["ghi"].to_numpy(), 0).any(axis=0) | (slot == 12)
        self.lit: NDArray[np.intp] = np.flatnonzero(lit)
        """The slots that ever have sun."""

    def arranged(self, hourly: Array, padding: float) -> Array:
        return np.concatenate([hourly, np.full_like(hourly[:1], padding)])[self._hour]

    def daylight(self, hourly: Array) -> Array:
        return self.arranged(hourly, 0)[:, self.lit]


@dataclass(frozen=True, eq=False)
class DayBalance:
    """From the start of a day to the end of each slot: (days, slots, bins), masses in kg/m²."""

    kept: Array
    added: Array
    deposited: Array
    """All that landed, as if none of it were removed later."""


class Facing:
    """Light (W/m²) and module temperature (°C) of one orientation, as (days, lit slots)."""

    def __init__(self, weather: Weather, grid: DayGrid, array: PlotArray) -> None:
        light, self._grid = panel_light(weather, array), grid
        hours = slice(None) if array.mount == "tracker" else slice(1)
        self._tilt, self._azimuth = light.tilt[hours], light.azimuth[hours]
        self.beam = grid.daylight(light.beam)
        self.diffuse = grid.daylight(light.diffuse)
        self.cos_incidence = grid.daylight(light.cos_incidence)
        self.temp_module = grid.daylight(light.temp_module)

    @property
    def poa_global(self) -> Array:
        return self.beam + self.diffuse

    @property
    def shares(self) -> tuple[Array, Array]:
        """The beam and the diffuse light of each slot, as shares of its day's light."""
        diffuse = self.diffuse + _FAINTEST_W_M2
        total = (self.beam + diffuse).sum(axis=1, keepdims=True)
        return self.beam / total, diffuse / total

    @cached_property
    def usual_path(self) -> Array:
        """(days,): light's mean path through the dust over the days up to each."""
        diffuse = self.diffuse + _FAINTEST_W_M2
        weighted = self.beam * beam_path(self.cos_incidence) + diffuse * DIFFUSE_PATH
        sums = np.stack([weighted.sum(axis=1), (self.beam + diffuse).sum(axis=1)])
        path, light = lfilter([1], [1, -np.exp(-1 / _SKY_MEMORY_DAYS)], sums)
        return path / light

    def balance(self, exposure: Exposure) -> DayBalance:
        hourly = exposure.balance(self._tilt, self._azimuth)
        kept, added = self._grid.arranged(hourly.kept, 1), self._grid.arranged(hourly.added, 0)
        deposited = added.cumsum(axis=1)
        compose(kept.swapaxes(0, 1), added.swapaxes(0, 1))
        return DayBalance(kept, added, deposited)

    def depth_steps(self, exposure: Exposure, extinction: Array) -> Array:
        """kept, added, seen_kept and seen_added of `daily.Transitions`, as (4, days)."""
        balance, lit = self.balance(exposure), self._grid.lit
        kept, added = balance.kept[:, -1], balance.added[:, -1]
        mix = _size_mix(kept, added * extinction)
        light = np.add(*self.shares)
        seen_kept = np.einsum("ds,dsb->db", light, balance.kept[:, lit])
        seen_added = np.einsum("ds,dsb->db", light, balance.added[:, lit])
        return np.stack(
            [
                np.minimum((kept * mix).sum(axis=1), 1),
                self.usual_path * (added @ extinction),
                np.minimum((seen_kept * mix).sum(axis=1), 1),
                self.usual_path * (seen_added @ extinction),
            ]
        )


def _size_mix(kept: Array, added_depth: Array) -> Array:
    """(days, bins): each bin's share of the optical depth at the start of each day.

    Rain removes coarse dust sooner than fine, so one `kept` for all sizes has to assume a mix.
    """
    fading = kept * np.exp(-1 / _MIX_MEMORY_DAYS)
    added_depth = added_depth + 1e-15
    depth = np.empty_like(kept)
    depth[0] = added_depth[0]
    for day in range(1, len(kept)):
        depth[day] = fading[day - 1] * depth[day - 1] + added_depth[day - 1]
    return depth / depth.sum(axis=1, keepdims=True)
