"""Why each task is worth doing: the schedule with it and without it, in every scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dustline.planning.dust_costs import TAIL_DAYS, DustCosts, read_curves
from dustline.planning.indexed import IndexedProblem, Pass, cut_into_strips
from dustline.planning.problem import Task, Work
from dustline.planning.results import ValuedTask, WorkDay

BATCH = 2000


class _Comparison(NamedTuple):
    """A strip with all its cleanings, as {day: method}, and the one that a task gives it."""

    task: int
    plot: int
    share: float
    cleanings: dict[int, int]
    day: int


def _comparisons(indexed: IndexedProblem, passes: Sequence[Pass]) -> Iterator[_Comparison]:
    numbers: dict[int, list[int]] = {}
    for number, one in enumerate(passes):
        numbers.setdefault(one.plot, []).append(number)
    for plot, own in numbers.items():
        for share, days in cut_into_strips(indexed.mw.item(plot), [passes[n] for n in own]):
            reached = [(n, day) for n, day in zip(own, days, strict=True) if day is not None]
            cleanings = {day: passes[n].method for n, day in reached}
            for number, day in reached:
                yield _Comparison(number, plot, share, cleanings, day)


def _run(
    dust_costs: DustCosts, comparisons: Sequence[_Comparison]
) -> tuple[np.ndarray, np.ndarray]:
    """Gains by (comparison, scenario, day and then the end), and the loss that each removes."""
    indexed = dust_costs.indexed
    outlook, plot = indexed.problem.outlook, [comparison.plot for comparison in comparisons]
    # Axes: kind of dust, day, comparison, with and without the task, scenario.
    left = np.ones((2, indexed.days, len(comparisons), 2, 1))
    for row, comparison in enumerate(comparisons):
        for day, method in comparison.cleanings.items():
            left[:, day, row] = indexed.share_left[method, :, None, None]
        left[:, comparison.day, row, 1] = 1
    residue = outlook.residue.T[plot, None].astype(float)
    loose = np.maximum(outlook.depth.T[plot, None] - residue, 0)
    losses, met = [], []
    for day in range(indexed.days):
        loose, residue = loose * left[0, day], residue * left[1, day]
        met.append(1 - np.exp(-loose[:, 1] - residue[:, 1]).mean(axis=1))
        routine = indexed.routine.share_left[:, plot, day, None, None]
        loose, residue, seen = outlook.step(day, loose * routine[0], residue * routine[1], plot)
        losses.append(read_curves(dust_costs.daily[day, plot], seen))
    mean = (loose + residue).mean(axis=2, keepdims=True)
    end = read_curves(dust_costs.end[plot], mean) * (loose + residue) / np.maximum(mean, 1e-12)
    lost = np.stack([*losses, end + dust_costs.end_residue[plot, None, None] * residue], axis=-1)
    return lost[:, 1] - lost[:, 0], np.array(met)[
        [t.day for t in comparisons], range(len(comparisons))
    ]


def _payback_days(daily_gain: np.ndarray, start: int, cost: float) -> int | None:
    """`daily_gain` ends with the gain after the horizon, which comes at the last day's pace."""
    earned = np.cumsum(daily_gain[start:])
    if earned[-1] < cost:
        return None
    if earned[-2] >= cost:
        return int(np.argmax(earned >= cost)) + 1
    more = np.ceil((cost - earned[-2]) / max(daily_gain[-2], 1e-12))
    return len(earned) - 1 + int(min(more, TAIL_DAYS))


def _is_required(indexed: IndexedProblem, one: Pass, on_its_plot: Sequence[Pass]) -> bool:
    without = indexed.mean_days_overdue(one.plot, [other for other in on_its_plot if other != one])
    return without > indexed.mean_days_overdue(one.plot, on_its_plot) + 1e-9


def explain(
    dust_costs: DustCosts, tasks: Sequence[Task], passes: Sequence[Pass]
) -> tuple[ValuedTask, ...]:
    """Value each task against the same schedule without it.

    Parameters
    ----------
    dust_costs
        What dust costs in the problem.
    tasks, passes
        The whole schedule as stated, and in the same order as laid out and billed.

    Returns
    -------
    A `ValuedTask` for each task, with money as means over the scenarios.
    """
    indexed = dust_costs.indexed
    outlook = indexed.problem.outlook
    by_scenario = np.zeros((len(passes), len(outlook.depth)))
    by_day, by_work_day = np.zeros((2, len(passes), indexed.days + 1))
    met: dict[tuple[int, int], float] = {}
    comparisons = list(_comparisons(indexed, passes))
    for first in range(0, len(comparisons), BATCH):
        batch = comparisons[first : first + BATCH]
        for comparison, gain, loss in zip(batch, *_run(dust_costs, batch), strict=True):
            by_scenario[comparison.task] += comparison.share * gain.sum(axis=1)
            by_day[comparison.task] += comparison.share * gain.mean(axis=0)
            by_work_day[comparison.task, comparison.day] += (
                comparison.share * gain.sum(axis=1).mean()
            )
            met.setdefault((comparison.task, comparison.day), float(loss))

    worked = indexed.worked(passes)
    per_mw = indexed.cost_per_mw[:, None] + indexed.call_out[:, None] / np.maximum(worked, 1e-12)
    loss_now = 1 - np.exp(-outlook.depth).mean(axis=0)
    loss_per_day = read_curves(dust_costs.daily[0], outlook.depth.T.astype(float)).mean(axis=1)
    by_plot, valued = indexed.by_plot([one for one in passes if one.days]), []
    for number, (task, one) in enumerate(zip(tasks, passes, strict=True)):
        litres, start = indexed.litres.item(one.method), one.days[0] if one.days else 0
        days = tuple(
            WorkDay(
                indexed.dates[d],
                mw,
                mw * per_mw.item(one.method, d),
                mw * litres,
                by_work_day.item(number, d),
            )
            for d, mw in zip(one.days, one.mw, strict=True)
        )
        cost, wear = (
            sum(day.cost for day in days),
            sum(one.mw) * indexed.wear.item(one.plot, one.method),
        )
        valued.append(
            ValuedTask(
                task=replace(task, work=task.work or tuple(Work(day.day, day.mw) for day in days)),
                days=days,
                share=round(sum(one.mw) / indexed.mw.item(one.plot), 9),
                loss_now=loss_now.item(one.plot),
                loss_at_start=met.get((number, start), loss_now.item(one.plot)),
                loss_per_day=loss_per_day.item(one.plot),
                gain=float(by_day[number].sum()),
                cost=cost,
                wear_cost=wear,
                water_litres=sum(one.mw) * litres,
                payback_days=_payback_days(by_day[number], start, cost + wear) if days else None,
                chance_pays=float(np.mean(by_scenario[number] > cost + wear)),
                included=indexed.crew[one.method] != one.method,
                required=_is_required(indexed, one, by_plot[one.plot]),
            )
        )
    return tuple(valued)
