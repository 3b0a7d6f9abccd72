"""The linear programme that both stages give to HiGHS: mix options so as to share resources."""

import time
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import highspy
import numpy as np

# Searches end by count where they can, so that a busy machine finds the same plan as an idle one.
MAX_NODES = 200


class LpSolution(NamedTuple):
    cost: float
    values: np.ndarray
    prices: np.ndarray
    """Of each row that is an upper limit."""


class LinearProgramme:
    """A row for each resource, at most `room`; then one for each of `choices`, summing to one.

    Litres and money differ by many orders of magnitude, so HiGHS sees resources as shares of
    their `capacity` and costs in units of `cost_scale`.
    """

    def __init__(
        self, capacity: np.ndarray, room: np.ndarray, choices: int, cost_scale: float
    ) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        # New columns leave the last basis feasible, which suits the primal simplex method.
        self._highs.setOptionValue("simplex_strategy", 4)
        self._cost_scale = cost_scale
        units = np.where(capacity > 0, capacity, 1.0)
        self._units: list[float] = [*units.tolist(), *[1.0] * choices]
        lower = np.r_[np.full(len(room), -highspy.kHighsInf), np.ones(choices)]
        upper = np.r_[room / units, np.ones(choices)]
        nothing = np.zeros(0, np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, nothing, nothing, np.zeros(0))
        self._waiting: list[tuple[float, float, Mapping[int, float]]] = []
        self.columns = 0

    def add_column(self, cost: float, entries: Mapping[int, float], upper: float = 1.0) -> int:
        self._waiting.append((cost / self._cost_scale, upper, entries))
        self.columns += 1
        return self.columns - 1

    def _flush(self) -> None:
        if not self._waiting:
            return
        costs, uppers, columns = zip(*self._waiting, strict=True)
        starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)[:-1]
        rows = np.array([row for column in columns for row in column], np.int32)
        values = [value / self._units[row] for column in columns for row, value in column.items()]
        self._highs.addCols(
            len(costs),
            np.array(costs),
            np.zeros(len(costs)),
            np.array(uppers),
            len(rows),
            starts,
            rows,
            np.array(values),
        )
        self._waiting.clear()

    def add_row(self, entries: Mapping[int, float], upper: float = 0.0) -> int:
        """Require that these multiples of columns sum to no more than `upper`."""
        self._flush()
        columns, values = np.array(list(entries), np.int32), np.array(list(entries.values()))
        self._highs.addRow(-highspy.kHighsInf, upper, len(columns), columns, values)
        self._units.append(1.0)
        return len(self._units) - 1

    def fix(self, values: np.ndarray) -> None:
        """Hold the first columns at `values`."""
        columns = np.arange(len(values), dtype=np.int32)
        self._highs.changeColsBounds(len(values), columns, values, values)

    def solve(self, deadline: float) -> LpSolution | None:
        """None if time ran out."""
        self._flush()
        highs = self._highs
        # HiGHS counts its time over all the runs of one model.
        highs.setOptionValue("time_limit", highs.getRunTime() + _seconds_until(deadline))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        prices = np.maximum(-np.array(solution.row_dual), 0) * self._cost_scale / self._units
        cost = highs.getInfo().objective_function_value * self._cost_scale
        return LpSolution(cost, np.array(solution.col_value), prices)

    def solve_whole(
        self, whole: Iterable[int], gap: float, deadline: float, start: np.ndarray | None = None
    ) -> np.ndarray | None:
        """The best values found with the columns in `whole` at 0 or 1, if any were."""
        self._flush()
        highs = highspy.Highs()
        for option, value in (
            ("output_flag", False),
            ("threads", 1),
            ("mip_rel_gap", gap),
            ("mip_max_nodes", MAX_NODES),
            ("mip_allow_restart", False),
            ("mip_pscost_minreliable", 0),
            ("mip_heuristic_run_rins", False),
            ("mip_heuristic_run_rens", False),
            ("mip_heuristic_run_root_reduced_cost", False),
            ("time_limit", _seconds_until(deadline)),
        ):
            highs.setOptionValue(option, value)
        highs.passModel(self._highs.getLp())
        columns = np.fromiter(whole, np.int32)
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.run()
        solution = highs.getSolution()
        return np.array(solution.col_value) if solution.value_valid else None


def _seconds_until(deadline: float) -> float:
    return max(deadline - time.monotonic(), 0.01)
