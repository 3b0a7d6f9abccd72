"""What the measured plots tell of the whole park: each day's dust, and what each rain removed."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from dustline.estimation.fusion import priors
from dustline.estimation.fusion import switching as at
from dustline.estimation.fusion.evidence import LONGEST_BRIDGE_DAYS, Observations
from dustline.estimation.fusion.posterior import Posterior
from dustline.estimation.fusion.state_space import ParkSignals, StateSpaceModel
from dustline.estimation.outlook import Array

# A step that leaves less than this share of the dust is a recovery, not a day's chance.
_RECOVERY = 0.6
# Smaller depths than this say little of the share that was removed.
_FAINT = 0.005


def park_signals(model: StateSpaceModel, found: Posterior) -> ParkSignals:
    """The mean departure of `model`'s plots from the weather and the log, in each step.

    A recovery without rain is the park's if most plots share it, or if no gauge could have seen
    the rain. Otherwise it is that plot's own wash, and is left out.
    """
    loose, residue, factor = (
        found.state[:, one].clip(0) for one in (at.LOOSE, at.RESIDUE, at.FACTOR)
    )
    before = _previous(loose) * np.exp(-1 / model.parameters.levelling_days)
    before = (before + model.new_loose * factor) * model.loose_left
    crust = _previous(residue) * np.exp(-1 / priors.RESIDUE_DAYS) + model.new_residue * factor
    crust *= model.residue_kept
    near = model.seen.watched.copy()
    # The dust that the record starts with is the park's too, if it was seen within days.
    near[0] = near[:LONGEST_BRIDGE_DAYS].any(axis=0)
    washed = maximum_filter1d(model.residue_left < 1, 3, axis=0)
    usable = near & ~washed & (model.loose_left > 0.5)

    rained = model.rain_kept.min(axis=1) < 0.9
    recovered = usable & (loose + residue < _RECOVERY * (before + crust) - _FAINT)
    rained[0] = recovered[0] = False
    dusty = (usable & (before + crust > 4 * _FAINT)) | recovered
    most = recovered.sum(axis=1) > 0.6 * dusty.sum(axis=1)
    shared = most & ((recovered.sum(axis=1) > 1) | model.rain_unknown[:, 0])
    own = recovered & ~(rained | shared)[:, None]
    own_nearby = maximum_filter1d(own, 5, axis=0)
    usable &= ~own_nearby

    expected = model.rain_kept.mean(axis=1)
    kept = ((loose * before * usable).sum(axis=1) + expected * _FAINT**2) / (
        (before**2 * usable).sum(axis=1) + _FAINT**2
    )
    kept = np.where((rained | shared) & usable.any(axis=1), kept.clip(0, 1), np.nan)
    left = np.where(np.isnan(kept)[:, None], model.rain_kept, kept[:, None])
    unlogged, logged = own.sum(), (near & (model.residue_left < 1)).sum()
    return ParkSignals(
        loose=_per_factor(loose - left * before, factor, usable) * np.isnan(kept),
        residue=_per_factor(residue - crust, factor, near & ~washed & ~own_nearby),
        kept=kept,
        watched=near.sum(axis=1) > 0,
        light_error=shared_light_error(model.seen, found),
        unlogged_wash_chance=unlogged / near.sum() if unlogged > max(logged, 1) else 0.0,
    )


def shared_light_error(seen: Observations, found: Posterior) -> Array:
    """(steps,): the passing error that meters without a sound sensor have in common."""
    unsure = seen.seasonal_sigma >= priors.UNSURE_LIGHT
    if (count := unsure.sum()) < priors.LEAST_SHARING_PLOTS:
        return np.zeros(len(found.depth))
    return count / (count + 1) * np.median(found.light_error[:, unsure], axis=1)


def _per_factor(change: Array, factor: Array, usable: np.ndarray) -> Array:
    """The plots' mean change at a dust factor of 1, without the extremes of four or more."""
    count = usable.sum(axis=1, keepdims=True)
    ordered = np.sort(
        np.where(
            usable, change / factor.clip(0.5 * factor.mean(axis=1, keepdims=True) + 0.01), np.inf
        ),
        axis=1,
    )
    place = np.arange(usable.shape[1])
    middle = (place >= count // 4) & (place < count - count // 4)
    return np.where(middle, ordered, 0).sum(axis=1) / middle.sum(axis=1).clip(1)


def _previous(values: Array) -> Array:
    return np.pad(values[:-1], ((1, 0), (0, 0)))
