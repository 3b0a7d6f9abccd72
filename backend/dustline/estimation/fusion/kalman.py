"""A linear Kalman filter and smoother that steps through days with many plots at once.

Observations are taken one at a time and the backward pass inverts no matrix, as in Durbin and
Koopman, Time Series Analysis by State Space Methods (2012), sections 4.4, 4.5 and 6.4. Plots are
independent here; what they share enters as `Drivers`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class System:
    """state[t+1] = transition[t] @ state[t] + drift[t] + noise; a day's depth is design @ state.

    Channel c observes that depth plus offsets[c] @ state. A missing value has infinite variance.
    """

    start: Array  # (plots, states)
    start_variance: Array  # (plots, states)
    transition: Array  # (days, plots, states, states)
    drift: Array  # (days, plots, states)
    noise_variance: Array  # (days, plots, states)
    design: Array  # (days, plots, states)
    offsets: Array  # (channels, states)
    values: Array  # (days, channels, plots)
    variance: Array  # (days, channels, plots)


@dataclass(frozen=True, eq=False)
class Drivers:
    """Signals that all plots share, in several alternative columns, and what they move."""

    signals: Array  # (days, signals, columns)
    on_next_state: Array  # (days, plots, states, signals)
    on_depth: Array  # (days, plots, signals)


@dataclass(frozen=True, eq=False)
class Smoothed:
    """What all the evidence says of each day."""

    state: Array  # (days, plots, states)
    state_variance: Array  # (days, plots, states)
    depth: Array  # (days, plots)
    depth_variance: Array  # (days, plots)
    predicted: Array  # (days, plots, states): from earlier days alone
    score: Array  # (days, plots): slope of the log-likelihood in a step of the first state
    information: Array  # (days, plots): its curvature
    surprise: Array  # (days, channels, plots): each value less what all the others expect
    surprise_variance: Array  # (days, channels, plots): the variance of that expectation


@dataclass(frozen=True, eq=False)
class _Update:
    channel: int
    design: Array  # (plots, 1, states)
    gain: Array  # (plots, states, 1)
    precision: Array  # (plots, 1, 1), zero where the value is missing


class Filter:
    """The covariances and gains of a system, through which any values may then be passed."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.covariance = np.empty_like(system.transition)
        self._updates: list[list[_Update]] = []
        present = np.isfinite(system.variance).sum(axis=2)
        covariance = system.start_variance[:, :, None] * np.eye(system.start.shape[1])
        for day, transition in enumerate(system.transition):
            self.covariance[day] = covariance
            updates = []
            for channel in np.flatnonzero(present[day]).tolist():
                design = (system.design[day] + system.offsets[channel])[:, None, :]
                cross = covariance @ design.mT
                precision = 1 / (design @ cross + system.variance[day, channel, :, None, None])
                updates.append(_Update(channel, design, cross * precision, precision))
                covariance = covariance - cross * cross.mT * precision
            self._updates.append(updates)
            covariance = transition @ covariance @ transition.mT
            np.einsum("pii->pi", covariance)[...] += system.noise_variance[day]

    def smooth(self) -> Smoothed:
        """Estimate every day from the evidence before and after it."""
        system = self.system
        steps = list(self._forward())
        predicted = np.array([state for state, _ in steps])
        scores, informations = np.empty_like(predicted), np.empty_like(self.covariance)
        residual, curvature = np.zeros_like(system.values), np.zeros_like(system.values)
        score, information = np.zeros_like(scores[0]), np.zeros_like(informations[0])
        for day in reversed(range(len(steps))):
            back = system.transition[day].mT
            score, information = back @ score, back @ information @ back.mT
            for update, error in zip(self._updates[day][::-1], steps[day][1][::-1], strict=True):
                pull = information @ update.gain
                weight = update.precision + update.gain.mT @ pull
                push = error * update.precision - update.gain.mT @ score
                score = score + update.design.mT * push
                outer = update.design.mT * (0.5 * weight * update.design - pull.mT)
                information = information + outer + outer.mT
                residual[day, update.channel] = push[:, 0, 0]
                curvature[day, update.channel] = weight[:, 0, 0]
            scores[day], informations[day] = score, information

        state = (predicted + self.covariance @ scores)[..., 0]
        covariance = self.covariance - self.covariance @ informations @ self.covariance
        design = system.design[:, :, None, :]
        seen = np.isfinite(system.variance)
        total = 1 / np.where(seen, curvature, 1)
        return Smoothed(
            state=state,
            state_variance=np.einsum("dpii->dpi", covariance).clip(0),
            depth=(system.design * state).sum(axis=2),
            depth_variance=(design @ covariance @ design.mT)[..., 0, 0].clip(0),
            predicted=predicted[..., 0],
            score=scores[:, :, 0, 0],
            information=informations[:, :, 0, 0].clip(0),
            surprise=np.where(seen, residual * total, 0),
            surprise_variance=np.where(seen, total - system.variance, 0).clip(0),
        )

    def normal_equations(self, drivers: Drivers) -> tuple[Array, Array]:
        """Information and score for the weights of the drivers' columns, over all plots."""
        columns = drivers.signals.shape[2]
        gram = np.zeros((columns + 1, columns + 1))
        rows: list[Array] = []
        passes = zip(self._updates, self._forward(), self._forward(drivers), strict=True)
        for day, (updates, (_, errors), (_, effects)) in enumerate(passes, start=1):
            for update, error, effect in zip(updates, errors, effects, strict=True):
                rows.append((np.dstack([-effect, error]) * np.sqrt(update.precision))[:, 0])
            if rows and (len(rows) >= 64 or day == len(self._updates)):
                block = np.vstack(rows)
                gram += block.T @ block
                rows = []
        return gram[:-1, :-1], gram[:-1, -1]

    def response(self, drivers: Drivers) -> tuple[Array, Array]:
        """How far each column of the drivers would move the smoothed state and depth.

        Shapes are (days, plots, states, columns) and (days, plots, columns).
        """
        system = self.system
        steps = list(self._forward(drivers))
        states = np.empty((len(steps), *steps[0][0].shape))
        score = np.zeros_like(states[0])
        for day in reversed(range(len(steps))):
            predicted, errors = steps.pop()
            score = system.transition[day].mT @ score
            for update, error in zip(self._updates[day][::-1], errors[::-1], strict=True):
                score += update.design.mT * (error * update.precision - update.gain.mT @ score)
            states[day] = predicted + self.covariance[day] @ score
        depth = (system.design[:, :, None, :] @ states)[:, :, 0]
        return states, depth + drivers.on_depth @ drivers.signals

    def _forward(self, drivers: Drivers | None = None) -> Iterator[tuple[Array, list[Array]]]:
        """Each day's predicted state and prediction errors: of the values, or of the drivers."""
        system = self.system
        state = system.start[:, :, None]
        if drivers:
            state = np.zeros((*system.start.shape, drivers.signals.shape[2]))
        for day, updates in enumerate(self._updates):
            predicted, errors = state, []
            for update in updates:
                if drivers:
                    value = -(drivers.on_depth[day] @ drivers.signals[day])
                else:
                    value = system.values[day, update.channel, :, None]
                errors.append(value[:, None, :] - update.design @ state)
                state = state + update.gain * errors[-1]
            yield predicted, errors
            state = system.transition[day] @ state
            if drivers:
                state += drivers.on_next_state[day] @ drivers.signals[day]
            else:
                state += system.drift[day, :, :, None]
