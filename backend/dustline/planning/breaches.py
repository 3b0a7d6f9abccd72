"""Tasks as people state them, laid out on the calendar, and the limits that they break."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from dustline import formats
from dustline.errors import InputError
from dustline.planning.layout import NO_WORK, Layout, Pass, Resource
from dustline.planning.ledger import Ledger
from dustline.planning.problem import Task
from dustline.planning.results import Breach, Limit


def lay_out(layout: Layout, tasks: Sequence[Task]) -> list[Pass]:
    """Each task's work within the horizon, which may be none. Limits may be broken."""
    passes = [_as_stated(layout, task) for task in tasks]
    ledger = Ledger(layout, (one for one in passes if one.days))
    for index in sorted(range(len(tasks)), key=lambda index: tasks[index].start):
        plot, method, _, _ = passes[index]
        start = layout.day_number(tasks[index].start)
        if not tasks[index].work and 0 <= start < layout.days:
            passes[index] = ledger.fit(plot, method, start) or _regardless(
                layout, plot, method, start
            )
            ledger.book(passes[index])
    return passes


def _as_stated(layout: Layout, task: Task) -> Pass:
    if task.plot not in layout.plot_number:
        raise InputError(f"There is no plot named {task.plot}.")
    if task.method not in layout.method_number:
        raise InputError(f"There is no cleaning method named {task.method}.")
    if not all(0 < mw < np.inf for _, mw in task.work):
        raise InputError(f"Each day's work on {task.plot} must be above 0 MW.")
    size = layout.mw[layout.plot_number[task.plot]]
    if sum(mw for _, mw in task.work) > size * 1.001:
        raise InputError(f"The work on {task.plot} comes to more than the plot's {size:g} MW.")
    work = sorted((layout.day_number(day), mw) for day, mw in task.work)
    inside = [(day, mw) for day, mw in work if 0 <= day < layout.days]
    days, mw = tuple(day for day, _ in inside), tuple(mw for _, mw in inside)
    return Pass(layout.plot_number[task.plot], layout.method_number[task.method], days, mw)


def _regardless(layout: Layout, plot: int, method: int, start: int) -> Pass:
    """The pass at its crew's full pace, whatever else is going on."""
    left, work = layout.mw.item(plot), {}
    for day in range(start, layout.days):
        if left > NO_WORK and (day == start or layout.open[day]):
            work[day] = min(left, layout.rate.item(method) or left)
            left -= work[day]
    return Pass(plot, method, tuple(work), tuple(work.values()))


def find_breaches(layout: Layout, tasks: Sequence[Task], passes: Sequence[Pass]) -> list[Breach]:
    found = [
        *_overdrawn(layout, passes),
        *_forbidden(layout, passes),
        *_too_soon(layout, tasks, passes),
    ]
    return sorted(found, key=lambda breach: breach.day)


def _spell(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def _overdrawn(layout: Layout, passes: Sequence[Pass]) -> Iterator[Breach]:
    worked = layout.worked(passes)
    used = np.tensordot(worked, layout.use, 2) + np.tensordot(worked > 0, layout.call_out_use, 2)
    for row in np.flatnonzero(used > layout.capacity * (1 + 1e-7) + 1e-7):
        takes = layout.use[:, :, row] + layout.call_out_use[:, :, row]
        involved = [i for i, one in enumerate(passes) if takes[one.method, list(one.days)].any()]
        names = list(dict.fromkeys(layout.problem.plots[passes[i].plot].name for i in involved))
        plots = formats.first_few(names, 5)
        resource = layout.resources[row]
        message = f"Cleaning {plots} {_excess(layout, resource, used[row])}."
        yield Breach(resource.limit, layout.dates[resource.day], message, tuple(involved))


def _excess(layout: Layout, resource: Resource, used: float) -> str:
    day, capacity = layout.dates[resource.day], resource.capacity
    if resource.method is not None:
        crew = layout.problem.methods[resource.method].name
        return f"is {used:g} MW on {_spell(day)}, and the {crew} crew can do {capacity:g} MW a day"
    if resource.limit == "budget":
        return f"costs {used:,.0f} in {day:%B %Y}, and the budget has {capacity:,.0f} left"
    when = f"on {_spell(day)}" if resource.limit == "water_per_day" else f"in {day:%B %Y}"
    return f"takes {used:,.0f} litres {when}, and the water limit leaves {capacity:,.0f}"


def _forbidden(layout: Layout, passes: Sequence[Pass]) -> Iterator[Breach]:
    for index, one in enumerate(passes):
        plot, method = layout.problem.plots[one.plot].name, layout.problem.methods[one.method].name
        rules: tuple[tuple[Limit, np.ndarray, str], ...] = (
            ("working_days", ~layout.open, "it is a blackout date or not a working day"),
            ("excluded", layout.excluded[one.plot, one.method], "that has been ruled out"),
            (
                "method_plots",
                np.full(layout.days, not layout.serves[one.plot, one.method]),
                f"{method} does not serve this plot",
            ),
        )
        for limit, barred, why in rules:
            if day := next((layout.dates[day] for day in one.days if barred[day]), None):
                message = f"{plot} cannot be cleaned on {_spell(day)}: {why}."
                yield Breach(limit, day, message, (index,))


def _too_soon(layout: Layout, tasks: Sequence[Task], passes: Sequence[Pass]) -> Iterator[Breach]:
    order = sorted((one.plot, one.days, index) for index, one in enumerate(passes) if one.days)
    clashes: list[tuple[int, date, tuple[int, ...]]] = [
        (plot, layout.dates[days[-1]], (index, following))
        for (plot, days, index), (other, later, following) in pairwise(order)
        if plot == other and later[0] - days[-1] < layout.interval
    ]
    for plot, days, index in order:
        last = layout.problem.plots[plot].last_cleaned
        # A task that is under way is itself the plot's last cleaning.
        if last and days[0] < layout.rested[plot] and tasks[index].start >= layout.dates[0]:
            clashes.append((plot, last, (index,)))
    for plot, previous, involved in clashes:
        day = layout.dates[passes[involved[-1]].days[0]]
        message = (
            f"{layout.problem.plots[plot].name} is cleaned until {_spell(previous)} and again on "
            f"{_spell(day)}, within the minimum interval of {layout.interval} "
            f"day{'s' * (layout.interval > 1)}."
        )
        yield Breach("min_interval", day, message, involved)
