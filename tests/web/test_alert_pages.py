import pytest

from dustline.services.alerts.raising import AlertKind, raise_alert
from tests.support.browser import serious_findings
from tests.support.parks import add_park
from tests.support.receivers import LOOPBACK, SENDER, smtp_server, webhook_server


def alert(db, park, title):
    alert_id = raise_alert(db, park, AlertKind.SILENT_LOGGER, title, title)
    db.commit()
    return alert_id


def test_a_park_shows_its_own_alerts_as_text(db, park, client):
    alert(db, park, "<i>north-1</i> is silent")
    alert(db, add_park(db, slug="other"), "Elsewhere")
    page = client("viewer").get("/parks/thar/alerts").text
    assert "&lt;i&gt;north-1&lt;/i&gt; is silent" in page
    assert "1 unread alert." in page
    assert "Elsewhere" not in page and "Mark as read" not in page


def test_marking_as_read_spares_an_alert_that_came_meanwhile(db, park, client):
    seen, operator = alert(db, park, "First"), client("operator")
    alert(db, park, "Second")
    operator.post("/parks/thar/alerts/read", data={"through": seen})
    listed = operator.get("/api/v1/parks/thar/alerts").json()
    assert [(one["title"], one["read_by"]) for one in listed] == [
        ("Second", None),
        ("First", "operator"),
    ]
    operator.post(f"/api/v1/parks/thar/alerts/read?through={listed[0]['id']}")
    assert "Nothing unread" in operator.get("/parks/thar/alerts").text


@pytest.mark.sqlite_only
def test_an_admin_sets_up_and_tests_both_channels_in_the_browser(db, park, page_as):
    from playwright.sync_api import expect

    page = page_as("root")
    page.goto("/admin/alerts")
    with smtp_server() as mailbox, webhook_server() as hook:
        page.get_by_label("SMTP server").fill(LOOPBACK)
        page.get_by_label("Port", exact=True).fill(str(mailbox.port))
        page.get_by_label("Encryption").select_option("none")
        page.get_by_label("Send from").fill(SENDER)
        page.get_by_role("button", name="Save the mail server").click()
        expect(page.get_by_text("The mail server is saved")).to_be_visible()
        for address, answer in (("ops@example.org", "Alerts will go to"), (hook.url, "whsec_")):
            page.get_by_label("E-mail or webhook address").fill(address)
            page.get_by_role("button", name="Add the address").click()
            expect(page.get_by_text(answer)).to_be_visible()

        hook.statuses.append(500)
        page.get_by_role("button", name="Send a test").last.click()
        expect(page.get_by_role("alert")).to_have_text("The webhook answered 500.")
        page.get_by_role("button", name="Send a test").first.click()
        expect(page.get_by_text("The test message was accepted")).to_be_visible()
    assert [message["Subject"] for message in mailbox.messages] == ["[Dustline] A test alert"]
    assert "whsec_" not in page.content() and "private-token" not in page.content()
    assert serious_findings(page) == []
