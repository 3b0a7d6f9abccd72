"""Cleaning that runs by itself, as robots do. Every schedule has the same routine passes."""

import math
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from dustline.planning.problem import Method, Problem
from dustline.prices import price


@dataclass(frozen=True, eq=False)
class RoutinePasses:
    """The routine passes of a problem's days."""

    passes: np.ndarray
    """(plots, methods, days), true where a pass is made."""
    share_left: np.ndarray
    """(2, plots, days): the shares of loose dust and of residue that the day's passes leave."""
    cost: np.ndarray
    """(days to the end of the last month,), with water and call-outs."""
    water_litres: np.ndarray
    """(days to the end of the last month,)"""


def routine_passes(problem: Problem, dates: Sequence[date]) -> RoutinePasses:
    """The passes that `problem`'s routine methods make on `dates`, which are consecutive.

    A routine keeps no working days and does not stop for rain. Only an exclusion that names its
    method, as for a robot that has stalled, leaves passes out. Money and water are counted to the
    end of the last month, because no task may spend what the routine will still need.
    """
    last = dates[-1]
    before = dates[0].day - 1
    length = before + len(dates) + monthrange(last.year, last.month)[1] - last.day
    whole_months = [dates[0] + timedelta(day - before) for day in range(length)]
    mw = np.array([plot.mw for plot in problem.plots])
    passes = np.zeros((len(mw), len(problem.methods), len(dates)), bool)
    share_left = np.ones((2, len(mw), len(dates)))
    cost, water = np.zeros((2, length))
    for number, method in enumerate(problem.methods):
        if not method.routine_days:
            continue
        made = _passes_of(problem, method, whole_months)
        included = made & (_count_in_month(made, whole_months) <= method.included_per_month)
        spent = price(
            method,
            mw @ made,
            problem.limits.water_price_per_litre,
            included_mw=mw @ included,
            call_outs=(made & ~included).any(axis=0),
        )
        cost, water = cost + spent.cost, water + spent.water_litres
        passes[:, number] = made[:, before : before + len(dates)]
        share_left *= np.where(passes[:, number], np.reshape(method.share_left, (2, 1, 1)), 1)
    return RoutinePasses(passes, share_left, cost[before:], water[before:])


def _passes_of(problem: Problem, method: Method, dates: Sequence[date]) -> np.ndarray:
    """(plots, days)"""
    rows = {plot.name: row for row, plot in enumerate(problem.plots)}
    made = np.outer([method.serves(name) for name in rows], [method.runs_on(d) for d in dates])
    for rule in problem.excluded:
        if rule.method == method.name and rule.plot in rows:
            first, last = ((day - dates[0]).days for day in (rule.first, rule.last))
            made[rows[rule.plot], max(first, 0) : max(last + 1, 0)] = False
    return made


def _count_in_month(made: np.ndarray, dates: Sequence[date]) -> np.ndarray:
    """(plots, days): the passes so far in each day's month. `dates` start on a month's first."""
    total = np.cumsum(made, axis=1)
    month_start = [number - day.day + 1 for number, day in enumerate(dates)]
    return total - (total - made)[:, month_start]


def days_until_wet_wash(
    film: float, film_per_day: float, loss_per_depth: float, wash_cost: float
) -> float:
    """Days until the film that dry passes leave is worth a wet wash.

    Parameters
    ----------
    film, film_per_day
        Its depth now, −ln(soiling ratio), and what a day adds.
    loss_per_depth
        Money lost in a day for each unit of depth.
    wash_cost
        Money for one wet wash.

    Returns
    -------
    0 if it is due, and infinity if the film does not grow or costs nothing.

    Notes
    -----
    Washing every T days costs ``wash_cost / T + loss_per_depth * film_per_day * T / 2`` a day,
    which is least at ``T = sqrt(2 * wash_cost / (loss_per_depth * film_per_day))``.
    """
    if film_per_day <= 0 or loss_per_depth <= 0:
        return math.inf
    return max(
        0.0, math.sqrt(2 * wash_cost / (loss_per_depth * film_per_day)) - film / film_per_day
    )
