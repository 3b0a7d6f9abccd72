import numpy as np
import pytest
from playwright.sync_api import expect

from dustline.services.access import SYSTEM
from dustline.services.plans import decisions, tasks
from dustline.services.runs import pipeline
from dustline.services.worker.runner import work_all
from tests.support.browser import PHONE, serious_findings
from tests.support.parks import add_dusty_weather, add_park
from tests.support.plans import TRACTOR, plan, plot_id

pytestmark = pytest.mark.sqlite_only
NOTHING_CLIPPED = (
    "[...document.querySelectorAll('.table')].every((t) => t.scrollWidth <= t.clientWidth)"
)


def on_the_map(page, plot):
    """The plot's loss in percent, and how light its colour is."""
    page.goto("/parks/thar")
    row = page.get_by_role("row").filter(has=page.locator(f"a[href$='/plots/{plot}']"))
    fill = page.locator(f".map path[data-id='{plot}']").get_attribute("fill")
    loss = row.get_by_role("cell").first.get_attribute("data-value")
    return 100 * float(loss), sum(bytes.fromhex(fill[1:]))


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


def test_the_calendar_leads_to_the_map_and_small_plots_are_labelled(db, page_as):
    park = add_park(db, plot_count=40, cleaning_methods=[TRACTOR | {"mw_per_day": 10}])
    plan(
        db, park, depth=[0.3, 0.2, *[0] * 38], rain_mm=np.full((1, 10), 4.0) * (np.arange(10) == 5)
    )
    page = page_as("manager")
    page.set_viewport_size({"width": 1300, "height": 800})
    page.goto("/parks/thar/plan")
    calendar = page.get_by_role("region", name="The tasks by plot and day")
    expect(calendar.locator(".chances td")).to_have_text([*"00000", "100", *"0000"])
    expect(calendar.get_by_role("link")).to_have_count(2)
    calendar.get_by_role("button").nth(1).click()
    expect(page.locator("#plan-by-day").get_by_role("status")).to_contain_text("1 plot, 10.0 MW")
    fills = [
        page.locator(f".map [data-name={name}]").get_attribute("fill")
        for name in ("A1", "A2", "A3")
    ]
    assert fills == ["#dfe5d3", "#a9d3ee", "#fff"]
    assert page.evaluate(NOTHING_CLIPPED)

    decisions.approve(db, park, 1, by=SYSTEM)
    tasks.finish(db, park, tasks.open_tasks(db, park)[1].id, by=SYSTEM)
    page.set_viewport_size(PHONE)
    page.goto("/parks/thar/tasks/sheet")
    expect(page.locator(".map .names text")).to_have_text(["A1"])
    page.goto("/parks/thar/tasks/closed")
    expect(page.get_by_role("button", name="Undo")).to_be_in_viewport(ratio=1)
