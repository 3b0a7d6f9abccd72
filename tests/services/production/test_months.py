import io
from dataclasses import replace

import openpyxl
import pytest
import shapely

from dustline.demo.true_plot import true_plot
from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from dustline.services.reports import months
from dustline.services.runs import pipeline
from tests.support.browser import serious_findings
from tests.support.parks import add_dusty_weather
from tests.support.production import LAST, UNLOGGED, site, store, truth


@pytest.fixture
def run_park(db, metered_park):
    pipeline.run(db, metered_park, LAST, by=SYSTEM)
    return metered_park


def true_loss(plot, month):
    hours = plot.hourly.loc[month]
    return 1 - (hours["soiling_ratio"] * hours["poa_global"]).sum() / hours["poa_global"].sum()


def test_a_months_account_matches_the_truth_and_the_price_list(db, run_park):
    report = months.report(db, run_park, "2025-04")
    account = {plot.name: account for plot, account in report.plots}["A1"]
    assert account.loss == pytest.approx(true_loss(truth()["A1"], "2025-04"), abs=0.01)
    assert account.lost_money == pytest.approx(2.6 * account.lost_kwh)
    unwashed = true_plot(site(), replace(truth()["A1"].story, washes=()))
    uncleaned_loss = account.uncleaned_money / 2.6 / account.clean_kwh
    assert uncleaned_loss == pytest.approx(true_loss(unwashed, "2025-04"), rel=0.2)

    totals = report.totals
    assert (totals.cleanings, totals.cleaning_cost, totals.water_litres) == (3, 75_000, 210_000)
    assert totals.lost_money_low < totals.lost_money < totals.lost_money_high
    metered = sum(plot.hourly.loc["2025-04", "ac_power"].sum() for plot in truth().values())
    assert totals.measured_kwh == pytest.approx(metered, rel=1e-5)


@pytest.mark.sqlite_only
def test_the_api_gives_months_and_decides_findings(db, run_park, client):
    operator, base = client("operator"), "/api/v1/parks/thar"
    listed = operator.get(f"{base}/months").json()
    assert [month["month"] for month in listed] == ["2025-01", "2025-02", "2025-03", "2025-04"]
    report = operator.get(f"{base}/months/2025-02").json()
    assert sum(plot["lost_kwh"] for plot in report["plots"]) == pytest.approx(listed[1]["lost_kwh"])
    assert [operator.get(f"{base}/months/{m}").status_code for m in ("2024-01", "2025-13")] == [
        404
    ] * 2

    (cleaning,) = [one for one in operator.get(f"{base}/findings").json() if one["plot"] == "A2"]
    decision = f"{base}/findings/{cleaning['id']}/decision"
    assert client("viewer").post(decision, json={"decision": "dismissed"}).status_code == 403
    assert (
        operator.post(decision, json={"decision": "dismissed"}).json()["decided_by"] == "operator"
    )
    assert operator.delete(decision).status_code == 204
    assert operator.delete(decision).status_code == 409


@pytest.mark.sqlite_only
def test_users_text_stays_text_in_the_report(db, park, client):
    names = ["=1+1", "{=SUM(A1)}", "https://example.com", "<b>007</b>"]
    outline = shapely.box(71.9, 27.6, 71.901, 27.601)
    plots.save(db, park, [plots.NewPlot(name, outline) for name in names], by=SYSTEM)
    park.simulated = "Not real."
    add_dusty_weather(db, park, days=3)
    washed = cleanings.NewCleaning(plots.named(db, park, names)["=1+1"].id, park.today())
    cleanings.record(db, park, [washed], by=SYSTEM)
    pipeline.run(db, park, by=SYSTEM)

    viewer, month = client("viewer"), f"{park.today():%Y-%m}"
    book = openpyxl.load_workbook(
        io.BytesIO(viewer.get(f"/parks/thar/report.xlsx?month={month}").content)
    )
    cells = [
        cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value in names
    ]
    assert [(cell.data_type, cell.hyperlink) for cell in cells] == [("s", None)] * 5
    assert {sheet["A1"].value for sheet in book} == {"Demo: Not real."}
    page = viewer.get(f"/parks/thar/report?month={month}").text
    assert "&lt;b&gt;007" in page
    assert "1 cleaning with no method of this park" in page


@pytest.mark.sqlite_only
def test_a_meter_for_the_whole_park_is_compared_with_all_its_plots(db, park):
    power = 3 * truth()["A1"].hourly["ac_power"]["2025-01-01":"2025-01-20"]
    store(db, park, {(None, "ac_power"): power, (None, "ghi"): site().weather["ghi"]})
    pipeline.run(db, park, LAST, by=SYSTEM)
    whole = months.energy(db, park).whole
    assert whole.measured_kwh == pytest.approx(power.sum(), rel=1e-5)
    assert whole.measured_share == pytest.approx(1, abs=0.1)


@pytest.mark.sqlite_only
@pytest.mark.parametrize("page", ["energy", "report", "findings"])
def test_an_empty_page_says_what_to_do_next(park, client, page):
    assert 'class="button primary"' in client("operator").get(f"/parks/thar/{page}").text


@pytest.mark.sqlite_only
def test_an_operator_reads_the_pages_and_logs_a_found_cleaning(db, run_park, page_as):
    page = page_as("operator")
    for path in ("energy", "report"):
        page.goto(f"/parks/thar/{path}")
        page.wait_for_selector(".chart svg")
        assert serious_findings(page) == []
    page.goto("/parks/thar/findings")
    assert serious_findings(page) == []
    page.get_by_label("Day cleaned").fill("2025-02-28")
    page.get_by_role("button", name="Log the cleaning").click()
    page.get_by_text("The cleaning is logged.").wait_for()
    days = {cleaning.date for cleaning in cleanings.of_park(db, run_park)}
    assert UNLOGGED.replace(month=2, day=28) in days
