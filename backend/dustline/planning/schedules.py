"""Schedules that people have had a hand in: making them fit, and what to compare them with."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date
from itertools import count
from typing import NamedTuple

import numpy as np

from dustline.planning.breaches import find_breaches, find_overdue, lay_out
from dustline.planning.builder import ScheduleBuilder
from dustline.planning.indexed import NO_WORK, IndexedProblem, Pass
from dustline.planning.interval_costs import IntervalCosts
from dustline.planning.problem import Problem, Task, Work
from dustline.planning.results import Breach, Totals
from dustline.planning.rules import book_current_cycle, current_cycle, round_days


def conflicting(problem: Problem, tasks: Sequence[Task]) -> dict[int, str]:
    """The positions of the tasks that must go for the rest to keep every limit, and why.

    Where tasks compete, those later in `tasks` give way.
    """
    indexed = IndexedProblem(problem)
    reasons: dict[int, str] = {}
    for attempt in count():
        positions = [position for position in range(len(tasks)) if position not in reasons]
        left = [tasks[position] for position in positions]
        breaches = find_breaches(indexed, left, lay_out(indexed, left))
        if not breaches:
            break
        for breach in breaches:
            rivals = sorted(positions[index] for index in breach.tasks)
            if not any(position in reasons for position in rivals):
                # One at a time, a halved budget would take a thousand attempts.
                batch = 1 + min(attempt // 3, len(rivals) // 10)
                reasons |= dict.fromkeys(rivals[-batch:], breach.message)
    return reasons


def continue_unfinished(
    problem: Problem, tasks: Sequence[Task], unfinished: Collection[int]
) -> list[Task]:
    """`tasks`, with those at the positions `unfinished` continued as far as the limits allow.

    Those are tasks that an earlier horizon cut short, or whose remaining days no longer fit.
    """
    if not unfinished:
        return list(tasks)
    indexed = IndexedProblem(problem)
    passes = lay_out(indexed, tasks)
    builder = ScheduleBuilder(indexed, (one for one in passes if one.days))
    continued = list(tasks)
    for position in unfinished:
        task, (plot, method) = tasks[position], passes[position][:2]
        if any(other.plot == task.plot and other.start > task.start for other in tasks):
            continue
        work = list(task.work)
        for day in range(max(0, indexed.day_number(work[-1].day) + 1), indexed.days):
            left = indexed.mw.item(plot) - sum(done.mw for done in work)
            mw = min(left, builder.free_mw(method, day))
            possible = indexed.serves[plot, method] and not indexed.excluded[plot, method, day]
            if mw > NO_WORK and indexed.open[day] and possible:
                builder.book(Pass(plot, method, (day,), (mw,), under_way=True))
                work.append(Work(indexed.dates[day], mw))
        continued[position] = replace(task, work=tuple(work))
    return continued


def totals_of(problem: Problem, *schedules: Sequence[Task]) -> list[Totals]:
    """The totals of keeping to the park's cycle, of doing nothing, and then of each schedule."""
    indexed = IndexedProblem(problem)
    intervals = IntervalCosts(indexed)
    cycle = book_current_cycle(ScheduleBuilder(indexed)).all_passes()
    laid = [[one for one in lay_out(indexed, tasks) if one.days] for tasks in schedules]
    return [intervals.totals(passes) for passes in (cycle, [], *laid)]


class Circumstances(NamedTuple):
    """What holds of a problem whatever its schedule."""

    cycle_days: int
    round_days: int | None
    """The days that the crews really need for that cycle; see `rules.round_days`."""
    rained_off: list[date]
    days_off: list[date]
    routine_passes: int
    routine_cost: float
    routine_litres: float


def circumstances(problem: Problem) -> Circumstances:
    indexed, cycle = IndexedProblem(problem), current_cycle(problem)
    days_off = [day for day in indexed.dates if not problem.limits.allows_work_on(day)]
    return Circumstances(
        cycle_days=cycle,
        round_days=round_days(indexed, cycle),
        rained_off=[indexed.dates[day] for day in np.flatnonzero(indexed.rained_off).tolist()],
        days_off=days_off,
        routine_passes=int(indexed.routine.passes.sum()),
        routine_cost=float(indexed.routine.cost[: indexed.days].sum()),
        routine_litres=float(indexed.routine.water_litres[: indexed.days].sum()),
    )


def overdue(problem: Problem, tasks: Sequence[Task]) -> tuple[Breach, ...]:
    """The plots that `tasks` let pass the contract's longest interval."""
    if problem.limits.max_interval_days is None:
        return ()
    indexed = IndexedProblem(problem)
    return find_overdue(indexed, lay_out(indexed, tasks))
