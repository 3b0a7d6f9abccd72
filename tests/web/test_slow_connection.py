"""A page can be used as soon as it shows, which may be long before its scripts or the next page."""

from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect

from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from tests.support.browser import PHONE
from tests.support.estimates import save_estimate
from tests.support.servers import eventually

pytestmark = pytest.mark.sqlite_only


@contextmanager
def delayed(page, address):
    """The first GET of this address is answered only when the block ends."""
    held = []

    def hold(route):
        if held or route.request.method != "GET":
            route.continue_()
        else:
            held.append(route)

    page.route(address, hold)
    yield
    # Playwright calls `hold` only while it is itself being called.
    eventually(lambda: held or page.wait_for_timeout(1), f"a request for {address}")
    held[0].continue_()


@contextmanager
def before_its_scripts(page, path):
    with delayed(page, "**/static/forms.js"):
        page.goto(path, wait_until="commit")
        page.wait_for_function("() => document.readyState === 'interactive'")
        yield


def test_an_early_refusal_keeps_what_was_typed(page_as):
    page = page_as("root")
    with before_its_scripts(page, "/admin/users"):
        page.get_by_label("User name").fill("shift lead")
        page.get_by_role("button", name="Add and get their link").click()
    expect(page.get_by_role("alert")).to_contain_text("one word")
    expect(page.get_by_label("User name")).to_have_value("shift lead")


def test_an_early_removal_still_asks_first(page_as, db, park):
    washed = cleanings.NewCleaning(plots.of_park(db, park)[0].id, park.today())
    cleanings.record(db, park, [washed], by=SYSTEM)
    page, questions = page_as("operator"), []
    page.on("dialog", lambda dialog: questions.append(dialog.message))
    with before_its_scripts(page, "/parks/thar/cleanings"):
        page.get_by_role("button", name="Remove").click()
    expect(page.get_by_role("status")).to_contain_text("was removed")
    assert questions == ["Remove this cleaning from the log?"]


def test_an_early_choice_and_click_take_effect(page_as, db, park):
    save_estimate(db, park, np.full((3, 3), 0.9))
    page = page_as("viewer")
    page.set_viewport_size(PHONE)
    menu = page.get_by_role("button", name="Menu")
    with before_its_scripts(page, "/parks/thar"):
        page.get_by_label("Colour by").select_option("cleaned")
        menu.click()
    page.wait_for_url("**/*layer=cleaned*")
    expect(menu).to_have_attribute("aria-expanded", "true")


def test_a_form_is_not_sent_again_while_the_next_page_loads(page_as, park):
    page, posts = page_as("root"), []
    page.goto("/parks/thar/people")
    page.get_by_label("User name").fill("root")
    page.on("request", lambda request: request.method == "POST" and posts.append(request.url))
    # Playwright does not act on a page that is being left, so the page presses again by itself.
    page.evaluate("""() => addEventListener("beforeunload", () => setTimeout(() => {
        document.querySelector("form[aria-busy]").requestSubmit();
        setTimeout(() => console.log("pressed again"), 200);
    }), { once: true })""")
    with delayed(page, "**/people"), page.expect_console_message():
        page.get_by_role("button", name="Give the role").click(no_wait_after=True)
    expect(page.get_by_role("status")).to_have_text("Saved the role of root.")
    assert len(posts) == 1
