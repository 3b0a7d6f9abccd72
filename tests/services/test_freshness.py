from datetime import timedelta

import numpy as np
import pytest
from sqlalchemy import select

from dustline import formats
from dustline.services import plots, series
from dustline.services.access import SYSTEM
from dustline.services.freshness import ages, jobs
from dustline.store.alerts import Alert
from dustline.store.base import now
from dustline.store.estimates import Estimate
from dustline.store.jobs import Job, JobState
from tests.support.estimates import save_estimate
from tests.support.feeds import add_feed
from tests.support.parks import hourly
from tests.support.plans import plan

sqlite_only = pytest.mark.sqlite_only


def add(db, park, days_ago, *quantities, plot=None, issued_at=None):
    """A whole day of values, that many days before today."""
    day = hourly(park.today() - timedelta(days_ago), np.ones(24))
    plot_id = plot and plots.named(db, park, [plot])[plot].id
    values = {(plot_id, quantity): day for quantity in quantities}
    series.store(db, park, values, series.Origin("file", "a.csv", issued_at=issued_at), by=SYSTEM)


def alerts(db, park):
    jobs.watch(db, park)
    db.commit()
    return db.scalars(select(Alert.title).order_by(Alert.id)).all()


def test_weather_ten_days_old_is_said_to_be_and_alerts_once(db, park):
    add(db, park, 10, "pm10", "precipitation")
    add(db, park, -3, "pm10", "precipitation", issued_at=now())
    add(db, park, 2, "ac_power", plot="A1")
    found = ages.of_park(db, park)
    assert [(one.label, one.age, one.is_stale) for one in found.sources] == [
        ("Weather", "10 days old", True),
        ("Production", "2 days old", False),
    ]
    assert found.data_through(park.today()) == park.today() - timedelta(10)
    assert alerts(db, park) == alerts(db, park) == ["Weather: nothing for 10 days"]

    add(db, park, 0, "pm10")
    add(db, park, 3, "precipitation")
    assert alerts(db, park)[1:] == ["Rain: nothing for 3 days"]
    add(db, park, 1, "precipitation")
    assert ages.of_park(db, park).stoppages == []


@sqlite_only
def test_the_map_the_park_list_and_the_approval_say_that_the_weather_has_stopped(db, park, client):
    add(db, park, 10, "pm10", "precipitation")
    save_estimate(db, park, [[1, 0.9]] * 3)
    plan(db, park)
    manager, last_day = client("manager"), formats.day(park.today() - timedelta(10))
    for path in ("/", "/parks/thar", "/parks/thar/plan"):
        page = manager.get(path).text
        assert f"data through {last_day}" in page
        assert "Weather: nothing for 10 days" in page
    above_the_button = page[page.index("Your decision") : page.index(">Approve<")]
    assert "nothing for 10 days" in above_the_button
    assert "<details" not in above_the_button


@sqlite_only
def test_plots_that_stop_are_noticed_while_others_go_on_and_history_raises_no_alert(db, park):
    add(db, park, 400, "pm10", "precipitation")
    for plot, days_ago in (("A1", 0), ("A2", 5), ("A3", 300)):
        add(db, park, days_ago, "energy", plot=plot)
    assert alerts(db, park) == ["Production has stopped coming for 1 of 3 plots"]
    assert len(ages.of_park(db, park).stoppages) == 2


@sqlite_only
def test_a_feed_alerts_when_it_keeps_failing_or_brings_nothing_but_not_while_paused(db, park):
    feed = add_feed(db, park, "ftp://127.0.0.1:1/")

    def after(**facts):
        for name, value in facts.items():
            setattr(feed, name, value)
        db.commit()
        return alerts(db, park)

    assert after(error="Refused.", failing_since=now() - timedelta(minutes=50)) == []
    assert after(failing_since=now() - timedelta(minutes=70)) == ["The feed scada cannot be read"]
    assert len(after(failing_since=None, data_until=now() - timedelta(hours=47))) == 1
    assert len(after(data_until=now() - timedelta(hours=49), active=False)) == 1
    assert after(active=True)[1:] == ["The feed scada has stopped"]


def test_runs_that_keep_failing_alert_once_until_one_succeeds(db, park):
    def estimate():
        days = {"first_day": park.today(), "as_of": park.today()}
        db.add(Estimate(park_id=park.id, plot_ids=[], fields=[], notes=[], details={}, **days))
        db.commit()

    def fail():
        run = {"kind": "run", "label": "Run", "queue": "default", "arguments": {}, "attempts": 1}
        db.add(Job(park_id=park.id, state=JobState.FAILED, error="No.", started_at=now(), **run))
        db.commit()
        return alerts(db, park)

    estimate()
    told = ["The last 3 updates of the estimate failed"]
    assert [fail() for _ in range(4)] == [[], [], told, told]
    estimate()
    assert ages.of_park(db, park).stoppages == []
