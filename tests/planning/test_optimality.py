"""The planner against brute force, and against a day-by-day valuation that shares no code."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from dustline.planning import Limits, Method, Task, assess, optimise
from dustline.planning.dust_costs import DustCosts, read_curves
from dustline.planning.indexed import IndexedProblem
from tests.support.planning import TRACTOR, day, random_problem, revenue_lost

SIZE = 10
ONE_A_DAY = replace(TRACTOR, cost_per_mw=900, mw_per_day=SIZE)
ROBOT = Method("robot", cost_per_mw=300, mw_per_day=SIZE, effectiveness=0.7)
HOSE = Method("hose", cost_per_mw=1300, mw_per_day=SIZE, water_litres_per_mw=2000)


def end_cost(problem, curves, plot, cleanings):
    outlook = problem.outlook
    depth = outlook.depth[:, plot]
    for number in range(outlook.added.shape[2]):
        depth = depth * (number not in cleanings) * outlook.kept[:, plot, number]
        depth = depth + outlook.added[:, plot, number]
    return read_curves(curves[plot : plot + 1], depth.mean(keepdims=True)).item()


def brute_force(problem):
    """The least cost over every way to clean whole plots of SIZE completely, by enumeration."""
    _, plots, days = problem.outlook.added.shape
    methods, limits, curves = (
        problem.methods,
        problem.limits,
        DustCosts(IndexedProblem(problem)).end,
    )
    options = []
    for choice in product([None, *methods], repeat=days):
        cleanings = {number: method for number, method in enumerate(choice) if method}
        rested = all(np.diff(list(cleanings)) >= limits.min_interval_days)
        if rested and all(limits.allows_work_on(day(number)) for number in cleanings):
            options.append(cleanings)
    mw = np.array(
        [[[SIZE * (o.get(d) == m) for d in range(days)] for m in methods] for o in options]
    )
    total, worked = np.zeros(1), np.zeros((1, len(methods), days))
    for plot in range(plots):
        own = [revenue_lost(problem, plot, o) + end_cost(problem, curves, plot, o) for o in options]
        total = np.add.outer(total, own).ravel()
        worked = (worked[:, None] + mw).reshape(-1, len(methods), days)
    water = np.einsum("m,smd->sd", [m.water_litres_per_mw for m in methods], worked)
    spend = np.einsum("m,smd->s", [m.cost_per_mw for m in methods], worked)
    spend += np.einsum("m,smd->s", [m.call_out_cost for m in methods], worked > 0)
    spend += water.sum(axis=1) * limits.water_price_per_litre
    feasible = (worked.max(axis=2) <= [m.mw_per_day for m in methods]).all(axis=1)
    feasible &= water.max(axis=1) <= (limits.water_litres_per_day or np.inf)
    feasible &= water.sum(axis=1) <= (limits.water_litres_per_month or np.inf)
    feasible &= spend <= (limits.budget_per_month or np.inf)
    return (total + spend)[feasible].min()


CASES = {
    "one crew": (3, 5, [ONE_A_DAY], Limits()),
    "call-outs": (3, 5, [replace(ONE_A_DAY, mw_per_day=30, call_out_cost=15_000)], Limits()),
    "budget": (3, 5, [ONE_A_DAY], Limits(budget_per_month=20_000)),
    "calendar": (3, 6, [ONE_A_DAY], Limits(blackout_dates={day(0), day(3)}, min_interval_days=3)),
    "water": (
        2,
        5,
        [ONE_A_DAY, HOSE],
        Limits(water_litres_per_month=100_000, water_price_per_litre=0.02),
    ),
}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("case", CASES)
def test_the_plan_equals_brute_force(case, seed):
    plots, days, methods, limits = CASES[case]
    problem = random_problem(
        seed, [SIZE] * plots, days, methods=methods, limits=limits, clipped_above=0.97
    )
    plan, best = optimise(problem, tolerance=0, time_limit_s=600), brute_force(problem)
    assert plan.totals.total_cost == pytest.approx(best, rel=1e-9)
    assert plan.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_with_partial_cleaning_and_residue_the_plan_is_the_best_of_all_schedules(seed):
    problem = random_problem(seed, [SIZE], 4, methods=[ONE_A_DAY, ROBOT], residue_share=0.3)
    best = min(
        assess(
            problem, [Task("P0", m, day(d)) for d, m in enumerate(choice) if m]
        ).totals.total_cost
        for choice in product([None, "tractor", "robot"], repeat=4)
    )
    plan = optimise(problem, tolerance=0, time_limit_s=600)
    assert plan.totals.total_cost == pytest.approx(best, rel=1e-9)
    assert 0.99 * best <= plan.bound <= best * (1 + 1e-9)


def test_partial_cleanings_are_valued_within_two_percent_of_a_daily_simulation():
    problem = random_problem(
        3, [SIZE], 30, scenarios=30, methods=[TRACTOR, ROBOT], residue_share=0.2
    )
    cleanings = {2: ROBOT, 8: ROBOT, 14: TRACTOR, 20: ROBOT, 25: ROBOT}
    tasks = [Task("P0", method.name, day(number)) for number, method in cleanings.items()]
    expected = revenue_lost(problem, 0, cleanings)
    assert assess(problem, tasks).totals.soiling_cost == pytest.approx(expected, rel=0.02)


def test_a_plot_cleaned_over_days_loses_what_its_parts_lose():
    problem = random_problem(1, [120], 12)
    parts = {2: 50, 3: 50, 4: 20}
    expected = sum(mw / 120 * revenue_lost(problem, 0, {d: TRACTOR}) for d, mw in parts.items())
    totals = assess(problem, [Task("P0", "tractor", day(2))]).totals
    assert totals.soiling_cost == pytest.approx(expected)


def test_a_park_of_unequal_plots_is_planned_within_a_percent_of_the_bound():
    sizes = np.random.default_rng(0).uniform(8, 60, 36)
    assert optimise(random_problem(1, sizes, 30), time_limit_s=600).gap < 0.01


def test_a_large_park_is_planned_near_the_bound_and_keeps_its_pins_when_planned_again():
    problem = random_problem(2, np.random.default_rng(0).uniform(1, 5, 300), 12)
    first = optimise(problem, time_limit_s=600)
    pins = tuple(valued.task for valued in first.tasks[::3])
    again = optimise(replace(problem, pinned=pins), time_limit_s=600)
    tasks = [valued.task for valued in again.tasks]
    assert max(first.gap, again.gap) < 0.01
    assert set(pins) <= set(tasks)
    assert assess(problem, tasks).breaches == ()
