import json

import pytest

from dustline.services.access import SYSTEM
from dustline.services.alerts import addresses, delivery
from dustline.services.alerts.raising import AlertKind, raise_alert
from dustline.store.alerts import Channel
from tests.support.receivers import webhook_server

TITLE = "<!channel> [A1](https://example.org) & *B*"
LINK = "https://dustline.example.org/parks/thar/weather"


@pytest.mark.sqlite_only
def test_slack_and_teams_show_an_alert_and_no_name_in_it_becomes_markup(db, park, configure):
    configure(public_url="https://dustline.example.org")
    with webhook_server() as hook:
        for url in (hook.slack_url, hook.teams_url):
            addresses.add(db, Channel.WEBHOOK, url, None, list(AlertKind), by=SYSTEM)
        raise_alert(db, park, AlertKind.DUST_STORM, "1", TITLE, "PM10 > 900.", "/weather")
        db.commit()
        delivery.deliver_due(db)

    slack, teams = hook.posted
    assert slack == (
        "[Thar Solar Park] &lt;!channel&gt; [A1](https://example.org) &amp; *B*\n"
        f"PM10 &gt; 900.\n{LINK}"
    )
    # Unlike a TextBlock, a TextRun reads no Markdown.
    runs = [run for block in teams["body"] for run in block["inlines"]]
    assert [(run["type"], run["text"]) for run in runs] == [
        ("TextRun", f"[Thar Solar Park] {TITLE}"),
        ("TextRun", "PM10 > 900."),
    ]
    assert teams["actions"][0]["url"] == LINK
    to_slack, to_teams = (json.loads(body) for _, body in hook.requests)
    assert (to_slack["mrkdwn"], "attachments" in to_slack) == (False, False)
    assert to_slack["data"]["title"] == to_teams["data"]["title"] == TITLE
