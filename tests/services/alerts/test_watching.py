from datetime import timedelta

import numpy as np
import pytest

from dustline import formats
from dustline.services import series
from dustline.services.access import SYSTEM
from dustline.services.alerts import inbox
from dustline.services.alerts.jobs import FAILURES, STORMS
from dustline.services.jobs.queue import enqueue
from dustline.services.jobs.runner import work_all
from dustline.services.runs.requests import RUN
from dustline.store.base import now
from tests.support.parks import hourly


def titles(db, park, routine):
    """After two looks, since a second look must add nothing."""
    for _ in range(2):
        routine.handler(db)
        db.commit()
    return [alert.title for alert in inbox.recent(db, park)]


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
