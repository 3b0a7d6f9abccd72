"""Sums of money as users see them, against arithmetic, in a park where nothing is flat or free."""

import math
from collections import Counter
from dataclasses import replace
from datetime import date

import pytest

from dustline import planning
from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from dustline.services.plans import forecast_views
from tests.support import plans
from tests.support.parks import CALL_OUT, PRICED, TARIFFS, add_dusty_weather, add_park
from tests.support.planning import TRACTOR, day, make_problem

pytestmark = pytest.mark.sqlite_only

WASH = 39_000
OWN_TARIFF = 7.0
# A plan from here has four days in March and six in April.
AS_OF = date(2025, 3, 27)
API = "/api/v1/parks/thar"


def tariff(plot, month):
    return OWN_TARIFF if plot == "A2" else TARIFFS[month - 1]


def wash(db, park, when, *names):
    done = [cleanings.NewCleaning(plans.plot_id(db, park, one), when, "tractor") for one in names]
    cleanings.record(db, park, done, by=SYSTEM)


@pytest.fixture
def park(db):
    park = add_park(db, **PRICED)
    plots.edit(db, park, {plans.plot_id(db, park, "A2"): {"tariff_per_kwh": OWN_TARIFF}}, by=SYSTEM)
    return park


def plan_with(db, park, depth, **limits):
    plans.change_settings(db, park, planning=PRICED["planning"] | limits)
    return plans.plan(db, park, (AS_OF - park.today()).days, depth=depth)


def test_a_run_prices_each_day_plot_and_cleaning_on_its_own_terms(db, park, dustline, client):
    add_dusty_weather(db, park, last=AS_OF)
    wash(db, park, date(2025, 3, 3), "A1", "A2")
    wash(db, park, date(2025, 3, 10), "A3")
    assert dustline("run", "thar", "--as-of", AS_OF).code == 0

    lost = Counter()
    for row in dustline("export", "soiling", "thar").rows:
        month, kwh = int(row["date"][5:7]), float(row["lost_kwh"])
        expected = kwh * tariff(row["plot"], month)
        assert float(row["lost_money"]) == pytest.approx(expected, abs=1)
        lost[month, row["plot"]] += expected
    assert len(lost) == 6 and min(lost.values()) > 10_000

    viewer = client("viewer")
    for month in (2, 3):
        report = viewer.get(f"{API}/months/2025-0{month}").json()
        for one in report["plots"]:
            assert one["lost_money"] == pytest.approx(lost[month, one["plot"]], rel=1e-3)
    march, by_plot = report["totals"], report["plots"]
    assert (march["cleaning_cost"], march["water_litres"]) == (3 * WASH + 2 * CALL_OUT, 210_000)
    uncleaned_kwh = sum(one["uncleaned_money"] / tariff(one["plot"], 3) for one in by_plot)
    assert march["uncleaned_kwh"] == pytest.approx(uncleaned_kwh, rel=1e-4)
    assert march["lost_money_low"] < march["lost_money"] < march["lost_money_high"]
    avoided = march["uncleaned_money"] - march["lost_money"]
    assert march["saving"] == pytest.approx(avoided - march["cleaning_cost"])

    view = forecast_views.required(db, park)
    regained = view.with_plan.mean_kwh - view.without_plan.mean_kwh
    expected = sum(
        kwh * tariff(line.plot.name, when.month)
        for line in forecast_views.plot_lines(db, park, view)
        for when, kwh in zip(view.dates, regained[view.plot_ids.index(line.plot.id)], strict=True)
    )
    # The plan leaves out the dirtiest scenarios, which the forecast keeps.
    regained_money = forecast_views.plan_money(db, park).revenue_regained
    assert 0.8 * expected < regained_money <= expected


def test_a_plan_pays_for_water_and_one_call_out_a_day_and_earns_each_months_tariff(
    db, park, client
):
    plan_with(db, park, depth=(0.2, 0.1, 0))
    plan = client("viewer").get(f"{API}/plan").json()
    assert {(task["plot"], task["first_day"]) for task in plan["tasks"]} == {
        ("A1", "2025-03-28"),
        ("A2", "2025-03-28"),
    }
    figures = plan["figures"]
    assert figures["plan"]["cleaning_cost"] == pytest.approx(2 * WASH + CALL_OUT)
    assert [task["cost"] for task in plan["tasks"]] == pytest.approx([WASH + CALL_OUT / 2] * 2)
    # A clean plot makes 50,000 kWh a day, and dust of depth d takes 1 − exp(−d) of that.
    a1 = 50_000 * -math.expm1(-0.2) * (4 * 3.0 + 6 * 4.0)
    a2 = 50_000 * -math.expm1(-0.1) * 10 * OWN_TARIFF
    assert figures["nothing"]["soiling_cost"] == pytest.approx(a1 + a2, rel=1e-3)


def test_a_plans_savings_count_cleaning_wear_and_dust_during_and_after_it(db, park, client):
    wearing = PRICED["cleaning_methods"][0] | {"wear_per_pass": 1e-5}
    plans.change_settings(db, park, cleaning_methods=[wearing])
    plan_with(db, park, depth=(0.2, 0.1, 0.001))
    figures = client("viewer").get(f"{API}/plan").json()["figures"]
    terms = ("cleaning_cost", "wear_cost", "soiling_cost", "end_cost")
    assert min(figures["plan"][term] for term in terms) > 1
    plan, cycle, nothing = (
        sum(figures[policy][term] for term in terms) for policy in ("plan", "cycle", "nothing")
    )
    assert plan < cycle < nothing
    assert figures["plan"]["total_cost"] == pytest.approx(plan)
    assert figures["saving"] == pytest.approx(cycle - plan)
    assert figures["saving_against_nothing"] == pytest.approx(nothing - plan)


def test_the_months_water_counts_what_was_used(db, park, dustline):
    wash(db, park, date(2025, 3, 5), "A3")
    plan_with(db, park, depth=(0.2, 0.1, 0), water_litres_per_month=2 * 70_000)
    march = [row for row in dustline("export", "plan", "thar").rows if row["date"] < "2025-04"]
    assert sum(float(row["water_litres"]) for row in march) == pytest.approx(70_000)


@pytest.mark.parametrize(("short_by", "in_march"), [(0, 2), (100, 1)])
def test_the_months_budget_counts_water_call_outs_and_what_was_spent(
    db, park, dustline, short_by, in_march
):
    wash(db, park, date(2025, 3, 5), "A3")
    needed = (WASH + CALL_OUT) + (2 * WASH + CALL_OUT)
    plan_with(db, park, depth=(0.2, 0.1, 0), budget_per_month=needed - short_by)
    march = [row for row in dustline("export", "plan", "thar").rows if row["date"] < "2025-04"]
    assert sum(float(row["cost"]) for row in march) <= needed - short_by - (WASH + CALL_OUT)
    assert sum(float(row["mw"]) == 10 for row in march) == in_march


@pytest.mark.parametrize(
    "limit", [{"budget_per_month": 2 * WASH}, {"water_litres_per_month": 1.9 * 70_000}]
)
def test_the_months_limits_count_a_task_that_is_due_but_not_yet_logged(db, park, dustline, limit):
    plans.approved(db, park, (AS_OF - park.today()).days - 1, depth=(0.2, 0, 0))
    plan_with(db, park, depth=(0.2, 0.1, 0), **limit)
    rows = dustline("export", "plan", "thar").rows
    assert {row["plot"] for row in rows} == {"A2"}
    assert sum(float(row["mw"]) for row in rows if row["date"] < "2025-04") < 9.5


def test_a_wash_that_pays_only_with_free_water_is_not_planned():
    # Ten days of a 2% loss, and the dust left after them, are worth more than 25,000 and far less
    # than 25,000 + 70,000 litres at 10 each.
    problem = make_problem(days=10, depth=0.02, added=0)
    dear = replace(problem, limits=planning.Limits(water_price_per_litre=10))
    assert [len(planning.optimise(one).tasks) for one in (problem, dear)] == [1, 0]


def test_residue_left_at_the_plans_end_costs_its_loss_until_the_next_wet_wash():
    methods = (TRACTOR, replace(TRACTOR, name="brush", water_litres_per_mw=0))
    loose, half_residue = (
        make_problem(days=5, depth=0.1, added=0.004, residue_share=share, methods=methods)
        for share in (0, 0.5)
    )
    unwashed = planning.assess(half_residue, []).totals
    # A unit of depth costs about 122,000 a day and residue grows by 0.002 a day, so washing for
    # 25,000 is best every √(2 × 25,000 / (122,000 × 0.002)) = 14.3 days. A depth of 0.06 is left.
    extra = unwashed.end_cost - planning.assess(loose, []).totals.end_cost
    assert extra == pytest.approx(0.06 * 122_000 * 14.3 / 2, rel=0.05)

    washed = planning.assess(half_residue, [planning.Task("P0", "tractor", day(4))])
    avoided = unwashed.total_cost - (washed.totals.total_cost - 25_000)
    assert washed.tasks[0].gain == pytest.approx(avoided, rel=0.01)


def test_a_backtest_pays_for_water_and_call_outs(db, dustline):
    park = add_park(db, plot_count=1, **PRICED)
    add_dusty_weather(db, park, days=15, last=AS_OF)
    rows = {row["policy"]: row for row in dustline("backtest", "thar").rows}
    assert float(rows["fixed_14"]["cleanings"]) > 0
    for row in rows.values():
        expected = float(row["cleanings"]) * (WASH + CALL_OUT)
        assert float(row["cleaning_cost"]) == pytest.approx(expected, rel=0.01)
