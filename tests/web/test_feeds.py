import pytest
from playwright.sync_api import expect

from dustline.services.feeds import catalogue, jobs
from dustline.services.worker import runner
from tests.support.browser import serious_findings
from tests.support.feeds import Folder, add_feed, imported, output, pull, stored
from tests.support.file_servers import OpenSsh

pytestmark = pytest.mark.sqlite_only


def test_a_site_admin_sets_up_an_sftp_feed_in_the_browser(db, park, page_as):
    table, page = output().rename(columns={"ac_power": "Power"}), page_as("root")
    with OpenSsh() as server:
        server.folder.put("<b>junk.csv", "<html>")
        server.folder.put_days(table)
        page.goto("/parks/thar/feeds/new")
        page.get_by_label("Name").fill("SCADA")
        page.get_by_label("Address").fill(server.url())
        page.get_by_label("Private key").fill(server.login["private_key"])
        page.get_by_role("button", name="Test the connection").click()
        expect(page.get_by_role("alert")).to_contain_text(server.login["host_key"])
        assert catalogue.of_park(db, park) == []

        page.get_by_label("Host key").fill(server.login["host_key"])
        page.get_by_role("button", name="Test the connection").click()
        expect(page.get_by_text("Found 4 files")).to_be_visible()
        page.get_by_role("radio", name="kW", exact=True).check()
        page.get_by_role("button", name="Answer").click()
        for name in ("INV1", "INV2"):
            page.locator("#sources").get_by_label(name).select_option("A1")
        page.get_by_role("button", name="Apply these plots").click()
        assert stored(db, park) == {}
        page.get_by_role("button", name="Start, and read all").click()
        expect(page.get_by_role("progressbar")).to_be_visible()
        (job,) = jobs.under_way(db).values()
        runner.work(job.id)
    expect(page.get_by_role("rowheader", name="<b>junk.csv")).to_be_visible()
    assert serious_findings(page) == []
    assert stored(db, park) == imported(db, output(), plot="A1")


def test_the_api_does_what_the_pages_do(db, park, client, tmp_path, configure):
    configure(feed_folders=tmp_path)
    (folder := Folder(tmp_path / "plant")).put_days(output())
    root, feeds = client("root"), "/api/v1/parks/thar/feeds"
    added = root.post(feeds, json={"name": "scada", "url": folder.url, "active": False}).json()
    feed = f"{feeds}/{added['id']}"
    assert added["state"] == "not started"
    assert root.get(f"{feed}/preview").json()["table"]["sources"] == {"INV1": None, "INV2": None}
    assert root.put(f"{feed}/options", json={"plot": "A1"}).status_code == 200
    assert root.put(f"{feed}/active", json={"active": True}).json()["state"] == "waiting"
    assert client("operator").post(f"{feed}/pull?again=true").status_code == 403
    runner.work(client("operator").post(f"{feed}/pull").json()["id"])

    assert client("viewer").get(feeds).json()[0]["files_read"] == 3
    assert [one["name"] for one in root.get(f"{feeds}/inverters").json()["inverters"]] == [
        "INV1",
        "INV2",
    ]
    assert root.get("/api/v1/parks/thar/freshness").json()["sources"][0]["through"] == "2025-05-03"
    assert root.delete(f"{feed}?with_values=true").status_code == 204
    assert (root.get(feed).status_code, stored(db, park)) == (404, {})


def test_a_new_inverter_is_answered_from_the_stored_rows(db, park, client, tmp_path, configure):
    configure(feed_folders=tmp_path)
    (folder := Folder(tmp_path / "plant")).put_days(output())
    pull(db, park, feed := add_feed(db, park, folder.url, assign={"INV1": "A1"}))
    root, here = client("root"), f"/parks/thar/feeds/{feed.id}"
    assert f'{here}/preview?layout=1">Answer it' in root.get(here).text
    assert "no plot named &#39;INV2&#39;" in root.get(f"{here}/preview?layout=1").text
    root.post(f"{here}/preview", data={"source-1": "INV2", "assign-1": "A1", "start": ""})
    runner.work(jobs.under_way(db)[feed.id].id)
    assert stored(db, park) == imported(db, output(), plot="A1")
    assert folder.url not in client("admin").get(here).text
