import re
from datetime import timedelta

import numpy as np
import pytest
import shapely
from playwright.sync_api import expect

from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from dustline_web.maps import LOSS_COLOURS
from tests.support.browser import serious_findings
from tests.support.estimates import save_estimate
from tests.support.parks import add_park

# A1 gets dirty, A2 stays nearly clean, and nothing is known of A3.
RATIOS = [[1, 0.95, 0.80], [1, 0.999, 0.995], [np.nan] * 3]


def test_the_days_loss_is_the_sum_over_the_plots_that_are_known(client, db, park):
    save_estimate(db, park, RATIOS, source_logger=RATIOS)
    text = client("viewer").get("/parks/thar").text
    # (20% + 0.5%) of 50,000 kWh, at 2.6 a kWh.
    assert "10,250 kWh" in text
    assert re.search("₹26,[67]00", text)  # 26,650, to three figures
    assert "Out of date" not in text


def test_an_old_estimate_says_so(client, db, park):
    save_estimate(db, park, RATIOS, last_day=park.today() - timedelta(days=9))
    assert "ends 9 days ago" in client("viewer").get("/parks/thar").text
    assert "9 days out of date" in client("viewer").get("/").text


def test_layers_show_each_sources_age_and_the_days_since_cleaning(client, db, park):
    unseen = [np.nan] * 3
    save_estimate(db, park, RATIOS, source_logger=[[0.9, np.nan, np.nan], unseen, unseen])
    cleaned = cleanings.NewCleaning(plots.of_park(db, park)[1].id, park.today() - timedelta(days=2))
    cleanings.record(db, park, [cleaned], by=SYSTEM)

    def tips(layer):
        return client("viewer").get(f"/parks/thar/map?layer={layer}").json()["tips"]

    assert tips("logger") == ["10.0% lost, 2 days old", "no data", "no data"]
    assert tips("cleaned") == ["none logged", "cleaned 2 days before", "none logged"]


def test_the_portfolio_ranks_by_money_and_not_by_percent(client, db):
    save_estimate(db, add_park(db, slug="a", name="Dirtier"), np.full((3, 1), 0.8))
    save_estimate(db, add_park(db, slug="b", name="Dearer", tariff_per_kwh=9), np.full((3, 1), 0.9))
    text = client("viewer").get("/").text
    assert text.index("Dearer") < text.index("Dirtier")


@pytest.mark.sqlite_only
def test_the_slider_repaints_the_map_and_the_address_keeps_the_view(page_as, db, park):
    save_estimate(db, park, RATIOS, source_logger=RATIOS)
    page = page_as("viewer")
    page.goto("/parks/thar")
    first, unknown = page.locator(".map path[data-name=A1]"), page.locator(".map [data-name=A3]")
    expect(first).to_have_attribute("fill", LOSS_COLOURS[5])
    assert unknown.get_attribute("fill") is None
    assert serious_findings(page) == []

    page.get_by_label("Day, as a slider").press("ArrowLeft")
    expect(first).to_have_attribute("fill", LOSS_COLOURS[3])
    expect(page.locator(".stat.lead")).to_contain_text("₹6,630")
    page.get_by_label("Colour by").select_option("uncertainty")
    page.wait_for_url(f"**?layer=uncertainty&date={park.today() - timedelta(days=1)}")
    page.reload()
    expect(page.locator(".legend")).to_contain_text("80% range")

    page.get_by_role("button", name="Loss", exact=True).click(click_count=2)
    expect(page.locator(".plot-list tbody th")).to_have_text(["A2", "A1", "A3"])


def test_an_operator_logs_a_cleaning_once_and_can_take_it_back(client, db, park):
    operator, plot = client("operator"), plots.of_park(db, park)[0]
    form = {"plot": plot.id, "date": str(park.today()), "method": "tractor"}
    assert "Logged 1 cleaning." in operator.post("/parks/thar/cleanings", data=form).text
    assert "1 had been logged before" in operator.post("/parks/thar/cleanings", data=form).text
    tomorrow = form | {"date": str(park.today() + timedelta(days=1))}
    assert "in the future" in operator.post("/parks/thar/cleanings", data=tomorrow).text
    (logged,) = cleanings.of_park(db, park)
    assert (logged.method, logged.recorded_by) == ("tractor", "operator")
    operator.post(f"/parks/thar/cleanings/{logged.id}/removal")
    assert cleanings.of_park(db, park) == []


def test_a_plots_name_is_never_taken_for_markup(client, db, park):
    outline = shapely.box(71.8, 27.5, 71.81, 27.51)
    plots.save(db, park, [plots.NewPlot('<b>"x', outline)], by=SYSTEM)
    save_estimate(db, park, [*RATIOS, [0.5] * 3])
    page = client("viewer").get("/parks/thar").text
    assert '<b>"x' not in page
    assert 'data-name="&lt;b&gt;&#34;x"' in page
    assert ">&lt;b&gt;&#34;x</a>" in page
    assert "<tr data-plot=" in page
