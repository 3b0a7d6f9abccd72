"""What a manager expects of a plan, on cases that can be worked out on paper."""

from dataclasses import replace

import numpy as np
import pytest

from dustline.planning import Limits, Method, Task, assess, optimise
from tests.support.planning import (
    KWH_PER_MW,
    TARIFF,
    TRACTOR,
    day,
    make_problem,
    random_problem,
    revenue_lost,
)

DAILY_REVENUE = 10 * KWH_PER_MW * TARIFF


def starts(problem):
    return [(valued.task.start - day(0)).days for valued in optimise(problem).tasks]


def test_a_clean_plant_gets_no_cleaning():
    plan = optimise(make_problem([10, 200], depth=0, added=0))
    assert (plan.tasks, plan.totals.total_cost, plan.gap, plan.binding) == ((), 0, 0, ())


@pytest.mark.parametrize("days", [25, 30, 35, 45, 52])
def test_steady_dust_gives_the_square_root_cycle_wherever_the_horizon_ends(days):
    # sqrt(2 × 2,500 per MW / (12,500 per MW and day × 0.001 a day)) = 20 days
    assert starts(make_problem(days=days, depth=0, added=0.001)) == pytest.approx(
        range(20, days, 20), abs=1
    )


def test_a_wash_that_falls_due_on_the_last_days_is_still_planned():
    assert starts(make_problem(days=22, depth=0, added=0.001)) == pytest.approx([20], abs=1)


def test_doubt_about_the_dust_does_not_empty_the_last_days():
    def washes_on_days_25_to_29(horizon):
        added, depth = np.array([0.0002, 0.0018])[:, None, None], np.arange(20) * 0.001
        problem = make_problem([2] * 20, horizon, depth=depth, added=added, scenarios=2)
        return sum(25 <= start < 30 for start in starts(problem))

    # Cost is nearly flat around the best day, so a few washes may slip past the end.
    assert washes_on_days_25_to_29(30) >= washes_on_days_25_to_29(90) / 2 > 0


def rain_on_day_two(washes_off, scenarios_with_rain):
    kept = np.ones((10, 1, 30))
    kept[:scenarios_with_rain, :, 2] = 1 - washes_off
    return make_problem(depth=0.04, added=0.002, kept=kept, scenarios=10)


def test_the_plan_waits_for_likely_rain():
    assert starts(rain_on_day_two(washes_off=0.95, scenarios_with_rain=9))[0] > 2


@pytest.mark.parametrize(("washes_off", "scenarios_with_rain"), [(0.03, 10), (0.95, 1)])
def test_the_plan_counts_on_neither_drizzle_nor_unlikely_rain(washes_off, scenarios_with_rain):
    assert starts(rain_on_day_two(washes_off, scenarios_with_rain))[0] == 0


def test_dust_that_clipping_hides_is_not_washed():
    dusty = {"depth": 0.08, "added": 0.0}
    assert starts(make_problem(**dusty)) == [0]
    assert starts(make_problem(**dusty, clipped_above=0.9)) == []


def test_a_large_plot_takes_several_working_days():
    limits = Limits(blackout_dates=frozenset({day(1)}))
    task = optimise(make_problem([120], depth=0.3, added=0, limits=limits)).tasks[0]
    assert [(d.day, d.mw) for d in task.days] == [(day(0), 50), (day(2), 50), (day(3), 20)]
    assert [d.water_litres for d in task.days] == [350_000, 350_000, 140_000]


def test_a_plot_too_large_for_the_horizon_is_begun():
    plan = optimise(make_problem([400], depth=0.3, methods=[replace(TRACTOR, mw_per_day=2)]))
    (task,) = plan.tasks
    assert (len(task.days), task.share) == (30, 0.15)
    assert [(limit.limit, limit.method) for limit in plan.binding] == [("crew", "tractor")]


def test_small_plots_share_a_day_and_the_dirtiest_go_first():
    plan = optimise(make_problem([25] * 4, depth=[0.2, 0.4, 0.1, 0.3], added=0))
    assert {t.task.plot: t.task.start for t in plan.tasks} == {
        "P1": day(0),
        "P3": day(0),
        "P0": day(1),
        "P2": day(1),
    }


def test_a_call_out_cost_gathers_the_work_on_few_days():
    plots = {"sizes": [5] * 6, "depth": np.linspace(0, 0.02, 6), "added": 0.001}
    gathered = make_problem(**plots, methods=[replace(TRACTOR, call_out_cost=30_000)])
    assert len(set(starts(gathered))) <= 2 < len(set(starts(make_problem(**plots))))


def test_wear_can_rule_out_the_cheaper_method():
    robot = Method("robot", cost_per_mw=500, mw_per_day=50)
    for wear, chosen in ((0, "robot"), (1e-4, "tractor")):
        problem = make_problem(methods=[TRACTOR, replace(robot, wear_per_pass=wear)])
        assert {valued.task.method for valued in optimise(problem).tasks} == {chosen}


def test_only_a_wet_wash_is_sent_against_residue():
    robot = Method("robot", cost_per_mw=500, mw_per_day=50)
    problem = make_problem(depth=0.2, added=0, residue_share=0.9, methods=[robot, TRACTOR])
    assert [valued.task.method for valued in optimise(problem).tasks] == ["tractor"]


def test_no_wash_is_made_before_the_month_in_which_energy_is_worth_something():
    problem = make_problem(depth=0.2)
    plot = replace(problem.plots[0], monthly_tariffs=(0, *[TARIFF] * 11))
    assert optimise(replace(problem, plots=(plot,))).tasks[0].task.start.isoformat() == "2026-02-01"


def test_a_task_gives_its_reasons():
    # In one future of four, rain on the first day would have done the job.
    kept = np.ones((4, 1, 30))
    kept[0, :, 0] = 0
    limits = Limits(water_price_per_litre=0.1)
    problem = make_problem(depth=-np.log(0.95), added=0, kept=kept, scenarios=4, limits=limits)
    (task,) = assess(problem, [Task("P0", "tractor", day(1))]).tasks
    assert task.loss_now == pytest.approx(0.05)
    assert task.loss_at_start == pytest.approx(0.0375)
    assert task.loss_per_day == pytest.approx(0.05 * DAILY_REVENUE)
    assert (task.cost, task.water_litres) == (25_000 + 7_000, 70_000)
    assert task.payback_days == 7  # 32,000 / (0.0375 × 125,000 a day) = 6.8
    assert task.chance_pays == 0.75
    # After the horizon, a dirty plot would cost no more than the wash that it still needs.
    assert task.gain == pytest.approx(29 * 0.0375 * DAILY_REVENUE + 32_000)


def test_savings_are_against_the_current_cycle_and_against_nothing():
    problem = make_problem(depth=-np.log(0.9), added=0, current_cycle_days=10)
    plan = optimise(problem)
    assert (plan.against_cycle.money, plan.against_cycle.water_litres) == pytest.approx(
        (2 * 25_000, 2 * 70_000)
    )
    assert plan.against_nothing.money == pytest.approx(30 * 0.1 * DAILY_REVENUE)
    assert plan.against_nothing.water_litres == -70_000


@pytest.mark.parametrize(
    ("limits", "binding"),
    [
        (Limits(), []),
        (Limits(water_litres_per_day=35_000), ["water_per_day"]),
        (Limits(water_litres_per_month=70_000), ["water_per_month"]),
        (Limits(budget_per_month=25_000, water_litres_per_day=1e6), ["budget"]),
    ],
)
def test_the_plan_says_which_limit_binds(limits, binding):
    plan = optimise(make_problem([10] * 3, depth=0.2, limits=limits))
    assert [limit.limit for limit in plan.binding] == binding


def test_every_plot_of_a_large_park_is_charged_its_own_dust():
    brush = Method("brush", 100, 1000, effectiveness=0.6)
    problem = random_problem(1, np.linspace(1, 3, 150), 8, methods=[brush], residue_share=0.2)
    tasks = [Task(f"P{plot}", "brush", day(plot % 8)) for plot in range(150)]
    expected = sum(revenue_lost(problem, plot, {plot % 8: brush}) for plot in range(150))
    assert assess(problem, tasks).totals.soiling_cost == pytest.approx(expected, rel=0.005)
