import pytest
from playwright.sync_api import expect

from dustline.services.accounts import users
from tests.support.browser import serious_findings

pytestmark = pytest.mark.sqlite_only


def test_the_first_admin_invites_a_manager_who_chooses_a_password(page, db, park):
    page.goto(f"/first-admin#{users.first_admin_link(db)}")
    page.get_by_label("User name").fill("root")
    page.get_by_label("Password").fill("a long password")
    page.get_by_role("button", name="Save and sign in").click()
    page.get_by_role("link", name="Users").click()

    page.get_by_label("User name").fill("shift lead")
    page.get_by_role("button", name="Add and get their link").click()
    expect(page.get_by_role("alert")).to_contain_text("one word")
    expect(page.get_by_label("User name")).to_have_value("shift lead")
    page.get_by_label("User name").fill("lead")
    page.get_by_role("button", name="Add and get their link").click()
    link = page.locator(".secret code").inner_text()
    assert serious_findings(page) == []

    page.goto("/parks/thar/people")
    page.get_by_label("User name").fill("lead")
    page.get_by_label("Role").select_option("manager")
    page.get_by_role("button", name="Give the role").click()
    expect(page.get_by_role("status")).to_have_text("Saved the role of lead.")
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()

    page.goto(link)
    page.get_by_label("Password").fill("another long one")
    page.get_by_role("button", name="Save and sign in").click()
    expect(page.get_by_role("link", name="Thar Solar Park")).to_be_visible()


def test_the_api_pages_work_offline(page):
    page.goto("/api/v1/docs")
    expect(page.get_by_text("List Parks")).to_be_visible()
