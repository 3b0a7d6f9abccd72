"""Every page that links lead to, on the demo park."""

import re

import pytest
from sqlalchemy import event, update

from dustline.services import parks
from dustline.services.access import SYSTEM
from dustline.services.runs import pipeline
from dustline.store import database
from dustline.store.loggers import Device
from dustline.store.parks import Plot
from dustline_web import navigation
from tests.support.browser import PHONE, serious_findings
from tests.support.crawling import pages
from tests.support.parks import add_dusty_weather, add_park

MARKUP = "<img src=x onerror=alert(1)></script>"


# A manager sees the most pages, so that role alone takes their queries to Postgres.
@pytest.mark.parametrize(
    ("role", "backend"), [("viewer", "sqlite"), ("operator", "sqlite"), ("manager", "postgres")]
)
def test_no_link_leads_a_role_to_a_refusal_and_each_page_says_simulated(client, demo, role):
    in_park = {a: text for a, text in pages(client(role)).items() if a.startswith("/parks/")}
    assert len(in_park) > 20
    assert [address for address, text in in_park.items() if demo.simulated not in text] == []


@pytest.mark.sqlite_only
def test_every_page_of_a_park_without_data_opens(client, db):
    add_park(db, plot_count=0, cleaning_methods=[])
    assert len(pages(client("root"))) > 20


@pytest.mark.sqlite_only
def test_names_stay_text_on_every_page(client, db, demo):
    parks.configure(db, demo, demo.config.model_copy(update={"name": MARKUP}), by=SYSTEM)
    db.execute(update(Plot).values(name=MARKUP + Plot.name))
    db.execute(update(Device).values(name=MARKUP + Device.name))
    pipeline.run(db, demo, by=SYSTEM)
    shown = pages(client("root"))
    assert "&lt;img src=x" in shown["/parks/bhadla-demo"]
    assert [address for address, text in shown.items() if "<img src=x" in text] == []
    # Inside a figure's JSON, this would reach Plotly as a tag.
    charts = {a: re.findall(r'<figure class="chart.*?</figure>', t, re.S) for a, t in shown.items()}
    assert [a for a, figures in charts.items() if "\\u003cimg" in "".join(figures)] == []


@pytest.mark.sqlite_only
def test_the_number_of_queries_does_not_grow_with_the_plots(client, db):
    def queries(slug, plot_count):
        park = add_park(db, slug=slug, plot_count=plot_count, planning={"time_limit_s": 2})
        add_dusty_weather(db, park)
        pipeline.run(db, park, by=SYSTEM)
        manager, counts, statements = client("manager"), {}, []
        event.listen(database.engine(), "before_cursor_execute", lambda *_: statements.append(1))
        for entries in navigation.PARK_MENU.values():
            for entry in entries:
                statements.clear()
                manager.get(f"/parks/{slug}{entry.path}")
                counts[entry.label] = len(statements)
        return counts

    few = queries("few", 3)
    assert min(few.values()) > 0
    assert queries("many", 70) == few


@pytest.mark.sqlite_only
def test_every_page_draws_without_errors_passes_axe_and_fits_a_phone(client, demo, page_as):
    page, faults = page_as("root"), {}
    page.set_viewport_size(PHONE)
    drawn = "() => ![...document.querySelectorAll('.chart:has(script):not(:has(svg))')].length"
    for address in [*pages(client("root")), "/sign-in"]:
        page.goto(address)
        page.wait_for_function(drawn)
        found = serious_findings(page)
        if page.evaluate("() => document.documentElement.scrollWidth > innerWidth"):
            found.append("scrolls sideways")
        if found:
            faults[address] = found
    assert faults == {}
