"""Tasks as people state them, laid out on the calendar, and the limits that they break."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from dustline import formats
from dustline.errors import InputError
from dustline.planning.builder import ScheduleBuilder
from dustline.planning.indexed import NO_WORK, IndexedProblem, Pass, Resource
from dustline.planning.problem import Task
from dustline.planning.results import Breach, Limit


def lay_out(indexed: IndexedProblem, tasks: Sequence[Task]) -> list[Pass]:
    """Each task's work within the horizon, which may be none. Limits may be broken."""
    passes = [_as_stated(indexed, task) for task in tasks]
    builder = ScheduleBuilder(indexed, (one for one in passes if one.days))
    for index in sorted(range(len(tasks)), key=lambda index: tasks[index].start):
        plot, method, _, _ = passes[index]
        start = indexed.day_number(tasks[index].start)
        if not tasks[index].work and 0 <= start < indexed.days:
            passes[index] = builder.fit(plot, method, start) or _at_full_pace(
                indexed, plot, method, start
            )
            builder.book(passes[index])
    return passes


def _as_stated(indexed: IndexedProblem, task: Task) -> Pass:
    if task.plot not in indexed.plot_number:
        raise InputError(f"There is no plot named {task.plot}.")
    if task.method not in indexed.method_number:
        raise InputError(f"There is no cleaning method named {task.method}.")
    if not all(0 < mw < np.inf for _, mw in task.work):
        raise InputError(f"Each day's work on {task.plot} must be above 0 MW.")
    size = indexed.mw[indexed.plot_number[task.plot]]
    if sum(mw for _, mw in task.work) > size * 1.001:
        raise InputError(f"The work on {task.plot} comes to more than the plot's {size:g} MW.")
    work = sorted((indexed.day_number(day), mw) for day, mw in task.work)
    inside = [(day, mw) for day, mw in work if 0 <= day < indexed.days]
    days, mw = tuple(day for day, _ in inside), tuple(mw for _, mw in inside)
    return Pass(indexed.plot_number[task.plot], indexed.method_number[task.method], days, mw)


def _at_full_pace(indexed: IndexedProblem, plot: int, method: int, start: int) -> Pass:
    """The pass at its crew's full pace, whatever else is going on."""
    left, work = indexed.mw.item(plot), {}
    for day in range(start, indexed.days):
        if left > NO_WORK and (day == start or indexed.open[day]):
            work[day] = min(left, indexed.rate.item(method) or left)
            left -= work[day]
    return Pass(plot, method, tuple(work), tuple(work.values()))


def find_breaches(
    indexed: IndexedProblem, tasks: Sequence[Task], passes: Sequence[Pass]
) -> list[Breach]:
    found = [
        *_over_capacity(indexed, passes),
        *_forbidden(indexed, passes),
        *_too_soon(indexed, tasks, passes),
    ]
    return sorted(found, key=lambda breach: breach.day)


def _in_words(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def _over_capacity(indexed: IndexedProblem, passes: Sequence[Pass]) -> Iterator[Breach]:
    worked = indexed.worked(passes)
    used = np.tensordot(worked, indexed.use, 2) + np.tensordot(worked > 0, indexed.call_out_use, 2)
    for row in np.flatnonzero(used > indexed.capacity * (1 + 1e-7) + 1e-7):
        takes = indexed.use[:, :, row] + indexed.call_out_use[:, :, row]
        involved = [i for i, one in enumerate(passes) if takes[one.method, list(one.days)].any()]
        names = list(dict.fromkeys(indexed.problem.plots[passes[i].plot].name for i in involved))
        plots = formats.first_few(names, 5)
        resource = indexed.resources[row]
        message = f"Cleaning {plots} {_excess(indexed, resource, used[row])}."
        yield Breach(resource.limit, indexed.dates[resource.day], message, tuple(involved))


def _excess(indexed: IndexedProblem, resource: Resource, used: float) -> str:
    day, capacity = indexed.dates[resource.day], resource.capacity
    if resource.method is not None:
        crew = indexed.problem.methods[resource.method].name
        return (
            f"is {used:g} MW on {_in_words(day)}, and the {crew} crew can do {capacity:g} MW a day"
        )
    if resource.limit == "budget":
        return f"costs {used:,.0f} in {day:%B %Y}, and the budget has {capacity:,.0f} left"
    when = f"on {_in_words(day)}" if resource.limit == "water_per_day" else f"in {day:%B %Y}"
    return f"takes {used:,.0f} litres {when}, and the water limit leaves {capacity:,.0f}"


def _forbidden(indexed: IndexedProblem, passes: Sequence[Pass]) -> Iterator[Breach]:
    for index, one in enumerate(passes):
        plot, method = (
            indexed.problem.plots[one.plot].name,
            indexed.problem.methods[one.method].name,
        )
        rules: tuple[tuple[Limit, np.ndarray, str], ...] = (
            ("working_days", ~indexed.open, "it is a blackout date or not a working day"),
            ("excluded", indexed.excluded[one.plot, one.method], "that has been ruled out"),
            (
                "method_plots",
                np.full(indexed.days, not indexed.serves[one.plot, one.method]),
                f"{method} does not serve this plot",
            ),
        )
        for limit, barred, why in rules:
            if day := next((indexed.dates[day] for day in one.days if barred[day]), None):
                message = f"{plot} cannot be cleaned on {_in_words(day)}: {why}."
                yield Breach(limit, day, message, (index,))


def _too_soon(
    indexed: IndexedProblem, tasks: Sequence[Task], passes: Sequence[Pass]
) -> Iterator[Breach]:
    order = sorted((one.plot, one.days, index) for index, one in enumerate(passes) if one.days)
    clashes: list[tuple[int, date, tuple[int, ...]]] = [
        (plot, indexed.dates[days[-1]], (index, following))
        for (plot, days, index), (other, later, following) in pairwise(order)
        if plot == other and later[0] - days[-1] < indexed.min_interval
    ]
    for plot, days, index in order:
        last = indexed.problem.plots[plot].last_cleaned
        # A task that is under way is itself the plot's last cleaning.
        if last and days[0] < indexed.earliest_day[plot] and tasks[index].start >= indexed.dates[0]:
            clashes.append((plot, last, (index,)))
    for plot, previous, involved in clashes:
        day = indexed.dates[passes[involved[-1]].days[0]]
        message = (
            f"{indexed.problem.plots[plot].name} is cleaned until {_in_words(previous)} and again "
            f"on {_in_words(day)}, within the minimum interval of {indexed.min_interval} "
            f"day{'s' * (indexed.min_interval > 1)}."
        )
        yield Breach("min_interval", day, message, involved)
