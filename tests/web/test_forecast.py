from datetime import timedelta

import numpy as np
import pytest

from dustline.demo.forecasts import forecast_as_of
from dustline.services import plots, series
from dustline.services.access import SYSTEM
from dustline.services.changes import data_changed
from dustline.services.plans import forecast_views
from dustline.services.plans.lookup import PlannedTask
from dustline.services.runs import pipeline
from tests.support import plans
from tests.support.browser import serious_findings
from tests.support.parks import add_dusty_weather, hourly

API = "/api/v1/parks/thar"
PAGES = ("forecast", "weather", "accuracy")


@pytest.fixture
def measured_park(db, park):
    """A1's station loses 0.2 points a day, and a forecast was made ten days ago."""
    add_dusty_weather(db, park)
    plot, first = plots.of_park(db, park)[0], park.today() - timedelta(39)
    station = {(plot.id, "soiling_ratio"): hourly(first, 1 - 0.002 * np.arange(960) / 24)}
    series.store(db, park, station, series.Origin("file", "station.csv"), by=SYSTEM)
    forecast_as_of(db, park, park.today() - timedelta(10))
    pipeline.run(db, park, by=SYSTEM)
    return park


@pytest.mark.sqlite_only
def test_before_a_run_each_page_says_what_to_do(park, client):
    viewer = client("viewer")
    for page, words in zip(PAGES, ("No forecast", "No weather", "No earlier"), strict=True):
        assert words in viewer.get(f"/parks/thar/{page}").text
    assert viewer.get(f"{API}/forecast").status_code == 404
    assert client("operator").post(f"{API}/weather/pulls").status_code == 422


def test_a_run_gives_a_forecast_its_weather_and_a_score(measured_park, client, dustline):
    viewer = client("viewer")
    forecast = viewer.get(f"{API}/forecast").json()
    assert forecast["dates"][0] == str(measured_park.today() + timedelta(1))
    without, planned = (forecast[name]["total_kwh"] for name in ("without_plan", "with_plan"))
    assert without["p10"] < without["p50"] < without["p90"]
    assert planned["p50"] > without["p50"]
    exported = dustline("export", "forecast", "thar").rows
    assert [float(row["kwh_p50"]) for row in exported] == [
        day["p50"] for day in forecast["without_plan"]["kwh"]
    ]
    assert len(viewer.get("/parks/thar/forecast.csv").text.splitlines()) == 31

    weather = {one["name"]: one for one in viewer.get(f"{API}/weather").json()["quantities"]}
    assert (weather["pm10"]["measured"], weather["pm10"]["daily"][0]) == (1, 200)
    assert weather["ghi"]["clear_sky"] == 1

    near = viewer.get(f"{API}/accuracy").json()["soiling"][0]
    assert near["count"] == 3
    assert near["persistence_error"] == pytest.approx(0.2 * np.sqrt((1 + 4 + 9) / 3), abs=0.01)
    assert near["error"] < near["persistence_error"]


@pytest.mark.sqlite_only
def test_a_task_of_four_days_cleans_a_quarter_of_the_plot_on_each(park):
    task = PlannedTask(1, park.today(), park.today() + timedelta(3), "tractor", True, 1.0)
    left = np.cumprod([1 - one.effectiveness for one in forecast_views._cleanings(park, 0, task)])
    assert left == pytest.approx([0.75, 0.5, 0.25, 0])


@pytest.mark.sqlite_only
def test_the_pages_draw_their_charts_and_own_up_to_what_is_assumed(measured_park, page_as):
    page = page_as("viewer")
    admissions = ("no weather forecast", "clear-sky estimate", "made afterwards")
    for name, words in zip(PAGES, admissions, strict=True):
        page.goto(f"/parks/thar/{name}")
        page.wait_for_selector(".chart .scatterlayer .trace", state="attached")
        assert words in page.inner_text("main")
        assert not serious_findings(page)


@pytest.mark.sqlite_only
def test_the_kept_forecast_outlasts_new_readings_but_not_a_change_of_plots(db, park):
    plans.forecast(db, park)
    kept = forecast_views.required(db, park)
    data_changed(db, park)
    db.commit()
    db.refresh(park)
    assert forecast_views.required(db, park) is kept
    plots.retire(db, park, kept.plot_ids[:1], by=SYSTEM)
    assert forecast_views.required(db, park).plot_ids == kept.plot_ids[1:]
