"""What a cleaning contract fixes: the passes already paid for, and the longest interval."""

from calendar import monthrange
from collections import Counter
from collections.abc import Sequence
from datetime import date

import numpy as np

from dustline.planning.problem import Method, Plot, Problem

# The rest of the first month is planned at no more than this multiple of the contract's pace.
# Otherwise three unused passes would wash a plot on each of a month's last three days.
CATCH_UP = 2


def included_passes(
    plots: Sequence[Plot], method: Method, dates: Sequence[date]
) -> tuple[np.ndarray, np.ndarray]:
    """How many passes by `method` are already paid for, in each month that `dates` touch.

    Returns
    -------
    left : (plots, months)
        The passes that the contract has left.
    allotted : (plots, months)
        Those that a plan of these days may count as free. A month that goes on after the last day
        keeps its share for later, or its passes would all be spent in its first days.
    """
    covered = Counter((day.year, day.month) for day in dates)
    share = np.array([days / monthrange(*month)[1] for month, days in covered.items()])
    left = np.full((len(plots), len(covered)), method.included_per_month)
    left[:, 0] -= [plot.passes_this_month.count(method.name) for plot in plots]
    left = np.maximum(left, 0)
    allotted = left.copy()
    allotted[:, 0] = np.minimum(
        left[:, 0], np.ceil(CATCH_UP * method.included_per_month * share[0])
    )
    last = dates[-1]
    later = 1 - last.day / monthrange(last.year, last.month)[1]
    kept_for_later = int(np.ceil(method.included_per_month * later - 0.5))
    allotted[:, -1] = np.clip(left[:, -1] - kept_for_later, 0, allotted[:, -1])
    return left, allotted


def latest_days(problem: Problem, days: int) -> np.ndarray | None:
    """(plots, nodes): the last day on which the contract allows each plot's next cleaning.

    Node 0 is the horizon's start, and node n a cleaning on day n − 1. A plot that is overdue at the
    start is due on day 0. None if there is no longest interval.
    """
    longest, start = problem.limits.max_interval_days, problem.outlook.start
    if longest is None:
        return None
    latest = np.tile(np.arange(days + 1) - 1 + longest, (len(problem.plots), 1))
    for row, plot in enumerate(problem.plots):
        if since := plot.last_cleaned or plot.records_since:
            latest[row, 0] = max((since - start).days + longest, 0)
    return latest
