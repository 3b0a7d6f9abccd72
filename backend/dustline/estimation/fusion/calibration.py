"""A park's parameters, fitted to its measured plots."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import softmax

from dustline.estimation.fusion import priors
from dustline.estimation.fusion.evidence import Observations
from dustline.estimation.fusion.forcing import Forcing
from dustline.estimation.fusion.priors import ParkParameters, Prior
from dustline.estimation.fusion.state_space import StateSpaceModel
from dustline.estimation.outlook import Array
from dustline.physics import PARAMETERS, Parameters

LEAST_DAYS = 9
MOST_ITERATIONS, SETTLED = 4, 0.15
# The step of the finite differences, and the longest move of one iteration, in prior sigmas.
DIFFERENCE, LONGEST_MOVE = 0.3, 1.5
LINE_SEARCH, SHARPNESS = np.array([0.3, 1, 1.8]), 3
# The model is not the truth, and neighbouring days and plots err alike: so many count as one.
DAYS_AS_ONE = 3
BLOCK_DAYS, FOLDS = 15, 3


@dataclass(frozen=True)
class Trial:
    """One way to set the parameters, and its RMSE in the soiling ratio on days left out."""

    name: str
    rmse: float
    chosen: bool


@dataclass(frozen=True)
class Calibration:
    """`parameters` make the paper's model act as this park does.

    `factor` multiplies the deposit where the dust supply would leave its permitted range. Loose
    dust fades over `levelling_days` without rain, and `methods` gives each cleaning method's
    effect over the stated one. There are no `trials` when too few days were measured.
    """

    parameters: Parameters = field(default_factory=Parameters)
    factor: float = 1.0
    trials: tuple[Trial, ...] = ()
    plots: int = 0
    days: int = 0
    levelling_days: float | None = None
    methods: dict[str, float] = field(default_factory=dict, hash=False)

    @property
    def fitted(self) -> bool:
        return any(trial.chosen for trial in self.trials[1:])


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Soiling ratios (days, plots): measured (or NaN), and foretold for days left out, by the
    priors and by a fit that had not seen those days."""

    measured: Array
    default: Array
    fitted: Array


@dataclass(frozen=True, eq=False)
class Fit:
    """Laplace's approximation to the posterior of a `Prior`'s scores."""

    prior: Prior
    scores: Array
    variance: Array
    block_gradients: Array
    """(blocks, parameters): each block of days' pull on the scores."""

    @property
    def parameters(self) -> ParkParameters:
        return self.prior.at(self.scores)

    @property
    def log_sigma(self) -> dict[str, float]:
        """The standard deviation of each parameter's logarithm."""
        sigmas = self.prior.sigmas * np.sqrt(self.variance)
        return dict(zip(priors.LEARNT, sigmas.tolist(), strict=False))


def fit_parameters(forcing: Forcing, seen: Observations, prior: Prior) -> Fit:
    """The most probable parameters, by Newton's method on the filter's likelihood.

    Each parameter's slope and curvature come from finite differences, and a search along the
    resulting move makes up for leaving their correlations out.
    """
    count = len(prior.sigmas)
    scores, unit = np.zeros(count), np.eye(count)
    fit = Fit(prior, scores, np.ones(count), np.zeros((0, count)))
    for _ in range(MOST_ITERATIONS if seen.present.any() else 0):
        trials = scores + DIFFERENCE * np.vstack([np.zeros(count), unit, -unit])
        blocks = _log_likelihoods(forcing, seen, prior, trials)
        centre, up, down = np.split(blocks, [1, count + 1], axis=1)
        gradients = (up - down) / (2 * DIFFERENCE)
        curvature = ((2 * centre - up - down).sum(axis=0) / DIFFERENCE**2).clip(0)
        variance = 1 / (curvature + 1)
        move = variance * (gradients.sum(axis=0) - scores)
        move /= max(np.abs(move).max() / LONGEST_MOVE, 1)
        along = scores + np.multiply.outer(LINE_SEARCH, move)
        gains = (
            _log_likelihoods(forcing, seen, prior, along).sum(axis=0) - (along**2).sum(axis=1) / 2
        )
        # A weighted mean in place of the best keeps the fit from jumping as data arrive.
        move = softmax(SHARPNESS * gains) @ along - scores
        scores = scores + move
        fit = Fit(prior, scores, variance, gradients)
        if np.abs(move).max() < SETTLED:
            break
    return fit


def _log_likelihoods(forcing: Forcing, seen: Observations, prior: Prior, trials: Array) -> Array:
    """(blocks of days, trials), counting days and plots for less than independent ones."""
    daily = _side_by_side(forcing, seen, prior, trials).solve(smooth=False).log_likelihood
    by_plot = daily.reshape(len(trials), -1, daily.shape[1])
    counted = by_plot.sum(axis=1).T / DAYS_AS_ONE / np.sqrt(by_plot.shape[1])
    return np.add.reduceat(counted, np.arange(0, len(counted), BLOCK_DAYS))


def describe(
    fit: Fit, forcing: Forcing, seen: Observations, typical_factor: float
) -> tuple[Calibration, HeldOut | None]:
    """The fit in the terms of the paper's model, and how it does on days left out."""
    found = replace(fit.parameters, dust_supply=fit.parameters.dust_supply * typical_factor)
    values = {
        name: float(np.clip(getattr(found, name), PARAMETERS[name].low, PARAMETERS[name].high))
        for name in ("dust_supply", "washing_depth_mm", "residue_share")
    }
    calibration = Calibration(
        priors.REFERENCE.changed(values),
        factor=float(found.dust_supply) / values["dust_supply"],
        plots=int(seen.measured.any(axis=0).sum()),
        days=int(seen.measured.any(axis=1).sum()),
        levelling_days=float(found.levelling_days),
        methods=dict(zip(forcing.methods, found.method_factor.tolist(), strict=True)),
    )
    if calibration.days < LEAST_DAYS:
        return calibration, None
    measured, foretold = _left_out(fit, forcing, seen)
    names = ("Defaults", "Dust supply", "Dust supply, rain and wind")
    errors = np.sqrt(np.nanmean((foretold - measured) ** 2, axis=(1, 2)))
    trials = tuple(map(Trial, names, errors.tolist(), (False, False, True)))
    return replace(calibration, trials=trials), HeldOut(measured, foretold[0], foretold[-1])


def _left_out(fit: Fit, forcing: Forcing, seen: Observations) -> tuple[Array, Array]:
    """The measured ratios (steps, plots), and three settings' ratios with each block unseen.

    The fit without a fold is one Newton step away from the whole fit.
    """
    without = [
        fit.scores - fit.variance * fit.block_gradients[fold::FOLDS].sum(axis=0)
        for fold in range(FOLDS)
    ]
    settings = np.array([0 * fit.scores, np.arange(len(fit.scores)) == 0, 1 + 0 * fit.scores])
    trials = (settings[:, None] * np.clip(without, -3, 3)).reshape(-1, len(fit.scores))
    steps, _, plots = seen.depth.shape
    fold = np.arange(steps) // BLOCK_DAYS % FOLDS
    hidden = fold[:, None] == np.tile(np.repeat(np.arange(FOLDS), plots), len(settings))
    model = _side_by_side(forcing, seen, fit.prior, trials, hidden)
    state = model.solve(smooth=True).state
    read = np.concatenate([model.depth(state)[:, None], model.expected(state)], axis=1)
    read = read.reshape(steps, -1, len(settings), FOLDS, plots)[np.arange(steps), :, :, fold]
    best = seen.variance.argmin(axis=1)[:, None]
    residual = np.take_along_axis(seen.depth[:, :, None] - read[:, 1:], best[:, :, None], axis=1)
    measured = np.where(seen.measured, read[:, 0, -1] + residual[:, 0, -1], np.nan)
    return np.exp(-measured), np.exp(-read[:, 0].swapaxes(0, 1))


def _side_by_side(
    forcing: Forcing,
    seen: Observations,
    prior: Prior,
    trials: Array,
    hidden: np.ndarray | None = None,
) -> StateSpaceModel:
    """A column for each of the `trials` of scores and each plot, less its `hidden` steps."""
    plots = forcing.deposit.shape[1]
    columns = np.tile(np.arange(plots), len(trials))
    seen = seen.of_plots(columns)
    if hidden is not None:
        seen = replace(seen, variance=np.where(hidden[:, None], np.inf, seen.variance))
    parameters = prior.at(np.repeat(trials, plots, axis=0))
    return StateSpaceModel(forcing.of_plots(columns), seen, parameters)
