from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from dustline.planning import Limits, backtest
from dustline.planning.replay import ReplayInputs
from dustline.planning.rules import best_cycle, fixed_cycle, threshold_rule
from tests.support.planning import TRACTOR, day, make_problem, random_problem, revenue_lost


def steady_forecast(sizes, asked=None):
    def forecast(as_of, depth, residue):
        if asked is not None:
            asked[as_of] = depth.copy()
        outlook = make_problem(sizes, 12, depth=depth).outlook
        return replace(outlook, start=as_of + timedelta(1))

    return forecast


def test_six_policies_are_compared_and_hindsight_is_the_cheapest():
    history = random_problem(4, [10, 20], 45, scenarios=1)
    outcomes = {o.policy: o for o in backtest(history, steady_forecast([10, 20]))}
    assert " ".join(outcomes) == "dustline never fixed_14 best_fixed best_threshold hindsight"
    never = outcomes["never"]
    assert (never.cleanings, never.cleaning_cost, never.water_litres) == (0, 0, 0)
    assert never.soiling_cost == pytest.approx(sum(revenue_lost(history, p, {}) for p in (0, 1)))
    *others, hindsight = outcomes.values()
    assert hindsight.total_cost < min(other.total_cost for other in others)
    assert outcomes["best_fixed"].total_cost <= outcomes["fixed_14"].total_cost
    assert outcomes["dustline"].total_cost < outcomes["fixed_14"].total_cost
    for outcome in outcomes.values():
        assert outcome.daily_cost.sum() == pytest.approx(outcome.total_cost)
        assert outcome.water_litres == pytest.approx(outcome.cleaning_cost / 2500 * 7000)


def test_what_happens_later_changes_nothing_that_the_planner_did_before():
    calm = make_problem(days=24)
    stormy = make_problem(days=24, added=np.where(np.arange(24) == 15, 0.3, 0.004))
    asked = {}
    one = backtest(calm, steady_forecast([10]))[0]
    other = backtest(stormy, steady_forecast([10], asked))[0]
    assert one.daily_cost[:15] == pytest.approx(other.daily_cost[:15])
    assert asked[day(14)] < 0.1 < asked[day(15)]
    assert other.daily_cost[16] > 25_000  # it washes the morning after


def test_every_policy_keeps_to_the_months_water():
    limits = Limits(water_litres_per_month=140_000)
    history = make_problem([10, 10], 34, depth=0.3, added=0.02, limits=limits)
    litres = [outcome.water_litres for outcome in backtest(history, steady_forecast([10, 10]))]
    assert max(litres) == litres[0] == pytest.approx(2 * 140_000)


def test_a_pass_longer_than_the_horizon_is_seen_through():
    history = make_problem([100], 25, depth=0.3, methods=[replace(TRACTOR, mw_per_day=5)])
    planned = backtest(history, steady_forecast([100]))[0]
    assert (planned.cleanings, planned.cleaning_cost) == (2, pytest.approx(25 * 5 * 2500))


def test_a_cycle_costs_its_mean_over_starting_days():
    history = random_problem(2, [10], 20, scenarios=1)
    runs = [dict.fromkeys(range(start, 20, 14), TRACTOR) for start in range(14)]
    outcome = fixed_cycle(ReplayInputs(history), "fixed_14", 14)
    assert outcome.cleanings == pytest.approx(20 / 14)
    assert outcome.soiling_cost == pytest.approx(
        np.mean([revenue_lost(history, 0, r) for r in runs])
    )


def test_the_best_cycle_under_steady_dust_follows_the_square_root_law():
    # sqrt(2 × 2,500 per MW / (12,500 per MW and day × 0.004 a day)) = 10 days
    assert best_cycle(ReplayInputs(make_problem(days=200, depth=0.02))).setting == "every 10 days"


def test_the_threshold_rule_washes_on_the_morning_that_the_loss_reaches_it():
    history = make_problem(days=30, depth=0)
    expected = revenue_lost(history, 0, {13: TRACTOR, 26: TRACTOR})  # 1 − exp(−13 × 0.004) > 5%
    assert threshold_rule(ReplayInputs(history), 0.05).soiling_cost == pytest.approx(expected)
