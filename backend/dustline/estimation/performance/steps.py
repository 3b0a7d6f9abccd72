"""Sudden changes in performance, and whether each is a cleaning, a dust storm or a fault."""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import maximum_filter1d

from dustline.estimation.performance.conditions import Array
from dustline.estimation.performance.record import Record, Span
from dustline.estimation.performance.smoother import Smoothed

SIGNIFICANT = 4.0
LEAST_STEP = 0.02
# Under daily noise of 1%, a smaller drop cannot be told from a few dusty days.
LEAST_FAULT = 0.04
# Fewer days than this after a step cannot tell it from a passing outage or a bad reading.
LEAST_DAYS = 3
# In −2 ln(probability). Until rain or a wash has tested a drop, a fault and a dust storm fit
# alike; it is then taken for a fault unless the air was `DUSTY` times its usual.
FAULT_COST, RECOVERY_COST, UNSEEN_STORM_COST = 4.0, 6.0, 8.0
DUSTY = 2.5
SAME_DROP_DAYS = 5
MOST_FAULTS, MOST_REPAIRS_TRIED = 12, 24


@dataclass
class Steps:
    """Days (indices) of recoveries that nothing explains and of dust storms; spans of faults."""

    depth: Array
    recoveries: set[int] = field(default_factory=set)
    storms: set[int] = field(default_factory=set)
    faults: list[Span] = field(default_factory=list)

    def fit(self, record: Record) -> Smoothed:
        return record.fit_dust(self.depth, self.recoveries, self.storms, self.faults)

    def with_fault(self, first: int, end: int) -> "Steps":
        return Steps(
            self.depth,
            self.recoveries - {end},
            self.storms - {first},
            [*self.faults, (first, end)],
        )


def find_steps(record: Record) -> tuple[Steps, Smoothed]:
    """Explain each step in `record`. Also returns the level that the index followed."""
    days, level = _locate(record)
    jump = np.diff(level.state, prepend=level.state[0])
    steps = Steps(
        depth=np.quantile(level.state, 0.95) - level.state,
        recoveries={day for day in days if jump[day] > 0},
        storms={day for day in days if jump[day] < 0},
    )
    drops = set(np.flatnonzero(record.recovery_expected & (jump < -2 * LEAST_FAULT)).tolist())
    for first in sorted(steps.storms | drops):
        steps = _fault_if_better(record, steps, first, -jump[first], jump)
    steps = _hidden_faults(record, steps, jump)
    return steps, level


def _locate(record: Record) -> tuple[set[int], Smoothed]:
    """Free the clearest steps, several at a time, until none is left."""
    found: set[int] = set()
    testable = _testable(record) & ~record.recovery_expected
    for _ in range(12):
        level = record.fit_level(found)
        score = np.abs(level.step_score) * testable * (np.abs(level.step) > LEAST_STEP)
        clearest = (score > SIGNIFICANT) & (score == maximum_filter1d(score, 21))
        new = set(np.flatnonzero(clearest).tolist()) - found
        if not new:
            break
        found |= new
    else:
        level = record.fit_level(found)
    jump = np.diff(level.state, prepend=level.state[0])
    return {day for day in found if abs(jump[day]) > LEAST_STEP}, level


def _testable(record: Record) -> np.ndarray:
    seen = record.weight > 0
    before: np.ndarray = np.cumsum(seen) - seen
    return seen & (before >= LEAST_DAYS) & (seen.sum() - before >= LEAST_DAYS)


def _fault_if_better(record: Record, steps: Steps, first: int, size: float, jump: Array) -> Steps:
    """Try a fault from `first` until each later rise that could be its repair, or for good."""
    known_dust = any(abs(first - day) <= SAME_DROP_DAYS for day in record.dust_drops)
    if known_dust or size < LEAST_FAULT or len(steps.faults) >= MOST_FAULTS:
        return steps
    rises = np.flatnonzero(jump + np.append(jump[1:], 0) > 0.5 * size)
    ends = [*rises[rises > first + 1][:MOST_REPAIRS_TRIED].tolist(), len(record)]
    trials = [steps.with_fault(first, end) for end in ends]
    cost, fit, best = min(
        (_weighed(record, trial) for trial in trials), key=lambda weighed: weighed[0]
    )
    better = cost < _weighed(record, steps)[0]
    return best if better and -fit.coefficients[-1] > LEAST_FAULT else steps


def _weighed(record: Record, steps: Steps) -> tuple[float, Smoothed, Steps]:
    """An explanation's cost: its misfit, and how unlikely the events are that it calls on."""
    dusty = sum(record.exposure[max(day - 1, 0) : day + 1].max() > DUSTY for day in steps.storms)
    events = (
        FAULT_COST * len(steps.faults)
        + RECOVERY_COST * len(steps.recoveries)
        + UNSEEN_STORM_COST * (len(steps.storms) - dusty)
    )
    fit = steps.fit(record)
    return fit.cost + events, fit, steps


def _hidden_faults(record: Record, steps: Steps, jump: Array) -> Steps:
    """Faults without a visible drop: begun under cover of a wash, or before the record did."""
    untried = record.recovery_expected & (np.cumsum(record.weight[::-1] > 0)[::-1] >= LEAST_DAYS)
    for _ in range(MOST_FAULTS):
        fit = steps.fit(record)
        short = untried & (fit.step_score < -SIGNIFICANT) & (fit.step < -LEAST_STEP)
        if not short.any():
            break
        day = int(np.argmax(short))
        untried[day] = False
        size = max(-fit.step[day], LEAST_FAULT)
        options = [_fault_if_better(record, steps, first, size, jump) for first in (day, 0)]
        steps = min(options, key=lambda option: _weighed(record, option)[0])
    return steps
