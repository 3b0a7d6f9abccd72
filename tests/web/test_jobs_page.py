import pytest
from playwright.sync_api import expect

from dustline.services.worker.runner import work_all
from tests.support.parks import add_dusty_weather


@pytest.mark.sqlite_only
def test_the_page_follows_the_work_to_its_end(page_as, db, park):
    add_dusty_weather(db, park)
    page = page_as("viewer")
    page.goto("/parks/thar/jobs")
    run = page.get_by_role("row", name="Update the estimate and plan")
    expect(run).to_contain_text("queued")
    work_all()
    expect(run).to_contain_text("the soiling loss is")
    expect(page.get_by_role("progressbar")).to_have_count(0)
