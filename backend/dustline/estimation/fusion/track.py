"""The plots' dust as a state-space model: what moves it, and how sure each step is.

A plot's state is its loose dust and its residue (both as depths), its dust factor, a passing
departure from that factor, and the baseline error of each source.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dustline.estimation.fusion.evidence import RATIOS, SOURCES
from dustline.estimation.fusion.kalman import Array, Drivers, System

LOOSE, RESIDUE, FACTOR, SPELL, BASELINES = range(5)
STATES = BASELINES + len(SOURCES)

# The park-wide corrections to the physics: the log of a multiplier on the day's deposit, a shift
# of the share that rain leaves, the residue share, and how fast old dust hides new (per depth).
DEPOSIT, RINSE, STICKING, CROWDING = range(4)
SIGNALS = 4

SPELL_DAYS = 20
BASELINE_DAYS = 1000
LEAST_SLACK, LEAST_RAIN_SLACK = 3e-4, 0.01
BLIND_SLACK = 1e-3  # more, for the showers and dust of a day without a weather record
CLEANING_SIGMA = 0.02  # of the dust that was there
RAIN_TIMING_SIGMA = 0.1  # of the dust that the day's rain removes


@dataclass(frozen=True)
class Freedom:
    """How far a plot may stray by itself, as shares of the deposit and of the rain's effect."""

    daily: float
    spell: float
    rain: float


ALONE = Freedom(daily=0.7, spell=0.5, rain=1.0)
WITH_PARK = Freedom(daily=0.3, spell=0.12, rain=0.15)


@dataclass(eq=False)
class Track:
    """Everything known or presently believed of some plots, which are every array's last axis.

    Arrays are (days, plots) unless marked. The last day is a blank one, whose start is the end
    of the record.
    """

    # The physics.
    kept: Array
    added: Array
    seen_kept: Array
    seen_added: Array
    loose_left: Array  # by the logged cleaning at the day's start
    residue_left: Array
    rain_sigma: Array  # the error of `kept`
    rain_unknown: NDArray[np.bool_]
    unseen_washing: Array  # the chance of a wash or rain that nothing would have shown
    # The evidence.
    values: Array  # (days, channels, plots)
    variance: Array  # (days, channels, plots)
    baseline_sigma: Array  # (channels, plots)
    start: Array  # (states, plots)
    start_variance: Array  # (states, plots)
    # Present beliefs, about which the model is linearised.
    loose: Array
    depth: Array
    factor: Array  # (plots,)
    distrust: Array  # (days, channels, plots): multiplies an outlier's variance
    # How far each plot has been seen to defy the physics: by a depth a day, and by a share of
    # what rain should remove.
    slack: Array  # (plots,)
    rain_slack: Array  # (plots,)
    # Steps at a day's start that neither the weather nor the log explains.
    jump_kept: Array
    jump_added: Array
    jump_sigma: Array

    def select(self, plots: NDArray[np.intp]) -> Self:
        """A copy that holds only these plots."""
        return replace(self, **{f.name: getattr(self, f.name)[..., plots] for f in fields(self)})

    def store(self, plots: NDArray[np.intp], part: Self) -> None:
        """Take back a selection."""
        for field in fields(self):
            getattr(self, field.name)[..., plots] = getattr(part, field.name)

    @property
    def measured(self) -> NDArray[np.bool_]:
        """(days, plots): where a soiling ratio was measured."""
        return np.isfinite(self.variance[:, RATIOS].min(axis=1))

    @property
    def channels(self) -> NDArray[np.intp]:
        """The channels that hold any evidence."""
        return np.flatnonzero(np.isfinite(self.variance).any(axis=(0, 2)))

    @property
    def states(self) -> list[int]:
        """The states in use: a source without evidence needs no baseline."""
        return [*range(BASELINES), *(BASELINES + self.channels).tolist()]


class Dynamics:
    """A track's physics under park-wide corrections `signals`, (days, signals)."""

    def __init__(self, track: Track, signals: Array) -> None:
        self._track = track
        deposit, rinse, sticking, crowding = signals.T[:, :, None]
        multiplier = np.exp(deposit - crowding * track.depth)
        self._added, self._seen_added = track.added * multiplier, track.seen_added * multiplier
        self._sticking = sticking
        self._kept = (track.kept + rinse).clip(0, 1.1)
        # The share of the day's light that came after its rain.
        removed = 1 - track.kept
        after = (1 - track.seen_kept) / removed.clip(0.05)
        self._after_rain = np.where(removed > 0.05, after.clip(0, 1), 0.5)
        self._seen_kept = track.seen_kept + self._after_rain * (self._kept - track.kept)
        self._loose_left = _tomorrow(track.loose_left * track.jump_kept)
        self._residue_left = _tomorrow(track.residue_left * track.jump_kept)

    def unforeseen_variance(self, freedom: Freedom) -> Array:
        """(days, plots): the error of a day's depth that comes of not knowing when it rained."""
        track = self._track
        own = self._rain_sigma(freedom) * self._after_rain
        timing = RAIN_TIMING_SIGMA * (1 - self._kept).clip(0)
        return (own**2 + timing**2) * track.loose**2

    def system(self, freedom: Freedom) -> System:
        track, states, channels = self._track, self._track.states, self._track.channels
        shape = (*track.kept.shape, len(states))
        transition = np.zeros((*shape, len(states)))
        transition[..., LOOSE, LOOSE] = self._loose_left * self._kept
        transition[..., RESIDUE, RESIDUE] = self._residue_left
        transition[..., FACTOR, FACTOR] = 1
        transition[..., SPELL, SPELL] = np.exp(-1 / SPELL_DAYS)
        for baseline in range(BASELINES, len(states)):
            transition[..., baseline, baseline] = np.exp(-1 / BASELINE_DAYS)
        drift, design = np.zeros(shape), np.zeros(shape)
        drift[..., LOOSE] = _tomorrow(track.jump_added)
        design[..., LOOSE], design[..., RESIDUE] = self._seen_kept, 1
        for rate in (FACTOR, SPELL):
            transition[..., LOOSE, rate] = self._loose_left * self._added * (1 - self._sticking)
            transition[..., RESIDUE, rate] = self._residue_left * self._added * self._sticking
            design[..., rate] = self._seen_added

        start_variance = track.start_variance.copy()
        start_variance[SPELL] = (freedom.spell * track.factor) ** 2
        variance = track.variance * track.distrust + self.unforeseen_variance(freedom)[:, None]
        return System(
            start=track.start[states].T,
            start_variance=start_variance[states].T,
            transition=transition,
            drift=drift,
            noise_variance=self._noise_variance(freedom, states),
            design=design,
            offsets=np.eye(len(SOURCES), STATES, BASELINES)[channels][:, states],
            values=track.values[:, channels],
            variance=variance[:, channels],
        )

    def drivers(self, signals: Array) -> Drivers:
        """The effects of small changes of the corrections, (days, signals, columns)."""
        track = self._track
        on_state = np.zeros((*track.kept.shape, len(track.states), SIGNALS))
        on_depth = np.zeros((*track.kept.shape, SIGNALS))
        deposit = self._added * track.factor
        on_state[..., LOOSE, DEPOSIT] = self._loose_left * deposit * (1 - self._sticking)
        on_state[..., RESIDUE, DEPOSIT] = self._residue_left * deposit * self._sticking
        on_depth[..., DEPOSIT] = self._seen_added * track.factor
        on_state[..., LOOSE, RINSE] = self._loose_left * track.loose
        on_depth[..., RINSE] = self._after_rain * track.loose
        on_state[..., LOOSE, STICKING] = -self._loose_left * deposit
        on_state[..., RESIDUE, STICKING] = self._residue_left * deposit
        on_state[..., CROWDING] = -track.depth[..., None] * on_state[..., DEPOSIT]
        on_depth[..., CROWDING] = -track.depth * on_depth[..., DEPOSIT]
        return Drivers(signals, on_state, on_depth)

    def _rain_sigma(self, freedom: Freedom) -> Array:
        track = self._track
        return np.hypot(freedom.rain * track.rain_sigma, track.rain_slack * (1 - track.kept))

    def _noise_variance(self, freedom: Freedom, states: list[int]) -> Array:
        track = self._track
        of_day = (freedom.daily * self._added * track.factor) ** 2 + track.slack**2
        of_day += (self._rain_sigma(freedom) * track.loose) ** 2
        of_day += track.rain_unknown * BLIND_SLACK**2
        of_day += track.unseen_washing * track.loose**2
        cleaned = _tomorrow(1 - track.loose_left) * track.depth
        noise = np.zeros((*of_day.shape, len(states)))
        noise[..., LOOSE] = self._loose_left**2 * of_day + (CLEANING_SIGMA * cleaned) ** 2
        noise[..., LOOSE] += _tomorrow(track.jump_sigma) ** 2
        noise[..., SPELL] = (freedom.spell * track.factor) ** 2 * -np.expm1(-2 / SPELL_DAYS)
        sigma = track.baseline_sigma[[state - BASELINES for state in states[BASELINES:]]]
        noise[..., BASELINES:] = sigma.T**2 * -np.expm1(-2 / BASELINE_DAYS)
        return noise


def _tomorrow(daily: Array) -> Array:
    return np.concatenate([daily[1:], daily[-1:]])
