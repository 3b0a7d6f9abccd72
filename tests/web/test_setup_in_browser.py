import pandas as pd
import pytest
from playwright.sync_api import expect

from dustline.services import plots, series
from dustline.services.accounts import users
from dustline.services.worker import runner
from tests.support.browser import serious_findings
from tests.support.needs import shared_file

pytestmark = pytest.mark.sqlite_only


def press(page, name):
    """Press a button that leads to another page, or to this one anew."""
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).first.click()


def upload(page, label, file):
    field = page.get_by_label(label)
    field.set_input_files(file)
    with page.expect_navigation():
        page.locator("form", has=field).get_by_role("button", name="Preview").click()


def finish_import(page):
    press(page, "Import")
    expect(page.get_by_role("progressbar")).to_be_visible()
    runner.work(int(page.url.rpartition("/")[2]))
    expect(page.get_by_role("heading", name="Import finished")).to_be_visible()


def test_from_an_empty_database_to_the_first_plan_with_real_files(page, db):
    outlines = shared_file("plots/bhadla.geojson")
    weather = shared_file("weather/cpcb_jaipur_2025.csv")
    page.goto(f"/first-admin#{users.first_admin_link(db)}")
    page.get_by_label("User name").fill("root")
    page.get_by_label("Password").fill("a long password")
    press(page, "Save and sign in")
    page.locator("main a[href='/new-park']").first.click()

    page.get_by_label("Name", exact=True).fill("Bhadla")
    page.get_by_label("Time zone").fill("Asia/Kolkata")
    page.locator("[name=currency]").fill("INR")
    page.get_by_label("Tariff per kWh").fill("2.6")
    press(page, "Create the park")
    assert serious_findings(page) == []

    upload(page, "File of outlines", outlines)
    expect(page.get_by_label("Name the plots by")).to_have_value("plot_id")
    page.get_by_label("Keep 933-1", exact=True).uncheck()
    assert serious_findings(page) == []
    press(page, "Import the plots")
    expect(page.get_by_role("status").first).to_contain_text("15 added")

    upload(page, "Weather file", weather)
    expect(page.get_by_text("CPCB CSV, 35,040 rows")).to_be_visible()
    expect(page.get_by_text("987.5 in all", exact=False).first).to_be_visible()
    expect(page.locator(".chart .scatterlayer path").first).to_be_attached()
    finish_import(page)
    page.get_by_role("link", name="Go on setting up").click()

    page.get_by_label("Method").fill("tractor")
    page.get_by_label("Cost (INR per MW)").fill("2500")
    page.get_by_label("Pace (MW a day)").fill("2000")
    page.get_by_label("Water (litres per MW)").fill("7000")
    press(page, "Save")
    runner.work_all()

    page.get_by_role("link", name="See the map", exact=True).click()
    expect(page.locator(".map .plots path[fill]")).to_have_count(15)
    expect(page.locator("main")).to_contain_text("31 Dec 2025")
    page.goto("/parks/bhadla/setup")
    page.get_by_role("link", name="See the plan").click()
    expect(page.get_by_role("button", name="Approve").first).to_be_visible()
    expect(page.locator("main")).to_contain_text("933-2")


def production(month):
    """Three inverters at 1, 2 and 4 MW, in UTC, under names that say nothing."""
    times = pd.date_range(f"2025-{month:02}-03 06:00", periods=3, freq="h")
    rows = [f"{time:%d/%m/%Y;%H:%M};WR{n};{n},0;31,5" for time in times for n in (1, 2, 4)]
    text = "Plant export\n\nDate;Time;Inverter;Kanal 7;Module temp\n" + "\n".join(rows)
    return {"name": f"{month}.csv", "mimeType": "text/csv", "buffer": text.encode("utf-16")}


def test_production_is_uploaded_with_a_corrected_mapping_that_serves_again(page_as, db, park):
    def stored():
        ids = [plot.id for plot in plots.of_park(db, park)]
        found = series.flatten(series.layers(db, park, ["ac_power"], plot_ids=ids))
        return [found[plot_id, "ac_power"].to_series() for plot_id in ids[:2]]

    page = page_as("operator")
    page.goto("/parks/thar/imports")
    upload(page, "Table of measurements", production(4))
    expect(page.get_by_role("button", name="Import", exact=True)).to_have_count(0)
    page.get_by_label("3 April 2025").check()
    press(page, "Answer")
    page.get_by_label("Read Kanal 7 as").select_option(label="AC power, MW")
    for inverter, plot in (("WR1", "A1"), ("WR2", "A1"), ("WR4", "A2")):
        page.get_by_label(inverter).select_option(plot)
    page.get_by_label("Time zone of its times").fill("UTC")
    press(page, "Apply the changes")
    assert serious_findings(page) == []
    finish_import(page)
    first, second = stored()
    assert (list(first), list(second)) == ([3000] * 3, [4000] * 3)
    assert first.index[0] == pd.Timestamp("2025-04-03 06:00Z")

    page.get_by_role("link", name="Import another file").click()
    upload(page, "Table of measurements", production(5))
    finish_import(page)
    assert len(stored()[0]) == 6
    press(page, "Undo")
    assert len(stored()[0]) == 3
    assert serious_findings(page) == []
