import json
import re
from datetime import date, timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from dustline.services.runs import pipeline
from dustline_web.pages.soiling import charts
from tests.support.browser import serious_findings
from tests.support.estimating import add_station, estimate
from tests.support.parks import add_dusty_weather, add_park

pytestmark = pytest.mark.sqlite_only


def traces(page):
    figure = json.loads(re.search(r'<figure.*?json">(.*?)</script>', page.text, re.S)[1])
    return {trace.get("name"): trace for trace in figure["data"]}


@pytest.fixture
def plot(db, park):
    return plots.of_park(db, park)[0]


@pytest.fixture
def measured(db, park, plot):
    """Forty days, with a wash on day 30 and a wild reading on day 12."""
    add_dusty_weather(db, park)
    washed = cleanings.NewCleaning(plot.id, park.today() - timedelta(days=9))
    cleanings.record(db, park, [washed], by=SYSTEM)
    ratios = 1 - 0.002 * (np.arange(40) % 30)
    ratios[12] = 0.5
    add_station(db, park, ratios)
    return washed.date


def test_a_plot_shows_its_sources_against_the_estimate(db, park, plot, measured, client):
    estimate(db, park)
    drawn = traces(client("viewer").get(f"/parks/thar/plots/{plot.id}"))
    assert drawn["Estimate"]["y"][-1] == pytest.approx(1.8, abs=0.3)
    assert drawn["Soiling station"]["y"][-1] == 1.8
    assert drawn["Soiling station, set aside"]["y"] == [50]
    assert drawn["Cleaning"]["x"] == [str(measured)]
    assert set(drawn["Dust in the air"]["y"]) == {200}


def test_a_long_series_is_thinned_but_keeps_its_peak(db, park, plot, measured, client, monkeypatch):
    monkeypatch.setattr(charts, "MOST_POINTS", 12)
    estimate(db, park)
    line = traces(client("viewer").get(f"/parks/thar/plots/{plot.id}?span=all"))["Estimate"]
    assert len(line["x"]) <= 12
    assert date.fromisoformat(line["x"][np.argmax(line["y"])]) == measured - timedelta(days=1)


def test_pages_say_what_is_missing(db, park, plot, client):
    viewer = client("viewer")
    assert "no estimate yet" in viewer.get(f"/parks/thar/plots/{plot.id}").text
    assert "Nothing has been estimated" in viewer.get("/parks/thar/calibration").text
    add_dusty_weather(db, park, days=1)
    estimate(db, park)
    assert "the dust model alone" in viewer.get(f"/parks/thar/plots/{plot.id}").text
    assert "Not calibrated yet" in viewer.get("/parks/thar/calibration?fit=9").text


def test_another_park_s_plot_is_not_found(db, park, client):
    foreign = plots.of_park(db, add_park(db, slug="other"))[0]
    for path in ("", "/soiling.csv"):
        assert client("viewer").get(f"/parks/thar/plots/{foreign.id}{path}").status_code == 404


def test_a_viewer_goes_from_a_plot_to_its_calibration(db, park, plot, measured, page_as):
    pipeline.run(db, park, by=SYSTEM)
    page = page_as("viewer")
    page.goto(f"/parks/thar/plots/{plot.id}")
    for name in ("Soiling station", "Forecast"):
        expect(page.locator(".history .legend")).to_contain_text(name, timeout=60_000)
    assert serious_findings(page) == []
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 41
    page.get_by_role("link", name="See the calibration").click()
    expect(page.get_by_text("Dry time in which the loss levels off")).to_be_visible()
    assert serious_findings(page) == []
