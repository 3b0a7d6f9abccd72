"""The pages, the API and the exports give one number for one thing."""

import csv
import io

import pytest

from dustline import formats
from dustline.services.access import SYSTEM
from dustline.services.backtests import replaying
from dustline.services.runs import pipeline
from tests.support.parks import add_dusty_weather, add_park
from tests.support.plans import TRACTOR

pytestmark = pytest.mark.sqlite_only
PAGES, API = "/parks/thar", "/api/v1/parks/thar"


def total(rows, column):
    return sum(float(row[column]) for row in rows)


def test_a_plans_money_cycle_and_dates_are_the_same_everywhere(db, client, dustline):
    # The crew needs 6 days for the park's 30 MW.
    planning = {"current_cycle_days": 4, "horizon_days": 10, "water_price_per_litre": 0.1}
    crew = TRACTOR | {"mw_per_day": 5, "call_out_cost": 1000}
    park = add_park(db, planning=planning, cleaning_methods=[crew])
    add_dusty_weather(db, park, days=20)
    said = pipeline.run(db, park, by=SYSTEM).plan.summary
    manager = client("manager")
    plan = manager.get(f"{API}/plan").json()
    figures, tasks = plan["figures"], plan["tasks"]
    on_plan, on_forecast, on_map = (manager.get(PAGES + p).text for p in ("/plan", "/forecast", ""))

    cost = figures["plan"]["cleaning_cost"]
    days = [day for task in tasks for day in task["days"]]
    assert cost == pytest.approx(3200 * total(days, "mw") + 1000 * len({d["day"] for d in days}))
    assert all(formats.money(cost, "INR") in text for text in (on_plan, on_map, said))
    downloaded = csv.DictReader(
        io.StringIO(manager.get(f"{PAGES}/plan/1/csv").content.decode("utf-8-sig"))
    )
    for rows in (dustline("export", "plan", "thar").rows, list(downloaded)):
        assert total(rows, "cost") == pytest.approx(cost, abs=0.1)
        assert total(rows, "gain") == pytest.approx(total(tasks, "gain"), abs=0.1)

    for gain in ("revenue_regained", "saving_against_nothing"):
        shown = formats.rough_money(figures[gain], "INR")
        assert shown in on_plan and shown in on_forecast
    assert manager.get(f"{API}/forecast").json()["rain_chance"][:10] == figures["rain_chance"]

    assert (figures["cycle_days"], figures["cycle_takes_days"]) == (4, 6)
    assert "6-day cycle" in on_plan and "6-day cycle" in said and "4-day cycle" not in on_plan
    replaying.replay(db, park, by=SYSTEM)
    on_backtest = manager.get(f"{PAGES}/backtest").text
    assert "against cleaning every 6 days" in on_backtest and "14-day" not in on_backtest

    assert on_map.count(">proposed<") == 3
    manager.post(f"{API}/plans/1/approval")
    assert ">proposed<" not in manager.get(PAGES).text
    orders = dustline("export", "tasks", "thar").rows
    assert total(orders, "water_litres") == pytest.approx(figures["plan"]["water_litres"], abs=5)
