"""Each plot's depth and its error, given the park-wide corrections and theirs."""

import numpy as np
from numpy.typing import NDArray

from dustline.estimation.fusion.kalman import Filter
from dustline.estimation.fusion.settle import LEAST_FACTOR, settle
from dustline.estimation.fusion.shared import Corrections
from dustline.estimation.fusion.track import (
    DEPOSIT,
    FACTOR,
    RESIDUE,
    STATES,
    WITH_PARK,
    Dynamics,
    Track,
)

# Plots are smoothed in batches of about this many plot-days, which bounds the memory taken.
BATCH = 80_000


class Posterior:
    """Filled in as `update` is called for each plot."""

    def __init__(self, track: Track, corrections: Corrections, checkpoint_day: int) -> None:
        self._track, self._corrections, self._day = track, corrections, checkpoint_day
        self.depth, self.variance = np.zeros((2, *track.kept.shape))
        self.end_state = np.zeros((STATES, len(track.factor)))
        self.checkpoint_state = track.start.copy()
        self.checkpoint_variance = track.start_variance.copy()
        self.own_factor_sigma, self.log_factor_sigma = np.ones((2, len(track.factor)))

    def update(self, plots: NDArray[np.intp]) -> None:
        size = max(BATCH // len(self.depth), 1)
        for first in range(0, len(plots), size):
            self._update(plots[first : first + size])

    def _update(self, plots: NDArray[np.intp]) -> None:
        track, corrections = self._track.select(plots), self._corrections
        settle(track, corrections.signals, WITH_PARK, rounds=7)
        dynamics = Dynamics(track, corrections.signals)
        kalman = Filter(dynamics.system(WITH_PARK))
        smoothed = kalman.smooth()
        moved_state, moved_depth = kalman.response(dynamics.drivers(corrections.errors))
        self._track.store(plots, track)

        self.depth[:, plots] = smoothed.depth
        self.variance[:, plots] = (
            smoothed.depth_variance
            + (moved_depth**2).mean(axis=2)
            + dynamics.unforeseen_variance(WITH_PARK)
        )
        self.checkpoint_variance[:, plots] = track.start_variance
        place = np.ix_(np.array(track.states), plots)
        self.end_state[place] = smoothed.state[-1].T
        self.checkpoint_state[place] = smoothed.predicted[self._day].T
        variance = np.einsum("pii->ip", kalman.covariance[self._day]).copy()
        variance[: RESIDUE + 1] += (moved_state[self._day, :, : RESIDUE + 1] ** 2).mean(axis=2).T
        self.checkpoint_variance[place] = variance.clip(0)

        factor = smoothed.state[-1, :, FACTOR].clip(LEAST_FACTOR)
        self.own_factor_sigma[plots] = np.sqrt(smoothed.state_variance[-1, :, FACTOR])
        shared = moved_state[-1, :, FACTOR] / factor[:, None] + corrections.errors[:, DEPOSIT].mean(
            0
        )
        sigma = np.hypot(self.own_factor_sigma[plots] / factor, np.sqrt((shared**2).mean(axis=1)))
        self.log_factor_sigma[plots] = sigma.clip(max=1)
