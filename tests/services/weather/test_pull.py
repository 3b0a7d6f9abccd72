from datetime import timedelta

import numpy as np
import pytest

from dustline.errors import SourceError
from dustline.services import series
from dustline.services.access import SYSTEM
from dustline.services.forecasts.outlooks import load_outlook
from dustline.services.jobs import kinds, queue
from dustline.services.runs import pipeline
from dustline.services.weather import jobs
from dustline.services.weather.forecast import load_weather_forecast
from dustline.services.weather.loading import load_model
from dustline.services.weather.pull import pull
from dustline.services.worker import runner
from dustline.store import forecasts
from dustline.store.base import now
from dustline.store.weather import WeatherArchive
from tests.support.open_meteo import ARCHIVE_TEMPERATURE, STANDARD_KEY, open_meteo_server
from tests.support.parks import add_park

LIMITED = 429, {"error": True, "reason": "Minutely API request limit exceeded."}
BROKEN = 500, {"error": True, "reason": "Something went wrong."}


@pytest.fixture
def server(configure):
    with open_meteo_server() as running:
        configure(open_meteo_url=running.url)
        yield running


@pytest.fixture
def park(db, server):
    since = now().date() - timedelta(20)
    return add_park(db, plot_count=1, weather={"open_meteo": True, "since": since})


def asked(server, path):
    return [query for where, query in server.requests if where == f"/v1/{path}"]


def test_history_ends_now_and_the_rest_is_a_forecast_with_its_issue_time(db, park):
    before = now()
    pull(db, park)
    rain = series.extents(db, park)[None, "precipitation"]
    assert before.timestamp() - 3600 < rain.end <= now().timestamp()
    assert rain.count == (rain.end - rain.start) / 3600 > 20 * 24
    ahead = load_weather_forecast(db, park, park.today(), {})
    assert before <= ahead.batches[0].issued_at <= now()
    assert len(ahead.forecast.rain_members) == 4
    assert load_weather_forecast(db, park, park.today() - timedelta(2), {}) is None


def test_another_pull_skips_the_archive_and_replaces_the_days_forecast(db, park, server):
    pull(db, park)
    pull(db, park)
    assert (len(asked(server, "archive")), len(asked(server, "forecast"))) == (1, 2)
    assert len(series.layers(db, park, ["pm10"], forecast_issued_by=now())) == 1


@pytest.mark.sqlite_only
def test_history_is_fetched_again_after_its_import_was_undone(db, park, server):
    pull(db, park)
    series.undo(db, park, series.layers(db, park, ["pm10"])[0].batch.id, by=SYSTEM)
    pull(db, park)
    assert len(asked(server, "archive")) == 2


@pytest.mark.sqlite_only
def test_a_limit_reached_half_way_keeps_what_came_and_invents_nothing(db, park, server):
    server.answers["/v1/forecast"] = LIMITED
    with pytest.raises(SourceError, match="limit") as caught:
        pull(db, park)
    db.rollback()
    assert caught.value.transient
    assert series.extents(db, park)[None, "pm10"].count == 15 * 24
    assert load_weather_forecast(db, park, park.today(), {}) is None


@pytest.mark.sqlite_only
def test_a_plan_without_archive_or_ensemble_still_gives_weather(db, park, configure):
    configure(open_meteo_api_key=STANDARD_KEY)
    said = " ".join(pull(db, park))
    assert "limited to 92 days" in said
    assert "no ensemble" in said
    assert said.count("needs Open-Meteo's Professional plan") == 2
    assert series.extents(db, park)[None, "temp_air"].count >= 92 * 24


@pytest.mark.sqlite_only
def test_a_wrong_key_is_not_taken_for_a_smaller_plan(db, park, configure):
    configure(open_meteo_api_key="mistyped")
    with pytest.raises(SourceError, match="DUSTLINE_OPEN_METEO_API_KEY") as caught:
        pull(db, park)
    assert not caught.value.transient


def archived_hours(db, park):
    air = series.flatten(series.layers(db, park, ["temp_air"]))[None, "temp_air"]
    assert (np.diff(air.start) == 3600).all()
    return (air.values == ARCHIVE_TEMPERATURE).sum()


@pytest.mark.sqlite_only
def test_the_forecast_models_past_never_replaces_the_archive(db, park, configure):
    pull(db, park)
    assert archived_hours(db, park) == 15 * 24  # From 20 days ago to 6 days ago.
    configure(open_meteo_api_key=STANDARD_KEY)
    db.get(WeatherArchive, park.id).last_day -= timedelta(1)  # A day has passed.
    pull(db, park)
    assert archived_hours(db, park) == 14 * 24


@pytest.mark.sqlite_only
def test_days_that_the_archive_does_not_have_yet_are_asked_for_again(db, park, server):
    server.archive_lag = 10
    pull(db, park)
    assert archived_hours(db, park) == 11 * 24
    server.archive_lag = 5
    pull(db, park)
    assert archived_hours(db, park) == 15 * 24


@pytest.mark.sqlite_only
@pytest.mark.parametrize("broken", ["archive", "air-quality"])
def test_one_service_that_is_down_does_not_cost_the_rain_forecast(db, park, server, broken):
    server.answers[f"/v1/{broken}"] = BROKEN
    with pytest.raises(SourceError, match="500") as caught:
        pull(db, park)
    assert caught.value.transient
    assert "precipitation" in load_weather_forecast(db, park, park.today(), {}).forecast.series


def test_only_parks_that_turn_it_on_are_queued_and_only_when_due(db, park):
    other = add_park(db, plot_count=1, slug="offline")
    jobs.queue_due_pulls(db)
    (job,) = queue.recent(db, park, kind=kinds.PULL_WEATHER)
    job.waiting_key = None
    db.commit()
    jobs.queue_due_pulls(db)
    assert len(queue.recent(db, park, kind=kinds.PULL_WEATHER)) == 1
    job.created_at -= timedelta(hours=7)
    db.commit()
    jobs.queue_due_pulls(db)
    assert len(queue.recent(db, park, kind=kinds.PULL_WEATHER)) == 2
    assert not queue.recent(db, other, kind=kinds.PULL_WEATHER)


@pytest.mark.sqlite_only
def test_the_jobs_weather_reaches_the_forecast(db, park):
    jobs.request_pull(db, park, by=SYSTEM)
    runner.work_all()
    pipeline.run(db, park, by=SYSTEM)
    hours = load_model(db, park, park.today()).weather.hours
    assert hours["wind_speed"].iloc[100] == pytest.approx(3)
    assert np.mean(load_outlook(db, park).outlook.rain_mm[:, 1] > 20) == 0.25
    assert "ensemble of 4 runs" in " ".join(forecasts.current(db, park).notes)


@pytest.mark.sqlite_only
def test_the_command_contacts_nobody_for_a_park_that_has_not_turned_it_on(
    db, park, server, dustline
):
    add_park(db, plot_count=1, slug="offline")
    assert "has not turned Open-Meteo on" in dustline("import", "open-meteo", "offline").err
    assert not server.requests
    assert "CC BY 4.0" in dustline("import", "open-meteo", "thar").err
