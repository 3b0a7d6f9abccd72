from datetime import timedelta

import numpy as np
import pytest

from dustline.services import cleanings, parks, plots, series
from dustline.services.access import SYSTEM
from dustline.services.backtests import replaying, results
from dustline.services.runs import pipeline
from dustline.services.worker.runner import work_all
from dustline.store import estimates
from tests.support.browser import serious_findings
from tests.support.parks import add_dusty_weather, add_park, hourly

POLICIES = ["dustline", "never", "fixed_14", "best_fixed", "best_threshold", "hindsight"]


@pytest.fixture
def park(db):
    park = add_park(db, plot_count=2, planning={"horizon_days": 10})
    add_dusty_weather(db, park, days=21)
    return park


def test_the_command_prints_six_policies_and_says_that_savings_are_modelled(park, dustline):
    printed = dustline("backtest", "thar")
    header = "policy,cleanings,cleaning_cost,soiling_cost,total_cost,water_litres"
    assert printed.out.splitlines()[0] == header
    assert [row["policy"] for row in printed.rows] == POLICIES
    for row in printed.rows:
        cleaning, soiling = float(row["cleaning_cost"]), float(row["soiling_cost"])
        assert float(row["total_cost"]) == pytest.approx(cleaning + soiling)
        assert cleaning == pytest.approx(float(row["cleanings"]) * 10 * 2500, rel=0.01)
    assert "modelled, not measured" in printed.err


@pytest.mark.sqlite_only
def test_never_cleaning_loses_what_the_estimate_says_was_lost(db, park):
    pipeline.run(db, park, by=SYSTEM)
    first = estimates.current(db, park).first_day
    washes = [cleanings.NewCleaning(plot.id, first) for plot in plots.of_park(db, park)]
    cleanings.record(db, park, washes, by=SYSTEM)
    pipeline.run(db, park, by=SYSTEM)
    lost = estimates.read(db, estimates.current(db, park))["lost_money"]
    never = results.policies(replaying.replay(db, park, by=SYSTEM))["never"]
    # The replay starts clean a day later, and so is a day's dust behind throughout.
    assert never.soiling_cost == pytest.approx(lost[:, :-1].sum(), rel=0.05)


@pytest.mark.sqlite_only
def test_a_stored_forecast_is_used_from_when_it_was_issued(db, park):
    def planned():
        done = replaying.replay(db, park, by=SYSTEM)
        return np.array(results.policies(done)["dustline"].daily_cost), " ".join(done.notes)

    before, notes = planned()
    assert "No weather forecast is stored" in notes
    wash = int(np.argmax(before > 25_000))
    wash_day = park.today() - timedelta(len(before) - 1 - wash)
    issued = park.start_of(wash_day) - timedelta(hours=36)
    downpour = {(None, "precipitation"): hourly(wash_day, np.full(48, 3.0))}
    series.store(db, park, downpour, series.Origin("file", "rain", True, issued), by=SYSTEM)
    after, notes = planned()
    assert "stored weather forecast on 3 days" in notes
    assert after[: wash - 1] == pytest.approx(before[: wash - 1])
    assert after[wash] < 25_000  # it waits for the rain that was promised


@pytest.mark.sqlite_only
@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--from", "soon"], "--from takes a date"),
        (["--to", "2999-01-01"], "to today, not 1 Jan 2999"),
        (["--from", "2024-02-01", "--to", "2024-01-01"], "at least 14 days"),
    ],
)
def test_an_unusable_period_is_refused(park, dustline, options, words):
    printed = dustline("backtest", "thar", *options)
    assert (printed.code != 0, printed.out) == (True, "")
    assert words in printed.err


@pytest.mark.sqlite_only
def test_a_park_without_history_or_methods_is_told_what_it_lacks(db, dustline):
    add_dusty_weather(db, add_park(db, slug="young"), days=5)
    add_park(db, slug="bare", cleaning_methods=[])
    assert "has 4 days to replay" in dustline("backtest", "young").err
    assert "no cleaning method" in dustline("backtest", "bare").err


@pytest.mark.sqlite_only
def test_the_api_queues_a_backtest_and_serves_its_result(db, park, client):
    address, operator = "/api/v1/parks/thar/backtest", client("operator")
    assert operator.get(address).status_code == 404
    first = park.today() - timedelta(14)
    assert operator.post(address, params={"first": str(first)}).status_code == 202
    work_all()
    answer = client("viewer").get(address).json()
    assert (answer["first_day"], answer["last_day"]) == (str(first), str(park.today()))
    assert [len(policy["daily_cost"]) for policy in answer["policies"]] == [15] * 6

    assert "have changed since" not in operator.get("/parks/thar/backtest").text
    parks.configure(db, park, park.config.model_copy(update={"tariff_per_kwh": 9}), by=SYSTEM)
    assert "have changed since" in operator.get("/parks/thar/backtest").text
    lines = operator.get("/parks/thar/backtest.csv").text.splitlines()
    assert [line.split(",")[0] for line in lines] == ["policy", *POLICIES]


@pytest.mark.sqlite_only
def test_an_operator_runs_a_backtest_in_the_browser(park, page_as):
    from playwright.sync_api import expect

    page = page_as("operator")
    page.goto("/parks/thar/backtest")
    page.get_by_role("button", name="Run a backtest").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    work_all()
    expect(page.get_by_role("rowheader", name="Perfect hindsight")).to_be_visible()
    expect(page.locator(".chart .plot-container")).to_have_count(2)
    expect(page.get_by_text("The savings are modelled")).to_be_visible()
    assert serious_findings(page) == []
