"""What dust costs: on each day of the horizon, and after its end."""

import numpy as np

from dustline.estimation.outlook import RATIO_KNOTS
from dustline.planning.indexed import IndexedProblem

# The ratios at which the cost of leftover dust is worked out; it bends most near clean.
END_KNOTS = 1 - np.linspace(0.99, 0, 32) ** 3
# Dust left at the horizon's end is charged for at most this many further days.
TAIL_DAYS = 90


def _tabulate(values: np.ndarray, knots: np.ndarray, steps: int) -> np.ndarray:
    """Interpolate the last axis from `knots` to even steps of the ratio, for quick reading."""
    ratios = np.linspace(0, 1, steps + 1)
    return values @ np.array([np.interp(ratios, knots, unit) for unit in np.eye(len(knots))])


def read_curves(curves: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Interpolate a table of money lost at the given depths of dust.

    Parameters
    ----------
    curves : (rows, steps + 1)
        Money lost at even steps of the soiling ratio from 0 to 1.
    depth : (rows, ...)
        −ln(soiling ratio), 0 or more.

    Returns
    -------
    Money lost, in the shape of `depth`.
    """
    steps = curves.shape[1] - 1
    position = np.exp(-depth) * steps
    lower = np.minimum(position.astype(np.intp), steps - 1)
    position -= lower
    lower += (np.arange(len(curves)) * (steps + 1)).reshape(-1, *[1] * (depth.ndim - 1))
    flat = curves.ravel()
    below = flat[lower]
    return below + position * (flat[lower + 1] - below)


def daily_losses(indexed: IndexedProblem) -> np.ndarray:
    """(days, plots, ratios): the revenue that a whole plot loses, at even steps of the ratio."""
    lost = indexed.revenue[:, :, -1:] - indexed.revenue
    return _tabulate(np.ascontiguousarray(lost.transpose(1, 0, 2)), RATIO_KNOTS, 100)


class DustCosts:
    """Money lost by a whole plot, at even steps of the soiling ratio from 0 to 1.

    Attributes
    ----------
    daily : (days, plots, ratios), revenue lost on each day, after clipping.
    end : (plots, ratios), the later cost of the dust that is left when the horizon ends. It is
        read at the mean depth: read in each scenario, it would let later washes skip the futures
        that stay clean, which a plan's own cannot, and so draw tasks out of the last days.
    end_residue : (plots,), the further cost per unit of that depth which is residue.
    """

    def __init__(self, indexed: IndexedProblem, *, end_value: bool = True) -> None:
        self.indexed = indexed
        outlook = indexed.problem.outlook
        self.daily = daily_losses(indexed)

        # Afterwards the weather is taken to stay as in the horizon's second half.
        late = slice(indexed.days // 2, None)
        self._loss = self.daily[late].mean(axis=0)
        routine = indexed.routine.share_left[:, :, late]
        self._kept = (outlook.kept[:, :, late].mean(axis=0, dtype=float) * routine[0]).mean(axis=1)
        self._residue_kept = routine[1].mean(axis=1)
        # Later passes are priced as bought, not as included.
        self._usable = indexed.serves & (
            np.arange(len(indexed.rate)) < len(indexed.problem.methods)
        )
        self._added = outlook.added[:, :, late].mean(axis=(0, 2), dtype=float)
        self._pass_cost = self._cost_of_a_pass()
        self.end = self._end_curve() * end_value
        self.end_residue = self._end_residue() * end_value

    def _cost_of_a_pass(self) -> np.ndarray:
        """(plots, methods), per share of the dust removed; infinite where it cannot be used."""
        indexed = self.indexed
        usable = self._usable & (indexed.rate > 0)
        full_day = np.maximum(np.minimum(indexed.rate, indexed.mw @ usable), 1e-9)
        per_mw = indexed.cost_per_mw + indexed.wear + indexed.call_out / full_day
        return np.where(
            usable, per_mw * indexed.mw[:, None] / (1 - indexed.share_left[:, 0]), np.inf
        )

    def _shortest_cycle(self) -> int:
        """Days that the crews need to go round the park, as far as water and money allow."""
        indexed, limits = self.indexed, self.indexed.problem.limits
        week = len(limits.working_days) / 7
        rate = np.minimum(indexed.rate * week, indexed.mw @ self._usable / indexed.min_interval)
        for amount, days, per_mw in (
            (limits.water_litres_per_day, 1 / max(week, 1e-9), indexed.litres),
            (limits.water_litres_per_month, 30, indexed.litres),
            (None if indexed.included_method else limits.budget_per_month, 30, indexed.cost_per_mw),
        ):
            if amount is not None and rate @ per_mw > amount / days:
                rate = np.where(per_mw > 0, rate * amount / days / (rate @ per_mw), rate)
        cycle = indexed.mw.sum() / max(rate.sum(), 1e-9)
        return int(np.clip(cycle, min(indexed.min_interval, TAIL_DAYS), TAIL_DAYS))

    def _end_curve(self) -> np.ndarray:
        """The relative value function of cleaning for ever on the best cycle.

        On that cycle a plot is cleaned when its daily loss reaches the cycle's mean daily cost.
        Dust brings that day forward, and costs the extra loss until then. When crews cannot keep
        that cycle, the plot waits for the shortest that they can. A contract shortens the cycle to
        its longest interval, or to that of its included passes.
        """
        survives = self._kept[:, None] ** np.arange(TAIL_DAYS + 1)
        from_clean = self._added[:, None] * (np.cumsum(survives, axis=1) - survives)
        survives, from_clean = ((x[:, 1:] + x[:, :-1]) / 2 for x in (survives, from_clean))
        depths = -np.log(END_KNOTS)
        losses = read_curves(
            self._loss, from_clean[:, None, :] + depths[:, None] * survives[:, None, :]
        )
        clean = losses[:, -1]
        cycle_cost = self._pass_cost.min(axis=1)[:, None] + np.cumsum(clean, axis=1)
        longest = self.indexed.problem.limits.max_interval_days
        due = (cycle_cost / np.arange(1, TAIL_DAYS + 1))[:, :longest].min(axis=1)
        for number, included in self.indexed.included_method.items():
            interval = max(30 // self.indexed.methods[included].included_per_month, 1)
            free = np.minimum(due, clean[:, interval - 1])
            due = np.where(self._usable[:, number], free, due)
        shortest = self._shortest_cycle()
        due = np.maximum(due, clean[:, shortest - 1] if shortest < TAIL_DAYS else np.inf)
        capped = np.minimum(losses, due[:, None, None]).sum(axis=2)
        return _tabulate(capped - capped[:, -1:], END_KNOTS, 1000)

    def _end_residue(self) -> np.ndarray:
        """Residue stays until the next wet wash: on average half of the best cycle for those."""
        share = self.indexed.problem.outlook.residue_share
        wet = self.indexed.share_left[:, 1] < 1
        if share == 0 or wet.all():
            return np.zeros(len(self._loss))
        per_depth = np.maximum(read_curves(self._loss, np.full(len(self._loss), 0.05)) / 0.05, 0)
        wash = np.where(wet, self._pass_cost, np.inf).min(axis=1)
        cycle = np.sqrt(2 * wash / np.maximum(per_depth * self._added * share, 1e-12))
        cycle = np.minimum(cycle, self.indexed.problem.limits.max_interval_days or np.inf)
        cycle = np.minimum(cycle, 1 / np.maximum(1 - self._residue_kept, 1e-12))
        return per_depth * np.minimum(cycle / 2, TAIL_DAYS)
