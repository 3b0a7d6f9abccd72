"""The estimate through the command line and the API."""

from datetime import timedelta

import numpy as np
import pytest

from dustline.api.routes import soiling
from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from dustline.store import estimates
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


def test_days_far_from_any_data_have_no_energy_or_money(db, park, client, dustline):
    """Ten days of weather that ended 20 days ago. The three days after it still count."""
    last = park.today() - timedelta(days=20)
    add_dusty_weather(db, park, days=10, last=last)
    assert dustline("run", "thar").code == 0
    viewer, counted = client("viewer"), str(last + timedelta(days=3))

    exported = dustline("export", "soiling", "thar")
    assert "no weather or measurement for 17 days" in exported.err
    rows = [row for row in exported.rows if row["date"] <= counted]
    later = [row for row in exported.rows if row["date"] > counted]
    assert (len(rows), len(later)) == (3 * 13, 3 * 17)
    assert {(r["clean_kwh"], r["lost_kwh"], r["lost_money"], r["has_data"]) for r in later} == {
        ("", "", "", "False")
    }
    assert all(0 < float(row["p10"]) < float(row["p90"]) for row in later)

    assert {day["date"] for day in viewer.get(f"{API}/soiling").json()["days"]} == {counted}
    days = viewer.get(f"{API}/soiling?first=2000-01-01").json()["days"]
    assert [day["lost_money"] for day in days] == [float(row["lost_money"]) for row in rows]

    plot = f"/parks/thar/plots/{estimates.current(db, park).plot_ids[0]}"
    for path in ("/", "/parks/thar", plot):
        assert ">No data<" in viewer.get(path).text
    assert "₹" not in viewer.get("/parks/thar/map").json()["html"]["table_rows"]
    assert "₹" in viewer.get(f"/parks/thar/map?date={counted}").json()["html"]["table_rows"]


def test_a_cleaning_before_the_first_weather_sets_the_dust_at_the_start(db, park, dustline):
    """Under one weather, a plot washed the day before it began, and one washed 40 days before."""
    add_dusty_weather(db, park, days=5)
    first = park.today() - timedelta(days=4)
    fresh, old, unknown = plots.of_park(db, park)
    washes = [
        cleanings.NewCleaning(plot.id, first - timedelta(days=ago))
        for plot, ago in ((fresh, 1), (old, 40))
    ]
    cleanings.record(db, park, washes, by=SYSTEM)
    estimate(db, park)
    rows = dustline("export", "soiling", "thar", "--to", str(first)).rows
    loss = {row["plot"]: 1 - float(row["soiling_ratio"]) for row in rows}
    assert 3 * loss[fresh.name] < loss[unknown.name] < loss[old.name] / 1.5
