import pytest
from playwright.sync_api import expect

from dustline.services.access import SYSTEM
from dustline.services.runs import pipeline
from dustline.services.worker.runner import work_all
from tests.support.browser import PHONE, serious_findings
from tests.support.parks import add_dusty_weather
from tests.support.plans import plot_id

pytestmark = pytest.mark.sqlite_only


def on_the_map(page, plot):
    """The plot's loss in percent, and how light its colour is."""
    page.goto("/parks/thar")
    row = page.get_by_role("row").filter(has=page.locator(f"a[href$='/plots/{plot}']"))
    fill = page.locator(f".map path[data-id='{plot}']").get_attribute("fill")
    loss = row.get_by_role("cell").filter(has_text="%").first.inner_text()
    return float(loss.strip(" %")), sum(bytes.fromhex(fill[1:]))


def test_from_proposal_through_approval_and_a_finished_task_to_a_cleaner_plot(db, park, page_as):
    add_dusty_weather(db, park)
    pipeline.run(db, park, by=SYSTEM)
    a1, a2 = plot_id(db, park, "A1"), plot_id(db, park, "A2")
    page = page_as("manager")
    dirty_loss, dirty_colour = on_the_map(page, a1)
    assert dirty_loss > 5

    page.goto("/parks/thar/plan")
    page.get_by_role("link", name="A2", exact=True).first.click()
    page.get_by_role("button", name="Drop").click()
    expect(page.get_by_text("the plan would cost")).to_contain_text("more")
    page.get_by_role("button", name="Make the change").click()
    expect(page.get_by_role("heading", name="What changed")).to_be_visible()
    assert serious_findings(page) == []
    page.get_by_label("Leave out A3").first.check()
    page.get_by_role("button", name="Approve", exact=True).click()
    expect(page.get_by_role("heading", name="Approved in part by manager")).to_be_visible()

    page = page_as("operator")
    page.set_viewport_size(PHONE)
    page.goto("/parks/thar/tasks/sheet")
    expect(page.get_by_role("rowheader")).to_have_text(["A1"])
    page.get_by_role("link", name="To do").click()
    assert serious_findings(page) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.get_by_role("article", name="A1").first.get_by_role("button", name="Done today").click()
    expect(page.get_by_role("status")).to_contain_text("A1 is logged as cleaned")

    work_all()
    clean_loss, clean_colour = on_the_map(page, a1)
    assert clean_loss < 1
    assert clean_colour > dirty_colour
    assert on_the_map(page, a2) == (dirty_loss, dirty_colour)


def test_a_day_is_typed_whole_before_its_sheet_is_fetched(page_as, park):
    page = page_as("operator")
    page.goto("/parks/thar/tasks/sheet?day=2025-03-03")
    page.get_by_label("Day", exact=True).focus()
    page.keyboard.type("1111", delay=200)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("11 Nov 2025")
