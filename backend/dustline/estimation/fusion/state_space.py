"""The weather, the log, the readings and a park's parameters, as the terms of the state equations.

A step leads from one day's light to the next day's. One more step ends the last day.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from dustline.estimation.fusion import priors, switching
from dustline.estimation.fusion import switching as at
from dustline.estimation.fusion.evidence import METER, SOURCES, Observations
from dustline.estimation.fusion.forcing import Forcing
from dustline.estimation.fusion.priors import ParkParameters
from dustline.estimation.outlook import Array


@dataclass(frozen=True, eq=False)
class ParkSignals:
    """What the measured plots showed in each step, (steps,), beyond the weather and the log."""

    loose: Array
    """Depth added, at a dust factor of 1."""
    residue: Array
    kept: Array
    """The share of loose dust that rain left; NaN where that was not seen."""
    watched: NDArray[np.bool_]
    light_error: Array
    unlogged_wash_chance: float


class StateSpaceModel:
    """Some plots side by side, as columns. Arrays are (steps, columns) unless marked."""

    def __init__(
        self,
        forcing: Forcing,
        seen: Observations,
        parameters: ParkParameters,
        factor: tuple[Array, Array] | None = None,
        park: ParkSignals | None = None,
    ) -> None:
        """`factor` is the mean and the standard deviation of each plot's dust factor."""
        self.seen, self.parameters, self._park = seen, parameters, park
        self.steps, self.columns = len(forcing.deposit) + 1, forcing.deposit.shape[1]
        self._factor = factor or (np.ones(1), parameters.plot_sigma)
        self.rain_unknown = _padded(forcing.rain_unknown)
        self._set_dust(forcing)
        self._set_instruments()

    def solve(self, *, smooth: bool) -> switching.Solution:
        seen, washed = self.seen, self._washed
        # A crew may come at any hour, so a wash day's reading counts only if the next agree.
        wash_day = washed & ~np.roll(washed, 1, axis=0)
        present = seen.present & (~wash_day | seen.first | seen.confirmed)
        value, design = (seen.depth - self._known_offset).transpose(2, 0, 1), self.design
        variance = seen.scaled_variance(self.parameters.noise_scale).transpose(2, 0, 1)
        variance[~present.T] = np.inf
        if not seen.sources:
            value, variance = (
                np.zeros((*design.shape[:2], 1)),
                np.full((*design.shape[:2], 1), np.inf),
            )
            design = np.zeros((*value.shape, at.BASELINES))
        elif len(seen.sources) > 1:
            columns, steps = np.arange(self.columns)[:, None, None], np.arange(self.steps)[:, None]
            order = columns, steps, variance.argsort(axis=2, kind="stable")
            design, value, variance = design[order], value[order], variance[order]
        parts = self._terms(), self._chances(present), design, value, variance, *self._states()
        return switching.solve(switching.System(*map(np.ascontiguousarray, parts)), smooth=smooth)

    def depth(self, state: Array) -> Array:
        """The depth that each day's light meets, from a solution's `state`."""
        loose, residue, factor, season = state.T[: at.STICKY]
        return loose + residue + self.morning_deposit * (factor + season)

    def expected(self, state: Array) -> Array:
        """(steps, sources, columns): what each source should read."""
        return np.einsum("ctsi,cti->tsc", self.design, state) + self._known_offset

    def light_error(self, state: Array) -> Array:
        """The passing error of a meter's sunlight."""
        return self._shared_light + (state.T[self._light] if self._light else 0)

    @property
    def _known_offset(self) -> Array:
        return self._shared_light[:, None] * np.equal(self.seen.sources, METER)[:, None]

    def _set_dust(self, forcing: Forcing) -> None:
        parameters, supply, park = self.parameters, self.parameters.dust_supply, self._park
        self.usual_deposit = supply * np.vstack([forcing.dry_deposit, forcing.dry_deposit[-1]])
        self.morning_deposit = supply * _padded(forcing.morning_deposit)
        # Since a cleaning before the record, dust has levelled off, and rain may have fallen.
        since, fading = forcing.days_since_cleaned[0], 1 / parameters.levelling_days
        fading = fading + priors.UNRECORDED_RAIN
        days = np.where(
            since < np.inf, -np.expm1(-since * fading) / fading, priors.DAYS_BEFORE_RECORD
        )
        self.deposit = np.vstack([days * self.usual_deposit[0], supply * forcing.deposit])
        self._start_sigma = self.deposit[0] * np.where(since < np.inf, *priors.START_SIGMA)

        power = priors.REFERENCE.washing_depth_mm / parameters.washing_depth_mm
        by_night = forcing.rain_kept.clip(1e-12) ** power
        by_day = (1 - forcing.light_after_rain * (1 - by_night)).clip(1e-12)
        self.rain_kept = _padded(by_day, 1)
        self.rain_kept[1:] *= np.minimum(by_night / by_day, 1)

        factors = np.vstack([np.ones(self.columns), *map(self._each, parameters.method_factor)])
        learnt = np.take_along_axis(factors, forcing.method + 1, axis=0)
        self.loose_left = _padded((1 - learnt * forcing.loose_cleaned).clip(0), 1)
        self.residue_left = _padded((1 - learnt * forcing.residue_cleaned).clip(0), 1)
        self._washed = self.residue_left < 0.5

        self.new_residue = parameters.residue_share * self.deposit
        self.new_loose = self.deposit - self.new_residue
        # The share of a day's uncertainty that is left once the park's other plots have spoken.
        self._own = np.ones_like(self.deposit)
        self._shared_light = np.zeros_like(self.deposit)
        if park:
            # What meters without a sound sensor have in common is the error of their light.
            unsure = self.seen.seasonal_sigma >= priors.UNSURE_LIGHT
            self._shared_light = park.light_error[:, None] * unsure
            # Meters under one sky err alike, so a plot's own readings are not reinforced.
            told = park.watched[:, None] & ~self.seen.watched
            self.new_loose += park.loose[:, None] * told
            self.new_residue += park.residue[:, None] * told
            rinsed = told & np.isfinite(park.kept[:, None])
            self.rain_kept = np.where(rinsed, park.kept[:, None], self.rain_kept)
            self._own[told] = priors.OWN_SHARE
        self.residue_kept = self.residue_left * (1 - priors.RESIDUE_RINSING * (1 - self.rain_kept))

    def _set_instruments(self) -> None:
        """Each source has a baseline. A meter's sunlight also has a passing error, a yearly wave,
        and the dust on its sensor where wipes are logged."""
        seen, angle = self.seen, 2 * np.pi * np.arange(self.steps)[:, None] / 365.25
        # What multiplies each further state in a meter's reading, and that state's mean and sigma.
        terms: list[tuple[Array, float, Array | float]] = []
        self._light = 0
        if seen.seasonal_sigma.any():
            self._light = at.BASELINES + len(seen.sources)
            terms += [(1 + 0 * angle, 0, seen.seasonal_sigma * self.parameters.light_scale)]
            terms += [(wave(angle), 0, seen.seasonal_sigma) for wave in (np.cos, np.sin)]
        if seen.wiped.any():
            terms.append((-self._sensor_dust() * seen.wiped.any(axis=0), *priors.SENSOR_SOILING))
        self._offsets = [(0.0, sigma) for sigma in seen.baseline_sigma] + [t[1:] for t in terms]

        shape = (self.columns, self.steps, len(seen.sources), at.BASELINES + len(self._offsets))
        self.design = np.zeros(shape)
        self.design[..., : at.FACTOR] = 1
        self.design[..., at.FACTOR : at.STICKY] = self.morning_deposit.T[..., None, None]
        for place, source in enumerate(seen.sources):
            self.design[:, :, place, at.BASELINES + place] = 1
            if source == METER:
                self.design[:, :, place, at.FAULT] = 1
                for state, term in enumerate(terms, at.BASELINES + len(seen.sources)):
                    self.design[:, :, place, state] = term[0].T

    def _sensor_dust(self) -> Array:
        dust = np.zeros_like(self.deposit)
        for step in range(1, self.steps):
            dust[step] = (dust[step - 1] + self.deposit[step]) * self.rain_kept[step]
            dust[step] *= ~self.seen.wiped[step]
        return dust

    def _states(self) -> Array:
        """Each state's fading, drift, start and start's sigma, as (4, columns, states)."""
        parameters, table = self.parameters, np.zeros((4, self.design.shape[3], self.columns))
        fading, drift, start, sigma = table
        fading[:] = 1
        fading[at.LOOSE] = np.exp(-1 / parameters.levelling_days)
        fading[at.RESIDUE] = np.exp(-1 / priors.RESIDUE_DAYS)
        fading[[at.SEASON, at.STICKY]] = np.exp(-1 / priors.SEASON_DAYS)
        start[at.FACTOR], sigma[at.FACTOR] = self._factor
        sigma[at.LOOSE], sigma[at.SEASON] = (
            self._start_sigma * self._own[0],
            parameters.season_sigma * self._own[0],
        )
        for state, (mean, spread) in enumerate(self._offsets, at.BASELINES):
            start[state], sigma[state] = mean, spread
        for state, source in enumerate(self.seen.sources, at.BASELINES):
            drift[state] = priors.BASELINE_DRIFT.get(SOURCES[source], 0)
        if self._light:
            fading[self._light] = np.exp(-1 / priors.LIGHT_ERROR_DAYS)
            drift[self._light] = sigma[self._light] * np.sqrt(1 - fading[self._light] ** 2)
        return table.swapaxes(1, 2)

    def _terms(self) -> np.ndarray:
        rain, left, own = self.rain_kept, self.loose_left, self._own
        kept, daily = rain * left, own * self.parameters.daily_sigma
        # A removal is least sure where it takes about half, and a cleaning is surer than rain.
        removal = priors.REMOVAL_SIGMA**2 * kept * (own**2 * (1 - rain) + (1 - left) / 4)
        unseen = (self.seen.days_since_previous - 1).clip(0)
        terms = np.empty((self.columns, self.steps), switching.STEP)
        for name, values in {
            "new_loose": self.new_loose,
            "new_residue": self.new_residue,
            "morning_deposit": self.morning_deposit,
            "loose_kept": kept,
            "residue_kept": self.residue_kept,
            "loose_sigma": np.sqrt(removal + (daily * kept) ** 2),
            "deposit_sigma": daily * priors.DEPOSIT_DAYS * _padded(self.deposit[:0:-1])[::-1],
            "storm": priors.STORM_DAYS * self.usual_deposit,
            "spell": np.broadcast_to(priors.SPELL_DEPTH, kept.shape),
            "season_sigma": own * self.parameters.season_sigma * np.sqrt(2 / priors.SEASON_DAYS),
            "unknown_dust": priors.UNKNOWN_DUST * self.seen.unforeseen + priors.FAST_RATE * unseen,
        }.items():
            terms[name] = values.T
        return terms

    def _chances(self, present: NDArray[np.bool_]) -> Array:
        """(columns, steps, events). An event that may have passed unseen is weighed when seen."""
        seen, parameters, park = self.seen, self.parameters, self._park
        chance, gap = np.zeros((at.EVENTS, self.steps, self.columns)), seen.days_since_previous
        rained = (self.rain_kept < 0.9) * self._own**2
        gap, washed = gap * present, self._washed
        chance[at.NOT_CLEANED] = np.where(
            self.loose_left < 1,
            present * priors.CLEANING_FAILS,
            parameters.rain_failure_odds * rained,
        )
        chance[at.WASH] = gap * parameters.unlogged_wash_chance
        if park:
            chance[at.WASH] += park.unlogged_wash_chance * ~seen.present.any(axis=0)
        wet = self.rain_kept < 0.5
        usual = self._unrecorded_rain_chance(wet)
        if park or seen.present.any():
            chance[at.RINSE] = usual
        chance[at.STORM] = gap * priors.STORM + seen.unforeseen
        rinsed = maximum_filter1d(wet, 11, axis=0, origin=5) | (usual > 1 / 11)
        chance[at.STICKY_SPELL] = gap * seen.declining * np.where(rinsed, *priors.STICKY_SPELL)
        # A slow loss is dust. Only a step, or a wash that may hide one, can be a fault.
        step = gap * (seen.metered & (seen.sudden | np.roll(washed, 1, axis=0)) & ~seen.known_dust)
        chance[at.NEW_FAULT], chance[at.OFFSET] = step * priors.FAULT, step * priors.OFFSET
        chance[at.REPAIR] = step * priors.REPAIR
        chance[at.OUTLIER] = present * np.where(seen.confirmed, *priors.OUTLIER)
        np.minimum(chance, priors.MOST_CHANCE, out=chance)
        chance[at.AS_RECORDED] = (1 - chance.sum(axis=0)).clip(0.2)
        return chance.T

    def _unrecorded_rain_chance(self, wet: NDArray[np.bool_]) -> Array:
        """Where the gauge is silent, rain is taken to come as often as it did. Dust that a plot is
        then seen to keep is residue, and no forecast counts on the next rain to lift it."""
        recorded = ~self.rain_unknown
        # A record without dry days lists the rains alone, and says nothing of how often they come.
        dry = ((self.rain_kept > 0.99) & recorded).sum(axis=0)
        usual = wet.sum(axis=0).clip(max=dry) / (recorded.sum(axis=0) + priors.SEASON_DAYS)
        unknown = self.rain_unknown & (self._own == 1)
        return np.maximum(usual * self.seen.watched, priors.UNRECORDED_RAIN) * unknown

    def _each(self, value: Array | float) -> Array:
        return np.broadcast_to(value, self.columns)


def _padded(daily: np.ndarray, fill: float = 0) -> np.ndarray:
    return np.vstack([daily, np.full_like(daily[-1:], fill)])
