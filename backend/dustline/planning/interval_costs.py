"""The expected cost of every interval between two cleanings: the planner's objective, in tables.

An interval starts at a node: 0 is the horizon's start, and n a cleaning on day n − 1. It stops at
the start of a day, at `days` (the horizon's end) or at `days + 1` (the end, with what follows it).

Intervals that follow a complete cleaning are exact means over the scenarios. What an incomplete
one leaves is taken at its mean, and charged along the chord between none and the most that it can
be. That keeps a path's cost linear in what was left, as the bound in `shortest_paths` requires.
"""

from collections.abc import Sequence

import numpy as np

from dustline.planning.dust_costs import DustCosts, read_curves
from dustline.planning.indexed import IndexedProblem, Pass, Path, strip_paths
from dustline.planning.results import Totals

LOOSE, RESIDUE = 0, 1


class IntervalCosts:
    """Tables by (plot, node, stop); those with a leading axis have it for LOOSE and RESIDUE.

    Attributes
    ----------
    loss : money lost in the interval, if it starts clean.
    slope : further money lost per unit of depth left at its start.
    depth : mean depth at its stop, if it starts clean.
    survives : the mean share of the loose dust left at its start that is there at its stop.
    most_left : (2, plots, nodes), the most that a cleaning can leave.
    """

    def __init__(self, indexed: IndexedProblem, *, end_value: bool = True) -> None:
        self.indexed = indexed
        self.dust_costs = DustCosts(indexed, end_value=end_value)
        shape = (len(indexed.mw), indexed.days + 1, indexed.days + 2)
        self.loss, self.survives = np.zeros(shape), np.zeros(shape)
        self.slope, self.depth = np.zeros((2, *shape)), np.zeros((2, *shape))
        self.most_left = np.zeros((2, *shape[:2]))
        self._known: dict[tuple[Pass, ...], float] = {}
        self._tabulate()

    def _tabulate(self) -> None:
        outlook, days = self.indexed.problem.outlook, self.indexed.days
        shape = (len(self.loss), days + 1, len(outlook.depth))
        loose, residue, survives = np.zeros(shape), np.zeros(shape), np.ones(shape)
        loose[:, 0] = np.maximum(outlook.depth - outlook.residue, 0).T
        residue[:, 0] = outlook.residue.T
        for day in range(days):
            live = np.s_[:, : day + 2]
            self._note_depths(day, loose[live], residue[live], survives[live])
            kept, added = outlook.kept[:, :, day].T[:, None], outlook.added[:, :, day].T[:, None]
            midday = loose[live] * ((1 + kept) / 2) + residue[live] + added / 2
            self._charge(day, self.dust_costs.daily[day], midday, survives[live] * ((1 + kept) / 2))
            loose[live] = loose[live] * kept + added * (1 - outlook.residue_share)
            residue[live] += added * outlook.residue_share
            survives[live] *= kept
        typical = (values.mean(axis=2, keepdims=True) for values in (loose + residue, survives))
        self._charge(days, self.dust_costs.end, *typical)
        self.loss[:, :, -1] += self.dust_costs.end_residue[:, None] * residue.mean(axis=2)
        self.slope[RESIDUE, :, :, -1] += self.dust_costs.end_residue[:, None]
        np.cumsum(self.loss, axis=-1, out=self.loss)
        np.cumsum(self.slope, axis=-1, out=self.slope)

    def _note_depths(
        self, day: int, loose: np.ndarray, residue: np.ndarray, survives: np.ndarray
    ) -> None:
        for table, values in zip(
            (*self.depth, self.survives), (loose, residue, survives), strict=True
        ):
            table[:, : day + 2, day] = values.mean(axis=2)
        earlier = np.s_[:, : day + 1]
        for kind, carried in ((LOOSE, self.survives[..., day][earlier]), (RESIDUE, 1.0)):
            worst = self.depth[kind, ..., day][earlier] + carried * self.most_left[kind][earlier]
            self.most_left[kind, :, day + 1] = (
                worst.max(axis=1) * self.indexed.share_left[:, kind].max()
            )

    def _charge(self, day: int, curves: np.ndarray, depth: np.ndarray, share: np.ndarray) -> None:
        """Enter one day's loss, for the intervals that have begun."""
        nodes = depth.shape[1]
        loss = read_curves(curves, depth).mean(axis=2)
        self.loss[:, :nodes, day + 1] = loss
        for kind, present in ((LOOSE, share), (RESIDUE, 1.0)):
            most = self.most_left[kind, :, :nodes]
            if most.any():
                dirtier = read_curves(curves, depth + most[:, :, None] * present).mean(axis=2)
                self.slope[kind, :, :nodes, day + 1] = (dirtier - loss) / np.maximum(most, 1e-12)

    def path_loss(self, plot: int, path: Path, stop: int = -1) -> float:
        """Money that the whole plot loses to dust if it is cleaned along `path`."""
        loss, slope, depth = self.loss.item, self.slope.item, self.depth.item
        total, node, loose, residue = 0.0, 0, 0.0, 0.0
        for day, method in (*path, (stop, None)):
            interval = (plot, node, day)
            total += (
                loss(interval)
                + slope(LOOSE, *interval) * loose
                + slope(RESIDUE, *interval) * residue
            )
            if method is not None:
                loose = depth(LOOSE, *interval) + self.survives.item(interval) * loose
                loose *= self.indexed.share_left.item(method, LOOSE)
                residue += depth(RESIDUE, *interval)
                residue *= self.indexed.share_left.item(method, RESIDUE)
                node = day + 1
        return total

    def _plot_loss(self, plot: int, passes: Sequence[Pass], stop: int = -1) -> float:
        strips = strip_paths(self.indexed.mw.item(plot), passes)
        return sum(share * self.path_loss(plot, path, stop) for share, path in strips)

    def plot_cost(self, plot: int, passes: tuple[Pass, ...]) -> float:
        """All that a plot's `passes` and its dust cost, but for call-outs."""
        if not passes:
            return self.loss.item(plot, 0, -1)
        if passes not in self._known:
            cash, wear = self.indexed.cost_per_mw.item, self.indexed.wear.item
            work = sum(sum(p.mw) * (cash(p.method) + wear(plot, p.method)) for p in passes)
            self._known[passes] = work + self._plot_loss(plot, passes)
        return self._known[passes]

    def totals(self, passes: Sequence[Pass]) -> Totals:
        indexed = self.indexed
        worked, plots = indexed.worked(passes), list(enumerate(indexed.by_plot(passes)))
        during = sum(self._plot_loss(plot, own, indexed.days) for plot, own in plots)
        mw, days_out = worked.sum(axis=1), (worked > 0).sum(axis=1)
        return Totals(
            cleanings=len(passes),
            cleaning_cost=float(mw @ indexed.cost_per_mw + days_out @ indexed.call_out),
            wear_cost=float(sum(sum(p.mw) * indexed.wear[p.plot, p.method] for p in passes)),
            soiling_cost=during,
            end_cost=sum(self._plot_loss(plot, own) for plot, own in plots) - during,
            water_litres=float(mw @ indexed.litres),
        )
