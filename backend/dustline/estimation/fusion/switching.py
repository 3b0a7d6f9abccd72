"""The state equations, and a Kalman filter and smoother in which each step has one of ten events.

After each step the events' outcomes are merged into one Gaussian with the same mean and
covariance: the first-order generalised pseudo-Bayesian filter (Bar-Shalom, Li and Kirubarajan
2001, section 11.6). The smoother is Rauch, Tung and Striebel's on those Gaussians.
"""

from typing import Any, NamedTuple

import numpy as np

from dustline.estimation.compiled import compiled
from dustline.threads import thread_map

Array = np.ndarray

# The state: two depths of dust; the plot's dust factor and its departure of the season; a passing
# rate of residue; the loss from a fault; and from BASELINES on, what offsets each instrument.
LOOSE, RESIDUE, FACTOR, SEASON, STICKY, FAULT, BASELINES = range(7)
AS_RECORDED, NOT_CLEANED, WASH, RINSE, STORM, STICKY_SPELL = range(6)
NEW_FAULT, OFFSET, REPAIR, OUTLIER, EVENTS = range(6, 11)

# What one plot's weather, log and parameters make of one step. Dust is a depth, −ln(ratio).
STEP = np.dtype(
    [
        ("new_loose", float),  # deposit, at a dust factor of 1
        ("new_residue", float),
        ("morning_deposit", float),  # the part of the next deposit that this day's light meets
        ("loose_kept", float),  # by rain and cleaning
        ("residue_kept", float),
        ("loose_sigma", float),  # as a share of the loose dust
        ("deposit_sigma", float),  # this and the next two at a dust factor of 1
        ("storm", float),
        ("season_sigma", float),
        ("spell", float),  # the residue by which a spell of it is noticed
        ("unknown_dust", float),  # what may lie there unforeseen, of either sign
    ]
)
_NEGLIGIBLE = 3e-4
_STEPS_FOR_A_THREAD = 25_000


class System(NamedTuple):
    """Plots side by side, as columns. A missing reading has infinite variance."""

    steps: Array  # (columns, steps) of STEP
    chance: Array  # (columns, steps, events)
    design: Array  # (columns, steps, readings, states); the most precise reading comes first
    value: Array  # (columns, steps, readings)
    variance: Array  # (columns, steps, readings)
    fading: Array  # (columns, states): the share of each state that a day leaves
    drift: Array  # (columns, states): the standard deviation of each state's daily wander
    start: Array  # (columns, states)
    start_sigma: Array  # (columns, states)


class Solution(NamedTuple):
    """By (columns, steps), given the readings so far or, if smoothed, all of them."""

    state: Array  # (columns, steps, states)
    log_likelihood: Array
    """Of the step's readings given the earlier ones, less a constant."""
    moments: Array
    """(columns, steps, 3): the depth's variance, its covariance with the factor, and the factor's
    variance. Filled in by smoothing only."""


def solve(system: System, *, smooth: bool) -> Solution:
    """Run the filter over every column, and with `smooth` the smoother too."""
    columns, steps, _, states = system.design.shape
    found = Solution(*(np.zeros((columns, steps, *last)) for last in ((states,), (), (3,))))
    by_column = zip(*system, *found, strict=True)
    with thread_map(columns * steps // _STEPS_FOR_A_THREAD) as each:
        list(each(lambda parts: _solve(smooth, *parts), by_column))
    return found


@compiled
def _carry(step: Any, fading: Array, table: Array) -> None:
    """Add a day's dust to each row of `table`, which is a state, and let the states fade."""
    for row in range(len(table)):
        rate, sticky = table[row, FACTOR] + table[row, SEASON], table[row, STICKY]
        for i in range(len(fading)):
            table[row, i] *= fading[i]
        table[row, LOOSE] += step.new_loose * rate
        table[row, RESIDUE] += step.new_residue * rate + sticky


@compiled
def _events(step: Any, x: Array, scale: Array, jump: Array, shift: Array, noise: Array) -> None:
    """Event e turns x into scale[e] × x + jump[e] × N(shift[e], 1) + N(0, noise²)."""
    loose, dust = x[LOOSE], x[LOOSE] + x[RESIDUE]
    factor, rate = max(x[FACTOR], 0.2), max(x[FACTOR] + x[SEASON], 0.2)
    for event in range(EVENTS):
        scale[event, LOOSE], scale[event, RESIDUE] = step.loose_kept, step.residue_kept
    noise[LOOSE] = np.hypot(step.loose_sigma * loose, step.deposit_sigma * rate)
    noise[SEASON] = step.season_sigma * factor

    scale[NOT_CLEANED, LOOSE] = scale[NOT_CLEANED, RESIDUE] = 1
    scale[WASH, LOOSE], scale[WASH, RESIDUE] = 0.02 * step.loose_kept, 0.02 * step.residue_kept
    jump[WASH, LOOSE] = 0.1 * dust
    scale[RINSE, LOOSE], jump[RINSE, LOOSE] = 0.2 * step.loose_kept, 0.2 * step.loose_kept * loose
    storm = step.storm * factor + 1e-6
    jump[STORM, LOOSE] = storm + step.unknown_dust
    shift[STORM] = storm / jump[STORM, LOOSE]
    jump[STICKY_SPELL, RESIDUE], jump[STICKY_SPELL, STICKY] = step.spell, step.spell / 8
    shift[STICKY_SPELL] = 0.7
    jump[NEW_FAULT, FAULT], shift[NEW_FAULT] = 0.05, 2
    jump[OFFSET, FAULT] = 0.3
    scale[REPAIR, FAULT] = 0


@compiled
def _solve(
    smooth: bool,
    steps: Array,
    chance: Array,
    design: Array,
    value: Array,
    variance: Array,
    fading: Array,
    drift: Array,
    start: Array,
    start_sigma: Array,
    state: Array,
    log_likelihood: Array,
    moments: Array,
) -> None:
    """One column. To smooth, the previous step's state is carried along behind the present one."""
    count, n = state.shape
    m = 2 * n if smooth else n
    x, cov, noise = np.zeros(m), np.zeros((m, m)), np.zeros(m)
    scale, jump, shift = np.ones((EVENTS, m)), np.zeros((EVENTS, m)), np.zeros(EVENTS)
    work, merged = np.zeros((7 * EVENTS, m)), np.zeros((m, m))
    links = np.zeros((count if smooth else 0, 2 * n + 1, n))
    as_row = x.reshape(1, m)
    for i in range(n):
        x[i], cov[i, i], noise[i] = start[i], start_sigma[i] ** 2, drift[i]

    for t in range(count):
        for i in range(m - n):
            x[n + i] = x[i]
            for j in range(n):
                cov[n + i, n + j] = cov[n + i, j] = cov[i, n + j] = cov[i, j]
        _events(steps[t], x, scale, jump, shift, noise)
        _carry(steps[t], fading, as_row)
        _carry(steps[t], fading, cov)
        _carry(steps[t], fading, cov.T)

        reading = design[t, 0], value[t, 0], variance[t, 0]
        log_likelihood[t] = _merge(
            x, cov, (chance[t], scale, jump, shift, noise), reading, work, merged
        )
        if smooth:
            _link(x, cov, links[t], merged)
        for k in range(1, value.shape[1]):
            if variance[t, k] < np.inf:
                log_likelihood[t] += _update(
                    x, cov, design[t, k], value[t, k], variance[t, k], work[0]
                )
        seen = variance[t, 0] < np.inf
        _keep_from_negative(x, cov, FACTOR, SEASON, seen)
        _keep_from_negative(x, cov, RESIDUE, RESIDUE, seen)
        _keep_from_negative(x, cov, LOOSE, LOOSE, seen)
        for i in range(n):
            state[t, i] = x[i]

    for t in range(len(links) - 1, -1, -1):
        weights = (1.0, 1.0, steps[t].morning_deposit, steps[t].morning_deposit)
        for i in range(n):
            state[t, i] = x[i]
        for i in range(4):
            moments[t, 1] += weights[i] * cov[i, FACTOR]
            for j in range(4):
                moments[t, 0] += weights[i] * weights[j] * cov[i, j]
        moments[t, 2] = cov[FACTOR, FACTOR]
        _step_back(x, cov, links[t], merged)


@compiled
def _merge(x: Array, cov: Array, events: Any, reading: Any, work: Array, merged: Array) -> float:
    """Update each event's outcome by the reading, merge them, and return the log-likelihood."""
    chance, scale, jump, shift, noise = events
    h, value, variance = reading
    m, n, measured = len(x), len(h), variance < np.inf
    outcome, with_reading, sums = work[:EVENTS], work[EVENTS:], work[2 * EVENTS :]
    left, right = work[3 * EVENTS :], work[5 * EVENTS :]
    # Events act on the states before BASELINES alone, so the others' part is the same for all.
    common, expected = right[0], 0.0
    common[:] = 0
    for j in range(BASELINES, n):
        expected += h[j] * x[j]
        for i in range(m):
            common[i] += h[j] * cov[j, i]

    best, prior = -np.inf, 0.0
    for e in range(EVENTS):
        sums[e, 0] = -np.inf
        if chance[e] <= 0:
            continue
        for i in range(m):
            outcome[e, i], with_reading[e, i] = x[i], common[i]
        residual, total, along = value - expected, variance, 0.0
        for j in range(BASELINES):
            outcome[e, j] = scale[e, j] * x[j] + shift[e] * jump[e, j]
            residual, along = residual - h[j] * outcome[e, j], along + h[j] * jump[e, j]
            share = h[j] * scale[e, j]
            for i in range(m if share != 0 else 0):
                with_reading[e, i] += share * cov[j, i]
        for i in range(n):
            with_reading[e, i] = scale[e, i] * with_reading[e, i] + along * jump[e, i]
            with_reading[e, i] += noise[i] ** 2 * h[i]
            total += h[i] * with_reading[e, i]
        if e == OUTLIER:  # An error that grows with the residual gives a tail like Student's.
            total += 0.03**2 + residual**2 / 2
        sums[e, 0] = -(residual**2 / total + np.log(total)) / 2 if measured else 0
        sums[e, 1], sums[e, 2] = residual / total, 1 / total
        best, prior = max(best, sums[e, 0]), prior + chance[e]

    evidence, kept = 0.0, 0.0
    for e in range(EVENTS):
        sums[e, 0] = chance[e] * np.exp(sums[e, 0] - best) if chance[e] > 0 else 0
        evidence += sums[e, 0]
    for e in range(EVENTS):
        sums[e, 0] *= sums[e, 0] > _NEGLIGIBLE * evidence
        kept += sums[e, 0]
    x[:] = 0
    for e in range(EVENTS):
        sums[e, 0] /= kept
        for i in range(m if sums[e, 0] > 0 else 0):
            outcome[e, i] += sums[e, 1] * with_reading[e, i]
            x[i] += sums[e, 0] * outcome[e, i]

    for i in range(BASELINES):
        mean_scale = 0.0
        for e in range(EVENTS):
            mean_scale += sums[e, 0] * scale[e, i]
        for j in range(BASELINES, m):
            cov[i, j] = cov[j, i] = mean_scale * cov[i, j]
        for j in range(i + 1):
            total = 0.0
            for e in range(EVENTS):
                total += sums[e, 0] * (
                    scale[e, i] * scale[e, j] * cov[i, j] + jump[e, i] * jump[e, j]
                )
            cov[i, j] = cov[j, i] = total
    # What the events differ by is added to the covariance, and what the reading told is taken off.
    rows = 0
    for e in range(EVENTS):
        if sums[e, 0] > 0:
            for i in range(m):
                right[rows, i], right[rows + 1, i] = outcome[e, i] - x[i], with_reading[e, i]
                left[rows, i] = sums[e, 0] * right[rows, i]
                left[rows + 1, i] = -sums[e, 0] * sums[e, 2] * with_reading[e, i]
            rows += 2
    np.dot(left[:rows].T, right[:rows], merged)
    for i in range(m):
        for j in range(m):
            cov[i, j] += merged[i, j]
        # The floor keeps a state that is known exactly from making the matrix singular.
        cov[i, i] += noise[i] ** 2 + 1e-12
    return best + np.log(evidence / prior)


@compiled
def _update(x: Array, cov: Array, h: Array, value: float, variance: float, gain: Array) -> float:
    """A further reading of the same day. It loses weight beyond three standard errors."""
    n, residual, total = len(h), value, variance
    for i in range(n):
        gain[i] = 0
        for j in range(n):
            gain[i] += cov[i, j] * h[j]
        residual, total = residual - h[i] * x[i], total + h[i] * gain[i]
    total *= max(residual**2 / total / 9, 1) ** 2
    for i in range(n):
        x[i] += gain[i] * residual / total
        for j in range(n):
            cov[i, j] -= gain[i] * gain[j] / total
    return -(residual**2 / total + np.log(total)) / 2


@compiled
def _keep_from_negative(x: Array, cov: Array, a: int, b: int, seen: bool) -> None:
    """Keep x[a] + x[b] at 0 or more. If a reading took it below, other states bear their share."""
    below = x[a] + x[b]
    if below >= 0:
        return
    if seen:
        spread = cov[a, a] + 2 * cov[a, b] + cov[b, b] + 1e-9
        for i in range(len(x)):
            x[i] -= below * (cov[a, i] + cov[b, i]) / spread
    x[b] = -x[a] * (a != b)


@compiled
def _link(x: Array, cov: Array, link: Array, table: Array) -> None:
    """Regress the previous state on the present one, by Gaussian elimination.

    `link` receives the gain (transposed), the covariance that is left, and the offset.
    """
    n = link.shape[1]
    for i in range(2 * n):
        for j in range(i, 2 * n):
            table[i, j] = cov[i, j]
    for k in range(n):
        pivot = 1 / max(table[k, k], 1e-13)
        for i in range(k + 1, 2 * n):
            share = table[k, i] * pivot
            for j in range(i, 2 * n):
                table[i, j] -= share * table[k, j]
    for k in range(n - 1, -1, -1):
        pivot = 1 / max(table[k, k], 1e-13)
        for j in range(n):
            link[k, j] = table[k, n + j] * pivot
        for i in range(k + 1, n):
            share = table[k, i] * pivot
            for j in range(n):
                link[k, j] -= share * link[i, j]
    for i in range(n):
        link[2 * n, i] = x[n + i]
        for j in range(n):
            link[n + i, j] = table[n + min(i, j), n + max(i, j)]
            link[2 * n, i] -= link[j, i] * x[j]


@compiled
def _step_back(x: Array, cov: Array, link: Array, table: Array) -> None:
    """Turn a step's smoothed state and covariance into the previous step's."""
    n = link.shape[1]
    for i in range(n):
        x[n + i] = link[2 * n, i]
        for j in range(n):
            x[n + i] += link[j, i] * x[j]
            table[i, j] = 0
        for k in range(n):
            for j in range(n):
                table[i, j] += cov[i, k] * link[k, j]
    for i in range(n):
        x[i] = x[n + i]
        for j in range(i + 1):
            total = link[n + i, j]
            for k in range(n):
                total += link[k, i] * table[k, j]
            cov[i, j] = cov[j, i] = total
