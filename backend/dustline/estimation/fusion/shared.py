"""What the physics gets wrong for the whole park, day by day, learnt from its measured plots.

The corrections have a Gaussian prior and are found by Gauss–Newton steps, with each plot's own
state integrated out by its Kalman filter (de Jong's augmented filter, 1991). The evidence thus
enters once, and plots without instruments receive both the corrections and their error.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, cho_solve, solve_triangular
from scipy.ndimage import maximum_filter1d

from dustline.estimation.fusion.kalman import Array, Filter, Smoothed
from dustline.estimation.fusion.settle import (
    LEAST_JUMP,
    believe,
    forget_rises_in_rain,
    settle,
    steps,
)
from dustline.estimation.fusion.track import (
    ALONE,
    CROWDING,
    DEPOSIT,
    LEAST_RAIN_SLACK,
    RINSE,
    SIGNALS,
    STICKING,
    WITH_PARK,
    Dynamics,
    Track,
)

ROUNDS = 3
DRAWS = 24
SPELL_DAYS, MOST_SPELLS = 4, 250
# The deposit's error, as sigmas of its log: over seasons, over weeks and within one spell.
DEPOSIT_ERRORS = ((0.25, 120.0), (0.3, 20.0), (0.25, 0.01))

# The corrections that hold for the whole record, in the order of `Lasting`'s arrays.
_LASTING = (DEPOSIT, STICKING, CROWDING)
_LASTING_BOUNDS = np.array([(-6.0, 3.0), (0.0, 1.0), (-1.0, 4.0)])


@dataclass(frozen=True, eq=False)
class Lasting:
    """The log of the park's dust factor, its residue share and its crowding, with their errors."""

    mean: Array
    sigma: Array

    @classmethod
    def unmeasured(cls, residue_share: float) -> "Lasting":
        # Published dust models disagree by a factor of two on the same weather.
        return cls(np.array([0, residue_share, 0.0]), np.array([np.log(2), 0.05, 0.7]))

    def signals(self, days: int) -> Array:
        signals = np.zeros((days, SIGNALS))
        signals[:, _LASTING] = self.mean
        return signals


@dataclass(frozen=True, eq=False)
class Corrections:
    signals: Array  # (days, signals)
    errors: Array  # (days, signals, draws): equally likely errors of `signals`
    lasting: Lasting


def learn_corrections(teachers: Track, park: Track, prior: Lasting) -> Corrections:
    """Fit the corrections to `teachers`, whose beliefs are updated in place.

    The rest of the `park` receives the sudden steps that they agree on.
    """
    rain_doubt = 0.0
    if len(teachers.channels):
        alone = settle(teachers, prior.signals(len(park.kept)), ALONE, rounds=8)
        rain_doubt = _doubt_the_rain(teachers)
        _share_jumps(teachers, alone, park)
    basis, low, high = _basis(park, prior, rain_doubt)
    columns = basis.shape[2]
    base = prior.signals(len(basis))
    weights = np.zeros(columns)
    root: np.ndarray = np.eye(columns)
    for _ in range(ROUNDS if len(teachers.channels) else 0):
        smoothed = Filter(Dynamics(teachers, base + basis @ weights).system(WITH_PARK)).smooth()
        believe(teachers, smoothed)
        dynamics = Dynamics(teachers, base + basis @ weights)
        system = dynamics.system(WITH_PARK)
        system.variance[...] *= _common_error(smoothed, system.variance)
        information, score = Filter(system).normal_equations(dynamics.drivers(basis))
        root = np.linalg.cholesky(information + np.eye(columns))
        step = cho_solve((root, True), score - weights)
        # The deposit is linearised in its log, which holds only for moderate steps.
        step /= max(1, np.abs(basis[:, DEPOSIT] @ step).max() / 1.5)
        weights = (weights + step).clip(low, high)

    # Seeded, and scaled to an exact variance, so that a band never depends on the run.
    draws = np.random.default_rng(0).standard_normal((columns, DRAWS))
    draws /= np.sqrt((draws**2).mean(axis=1, keepdims=True))
    errors = solve_triangular(root, draws, trans="T", lower=True)
    first = slice(len(_LASTING))
    lasting = Lasting(
        prior.mean + prior.sigma * weights[first],
        prior.sigma * np.sqrt((errors[first] ** 2).mean(axis=1)),
    )
    return Corrections(base + basis @ weights, basis @ errors, lasting)


def _doubt_the_rain(teachers: Track) -> float:
    """Where rain failed to clean the measured plots, suspect it for the park before the plot.

    The teachers give up their own excuses, and the share of rain's effect in doubt is returned.
    """
    doubt = float(np.median(teachers.rain_slack))
    teachers.rain_slack[:] = LEAST_RAIN_SLACK
    forget_rises_in_rain(teachers)
    return doubt


def _share_jumps(teachers: Track, smoothed: Smoothed, park: Track) -> None:
    """Give unmeasured plots the steps that most measured ones took: rain or a storm unrecorded.

    A single witness is believed only about a fall, and only where no gauge could contradict it.
    """
    before, after = steps(teachers, smoothed)
    jumped = teachers.jump_sigma > 0
    watching = maximum_filter1d(teachers.measured, 5, axis=0).sum(axis=1)
    blind = [(track, ~maximum_filter1d(track.measured, 5, axis=0)) for track in (teachers, park)]
    for falling in (True, False):
        took = (
            jumped & ((teachers.jump_kept < 1) == falling) & (np.abs(after - before) > LEAST_JUMP)
        )
        witnesses = maximum_filter1d(took, 3, axis=0).sum(axis=1)
        needed = np.where(falling & teachers.rain_unknown[:, 0], 1, 2)
        agreed = (witnesses >= needed) & (witnesses > 0.6 * watching)
        count = took.sum(axis=1) * agreed
        for day in np.flatnonzero(count):
            if count[day] < count[max(day - 1, 0) : day + 2].max():
                continue
            count[day] += 1  # A tie between neighbouring days goes to the first.
            was, now = before[day, took[day]], after[day, took[day]]
            for track, plots in blind:
                if falling:
                    track.jump_kept[day, plots[day]] = np.median(now / was.clip(1e-6)).clip(0, 1)
                    track.jump_sigma[day, plots[day]] = 0.3 * np.median(was)
                else:
                    track.jump_added[day, plots[day]] = np.median(now - was)
                    track.jump_sigma[day, plots[day]] = 0.4 * abs(np.median(now - was))


def share_habits(park: Track, teachers: NDArray[np.intp], unobserved: NDArray[np.bool_]) -> None:
    """Expect of plots without evidence what the measured ones show.

    They defy the physics as much; and if most washes are missing from the log, theirs are too.
    """
    park.slack[unobserved] = np.median(park.slack[teachers])
    park.rain_slack[unobserved] = min(np.median(park.rain_slack[teachers]), 0.5)
    falls = (park.jump_kept < 1).sum(axis=0)
    logged = (park.loose_left < 1).sum(axis=0)
    unlogged = np.median(falls[teachers]) - falls[unobserved].max(initial=0)
    if len(teachers) < 2 or unlogged < max(3, np.median(logged[teachers])):
        return
    watched = np.median(maximum_filter1d(park.measured[:, teachers], 7, axis=0).sum(axis=0))
    chance = unlogged / max(watched, 5 * unlogged)
    unrecorded = unobserved & (logged < chance * len(park.kept))
    park.loose_left[:, unrecorded] *= 1 - chance
    park.residue_left[:, unrecorded] *= 1 - chance
    park.unseen_washing[:, unrecorded] += chance


def _basis(park: Track, prior: Lasting, rain_doubt: float) -> tuple[Array, Array, Array]:
    """The signals (days, signals, columns) of independent unit weights, and the weights' bounds."""
    days = len(park.kept)
    length = max(SPELL_DAYS, -(-days // MOST_SPELLS))
    spell = np.arange(days) // length
    apart = length * np.abs(np.subtract.outer(*[np.arange(spell[-1] + 1)] * 2))
    covariance = sum(sigma**2 * np.exp(-apart / memory) for sigma, memory in DEPOSIT_ERRORS)
    rain_sigma, kept = park.rain_sigma.mean(axis=1), park.kept.mean(axis=1)
    rain_sigma = np.hypot(rain_sigma, rain_doubt * (1 - kept) * (rain_sigma > 0))
    rainy = np.flatnonzero(rain_sigma > 0)

    root = block_diag(
        np.diag(prior.sigma), np.linalg.cholesky(covariance), np.diag(rain_sigma[rainy])
    )
    basis = np.zeros((days, SIGNALS, len(root)))
    basis[:, _LASTING] = root[: len(_LASTING)]
    basis[:, DEPOSIT] += root[len(_LASTING) + spell]
    basis[rainy, RINSE] = root[len(root) - len(rainy) :]
    bounds = np.vstack(
        [
            (_LASTING_BOUNDS - prior.mean[:, None]) / prior.sigma[:, None],
            np.tile([-np.inf, np.inf], (len(apart), 1)),
            (np.array([0, 1.1]) - kept[rainy, None]) / rain_sigma[rainy, None],
        ]
    )
    return basis, bounds[:, 0], bounds[:, 1]


def _common_error(smoothed: Smoothed, variance: Array) -> Array:
    """(channels, 1): how much less the plots say together for erring together.

    Meters that are all judged by one pyranometer, for instance, repeat its error.
    """
    scores = (smoothed.surprise / np.sqrt(variance)).clip(-3, 3)
    together, apart = (scores.sum(axis=2) ** 2).sum(axis=0), (scores**2).sum(axis=(0, 2))
    return (together / apart.clip(1e-9)).clip(1)[:, None]
