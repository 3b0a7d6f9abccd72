"""The cheapest days to clean each strip at given prices, by dynamic programming.

The cost to go from a cleaning is a minimum of functions that are linear in the dust it left, so it
is concave. Interpolating it between grid points can therefore only underestimate it, and the
values found are true lower bounds. After complete cleanings they are exact.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from dustline.planning.indexed import Pass, Path, strip_paths
from dustline.planning.interval_costs import LOOSE, RESIDUE, IntervalCosts

# For loose dust and for residue. Point i lies at i² spacings, as little is left most of the time.
GRID_POINTS = (5, 4)
# Stands for infinity, which interpolation would turn into NaN.
INFEASIBLE = 1e30


class ShortestPathPricer:
    """The pricing step of column generation: a shortest path through each strip's days.

    A strip is a plot, or a part of one where a pinned task stops for the night.

    Attributes
    ----------
    plot, share, mw : (strips,)
    pinned : the cleanings that each strip must have.
    free : (strips, methods, days), where a further cleaning is allowed.
    """

    def __init__(self, intervals: IntervalCosts, pins: Sequence[Pass], every: int = 1) -> None:
        """With `every` above 1, a sample of the strips stands for the whole park."""
        self.intervals, self.pins = intervals, pins
        indexed = intervals.indexed
        cut = [
            (plot, share, path)
            for plot, own in enumerate(indexed.by_plot(pins))
            for share, path in strip_paths(indexed.mw[plot], own)
        ][::every]
        self.plot = np.array([plot for plot, _, _ in cut])
        self.share = np.array([share for _, share, _ in cut])
        self.pinned = [path for _, _, path in cut]
        if every > 1:
            self.share *= indexed.mw.sum() / (self.share @ indexed.mw[self.plot])
        self.mw = self.share * indexed.mw[self.plot]
        allowed = indexed.allowed.copy()
        for pin in pins:
            first = max(0, pin.days[0] - indexed.min_interval + 1)
            allowed[pin.plot, :, first : pin.days[-1] + indexed.min_interval] = False
        self.free = allowed[self.plot]
        self._forced = np.zeros_like(self.free)
        # The day by which an interval from each node must stop.
        self._deadline = np.full((len(cut), indexed.days + 1), indexed.days)
        for strip, path in enumerate(self.pinned):
            for day, method in reversed(path):
                self._forced[strip, method, day] = True
                self._deadline[strip, : day + 1] = day
        most = intervals.most_left[:, self.plot]
        self._points = [n if most[kind].any() else 1 for kind, n in enumerate(GRID_POINTS)]
        self._spacing = np.maximum(most, 1e-12) / (np.array(GRID_POINTS) - 1)[:, None, None] ** 2

    def cheapest(self, prices: np.ndarray, count: int) -> tuple[np.ndarray, list[list[Path]]]:
        """A lower bound on each strip's cost, and its `count` best paths, pins included.

        `prices` (strips, methods, days) is the whole cost per MW of a cleaning that is not pinned.
        """
        whole_plot = prices * self.intervals.indexed.mw[self.plot, None, None]
        charge = np.where(self._forced, 0.0, np.where(self.free, whole_plot, INFEASIBLE))
        charge = np.minimum(charge, INFEASIBLE).transpose(0, 2, 1)
        to_go = self._cost_to_go(charge)
        return to_go[:, 0, 0, 0] * self.share, self._best_paths(charge, to_go, count)

    def _cost_to_go(self, charge: np.ndarray) -> np.ndarray:
        """(strips, nodes, loose grid, residue grid)"""
        indexed = self.intervals.indexed
        to_go = np.zeros((len(self.plot), indexed.days + 1, *self._points))
        grid = np.indices(self._points).reshape(2, 1, -1) ** 2
        for node in range(indexed.days, -1, -1):
            left = grid * self._spacing[:, :, node, None]
            first = min(node - 1 + indexed.min_interval, indexed.days) if node else 0
            nodes = np.full((len(self.plot), 1), node)
            finish, step, after = self._moves(nodes, left, first, charge)
            onward = (step + self._read(to_go, after, first)).min(axis=(2, 3), initial=INFEASIBLE)
            to_go[:, node] = np.minimum(finish, onward).reshape(-1, *self._points)
        return to_go

    def _moves(
        self, node: np.ndarray, left: np.ndarray, first: int, charge: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """What can follow cleanings at `node` that `left` (2, strips, states) this dust.

        Returns the cost of cleaning no more, and by (strips, states, days from `first`, methods)
        the cost through the next cleaning and the dust of each kind that this leaves.
        """
        intervals, indexed = self.intervals, self.intervals.indexed
        plot, days = self.plot[:, None], np.arange(first, indexed.days)
        loss = intervals.cost[plot, node, first:]
        after = []
        for kind in (LOOSE, RESIDUE):
            if self._points[kind] == 1:
                after.append(np.zeros((1, 1, 1, 1)))
                continue
            carried = left[kind][:, :, None]
            loss = loss + intervals.slope[kind][plot, node, first:] * carried
            carried = carried * intervals.survives[kind][plot, node, first:-2]
            depth = intervals.depth[kind][plot, node, first:-2] + carried
            after.append(depth[..., None] * indexed.share_left[:, kind])
        deadline = self._deadline[np.arange(len(plot))[:, None], node]
        rested = np.where(node > 0, node - 1 + indexed.min_interval, 0)
        possible = (days >= rested[..., None]) & (days <= deadline[..., None])
        step = np.where(possible, loss[..., :-2], INFEASIBLE)[..., None] + charge[:, None, first:]
        return np.where(deadline < indexed.days, INFEASIBLE, loss[..., -1]), step, after

    def _read(self, to_go: np.ndarray, left: list[np.ndarray], first: int) -> np.ndarray:
        """Interpolate the cost to go after each of the cleanings that `_moves` lists."""
        if self._points == [1, 1]:
            return to_go[:, None, first + 1 :, :, 0]
        cell = np.arange(0, to_go.size, to_go[0, 0].size).reshape(to_go.shape[:2])
        index = cell[:, None, first + 1 :, None]
        axes = []
        for kind, stride in ((LOOSE, self._points[RESIDUE]), (RESIDUE, 1)):
            if self._points[kind] > 1:
                position = left[kind] / self._spacing[kind][:, None, first + 1 :, None]
                lower = np.minimum(np.sqrt(position).astype(np.intp), self._points[kind] - 2)
                index = index + lower * stride
                position = (position - lower**2) / (2 * lower + 1)
                axes.append(((0, 1 - position), (stride, position)))
        flat, total = to_go.ravel(), np.zeros(index.shape)
        for corner in product(*axes):
            value = flat[index + sum(offset for offset, _ in corner)]
            for _, weight in corner:
                value *= weight
            total += value
        return total

    def _best_paths(self, charge: np.ndarray, to_go: np.ndarray, count: int) -> list[list[Path]]:
        """A beam search, one cleaning deeper at each step, guided by the cost to go."""
        strips, days, methods = charge.shape
        strip = np.arange(strips)[:, None]
        node, spent, left = (
            np.zeros((strips, 1), int),
            np.zeros((strips, 1)),
            np.zeros((2, strips, 1)),
        )
        ended, chosen = np.zeros((strips, 1), bool), np.zeros((strips, 1, 0), int)
        end = days * methods
        while not ended.all():
            finish, step, after = self._moves(node, left, 0, charge)
            step[ended], finish = INFEASIBLE, np.where(ended, 0.0, finish)[..., None]
            rank = (step + self._read(to_go, after, 0)).reshape(strips, -1, end)
            rank = (spent[..., None] + np.concatenate([rank, finish], axis=2)).reshape(strips, -1)
            best = np.argpartition(rank, min(count, rank.shape[1]) - 1, axis=1)[:, :count]
            best = np.take_along_axis(best, rank[strip, best].argsort(axis=1, kind="stable"), 1)
            parent, move = np.divmod(best, end + 1)
            taken = (strip, parent, *np.divmod(np.minimum(move, end - 1), methods))
            ended = (move == end) | (rank[strip, best] > INFEASIBLE / 1e6)
            spent = np.where(ended, rank[strip, best], spent[strip, parent] + step[taken])
            left = np.array([np.broadcast_to(dust, step.shape)[taken] for dust in after])
            node = taken[2] + 1
            chosen = np.concatenate([chosen[strip, parent], move[..., None]], axis=2)
        return [
            [
                tuple(divmod(move, methods) for move in moves if move < end)
                for moves, cost in zip(beam, costs, strict=True)
                if cost < INFEASIBLE / 1e6
            ]
            for beam, costs in zip(chosen.tolist(), spent.tolist(), strict=True)
        ]
