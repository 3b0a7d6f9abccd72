"""The physics parameters of a park, fitted where that predicts better than the defaults."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from dustline.estimation.daily import Transitions
from dustline.estimation.fusion.evidence import RATIOS
from dustline.estimation.fusion.kalman import Array, Smoothed
from dustline.estimation.fusion.settle import steps
from dustline.estimation.fusion.track import BASELINES, Track
from dustline.physics import PARAMETERS, Parameters

DEFAULTS = Parameters()
LEAST_DAYS = 9
FOLDS, LONGEST_BLOCK_DAYS = 3, 30
LEAST_SUPPLY = 0.002
# A richer fit must cut the error on days left out by this share to replace a plainer one.
LEAST_GAIN = 0.03
# Each parameter moved from its default must cut the squared error by this share.
COST_OF_MOVING = 0.02

# Each list starts with its default. A candidate costs a run of the hourly physics, so the grip of
# the glass is tried with each washing depth, which it resembles, but with one threshold only.
_THRESHOLDS = (DEFAULTS.runoff_threshold_mm, 0.5, 5.0, 10.0)
_WASHING_DEPTHS = (DEFAULTS.washing_depth_mm, 1.2, 7.0, 15.0)
_GRID = [
    {"runoff_threshold_mm": threshold, "washing_depth_mm": depth, "roughness": roughness}
    for threshold, depth, roughness in (
        *product(_THRESHOLDS, _WASHING_DEPTHS, [DEFAULTS.roughness]),
        *product(_THRESHOLDS[:1], _WASHING_DEPTHS, (0.005, 1.0)),
    )
]
_RESIDUE_SHARES = np.array([DEFAULTS.residue_share, 0.04, 0.1, 0.25, 0.6, 1.0])
TUNED = (*_GRID[0], "residue_share")


@dataclass(frozen=True)
class Trial:
    """One way to set the parameters, and its RMSE in the soiling ratio on days left out."""

    name: str
    rmse: float
    chosen: bool


@dataclass(frozen=True)
class Calibration:
    """`factor` multiplies the deposit where the dust supply would leave its permitted range.

    There are no `trials` when too few days were measured to leave any out.
    """

    parameters: Parameters = DEFAULTS
    factor: float = 1.0
    trials: tuple[Trial, ...] = ()
    plots: int = 0
    days: int = 0

    @property
    def fitted(self) -> bool:
        return any(trial.chosen for trial in self.trials[1:])


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Soiling ratios (days, plots): measured (or NaN), by the defaults, and by the best fit that
    had not seen that day."""

    measured: Array
    default: Array
    fitted: Array


def calibrate(
    track: Track, smoothed: Smoothed, transitions: Callable[[Parameters], Transitions]
) -> tuple[Calibration, HeldOut | None]:
    """Fit free runs of the physics to the measured plots of `track`, which holds the defaults.

    `transitions` gives the daily physics of one typical plot. Blocks of days are left out in
    turn, since neighbouring days hold the same dust and would vouch for each other.
    """
    measured, weight = _measured_depth(track, smoothed)
    days = np.flatnonzero(weight.any(axis=1))
    calibration = Calibration(plots=int(weight.any(axis=0).sum()), days=len(days))
    if len(days) < LEAST_DAYS:
        return calibration, None
    block = np.clip(len(days) // (2 * FOLDS), 2, LONGEST_BLOCK_DAYS)
    fold = np.searchsorted(days, np.arange(len(measured))) // block % FOLDS

    runs = _FreeRuns(track, smoothed, transitions)
    sums = np.array([runs.sums(measured, weight * (fold == k)[:, None]) for k in range(FOLDS)])
    predictions = {"Defaults": runs.depth(0, np.ones(measured.shape[1]))}
    for name, candidates in (("Dust supply", 1), ("Dust supply, rain and wind", len(runs.moved))):
        by_fold = [
            runs.depth(*_best(sums.sum(axis=0) - sums[k], runs.moved[:candidates]))
            for k in range(FOLDS)
        ]
        predictions[name] = np.choose(fold[:, None], by_fold)
    trust = _trust(track)
    errors = [
        float(np.sqrt(np.average((np.exp(-depth) - np.exp(-measured)) ** 2, weights=trust)))
        for depth in predictions.values()
    ]
    richer = 2 if errors[2] < (1 - LEAST_GAIN) * errors[1] else 1
    chosen = richer if errors[richer] < (1 - LEAST_GAIN) * errors[0] else 0
    trials = tuple(Trial(name, errors[i], i == chosen) for i, name in enumerate(predictions))
    depths = list(predictions.values())
    held_out = HeldOut(
        np.where(weight > 0, np.exp(-measured), np.nan), np.exp(-depths[0]), np.exp(-depths[richer])
    )
    calibration = replace(calibration, trials=trials)
    if not chosen:
        return calibration, held_out

    candidate, factors = _best(sums.sum(axis=0), runs.moved[: 1 if chosen == 1 else None])
    supply = float(factors[weight.any(axis=0)].mean())
    permitted = min(max(supply, PARAMETERS["dust_supply"].low), PARAMETERS["dust_supply"].high)
    parameters = replace(runs.parameters[candidate], dust_supply=permitted)
    return replace(calibration, parameters=parameters, factor=supply / permitted), held_out


class _FreeRuns:
    """The depth that each candidate gives from weather and cleanings alone, at dust supply 1."""

    def __init__(
        self, track: Track, smoothed: Smoothed, transitions: Callable[[Parameters], Transitions]
    ) -> None:
        self.parameters = [
            DEFAULTS.changed({**values, "residue_share": float(share)})
            for values in _GRID
            for share in _RESIDUE_SHARES
        ]
        self.moved = np.array(
            [sum(getattr(p, n) != getattr(DEFAULTS, n) for n in TUNED) for p in self.parameters]
        )
        physics = [transitions(DEFAULTS.changed(values)) for values in _GRID]
        kept, added, seen_kept, seen_added = (
            np.array([getattr(one, name)[0] for one in physics]).T[:, :, None]
            for name in ("kept", "added", "seen_kept", "seen_added")
        )
        exposure = track.added.sum(axis=0) / max(added[:, 0].sum(), 1e-12)

        before, after = steps(track, smoothed)
        fell = track.jump_kept < 1
        left = np.where(fell, (after / before.clip(1e-6)).clip(0, 1), 1)
        # Dust that was there at the start, or came unrecorded, is no candidate's doing.
        unexplained = np.where(~fell & (track.jump_sigma > 0), after - before, 0)
        unexplained[0] = after[0].clip(0)

        shape = (len(track.kept), len(_GRID), len(exposure))
        self._loose, self._stuck, self._given = np.zeros((3, *shape))
        loose, stuck, given = np.zeros((3, *shape[1:]))
        for day in range(len(kept)):
            loose *= track.loose_left[day] * left[day]
            stuck *= track.residue_left[day] * left[day]
            given = given * track.loose_left[day] * left[day] + unexplained[day]
            self._loose[day] = seen_kept[day] * loose + seen_added[day] * exposure
            self._stuck[day] = stuck + seen_added[day] * exposure
            self._given[day] = seen_kept[day] * given
            loose = kept[day] * loose + added[day] * exposure
            stuck = stuck + added[day] * exposure
            given *= kept[day]

    def depth(self, candidate: int, factors: Array) -> Array:
        """(days, plots)"""
        deposited, given = self._parts(candidate)
        return factors * deposited + given

    def sums(self, measured: Array, weight: Array) -> Array:
        """(3, candidates, plots): weighted sums of model², model × measured and measured²."""
        sums = np.empty((3, len(self.moved), measured.shape[1]))
        for candidate in range(len(self.moved)):
            deposited, given = self._parts(candidate)
            rest = measured - given
            products = np.array([deposited**2, deposited * rest, rest**2])
            sums[:, candidate] = (products * weight).sum(axis=1)
        return sums

    def _parts(self, candidate: int) -> tuple[Array, Array]:
        run, residue = divmod(candidate, len(_RESIDUE_SHARES))
        share = _RESIDUE_SHARES[residue]
        return (1 - share) * self._loose[:, run] + share * self._stuck[:, run], self._given[:, run]


def _best(sums: Array, moved: NDArray[np.int_]) -> tuple[int, Array]:
    """The best of the first candidates, and its plots' factors, each drawn toward the park's."""
    model, cross, measured = sums[:, : len(moved)]
    park = cross.sum(axis=1, keepdims=True) / model.sum(axis=1, keepdims=True).clip(1e-12)
    pull = 0.03 * model.mean(axis=1, keepdims=True) + 1e-12
    factors = ((cross + pull * park) / (model + pull)).clip(LEAST_SUPPLY, 100)
    error = (measured - 2 * factors * cross + factors**2 * model).sum(axis=1)
    best = int(np.argmin(error * (1 + COST_OF_MOVING * moved)))
    return best, factors[best]


def _trust(track: Track) -> Array:
    """(days, plots): 1 for a sound measurement, less for an outlier, 0 for none."""
    return (np.isfinite(track.variance[:, RATIOS]) / track.distrust[:, RATIOS]).max(axis=1)


def _measured_depth(track: Track, smoothed: Smoothed) -> tuple[Array, Array]:
    """Each plot-day's measured depth, less its sources' baseline errors, and a weight for it."""
    baselines = np.zeros_like(track.values)
    baselines[:, track.channels] = smoothed.state[..., BASELINES:].mT
    precision = 1 / (track.variance * track.distrust)[:, RATIOS]
    total = precision.sum(axis=1)
    depth = ((track.values - baselines)[:, RATIOS] * precision).sum(axis=1) / total.clip(1e-12)
    # A free run errs in proportion to the dust, and one long dry spell must not outvote the rest.
    return depth, total / (1 + total * (0.01**2 + (0.15 * track.depth) ** 2))
