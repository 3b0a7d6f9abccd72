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
from dustline.threads import thread_map

LOOSE, RESIDUE = 0, 1
# So many plots' scenarios fit in a processor's cache.
PLOTS_AT_A_TIME = 64


class IntervalCosts:
    """Tables by (plot, node, stop); those with a leading axis have it for LOOSE and RESIDUE.

    Attributes
    ----------
    loss : money lost in the interval, if it starts clean.
    cost : the same, with the penalty for days on which the longest interval has run out.
    slope : further money lost per unit of depth left at its start.
    depth : mean depth at its stop, if it starts clean.
    survives : the mean share of the dust left at its start that is there at its stop.
    most_left : (2, plots, nodes), the most that a cleaning can leave.
    penalty_per_day : (plots,), money for each day overdue. It steers the search and is in no total.
    """

    def __init__(self, indexed: IndexedProblem, *, end_value: bool = True) -> None:
        self.indexed = indexed
        self.dust_costs = DustCosts(indexed, end_value=end_value)
        shape = (len(indexed.mw), indexed.days + 1, indexed.days + 2)
        self.loss = np.zeros(shape)
        self.slope, self.depth, self.survives = np.zeros((3, 2, *shape))
        self.most_left = np.zeros((2, *shape[:2]))
        self._known: dict[tuple[Pass, ...], float] = {}
        parts = [np.s_[at : at + PLOTS_AT_A_TIME] for at in range(0, shape[0], PLOTS_AT_A_TIME)]
        with thread_map(len(parts)) as each:
            list(each(self._tabulate, parts))
        np.cumsum(self.loss, axis=-1, out=self.loss)
        np.cumsum(self.slope, axis=-1, out=self.slope)
        self.cost, self.penalty_per_day = self.loss, np.zeros(len(indexed.mw))
        if indexed.latest_day is not None:
            self.penalty_per_day = self._penalty_per_day()
            stops = np.minimum(np.arange(indexed.days + 2), indexed.days)
            overdue = np.maximum(stops - indexed.latest_day[:, :, None], 0)
            self.cost = self.loss + self.penalty_per_day[:, None, None] * overdue

    def _penalty_per_day(self) -> np.ndarray:
        """More than a further pass costs, or the crew's time could earn on another plot."""
        indexed = self.indexed
        nights = np.ceil(indexed.mw[:, None] / np.maximum(indexed.rate, 1e-9))
        dearest = (indexed.cost_per_mw + indexed.wear) * indexed.mw[:, None]
        dearest += indexed.call_out * (nights + 1) * (indexed.rate > 0)
        dustiest = np.abs(self.loss[:, 0, -1] / indexed.mw).max() * indexed.mw
        return (2 * dearest.max(axis=1) + dustiest + 1) * indexed.allowed.any(axis=(1, 2))

    def _tabulate(self, plots: slice) -> None:
        indexed, costs = self.indexed, self.dust_costs
        outlook, days = indexed.problem.outlook.part(plots), indexed.days
        shape = (len(self.loss[plots]), days + 1, len(outlook.depth))
        loose, residue = np.zeros(shape), np.zeros(shape)
        survives = [np.ones(shape), np.ones((*shape[:2], 1))]
        loose[:, 0] = np.maximum(outlook.depth - outlook.residue, 0).T
        residue[:, 0] = outlook.residue.T
        for day in range(days):
            begun = np.s_[:, : day + 2]
            dust, shares = [loose[begun], residue[begun]], [values[begun] for values in survives]
            self._note_depths(plots, day, dust, shares)
            for kind, left in enumerate(indexed.routine.share_left[:, plots, day, None, None]):
                if left.min() < 1:
                    dust[kind] *= left
                    shares[kind] *= left
            loose[begun], residue[begun], seen = outlook.step(day, dust[LOOSE], dust[RESIDUE])
            # The step is linear, so one unit of loose dust changes by the difference that it makes.
            unit = outlook.step(day, np.array([[0.0], [1.0]]), np.zeros(1))
            present = [shares[LOOSE] * np.diff(unit.seen, axis=1), shares[RESIDUE]]
            self._charge(plots, day, costs.daily[day, plots], seen, present)
            shares[LOOSE] *= np.diff(unit.loose, axis=1)
        depth, *typical = (x.mean(axis=2, keepdims=True) for x in (loose + residue, *survives))
        self._charge(plots, days, costs.end[plots], depth, typical)
        end_residue = costs.end_residue[plots, None]
        self.loss[plots, :, -1] += end_residue * residue.mean(axis=2)
        self.slope[RESIDUE, plots, :, -1] += end_residue * survives[RESIDUE][..., 0]

    def _note_depths(
        self, plots: slice, day: int, dust: Sequence[np.ndarray], survives: Sequence[np.ndarray]
    ) -> None:
        earlier = np.s_[:, : day + 1]
        left = self.indexed.share_left[self.indexed.serves.any(axis=0)].max(axis=0, initial=0)
        for kind in (LOOSE, RESIDUE):
            depth, carried = self.depth[kind, plots, :, day], self.survives[kind, plots, :, day]
            depth[:, : day + 2] = dust[kind].mean(axis=2)
            carried[:, : day + 2] = survives[kind].mean(axis=2)
            worst = depth[earlier] + carried[earlier] * self.most_left[kind, plots][earlier]
            self.most_left[kind, plots, day + 1] = worst.max(axis=1) * left[kind]

    def _charge(
        self,
        plots: slice,
        day: int,
        curves: np.ndarray,
        depth: np.ndarray,
        shares: Sequence[np.ndarray],
    ) -> None:
        """Enter one day's loss, for the intervals that have begun."""
        nodes = depth.shape[1]
        loss = read_curves(curves, depth).mean(axis=2)
        self.loss[plots, :nodes, day + 1] = loss
        for kind, present in enumerate(shares):
            most = self.most_left[kind, plots, :nodes]
            if most.any():
                dirtier = read_curves(curves, depth + most[:, :, None] * present).mean(axis=2)
                self.slope[kind, plots, :nodes, day + 1] = (dirtier - loss) / np.maximum(
                    most, 1e-12
                )

    def path_loss(self, plot: int, path: Path, stop: int = -1) -> float:
        """Money that the whole plot loses to dust if it is cleaned along `path`."""
        loss, slope, depth = self.loss.item, self.slope.item, self.depth.item
        survives = self.survives.item
        total, node, loose, residue = 0.0, 0, 0.0, 0.0
        for day, method in (*path, (stop, None)):
            interval = (plot, node, day)
            total += (
                loss(interval)
                + slope(LOOSE, *interval) * loose
                + slope(RESIDUE, *interval) * residue
            )
            if method is not None:
                loose = depth(LOOSE, *interval) + survives(LOOSE, *interval) * loose
                loose *= self.indexed.share_left.item(method, LOOSE)
                residue = depth(RESIDUE, *interval) + survives(RESIDUE, *interval) * residue
                residue *= self.indexed.share_left.item(method, RESIDUE)
                node = day + 1
        return total

    def path_cost(self, plot: int, path: Path) -> float:
        """`path_loss`, with the penalty for being overdue."""
        overdue = self.indexed.days_overdue(plot, path)
        return self.path_loss(plot, path) + self.penalty_per_day.item(plot) * overdue

    def penalty(self, plot: int, passes: Sequence[Pass]) -> float:
        return self.penalty_per_day.item(plot) * self.indexed.mean_days_overdue(plot, passes)

    def _plot_loss(self, plot: int, passes: Sequence[Pass], stop: int = -1) -> float:
        strips = strip_paths(self.indexed.mw.item(plot), passes)
        return sum(share * self.path_loss(plot, path, stop) for share, path in strips)

    def plot_cost(self, plot: int, passes: tuple[Pass, ...]) -> float:
        """All that a plot's `passes` and its dust cost, with the penalty but without call-outs."""
        if not passes:
            return self.cost.item(plot, 0, -1)
        if passes not in self._known:
            cash, wear = self.indexed.cost_per_mw.item, self.indexed.wear.item
            work = sum(sum(p.mw) * (cash(p.method) + wear(plot, p.method)) for p in passes)
            self._known[passes] = work + self._plot_loss(plot, passes) + self.penalty(plot, passes)
        return self._known[passes]

    def totals(self, passes: Sequence[Pass]) -> Totals:
        """What a whole schedule comes to, as its passes will be billed."""
        indexed = self.indexed
        plots = list(enumerate(indexed.by_plot(passes)))
        during = sum(self._plot_loss(plot, own, indexed.days) for plot, own in plots)
        after = sum(self._plot_loss(plot, own) for plot, own in plots) - during
        now, in_the_end = (
            float(indexed.spent(indexed.billed(passes, included)).sum())
            for included in (indexed.included_left, indexed.included_allotted)
        )
        return Totals(
            cleanings=len(passes),
            cleaning_cost=now,
            wear_cost=float(sum(sum(p.mw) * indexed.wear[p.plot, p.method] for p in passes)),
            soiling_cost=during,
            end_cost=after + in_the_end - now,
            water_litres=float(indexed.worked(passes).sum(axis=1) @ indexed.litres),
        )
