import re
from datetime import timedelta

import numpy as np
import pytest

from dustline import formats
from dustline.services import series
from dustline.services.access import SYSTEM
from dustline.services.alerts import inbox
from dustline.services.alerts.jobs import FAILURES
from dustline.services.jobs.kinds import RUN
from dustline.services.jobs.queue import enqueue
from dustline.services.plans import decisions, lookup
from dustline.services.plans.jobs import URGENT
from dustline.services.runs import pipeline
from dustline.services.weather.jobs import STORMS
from dustline.services.worker.runner import work_all
from dustline.store.base import now
from tests.support.parks import add_dusty_weather, hourly


def titles(db, park, routine):
    """After two looks, since a second look must add nothing."""
    for _ in range(2):
        routine.handler(db)
        db.commit()
    alerts = inbox.recent(db, park)
    return [alert.title for alert in alerts if alert.kind != "plan_awaits_approval"]


def add_dust(db, park, first, daily, **origin):
    """PM10 day by day, from `first` days after today."""
    values = hourly(park.today() + timedelta(first), np.repeat(daily, 24))
    series.store(
        db, park, {(None, "pm10"): values}, series.Origin("file", "dust", **origin), by=SYSTEM
    )


def test_a_job_that_keeps_failing_in_one_way_alerts_once(db, park):
    for _ in range(2):
        enqueue(db, RUN, park, {"as_of": "2999-01-01"})
        db.commit()
        work_all()
    (title,) = titles(db, park, FAILURES)
    assert title.startswith("A job failed")
    assert "lies in the future" in inbox.recent(db, park)[0].body


def test_a_storm_of_two_days_alerts_once(db, park):
    add_dust(db, park, -11, [120] * 10 + [900, 700])
    assert titles(db, park, STORMS) == [
        f"A dust storm on {formats.day(park.today() - timedelta(1))}"
    ]
    assert "900 µg/m³ over six hours, against a usual 120" in inbox.recent(db, park)[0].body


def test_a_storm_that_was_forecast_does_not_alert_again_when_it_comes(db, park):
    add_dust(db, park, 0, [100, 800, 100], issued_at=now())
    expected = [f"A dust storm is forecast for {formats.day(park.today() + timedelta(1))}"]
    assert titles(db, park, STORMS) == expected
    add_dust(db, park, 0, [900])
    assert titles(db, park, STORMS) == expected


@pytest.mark.sqlite_only
@pytest.mark.parametrize(
    "daily",
    [[800] * 11 + [1200], [40] * 11 + [300], [900] + [100] * 11],
    ids=["usual", "mild", "past"],
)
def test_dust_that_is_usual_mild_or_past_is_no_storm(db, park, daily):
    add_dust(db, park, -11, daily)
    assert titles(db, park, STORMS) == []


@pytest.mark.sqlite_only
def test_a_model_that_always_overstates_dust_forecasts_no_storm(db, park):
    add_dust(db, park, -11, [100] * 12)
    add_dust(db, park, -11, [700] * 12, modelled=True)
    add_dust(db, park, 1, [800], modelled=True, issued_at=now())
    assert titles(db, park, STORMS) == []


def plan_for_dirty_plots(db, park, days_ago=0):
    add_dusty_weather(db, park)
    pipeline.run(db, park, park.today() - timedelta(days_ago), by=SYSTEM)
    return lookup.newest(db, park)


def test_plots_that_are_due_and_not_approved_share_one_alert(db, park):
    plan_for_dirty_plots(db, park)
    assert titles(db, park, URGENT) == ["3 plots need cleaning now"]
    urgent, proposal = inbox.recent(db, park)
    assert proposal.kind == "plan_awaits_approval"
    assert re.search(r"A1: [\d.]+% loss, ₹[\d,]+ a day; its task is not approved", urgent.body)


@pytest.mark.sqlite_only
def test_an_approved_task_alerts_only_once_it_is_overdue(db, park, monkeypatch):
    decisions.approve(db, park, plan_for_dirty_plots(db, park).id, by=SYSTEM)
    assert titles(db, park, URGENT) == []
    monkeypatch.setattr("dustline.store.parks.now", lambda: now() + timedelta(2))
    assert titles(db, park, URGENT) == ["3 plots need cleaning now"]
    assert "overdue" in inbox.recent(db, park)[0].body


@pytest.mark.sqlite_only
def test_a_run_as_of_long_ago_says_nothing_of_now(db, park):
    plan_for_dirty_plots(db, park, days_ago=10)
    assert titles(db, park, URGENT) == []
