"""The proven bound, by column generation on a problem in which plots can be divided at will.

HiGHS mixes each strip's known paths and gives the limits shadow prices, at which
`ShortestPathPricer` finds better paths. Every set of prices gives a Lagrangian bound, so stopping
early weakens it but never falsifies it. Prices are smoothed towards the best so far (Wentges
smoothing), which stops them oscillating.
"""

import time
from collections import defaultdict
from dataclasses import dataclass

import highspy
import numpy as np

from dustline.planning.builder import ScheduleBuilder
from dustline.planning.indexed import Path
from dustline.planning.linear_programme import LinearProgramme
from dustline.planning.shortest_paths import ShortestPathPricer

SMOOTHING = 0.6
MAX_ROUNDS = 200
# Linking each strip to each call-out tightens the bound, at a price that only small parks repay.
MAX_STRIPS_LINKED = 60
SAMPLE = 80


@dataclass(frozen=True)
class Prices:
    resources: np.ndarray
    links: np.ndarray
    """(strips, methods, days): the part of a call-out that each strip is asked to pay."""
    included: np.ndarray
    """(strips, methods, months): what one more included pass would be worth."""

    def towards(self, other: "Prices", weight: float) -> "Prices":
        return Prices(
            self.resources + weight * (other.resources - self.resources),
            self.links + weight * (other.links - self.links),
            self.included + weight * (other.included - self.included),
        )


class Relaxation:
    """Costs here leave out the work of the pinned tasks, which `pinned` has booked."""

    def __init__(self, pricer: ShortestPathPricer, pinned: ScheduleBuilder) -> None:
        self.pricer, self.indexed, self._pinned = pricer, pinned.indexed, pinned
        indexed = self.indexed
        self._per_mw = (indexed.cost_per_mw + indexed.wear[pricer.plot])[:, :, None]
        self._remaining = np.maximum(pinned.remaining, 0.0)
        self._crew_days = np.argwhere((indexed.call_out[:, None] > 0) & np.equal(pinned.visits, 0))
        self._call_out_use = self._link_crews_to_call_outs()
        self._call_out_cost = indexed.call_out[self._crew_days[:, 0]]
        self._call_out_range = np.array([[0.0], [1.0]]).repeat(len(self._crew_days), axis=1)
        self._included = np.zeros(indexed.included_allotted[pricer.plot].shape)
        self.prices = Prices(
            np.zeros(len(self._remaining)), np.zeros(pricer.free.shape), self._included.copy()
        )
        self.bound = -np.inf

        scale = max(pricer.intervals.loss[:, 0, -1].mean(), 1.0)
        self._programme = LinearProgramme(
            indexed.capacity, self._remaining, len(pricer.plot), scale
        )
        for cost, use in zip(self._call_out_cost, self._call_out_use, strict=True):
            self._programme.add_column(
                cost, {row: use[row] for row in np.flatnonzero(use).tolist()}
            )
        self._included_rows = self._limit_included_passes()
        self._columns: dict[tuple[int, Path], int] = {}
        self._links: dict[tuple[int, int, int], int] = {}
        self._through: dict[tuple[int, int, int], list[int]] = defaultdict(list)
        self._add([[path] for path in pricer.pinned])
        self._values = np.r_[np.zeros(len(self._crew_days)), np.ones(len(pricer.plot))]

    def _link_crews_to_call_outs(self) -> np.ndarray:
        """Make a crew's day something that its call-out buys. Returns what each call-out uses."""
        method, day = self._crew_days.T
        rows = method * self.indexed.days + day
        in_reach = np.tensordot(self.pricer.mw, self.pricer.free, 1)[method, day]
        use = self.indexed.call_out_use[method, day]
        use[np.arange(len(rows)), rows] = -np.minimum(self._remaining[rows], in_reach)
        self._remaining[rows] = 0
        return use

    def _limit_included_passes(self) -> dict[tuple[int, int, int], int]:
        """Add a row for the included passes of each strip, method and month."""
        rows = {}
        for strip, plot in enumerate(self.pricer.plot.tolist()):
            for method in self.indexed.included_method.values():
                for month in range(self._included.shape[2]):
                    left = self._pinned.included_left(plot, method, month)
                    self._included[strip, method, month] = left
                    rows[strip, method, month] = self._programme.add_row({}, left)
        return rows

    def included_prices(self, prices: Prices) -> np.ndarray:
        """(strips, methods, days): per MW, the shadow price of using up an included pass."""
        return prices.included[:, :, self.indexed.month] / self.pricer.mw[:, None, None]

    def cleaning_prices(self, prices: Prices) -> np.ndarray:
        """(strips, methods, days): per MW, a cleaning's own cost plus its shadow prices."""
        shadow = self.indexed.use @ prices.resources + prices.links / self.pricer.mw[:, None, None]
        return self._per_mw + shadow + self.included_prices(prices)

    def _add(self, paths: list[list[Path]]) -> int:
        """Returns how many of the paths are new."""
        pricer, before = self.pricer, len(self._columns)
        for strip, candidates in enumerate(paths):
            mw, plot = pricer.mw.item(strip), pricer.plot.item(strip)
            for path in candidates:
                if (strip, path) in self._columns:
                    continue
                cost = pricer.share.item(strip) * pricer.intervals.path_cost(plot, path)
                entries: dict[int, float] = defaultdict(float, {len(self._remaining) + strip: 1.0})
                for day, method in path:
                    if (day, method) not in pricer.pinned[strip]:
                        cost += mw * self._per_mw.item(strip, method, 0)
                        for row, per_mw, _ in self.indexed.needs[method][day]:
                            entries[row] += mw * per_mw
                        month = self.indexed.month[day]
                        if (strip, method, month) in self._included_rows:
                            entries[self._included_rows[strip, method, month]] += 1.0
                        self._through[strip, method, day].append(self._programme.columns)
                        if (strip, method, day) in self._links:
                            entries[self._links[strip, method, day]] = 1.0
                self._columns[strip, path] = self._programme.add_column(
                    cost, entries, highspy.kHighsInf
                )
        return len(self._columns) - before

    def _try_prices(self, prices: Prices) -> tuple[float, int]:
        """The bound that these prices prove, and how many new paths they suggest."""
        count = int(np.clip(200 // len(self.pricer.plot), 2, 8))
        costs, paths = self.pricer.cheapest(self.cleaning_prices(prices), count)
        call_outs = self._call_out_cost + self._call_out_use @ prices.resources
        call_outs -= prices.links.sum(axis=0)[tuple(self._crew_days.T)]
        bound = costs.sum() + (call_outs * self._call_out_range).min(axis=0).sum()
        bound -= (prices.included * self._included).sum()
        return float(bound - prices.resources @ self._remaining), self._add(paths)

    def _link_strips_to_call_outs(self) -> int:
        """Add the rows 'no more of a strip than of the call-out' that the solution breaks."""
        if not len(self._crew_days) or len(self.pricer.plot) > MAX_STRIPS_LINKED:
            return 0
        method, day = self._crew_days.T
        broken = np.argwhere(self._shares()[:, method, day] > self._values[: len(day)] + 0.01)
        for strip, call_out in broken.tolist():
            key = (strip, method.item(call_out), day.item(call_out))
            entries = dict.fromkeys(self._through[key], 1.0) | {call_out: -1.0}
            self._links[key] = self._programme.add_row(entries)
        return len(broken)

    def _generate(self, tolerance: float, deadline: float) -> tuple[float, Prices]:
        centre = self.prices
        best, _ = self._try_prices(centre)
        for _ in range(MAX_ROUNDS):
            solution = self._programme.solve(deadline)
            if solution is None:
                break
            self._values, links = solution.values, np.zeros(self.pricer.free.shape)
            for key, row in self._links.items():
                links[key] = solution.prices[row]
            included = np.zeros(self._included.shape)
            for key, row in self._included_rows.items():
                included[key] = solution.prices[row]
            latest = Prices(solution.prices[: len(self._remaining)], links, included)
            linked, added = self._link_strips_to_call_outs(), 0
            if solution.cost - best <= tolerance * solution.cost and not linked:
                break
            for smoothing in (SMOOTHING, 0.0):
                trial = latest.towards(centre, smoothing)
                bound, added = self._try_prices(trial)
                if bound > best:
                    best, centre = bound, trial
                if added:
                    break
            if not (added or linked) or time.monotonic() > deadline:
                break
        return best, centre

    def solve(self, tolerance: float, deadline: float) -> None:
        """Raise `bound` to within `tolerance` of the relaxed optimum, time permitting."""
        if (every := len(self.pricer.plot) // SAMPLE) > 2:
            self._start_from_sample(every, tolerance, deadline)
        self.bound, self.prices = self._generate(tolerance, deadline)

    def _start_from_sample(self, every: int, tolerance: float, deadline: float) -> None:
        """A sample of a large park finds nearly the right prices at a fraction of the work."""
        sample = Relaxation(
            ShortestPathPricer(self.pricer.intervals, self.pricer.pins, every), self._pinned
        )
        sample.solve(tolerance, deadline)
        per_mw = sample.prices.included / sample.pricer.mw[:, None, None]
        included = (
            per_mw.repeat(every, axis=0)[: len(self.pricer.mw)] * self.pricer.mw[:, None, None]
        )
        self.prices = Prices(sample.prices.resources, self.prices.links, included)
        # With the path of the nearest sampled strip, each strip has one that fits the limits.
        usable: list[list[Path]] = [[] for _ in self.pricer.plot]
        for sampled, path, _ in sample._paths_in_use():
            for strip in range(sampled * every, min((sampled + 1) * every, len(usable))):
                free = self.pricer.free[strip]
                if not self.pricer.pinned[strip] and all(free[m, day] for day, m in path):
                    usable[strip].append(path)
        self._add(usable)

    def fix_call_out_days(self, tolerance: float, deadline: float) -> None:
        """Decide the days on which crews come, and solve again for those. `bound` is unchanged."""
        count = len(self._crew_days)
        called = self._values[:count]
        if np.all(np.minimum(called, 1 - called) < 1e-6):
            return
        whole = self._programme.solve_whole(range(count), tolerance, deadline)
        called = np.floor(called + 1e-6) if whole is None else np.round(whole[:count])
        self._call_out_range[:] = called
        self._programme.fix(called)
        self._generate(tolerance, deadline)

    def _paths_in_use(self) -> list[tuple[int, Path, float]]:
        keys, weights = list(self._columns), self._values[len(self._crew_days) :]
        return [(*keys[column], weights[column]) for column in np.flatnonzero(weights > 1e-7)]

    def _shares(self) -> np.ndarray:
        shares = np.zeros(self.pricer.free.shape)
        for strip, path, weight in self._paths_in_use():
            for day, method in path:
                shares[strip, method, day] += weight
        return shares * self.pricer.free

    def cleaned_shares(self) -> np.ndarray:
        """(plots, methods, days): the share of each plot that is cleaned, pins apart."""
        shares = np.zeros(self.indexed.allowed.shape)
        np.add.at(shares, self.pricer.plot, self._shares() * self.pricer.share[:, None, None])
        return shares

    def resource_values(self) -> np.ndarray:
        """What the whole of each resource is worth at its shadow price."""
        resource_values = self.prices.resources * self.indexed.capacity
        method, day = self._crew_days.T
        rows = method * self.indexed.days + day
        # A crew's price also recovers its call-out, which is no sign that the crew is too small.
        surplus = -(self._call_out_cost + self._call_out_use @ self.prices.resources)
        surplus += self.prices.links.sum(axis=0)[method, day]
        at_capacity = -self._call_out_use[np.arange(len(rows)), rows] >= self.indexed.capacity[rows]
        resource_values[rows] = np.clip(surplus, 0, resource_values[rows]) * at_capacity
        return resource_values
