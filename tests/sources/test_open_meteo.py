import json
import logging
from datetime import date

import pandas as pd
import pytest

from dustline.errors import SourceError
from dustline.sources.open_meteo import OpenMeteo
from tests.support.needs import shared_file
from tests.support.open_meteo import SILENCE, open_meteo_server

AT, DAY = (27.5015, 71.9358), date(2025, 6, 1)


@pytest.fixture
def server():
    with open_meteo_server() as running:
        yield running


def history(server, **options):
    return OpenMeteo(base_url=server.url, **options).weather_history(AT, DAY, DAY)


def test_it_asks_in_gmt_and_metres_a_second(server):
    assert set(history(server)["wind_speed"].values) == {5.0}
    path, query = server.requests[0]
    assert (path, query["timezone"], query["start_date"]) == ("/v1/archive", "GMT", "2025-06-01")
    assert "apikey" not in query


def test_rain_belongs_to_the_hour_before_its_time_and_a_null_is_a_gap(server):
    hourly = {
        "time": ["2025-06-01T06:00", "2025-06-01T07:00"],
        "precipitation": [4.2, None],
        "temperature_2m": [None, 31],
    }
    server.answers["/v1/archive"] = 200, {"hourly": hourly}
    series = history(server)
    assert series["precipitation"].to_series().to_dict() == {pd.Timestamp("2025-06-01 05:00Z"): 4.2}
    assert series["temp_air"].to_series().to_dict() == {pd.Timestamp("2025-06-01 06:30Z"): 31}


def test_real_replies_are_read_with_their_nulls_offset_and_units(server):
    saved = json.loads(shared_file("weather/open_meteo_riyadh.json").read_text())
    server.answers["/v1/air-quality"] = 200, saved["air_quality"]
    server.answers["/v1/archive"] = 200, saved["weather"]
    pm10 = OpenMeteo(base_url=server.url).dust_history(AT, DAY, DAY)["pm10"]
    assert len(pm10) == len(saved["air_quality"]["hourly"]["time"]) - 51
    assert pm10.to_series().index[0] == pd.Timestamp("2023-07-25 20:30Z")
    assert history(server)["wind_speed"].values[0] == pytest.approx(4 / 3.6)


def test_dust_is_not_asked_for_before_its_archive_begins(server):
    client = OpenMeteo(base_url=server.url)
    assert client.dust_history(AT, date(2020, 1, 1), date(2020, 2, 1)) == {}
    client.dust_history(AT, date(2020, 1, 1), date(2022, 8, 2))
    assert [query["start_date"] for _, query in server.requests] == ["2022-08-01"]


def test_an_ensemble_gives_its_control_run_and_every_member(server):
    members = OpenMeteo(base_url=server.url).rain_ensemble(AT)
    assert [member.values.sum() for member in members] == [0, 0, 0, 15 * 24]


@pytest.mark.parametrize(
    ("answer", "cause", "transient"),
    [
        ((429, {"error": True, "reason": "Hourly limit exceeded"}), "limiting.*Hourly", True),
        ((503, b"<html>"), "503", True),
        ((400, {"error": True, "reason": "Latitude must be in range"}), "Latitude", False),
        ((200, b"<html>"), "no hourly data", True),
        ((200, {"hourly": {"time": ["soon"], "precipitation": [1]}}), "cannot be read", False),
        ((200, {"hourly": {"time": [], "precipitation": [1]}}), "each hour", False),
    ],
)
def test_a_failure_names_its_cause_and_whether_to_try_again(server, answer, cause, transient):
    server.answers["/v1/archive"] = answer
    with pytest.raises(SourceError, match=cause) as caught:
        history(server)
    assert caught.value.transient is transient


def test_a_silent_server_is_given_up_on_for_now(server):
    server.answers["/v1/archive"] = SILENCE
    with pytest.raises(SourceError, match="did not answer") as caught:
        history(server, timeout_seconds=0.2)
    assert caught.value.transient


def test_a_key_chooses_the_commercial_hosts():
    assert OpenMeteo().url("forecast") == "https://api.open-meteo.com/v1/forecast"
    paid = OpenMeteo("key").url("air-quality")
    assert paid == "https://customer-air-quality-api.open-meteo.com/v1/air-quality"


def test_the_key_is_sent_but_appears_in_no_message_or_log(server, caplog):
    server.answers["/v1/archive"] = 400, {"error": True, "reason": "Bad key s3cret"}
    with caplog.at_level(logging.INFO), pytest.raises(SourceError) as caught:
        history(server, api_key="s3cret")
    assert server.requests[0][1]["apikey"] == "s3cret"
    assert "/v1/archive" in caplog.text
    assert "s3cret" not in caplog.text + str(caught.value)
