"""Chromium on the real server. A script error or a request to another host fails the test."""

import os
import shutil
import socket
import threading
from contextlib import contextmanager

import pytest
import uvicorn

from dustline.services.accounts import credentials
from dustline_web.dependencies import SESSION_COOKIE
from tests.support.clients import user_with, web_app
from tests.support.needs import lacking

DESKTOP = {"width": 1440, "height": 900}
PHONE = {"width": 390, "height": 800}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    names = ["chromium", "chromium-browser", "google-chrome"]
    found = os.environ.get("DUSTLINE_TEST_CHROMIUM") or next(
        filter(None, map(shutil.which, names)), None
    )
    if not found:
        lacking("Chromium on the PATH, or named by DUSTLINE_TEST_CHROMIUM")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def site(installation):
    """The address of the pages, served from this process. No worker runs: see `work_all`."""
    listener = socket.create_server(("127.0.0.1", 0))
    config = uvicorn.Config(web_app(), log_config=None, timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],))
    thread.start()
    yield f"http://127.0.0.1:{listener.getsockname()[1]}"
    server.should_exit = True
    thread.join()


@contextmanager
def watched_page(browser, address, viewport=DESKTOP, others=()):
    faults = []

    def on_console(message):
        # Chromium logs every refusal by the server, which a form shows to its user.
        if message.type == "error" and "status of 4" not in message.text:
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith((address, *others, "data:", "blob:")):
            faults.append(f"asked another host: {request.url}")

    with browser.new_context(base_url=address, viewport=viewport) as context:
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.on("console", on_console)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", on_request)
        page.on("dialog", lambda dialog: dialog.accept())
        yield page
    assert not faults


@pytest.fixture
def page(browser, site):
    with watched_page(browser, site) as opened:
        yield opened


@pytest.fixture
def page_as(page, db, site):
    """page_as("manager") is the page, signed in with that role."""

    def sign_in(role):
        secret = credentials.start_session(db, user_with(db, role), "tests")
        page.context.add_cookies([{"name": SESSION_COOKIE, "value": secret, "url": site}])
        return page

    return sign_in


def serious_findings(page):
    """What axe-core finds on the page with serious or critical impact."""
    from axe_playwright_python.sync_playwright import Axe

    found = Axe().run(page).response["violations"]
    return [
        f"{violation['id']}: {node['html'][:200]}"
        for violation in found
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"][:3]
    ]
