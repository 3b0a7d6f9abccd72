"""The planner's two questions: what is the best plan, and what is this schedule worth?"""

import time
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dustline.planning.breaches import find_breaches, find_overdue, lay_out
from dustline.planning.builder import ScheduleBuilder
from dustline.planning.indexed import IndexedProblem, Pass
from dustline.planning.interval_costs import IntervalCosts
from dustline.planning.optimiser import search
from dustline.planning.problem import Problem, Task
from dustline.planning.results import (
    Assessment,
    BindingLimit,
    Limit,
    PinConflictError,
    Plan,
    Saving,
    Totals,
)
from dustline.planning.rules import book_current_cycle
from dustline.planning.task_values import explain

# A limit is said to bind if a tenth more of it is worth this share of the total cost.
NOTICEABLE = 1e-4


def optimise(problem: Problem, *, time_limit_s: float = 30.0, tolerance: float = 0.005) -> Plan:
    """The plan with the least expected cost of cleaning and of dust that can be found.

    Parameters
    ----------
    problem
        The outlook, plots, methods and limits, and the tasks that people have pinned.
    time_limit_s
        Seconds, on the monotonic clock, after which the best plan so far is returned. It keeps to
        every limit all the same. Only a search that runs out of time depends on the clock.
    tolerance
        The search ends once the plan is proven to be within this share of its total cost of the
        best, or has nothing left to try.

    Returns
    -------
    Plan
        Its tasks and their values, its totals and savings in the tariff's currency, and a lower
        bound on the cost of any schedule. docs/planner.md describes the method.

    Raises
    ------
    PinConflictError
        If the pinned tasks alone break a limit.
    """
    # The rest of the time is for explaining the tasks.
    deadline = time.monotonic() + time_limit_s * 0.9
    indexed = IndexedProblem(problem)
    laid = lay_out(indexed, problem.pinned)
    if breaches := find_breaches(indexed, problem.pinned, laid):
        conflicts = " ".join(breach.message for breach in breaches[:3])
        raise PinConflictError(f"The pinned tasks cannot all be done. {conflicts}")
    laid = indexed.billed(laid, indexed.included_allotted)
    pins = {one: task for one, task in zip(laid, problem.pinned, strict=True) if one.days}
    intervals = IntervalCosts(indexed)
    found = search(intervals, list(pins), tolerance, deadline)
    timed_out = time.monotonic() > deadline
    passes = sorted(found.passes, key=lambda one: (one.days[0], one.days[-1], one.plot))
    tasks = [pins.get(one) or _as_task(indexed, one) for one in passes]
    passes = indexed.billed(passes, indexed.included_left)
    totals = intervals.totals(passes)
    cycle = book_current_cycle(ScheduleBuilder(indexed)).all_passes()
    return Plan(
        tasks=explain(intervals.dust_costs, tasks, passes),
        totals=totals,
        # The bound counts an included pass that crosses a month's end in both months.
        bound=min(found.bound, totals.total_cost) if indexed.included_method else found.bound,
        against_cycle=_saving(totals, intervals.totals(cycle)),
        against_nothing=_saving(totals, intervals.totals([])),
        binding=_binding(indexed, found.resource_values, totals.total_cost),
        timed_out=timed_out,
        overdue=find_overdue(indexed, passes),
    )


def assess(problem: Problem, tasks: Sequence[Task]) -> Assessment:
    """Value any schedule as `optimise` would, and list the limits that it breaks.

    Parameters
    ----------
    problem
        As for `optimise`. Its pinned tasks are not added to the schedule.
    tasks
        The whole schedule. Work outside the horizon neither costs nor gains.

    Returns
    -------
    Assessment
        The tasks' values in their order, the totals in the tariff's currency, and the breaches.

    Raises
    ------
    InputError
        If a task names an unknown plot or method, or has more work than its plot has capacity.
    """
    indexed = IndexedProblem(problem)
    passes, intervals = lay_out(indexed, tasks), IntervalCosts(indexed)
    return Assessment(
        tasks=explain(intervals.dust_costs, tasks, passes),
        totals=intervals.totals([one for one in passes if one.days]),
        breaches=tuple(find_breaches(indexed, tasks, passes)),
        overdue=find_overdue(indexed, passes),
    )


def _as_task(indexed: IndexedProblem, one: Pass) -> Task:
    plot, method = indexed.problem.plots[one.plot], indexed.methods[one.method]
    return Task(plot.name, method.name, indexed.dates[one.days[0]])


def _saving(plan: Totals, baseline: Totals) -> Saving:
    return Saving(
        baseline.total_cost - plan.total_cost, baseline.water_litres - plan.water_litres, baseline
    )


def _binding(
    indexed: IndexedProblem, resource_values: np.ndarray, total_cost: float
) -> tuple[BindingLimit, ...]:
    priced: dict[tuple[Limit, int | None], list[int]] = defaultdict(list)
    for row in np.flatnonzero(resource_values > 1e-7 * total_cost).tolist():
        limit, _, number, _ = indexed.resources[row]
        priced[limit, None if number is None else indexed.crew[number]].append(row)
    binding = []
    for (limit, number), rows in priced.items():
        method = None if number is None else indexed.problem.methods[number].name
        days = tuple(sorted({indexed.dates[indexed.resources[row].day] for row in rows}))
        count = f"{len(days)} day{'s' * (len(days) > 1)}"
        months = " and ".join(dict.fromkeys(f"{day:%B}" for day in days))
        message = {
            "crew": f"The {method} crew's capacity holds the plan back on {count}.",
            "water_per_day": f"The daily water limit holds the plan back on {count}.",
            "water_per_month": f"The monthly water limit holds the plan back in {months}.",
            "budget": f"The budget holds the plan back in {months}.",
        }[limit]
        worth = float(resource_values[rows].sum()) / 10
        if worth > NOTICEABLE * total_cost:
            binding.append(BindingLimit(limit, method, days, worth, message))
    return tuple(sorted(binding, key=lambda limit: -limit.worth))
