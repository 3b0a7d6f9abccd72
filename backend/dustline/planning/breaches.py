"""Tasks as people state them, laid out on the calendar, and the limits that they break."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from dustline import formats
from dustline.errors import InputError
from dustline.planning.builder import ScheduleBuilder
from dustline.planning.indexed import NO_WORK, IndexedProblem, Pass, Resource, strip_paths
from dustline.planning.problem import Task
from dustline.planning.results import Breach, Limit

# No new task is put on a rainy day, but a stated one conflicts only with rain this near.
RAIN_NOTICE_DAYS = 5


def lay_out(indexed: IndexedProblem, tasks: Sequence[Task]) -> list[Pass]:
    """Each task's work within the horizon, which may be none. Limits may be broken."""
    passes = [_as_stated(indexed, task) for task in tasks]
    passes = indexed.billed(passes, indexed.included_left)
    builder = ScheduleBuilder(indexed, (one for one in passes if one.days))
    for index in sorted(range(len(tasks)), key=lambda index: tasks[index].start):
        plot, method = passes[index][:2]
        start = indexed.day_number(tasks[index].start)
        if not tasks[index].work and 0 <= start < indexed.days:
            passes[index] = builder.fit(plot, method, start) or _at_full_pace(
                indexed, plot, method, start
            )
            builder.book(passes[index])
    return indexed.billed(passes, indexed.included_left)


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
    plot, method = indexed.plot_number[task.plot], indexed.method_number[task.method]
    under_way = task.start < indexed.dates[0]
    if under_way and method in indexed.included_method:
        # It is the last of the passes that began earlier.
        used = indexed.problem.plots[plot].passes_this_month.count(task.method)
        if used <= indexed.methods[method].included_per_month:
            method = indexed.included_method[method]
    return Pass(plot, method, days, mw, under_way)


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
    # A crew with included passes has two rows for each day, which may say the same.
    return sorted(
        {(one.message, one.tasks): one for one in found}.values(), key=lambda breach: breach.day
    )


def find_overdue(indexed: IndexedProblem, passes: Sequence[Pass]) -> tuple[Breach, ...]:
    """For each plot that passes the longest interval, the first day on which it does."""
    if indexed.latest_day is None:
        return ()
    found = []
    for plot, own in enumerate(indexed.by_plot([one for one in passes if one.days])):
        late = [
            (due, stop)
            for _, path in strip_paths(indexed.mw.item(plot), own)
            for day, stop in pairwise([-1, *(day for day, _ in path), indexed.days])
            if (due := indexed.latest_day.item(plot, day + 1)) < stop
        ]
        if late:
            due, stop = min(late)
            until = (
                f"waits until {_in_words(indexed.dates[stop])}"
                if stop < indexed.days
                else "has no task after that"
            )
            name, day = indexed.problem.plots[plot].name, indexed.dates[due]
            message = f"{name} is due under the contract on {_in_words(day)}, and {until}."
            found.append(Breach("max_interval", day, message, ()))
    return tuple(sorted(found, key=lambda breach: breach.day))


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
        crew = indexed.methods[resource.method].name
        return (
            f"is {used:g} MW on {_in_words(day)}, and the {crew} crew can do {capacity:g} MW a day"
        )
    if resource.limit == "budget":
        return f"costs {used:,.0f} in {day:%B %Y}, and the budget has {capacity:,.0f} left"
    when = f"on {_in_words(day)}" if resource.limit == "water_per_day" else f"in {day:%B %Y}"
    return f"takes {used:,.0f} litres {when}, and the water limit leaves {capacity:,.0f}"


def _forbidden(indexed: IndexedProblem, passes: Sequence[Pass]) -> Iterator[Breach]:
    rain_mm = indexed.problem.limits.no_work_rain_mm
    days_off = np.array([not indexed.problem.limits.allows_work_on(d) for d in indexed.dates])
    rain_soon = indexed.rained_off & ~days_off & (np.arange(indexed.days) < RAIN_NOTICE_DAYS)
    for index, one in enumerate(passes):
        plot, method = (
            indexed.problem.plots[one.plot].name,
            indexed.methods[one.method].name,
        )
        rules: tuple[tuple[Limit, np.ndarray, str], ...] = (
            ("working_days", days_off, "it is a blackout date or not a working day"),
            ("rain", rain_soon, f"{rain_mm or 0:g} mm of rain or more is expected"),
            ("excluded", indexed.excluded[one.plot, one.method], "that has been ruled out"),
            (
                "method_plots",
                np.full(indexed.days, not indexed.serves[one.plot, one.method]),
                f"{method} runs by itself, as a routine"
                if indexed.methods[one.method].routine_days
                else f"{method} does not serve this plot",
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
