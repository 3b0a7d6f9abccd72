"""The passes over a park: its parameters, what its measured plots share, and then every plot."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dustline.estimation.fusion import events, priors
from dustline.estimation.fusion import switching as at
from dustline.estimation.fusion.calibration import fit_parameters
from dustline.estimation.fusion.evidence import Observations
from dustline.estimation.fusion.forcing import Forcing
from dustline.estimation.fusion.neighbours import unmeasured_factors
from dustline.estimation.fusion.posterior import Posterior
from dustline.estimation.fusion.priors import Prior
from dustline.estimation.fusion.sharing import park_signals, shared_light_error
from dustline.estimation.fusion.state_space import ParkSignals, StateSpaceModel
from dustline.estimation.outlook import Array
from dustline.threads import thread_map

Indices = NDArray[np.intp]

# More plots than these add little to what is known of the park, and much to the time taken.
MOST_CALIBRATION_PLOTS, MOST_SHARING_PLOTS = 6, 24
# Plots are smoothed in batches of about this many plot-days, which bounds the memory taken.
BATCH = 40_000
OUTLIER_SIGMAS = 3.5


class ParkFit:
    """The `posterior` of every column of `seen`: the plots, and perhaps a station of the park."""

    def __init__(
        self, forcing: Forcing, seen: Observations, prior: Prior, positions: Array | None = None
    ) -> None:
        steps, sources, columns = seen.depth.shape
        has_station = columns > forcing.deposit.shape[1]
        self.forcing = forcing.of_plots(np.arange(columns)) if has_station else forcing
        self.seen = seen
        self.calibration_plots = best = _best_measured(seen, MOST_CALIBRATION_PLOTS)
        self.fit = fit_parameters(self.forcing.of_plots(best), seen.of_plots(best), prior)
        self.posterior = Posterior.blank(steps, sources + 1, columns)
        self.signals: ParkSignals | None = None
        supply_sigma = self.fit.log_sigma["dust_supply"]
        spread = np.hypot(supply_sigma, self.fit.parameters.plot_sigma)
        self._factor = np.array([[1], [spread]]).repeat(columns, 1)

        observed = seen.present.sum(axis=0) > 0
        sharing = _best_measured(seen, MOST_SHARING_PLOTS)
        if len(sharing):
            self._learn_from_measured(sharing)
        if len(sharing) > 1:
            self.smooth(np.flatnonzero(observed))
        self.misread = self._set_aside_sensor_faults()
        self._learn_from_neighbours(observed, positions, supply_sigma)
        self.smooth(np.flatnonzero(~observed))

    @property
    def recoveries(self) -> Array:
        return events.recoveries(self.posterior, self.forcing, self.seen)

    @property
    def typical_factor(self) -> float:
        """The mean dust factor of the plots that have readings."""
        observed = np.flatnonzero(self.seen.present.any(axis=0))
        return self._mean_factor(observed) if len(observed) else 1.0

    def _mean_factor(self, plots: Indices) -> float:
        factors, sigmas = self.posterior.state[-1, at.FACTOR], self.posterior.factor_sigma
        return max(float(np.average(factors[plots], weights=sigmas[plots] ** -2.0)), 0.02)

    def outliers(self) -> NDArray[np.bool_]:
        """(steps, sources, plots): the readings that lie far from the posterior."""
        seen, found = self.seen, self.posterior
        residual = seen.depth - found.offset[:, : len(seen.sources)] - found.depth[:, None]
        variance = seen.scaled_variance(self.fit.parameters.noise_scale) + found.sigma[:, None] ** 2
        return residual**2 > OUTLIER_SIGMAS**2 * variance

    def smooth(self, plots: Indices) -> None:
        """Work these plots' posterior out from `seen` as it now stands."""
        batches = int(np.ceil(len(plots) * len(self.seen.depth) / BATCH))
        pieces = np.array_split(plots, batches) if batches else []
        # What was put down to the sky may as well have been dust that all plots share.
        doubt = self.signals.light_error.std() if self.signals else 0
        with thread_map(batches) as each:
            smoothed = each(lambda some: Posterior.of(self._model(some)), pieces)
            for some, found in zip(pieces, smoothed, strict=True):
                self.posterior.put(some, replace(found, sigma=np.hypot(found.sigma, doubt)))

    def _model(self, plots: Indices) -> StateSpaceModel:
        mean, sigma = self._factor[:, plots]
        forcing, seen = self.forcing.of_plots(plots), self.seen.of_plots(plots)
        return StateSpaceModel(forcing, seen, self.fit.parameters, (mean, sigma), self.signals)

    def _learn_from_measured(self, plots: Indices) -> None:
        """Smooth these plots each alone, and find what they have in common."""
        model = self._model(plots)
        found = Posterior.of(model)
        self.posterior.put(plots, found)
        self.signals = park_signals(model, found)
        # Plots that each say little of their dust factor say more of the park's together.
        self._factor[0] = level = self._mean_factor(plots)
        self._factor[1] *= max(level, 0.5)
        for _ in range(priors.LIGHT_ROUNDS if self.signals.light_error.any() else 0):
            light_error = shared_light_error(model.seen, Posterior.of(self._model(plots)))
            self.signals = replace(self.signals, light_error=light_error)

    def _set_aside_sensor_faults(self) -> Array:
        """Smooth again without the days of `events.sensor_faults`; return how far off they were."""
        faulty = events.sensor_faults(self.recoveries, self.seen)
        before = self.posterior.depth + self.posterior.state[:, at.FAULT]
        variance = np.where(faulty[:, None], np.inf, self.seen.variance)
        faulty &= self.seen.measured
        self.seen = replace(self.seen, variance=variance)
        self.smooth(np.flatnonzero(faulty.any(axis=0)))
        return np.where(faulty, before - self.posterior.depth, 0)

    def _learn_from_neighbours(
        self, observed: NDArray[np.bool_], positions: Array | None, supply_sigma: float
    ) -> None:
        plots = len(observed) if positions is None else len(positions)
        known = np.flatnonzero(self.seen.measured[:, :plots].any(axis=0))
        wanted = np.flatnonzero(~observed[:plots])
        if not len(known) or not len(wanted):
            return
        factors, sigmas = (
            self.posterior.state[-1, at.FACTOR, known],
            self.posterior.factor_sigma[known],
        )
        typical = self.typical_factor
        here, there = (None, None) if positions is None else (positions[known], positions[wanted])
        factor, sigma = unmeasured_factors(
            factors / typical, sigmas / typical, here, there, len(wanted)
        )
        # The park's signals correct the supply where it was watched, so little of its doubt stays.
        shared = min(supply_sigma, np.sum(sigmas**-2.0) ** -0.5, typical / 2)
        level = self._factor[0, wanted]
        self._factor[:, wanted] = level * factor, np.hypot(level * sigma, shared)


def _best_measured(seen: Observations, most: int) -> Indices:
    """The plots with the most readings, lately above all, spread evenly among equals."""
    worth = np.linspace(0.2, 1, len(seen.present)) @ (0.1 * seen.present + seen.measured)
    ranked = np.argsort(-worth, kind="stable")[: np.count_nonzero(worth)]
    if len(ranked) <= most:
        return np.sort(ranked)
    good = np.flatnonzero(worth >= 0.9 * worth[ranked[most - 1]])
    return good[np.linspace(0, len(good) - 1, most).round().astype(int)]
