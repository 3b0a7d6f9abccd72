"""The hourly dust and power model, reduced to local days for all the plots of a park."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dustline.errors import InputError
from dustline.estimation.equipment import power_chain
from dustline.estimation.facing import DayBalance, DayGrid, Facing
from dustline.estimation.outlook import RATIO_KNOTS, Array, cleaned_shares, energy_at
from dustline.estimation.park import Cleaning, Orientation, PlotArray, Site
from dustline.estimation.weather import Weather
from dustline.physics import Air, Module, Parameters, optics
from dustline.physics.balance import Exposure
from dustline.physics.parameters import DEFAULTS
from dustline.threads import thread_map

__all__ = ["Cleaning", "DailyModel", "PlotArray", "Site", "Soiling", "Transitions"]

# Bounds the hourly arrays of a run to some tens of megabytes.
_PLOT_DAYS_AT_A_TIME = 40_000


@dataclass(frozen=True, eq=False)
class Transitions:
    """How each day moves a depth z = −ln(soiling ratio), as (plots, days), at a dust factor of 1.

    With z at the start of a day, after any cleaning, the day ends at `kept * z + added`, and its
    light meets `seen_kept * z + seen_added`. The two additions are proportional to the dust
    supply. No day's values depend on a later day.
    """

    kept: Array
    added: Array
    seen_kept: Array
    seen_added: Array
    residue_share: float


@dataclass(frozen=True, eq=False)
class Soiling:
    """The hourly model's result as (plots, days), each day weighted by its irradiance."""

    physics_ratio: Array
    dust_g_m2: Array
    soiled_kwh: Array
    """AC energy under that dust, after clipping."""


class DailyModel:
    """A park's plots under its weather. Light and clean power are worked out only once."""

    def __init__(self, weather: Weather, arrays: Sequence[PlotArray]) -> None:
        self.weather, self.arrays, self.dates = weather, tuple(arrays), weather.dates
        self.rain_mm = weather.daily_sum(weather.hours["precipitation"].to_numpy())
        self.shape = (len(self.arrays), len(self.dates))
        self._grid = DayGrid(weather)
        self._output_factor = np.broadcast_to(1.0, self.shape)
        self._chains = [power_chain(array) for array in self.arrays]
        sharing: dict[tuple[Orientation, Module], list[int]] = defaultdict(list)
        for plot, array in enumerate(self.arrays):
            sharing[array.orientation, self._chains[plot].module].append(plot)
        self._groups = [
            (Facing(weather, self._grid, self.arrays[plots[0]]), module, plots)
            for (_, module), plots in sharing.items()
        ]

    @cached_property
    def insolation(self) -> Array:
        """(plots, days): kWh/m² on the glass."""
        result = np.empty(self.shape)
        for facing, _, plots in self._groups:
            result[plots] = facing.poa_global.sum(axis=1) / 1000
        return result

    @cached_property
    def energy_kwh(self) -> Array:
        """(plots, days, knots): AC energy after clipping at each of `RATIO_KNOTS`."""
        table = np.empty((*self.shape, len(RATIO_KNOTS)))
        for facing, module, plots in self._groups:
            watts = module.power(RATIO_KNOTS[:, None, None] * facing.poa_global, facing.temp_module)
            with thread_map(len(plots) * len(self.dates) // _PLOT_DAYS_AT_A_TIME) as each:
                for plot, kwh in zip(plots, each(partial(self._kwh, watts), plots), strict=True):
                    table[plot] = kwh
        return table

    def _kwh(self, module_watts: Array, plot: int) -> Array:
        return np.einsum("kds->dk", self._ac_kw(plot, module_watts))

    def scaled(self, output_factor: Array) -> Self:
        """This model with its DC output multiplied, before clipping, by (plots, days) factors."""
        other = copy.copy(self)
        other._output_factor = np.broadcast_to(output_factor, self.shape)
        vars(other).pop("energy_kwh", None)
        return other

    @property
    def slots(self) -> int:
        """How many hours of the day ever have sun."""
        return len(self._grid.lit)

    def by_slot(self, hourly: NDArray) -> NDArray:
        """A value for each of the weather's hours, as (days, slots)."""
        return self._grid.daylight(hourly)

    def hourly_kw(self, ratio: Array | float, days: slice) -> Array:
        """(plots, `days`, slots): AC power after clipping, at one ratio or one a plot and day."""
        factor = self._output_factor[:, days, None]
        power = np.empty((*factor.shape[:2], self.slots))
        for facing, module, plots in self._groups:
            passing = ratio[plots, :, None] if isinstance(ratio, np.ndarray) else ratio
            light = passing * (facing.beam[days] + facing.diffuse[days])
            watts = module.power(light, facing.temp_module[days])
            chains = [self._chains[plot] for plot in plots]
            kw_per_watt = np.array([one.efficiency * one.dc_kw(np.ones((1, 1))) for one in chains])
            rating = np.array([one.rating_kw for one in chains])[:, None, None]
            power[plots] = np.minimum(watts * (kw_per_watt * factor[plots]), rating)
        return power

    def daily_kwh(self, ratio: Array) -> Array:
        """As `energy_at`, but summed from the hours and not read from `energy_kwh`."""
        length = max(_PLOT_DAYS_AT_A_TIME // len(self.arrays), 1)
        parts = [slice(start, start + length) for start in range(0, len(self.dates), length)]
        with thread_map(len(parts)) as each:
            sums = each(lambda days: self.hourly_kw(ratio[:, days], days).sum(axis=-1), parts)
            return np.hstack(list(sums))

    def _ac_kw(self, plot: int, module_watts: Array) -> Array:
        return self._chains[plot].ac_kw(module_watts * self._output_factor[plot, :, None])

    @property
    def clean_kwh(self) -> Array:
        """(plots, days): AC energy without dust, after clipping."""
        return self.energy_kwh[..., -1]

    def energy_at(self, ratio: ArrayLike) -> Array:
        """(plots, days): AC energy after clipping at the given soiling ratios."""
        return energy_at(self.energy_kwh, np.broadcast_to(ratio, self.shape))

    def cleaned_shares(self, cleanings: Iterable[Cleaning]) -> tuple[Array, Array]:
        """(plots, days): the shares of loose dust and of residue removed as each day starts."""
        return cleaned_shares(cleanings, self.dates[0].date(), self.shape)

    def transitions(self, parameters: Parameters = DEFAULTS, air: Air | None = None) -> Transitions:
        """Each day's effect on dust, under this model's weather or under other `air`."""
        exposure = Exposure(air or self.weather.air, parameters)
        steps = np.empty((4, *self.shape))
        for facing, _, plots in self._groups:
            steps[:, plots] = facing.depth_steps(exposure, optics.extinction(parameters))[:, None]
        kept, added, seen_kept, seen_added = steps
        return Transitions(kept, added, seen_kept, seen_added, parameters.residue_share)

    def run(
        self,
        parameters: Parameters = DEFAULTS,
        cleanings: Iterable[Cleaning] = (),
        dust_factor: ArrayLike = 1.0,
    ) -> Soiling:
        """The full hourly model, from clean glass. `dust_factor` is one number, or one a plot."""
        factor = np.broadcast_to(np.asarray(dust_factor, dtype=float), len(self.arrays))
        if not np.all((factor >= 0) & np.isfinite(factor)):
            raise InputError("A dust factor must be a number, 0 or more.")
        exposure = Exposure(self.weather.air, parameters)
        left = 1 - np.stack(self.cleaned_shares(cleanings))
        ratio, dust, energy = np.empty((3, *self.shape))
        at_a_time = max(_PLOT_DAYS_AT_A_TIME // len(self.dates), 1)
        for facing, module, plots in self._groups:
            balance = facing.balance(exposure)
            beam, diffuse = facing.shares
            for start in range(0, len(plots), at_a_time):
                some = plots[start : start + at_a_time]
                grams, depth = factor[some, None, None] * self._hourly_dust(
                    balance, left[:, some], parameters
                )
                passing = optics.transmitted_irradiance(beam, diffuse, facing.cos_incidence, depth)
                ratio[some] = np.clip(passing.sum(axis=-1), 1e-300, 1)
                dust[some] = np.einsum("pds,ds->pd", grams, beam + diffuse)
                light = passing * facing.poa_global.sum(axis=1, keepdims=True)
                for plot, watts in zip(some, module.power(light, facing.temp_module), strict=True):
                    energy[plot] = self._ac_kw(plot, watts).sum(axis=-1)
        return Soiling(ratio, dust, energy)

    def _hourly_dust(self, balance: DayBalance, left: Array, parameters: Parameters) -> Array:
        """g/m² and optical depth as (2, plots, days, lit slots), given what cleanings leave."""
        share, lit = parameters.residue_share, self._grid.lit
        loose = _morning_mass(left[0], balance.kept[:, -1], (1 - share) * balance.added[:, -1])
        today = ((1 - share) * balance.added + share * balance.deposited)[:, lit]
        extinction = optics.extinction(parameters)
        weights = np.stack([np.full_like(extinction, 1000), extinction])

        carried = (loose * weights[:, None, None]) @ balance.kept[:, lit].transpose(0, 2, 1)
        total = carried + np.einsum("dsb,wb->wds", today, weights)[:, :, None]
        if share > 0:
            landed = share * balance.deposited[:, -1]
            residue = _morning_mass(left[1], np.ones_like(landed), landed)
            total += np.einsum("dpb,wb->wdp", residue, weights)[..., None]
        return total.transpose(0, 2, 1, 3)


def _morning_mass(left: Array, kept: Array, added: Array) -> Array:
    """(days, plots, bins): mass at the start of each day, once cleanings have `left` a share."""
    mass = np.zeros((len(kept), len(left), kept.shape[1]))
    left = left.T[:, :, None]
    for day in range(1, len(kept)):
        mass[day] = (kept[day - 1] * mass[day - 1] + added[day - 1]) * left[day]
    return mass
