"""Contracts, routines and rain. A 10 MW plot earns ₹125,000 a day, and a wash costs ₹25,000."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import combinations, pairwise

import numpy as np
import pytest

from dustline.planning import Exclusion, Limits, Method, Task, assess, backtest, optimise
from dustline.planning.indexed import IndexedProblem
from dustline.planning.rules import round_days
from tests.support.planning import TRACTOR, day, make_problem, random_problem, revenue_lost

ROBOT = Method("robot", cost_per_mw=50, mw_per_day=500, effectiveness=0.9, routine_days=1)
APRIL = date(2026, 4, 1)


def starting(start, problem, **of_plots):
    plots = tuple(replace(plot, **of_plots) for plot in problem.plots)
    return replace(problem, outlook=replace(problem.outlook, start=start), plots=plots)


def contract(passes, **more):
    return [replace(TRACTOR, included_per_month=passes, **more)]


def days_of(plan, start=None, plot="P0"):
    return [(t.task.start - (start or day(0))).days for t in plan.tasks if t.task.plot == plot]


def test_included_passes_are_all_used_and_spread_though_none_would_pay_if_bought():
    problem = make_problem(depth=0.001, added=0.0001, methods=contract(3, call_out_cost=900))
    assert not optimise(starting(APRIL, replace(problem, methods=(TRACTOR,)))).tasks
    plan = optimise(starting(APRIL, problem), tolerance=0)
    assert [(task.included, task.cost) for task in plan.tasks] == [(True, 0)] * 3
    assert np.diff(days_of(plan, APRIL)) == pytest.approx([10, 10], abs=1)
    # The cycle's washes are paid for as well, so nothing is saved on cleaning.
    assert plan.against_cycle.baseline.cleaning_cost == plan.totals.cleaning_cost == 0


def test_passes_beyond_the_included_ones_are_bought_and_only_they_take_the_budget():
    dusty = make_problem(added=0.02, methods=contract(2), limits=Limits(budget_per_month=30_000))
    plan = optimise(starting(APRIL, dusty))
    assert [task.cost for task in plan.tasks] == [0, 0, 25_000]


def test_passes_made_earlier_in_the_month_are_gone():
    problem = make_problem(days=20, depth=0.02, added=0.0002, methods=contract(2))
    plan = optimise(starting(APRIL + timedelta(10), problem, passes_this_month=("tractor",)))
    assert [task.cost for task in plan.tasks] == [0]


def test_a_months_passes_are_not_crowded_into_the_few_of_its_days_that_a_plan_covers():
    start = APRIL - timedelta(3)
    problem = make_problem(days=36, depth=0.005, added=0.0005, methods=contract(3))
    months = [task.task.start.month for task in optimise(starting(start, problem)).tasks]
    assert months == [3, 4, 4, 4]


@pytest.mark.parametrize("seed", range(3))
def test_under_a_contract_the_plan_is_the_best_of_all_schedules_that_keep_it(seed):
    methods, limits = contract(1, cost_per_mw=1500), Limits(max_interval_days=4)
    problem = random_problem(seed, [10], 8, methods=methods, limits=limits)
    schedules = [
        [Task("P0", "tractor", day(d)) for d in days]
        for count in range(1, 5)
        for days in combinations(range(8), count)
        if max(np.diff([-1, *days, 8])) <= 4
    ]
    best = min(assess(problem, tasks).totals.total_cost for tasks in schedules)
    plan = optimise(problem, tolerance=0)
    assert plan.totals.total_cost == pytest.approx(best)
    assert plan.bound <= best * (1 + 1e-9)


def test_the_longest_interval_is_kept_by_a_busy_crew_on_plots_that_hardly_soil():
    limits = Limits(max_interval_days=10, working_days=frozenset(range(6)))
    methods = [replace(TRACTOR, mw_per_day=10)]
    problem = make_problem([10] * 7, depth=0, added=1e-5, methods=methods, limits=limits)
    plan = optimise(starting(day(0), problem, last_cleaned=day(-2)))
    for plot in problem.plots:
        assert max(b - a for a, b in pairwise([-2, *days_of(plan, plot=plot.name), 30])) <= 10
    assert not plan.overdue
    assert all(task.required and task.gain < task.cost for task in plan.tasks)
    assert plan.totals.total_cost < (len(plan.tasks) + 7) * 25_000


def test_a_contract_that_the_crew_cannot_keep_is_planned_and_reported():
    methods, limits = [replace(TRACTOR, mw_per_day=10)], Limits(max_interval_days=2)
    plan = optimise(make_problem([10] * 3, 6, depth=0, added=0, methods=methods, limits=limits))
    assert len(plan.tasks) >= 5
    assert "due under the contract on 27 Jan 2026, and waits until" in plan.overdue[0].message


def test_no_work_is_planned_in_forecast_rain_but_a_distant_pin_may_stand():
    problem = make_problem([120], 12, depth=0.4, limits=Limits(no_work_rain_mm=10))
    stated = np.zeros(12)
    stated[[0, 1, 3, 9]] = 60, 9.9, 10, 60
    problem = replace(problem, outlook=replace(problem.outlook, forecast_rain_mm=stated))
    assert [work.day for work in optimise(problem).tasks[0].days] == [day(1), day(2), day(4)]
    near, far = (assess(problem, [Task("P0", "tractor", day(d))]).breaches for d in (0, 9))
    assert ([breach.limit for breach in near], far) == (["rain"], ())


@pytest.mark.parametrize("wet", [False, True])
def test_a_routine_is_valued_as_a_daily_simulation_of_its_passes(wet):
    robot = replace(ROBOT, routine_days=3, routine_since=day(-2), water_litres_per_mw=10 * wet)
    stalled = Exclusion("P0", day(5), day(11), "robot")
    problem = random_problem(1, [10], 20, methods=[robot, TRACTOR], residue_share=0.3)
    problem = replace(problem, excluded=(stalled, Exclusion("P0", day(0), day(2))))
    expected = revenue_lost(problem, 0, {**dict.fromkeys([1, 4, 13, 16, 19], robot), 8: TRACTOR})
    totals = assess(problem, [Task("P0", "tractor", day(8))]).totals
    assert totals.soiling_cost == pytest.approx(expected)


@pytest.mark.parametrize(("film", "washes"), [(0.002, []), (0.02, ["tractor"])])
def test_robots_get_no_tasks_and_a_wet_wash_is_planned_once_their_film_is_worth_it(film, washes):
    # The film grows by 0.0001 a day: sqrt(2 × 25,000 / (125,000 × 0.0001)) = 63 days, or 0.006.
    problem = make_problem(days=10, added=0.002, methods=[ROBOT, TRACTOR], residue_share=0.05)
    dust = np.full((1, 1), film)
    problem = replace(problem, outlook=replace(problem.outlook, depth=dust, residue=dust))
    assert [task.task.method for task in optimise(problem).tasks] == washes


def test_a_routine_takes_its_whole_month_from_the_budget():
    # Robots cost ₹500 a night, so ₹15,000 in April.
    for budget, washes in ((39_999, 0), (40_000, 1)):
        limits = Limits(budget_per_month=budget)
        problem = make_problem(days=5, methods=[ROBOT, TRACTOR], residue_share=0.9, limits=limits)
        assert len(optimise(starting(APRIL, problem)).tasks) == washes


def test_dust_is_worth_what_the_outlooks_revenue_says_even_if_that_is_nothing():
    problem = make_problem(depth=0.3)
    for per_kwh, washed in ((2.5, True), (0, False), (-1, False)):
        outlook = replace(problem.outlook, revenue=problem.outlook.energy_kwh * per_kwh)
        assert bool(optimise(replace(problem, outlook=outlook)).tasks) == washed


@pytest.mark.parametrize(
    ("limits", "days"),
    [
        (Limits(), 25),
        (Limits(working_days=frozenset(range(6))), 29),
        (Limits(water_litres_per_month=1250 * 7000 / 2), 61),
        (Limits(budget_per_month=0), None),
    ],
)
def test_a_cycle_is_as_long_as_the_limits_make_it(limits, days):
    assert round_days(IndexedProblem(make_problem([1250], 2, limits=limits)), 14) == days


def test_a_backtest_keeps_the_contract_pays_for_the_routine_and_adds_the_parks_own_cycle():
    more = {"methods": [ROBOT, *contract(1)], "limits": Limits(max_interval_days=9)}
    history = starting(APRIL, make_problem(depth=0, **more))

    def forecast(as_of, depth, _):
        return replace(make_problem(days=12, depth=depth).outlook, start=as_of + timedelta(1))

    found = {o.policy: o for o in backtest(history, forecast, with_current_cycle=True)}
    assert found["never"].cleaning_cost == 30 * 500
    for policy in ("dustline", "best_threshold", "hindsight"):
        assert (found[policy].cleanings, found[policy].cleaning_cost) == (3, 15_000 + 2 * 25_000)
    assert found["current_cycle"].setting == "every 9 days"
