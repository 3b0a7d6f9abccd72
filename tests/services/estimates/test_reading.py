"""The estimate through the command line and the API."""

from datetime import timedelta

import numpy as np
import pytest

from dustline.api.routes import soiling
from tests.support.estimating import add_station, estimate
from tests.support.parks import add_dusty_weather

pytestmark = pytest.mark.sqlite_only
API = "/api/v1/parks/thar"


@pytest.fixture
def estimated(db, park):
    add_dusty_weather(db, park, days=12)
    add_station(db, park, 1 - 0.001 * np.arange(12))
    estimate(db, park)


def test_export_prints_every_plot_and_day(estimated, park, dustline):
    rows = dustline("export", "soiling", "thar").rows
    assert list(rows[0])[:6] == ["plot", "date", "soiling_ratio", "p10", "p90", "physics_ratio"]
    assert len(rows) == 3 * 12
    assert all(float(r["p10"]) <= float(r["soiling_ratio"]) <= float(r["p90"]) <= 1 for r in rows)
    assert (rows[11]["date"], rows[11]["station_ratio"]) == (str(park.today()), "0.989")
    assert (rows[11]["station_age_days"], rows[12]["station_age_days"]) == ("0", "")
    one = dustline("export", "soiling", "thar", "--plot", "A1", "--from", str(park.today())).rows
    assert one == [rows[11]]


def test_export_before_any_run_says_to_run(park, dustline):
    assert "no estimate yet" in dustline("export", "soiling", "thar").err


def test_the_api_gives_the_newest_day_unless_asked_for_more(estimated, park, client):
    viewer = client("viewer")
    days = viewer.get(f"{API}/soiling").json()["days"]
    assert [day["plot"] for day in days] == ["A1", "A2", "A3"]
    assert [day["sources"] for day in days[:2]] == [
        {"station": {"ratio": 0.989, "age_days": 0}},
        {},
    ]
    week = {"plot": "A2", "first": str(park.today() - timedelta(days=6))}
    assert len(viewer.get(f"{API}/soiling", params=week).json()["days"]) == 7
    assert viewer.get(f"{API}/soiling", params={"last": "0001-01-01"}).json()["days"] == []
    assert viewer.get(f"{API}/calibration").json()["parameters"]["dust_supply"] < 0.5


def test_the_api_refuses_what_it_cannot_answer(estimated, client, monkeypatch):
    viewer = client("viewer")
    backwards = viewer.get(f"{API}/soiling?first=2025-02-01&last=2025-01-01")
    assert "comes after" in backwards.text
    assert "Z9" in viewer.get(f"{API}/soiling?plot=Z9").text
    monkeypatch.setattr(soiling, "MOST_ROWS", 2)
    assert viewer.get(f"{API}/soiling").status_code == 413
