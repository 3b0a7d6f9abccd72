"""A park of three 10 MW plots with dusty weather in March and April 2025, through its doors."""

import io
import json
from datetime import date

import numpy as np
import openpyxl
import pytest
import shapely

from dustline.estimation.light import ac_power_kw, panel_light
from dustline.services import cleanings, parks, plots, series, spending
from dustline.services.access import SYSTEM
from dustline.services.estimates import gathering, reading
from dustline.services.estimates.estimating import update_estimate
from dustline.services.forecasts.outlooks import load_outlook
from dustline.services.reports import months
from dustline.services.reports.totals import update_month_totals
from dustline.services.runs import pipeline
from dustline.services.weather.loading import load_model
from tests.support.parks import add_park, hourly
from tests.support.sample import FORMATS

pytestmark = pytest.mark.sqlite_only

API, PAGES = "/api/v1/parks/thar", "/parks/thar"
FIRST, LAST, HOURS = date(2025, 3, 1), date(2025, 4, 20), 51 * 24


def store(db, park, start=FIRST, hours=HOURS, **levels):
    values = {(None, name): hourly(start, np.full(hours, level)) for name, level in levels.items()}
    series.store(db, park, values, series.Origin("file", "a.csv"), by=SYSTEM)


def add_up(db, park, as_of=LAST):
    """A run without its forecast and plan."""
    db.refresh(park)
    loaded = load_model(db, park, as_of)
    estimate = update_estimate(db, park, as_of, loaded, gathering.evidence(db, park, as_of, loaded))
    update_month_totals(db, park, as_of, estimate.fitted)
    db.commit()


@pytest.fixture
def park(db):
    park = add_park(db, planning={"time_limit_s": 1})
    store(db, park, pm10=200, pm2_5=80, precipitation=0, wind_speed=1)
    washed = cleanings.NewCleaning(plots.of_park(db, park)[0].id, date(2025, 3, 15), "tractor")
    cleanings.record(db, park, [washed], by=SYSTEM)
    add_up(db, park)
    return park


@pytest.fixture
def manager(park, client):
    return client("manager")


def month(client, which="2025-03"):
    return client.get(f"{API}/months/{which}").json()["totals"]


def outline(name, west, **properties):
    geometry = shapely.geometry.mapping(shapely.box(west, 27.5, west + 0.0045, 27.504))
    feature = {"type": "Feature", "geometry": geometry, "properties": {"name": name} | properties}
    return {"file": json.dumps({"type": "FeatureCollection", "features": [feature]}).encode()}


def test_march_stays_put_whatever_changes_later(db, park, manager):
    march, april = month(manager), month(manager, "2025-04")
    one, two, three = (plot.id for plot in plots.of_park(db, park))
    method = {"was": "tractor", "name": "wash", "cost_per_mw": 9000, "mw_per_day": 5}
    answers = [
        manager.post(
            f"{PAGES}/settings/dated/tariff_changes",
            data={"since": "2025-04-01", "tariff_per_kwh": 5.2},
        ),
        manager.post(f"{PAGES}/settings/methods", data=method | {"effectiveness": 50}),
        manager.post(f"{API}/plots/{one}/split", json={"blocks": 2}),
        manager.post(f"{API}/plots/{two}/retirement"),
        manager.post(f"{API}/plots/{three}/renaming", json={"name": "East"}),
        manager.post(f"{API}/imports/plots", files=outline("New", 71.95)),
    ]
    assert [one.text for one in answers if not one.is_success] == []
    add_up(db, park)

    for name, value in month(manager).items():
        is_amount = isinstance(value, float)
        assert value == (pytest.approx(march[name], rel=1e-4) if is_amount else march[name]), name
    assert march["cleaning_cost"] == 25_000
    assert month(manager, "2025-04")["lost_money"] == pytest.approx(
        2 * april["lost_money"], rel=0.01
    )
    rows = reading.table(db, park)
    assert rows[rows["date"] < "2025-04"]["lost_money"].sum() == pytest.approx(
        march["lost_money"], 1e-4
    )
    newest = rows[rows["date"] == LAST.isoformat()].set_index("plot")["soiling_ratio"]
    assert set(newest.index) == {"A1.1", "A1.2", "A2", "East", "New"}
    assert newest["East"] < newest["A1.1"] < 0.99 < newest["New"]


def test_a_plot_counts_from_its_first_day_through_its_last(db, park, manager):
    one, two, three = (plot.id for plot in plots.of_park(db, park))
    manager.post(f"{PAGES}/plots", data={f"commissioned-{one}": "2025-04-05"})
    manager.post(f"{PAGES}/plots/retirement", data={"plot": two, "last_day": "2025-03-10"})
    pipeline.run(db, park, LAST, by=SYSTEM)

    days = reading.table(db, park).groupby("plot")
    assert days["date"].agg(["min", "max"]).to_numpy().tolist() == [
        ["2025-04-05", "2025-04-20"],
        ["2025-03-01", "2025-03-10"],
        ["2025-03-01", "2025-04-20"],
    ]
    assert days["soiling_ratio"].first()["A1"] > 0.99
    assert [p["plot"] for p in manager.get(f"{API}/months/2025-04").json()["plots"]] == ["A3", "A1"]
    assert load_outlook(db, park).plot_ids == [one, three]


def test_a_closed_month_is_kept_as_issued_and_shows_its_revision(db, park, manager):
    def workbook():
        book = openpyxl.load_workbook(
            io.BytesIO(manager.get(f"{API}/months/2025-03/workbook").content)
        )
        return [list(sheet.values) for sheet in book]

    assert "reach only to 20 Apr" in manager.post(f"{API}/months/2025-04/closing").text
    issued = manager.post(f"{API}/months/2025-03/closing").json()
    sheets, (one, two, _) = workbook(), plots.of_park(db, park)
    assert "already closed" in manager.post(f"{API}/months/2025-03/closing").text
    manager.post(f"{API}/cleanings", json=[{"plot": "A2", "date": "2025-03-20", "cost": 123}])
    manager.post(f"{API}/plots/{one.id}/renaming", json={"name": "West"})
    manager.post(f"{API}/plots/{two.id}/renaming", json={"name": "A1"})
    add_up(db, park)

    later = manager.get(f"{API}/months/2025-03").json()
    assert (later["totals"], later["plots"], workbook()) == (
        issued["totals"],
        issued["plots"],
        sheets,
    )
    assert manager.get(f"{API}/months").json()[0] == issued["totals"]
    assert later["revised"]["cleaning_cost"] == 25_123
    assert "+₹123" in manager.get(f"{PAGES}/report?month=2025-03").text
    manager.delete(f"{API}/months/2025-03/closing")
    assert month(manager) == later["revised"]


def test_a_month_is_not_closed_on_figures_that_newer_data_have_outdated(manager):
    manager.post(f"{API}/cleanings", json=[{"plot": "A2", "date": "2025-03-20"}])
    assert "next run" in manager.post(f"{API}/months/2025-03/closing").json()["detail"]


def test_months_and_days_without_data_get_no_figure(db, park, manager):
    store(db, park, date(2023, 1, 1), 24 * 10, pm10=200)
    store(db, park, date(2022, 1, 1), 24, price=3)
    add_up(db, park, date(2025, 7, 31))
    listed = {one["month"]: one["days_without_data"] for one in manager.get(f"{API}/months").json()}
    assert listed == {"2023-01": 31 - 13, "2025-03": 0, "2025-04": 30 - 23}
    assert manager.get(f"{API}/months/2024-06").status_code == 404
    assert "June 2024" not in manager.get(f"{PAGES}/energy?span=all").text


def test_dust_is_free_under_a_full_cap_unless_curtailment_is_paid(db, park, manager):
    free = month(manager)
    store(db, park, export_limit=0)
    pipeline.run(db, park, LAST, by=SYSTEM)
    capped = month(manager)
    assert (capped["lost_money"], capped["curtailed_kwh"]) == (0, pytest.approx(free["clean_kwh"]))
    assert not load_outlook(db, park).outlook.revenue.any()
    manager.post(f"{PAGES}/settings/curtailment", data={"curtailment_paid": "true"})
    add_up(db, park)
    assert month(manager) == free


def test_an_imported_price_and_a_stated_limit_reach_the_report(db, park, manager):
    march = month(manager)
    store(db, park, price=2.6 * 3)
    manager.post(f"{PAGES}/settings/dated/export_limits", data={"since": "2025-04-01", "kw": 0})
    add_up(db, park)
    assert month(manager)["lost_money"] == pytest.approx(3 * march["lost_money"], rel=0.002)
    assert month(manager, "2025-04")["lost_money"] == 0


def test_an_outline_on_another_plot_is_refused_unless_it_is_meant(db, park, manager):
    refused = manager.post(f"{API}/imports/plots", files=outline("B", 71.9005))
    assert "'B' overlaps 'A1' by 89%" in refused.json()["detail"]
    assert len(plots.of_park(db, park)) == 3
    assert manager.post(f"{API}/imports/plots", files=outline("A1", 71.9002)).is_success
    meant = {"options": json.dumps({"allow_overlap": True})}
    assert manager.post(f"{API}/imports/plots", files=outline("B", 71.9), data=meant).is_success


def test_set_up_takes_a_known_rate_and_the_last_wash_until_something_is_measured(db, client):
    park, manager = add_park(db), client("manager")
    answers = {"soiling.rate_percent_per_day": "0.25", "last_cleaned": "2025-03-10"}
    assert "10 Mar 2025" in manager.post(f"{PAGES}/setup/soiling", data=answers).text
    db.refresh(park)
    assert (park.config.soiling.rate_percent_per_day, len(cleanings.of_park(db, park))) == (0.25, 3)
    store(db, park, date(2025, 4, 18), 72, pm10=200)
    add_up(db, park)
    assert "import weather back to that cleaning" in manager.get(f"{PAGES}/setup").text
    store(db, park, soiling_ratio=0.9)
    assert "Known soiling rate" not in manager.get(f"{PAGES}/setup").text


def test_a_late_entry_for_a_split_plot_cleans_its_blocks_and_is_billed_once(db, park, manager):
    manager.post(f"{API}/plots/{plots.of_park(db, park)[1].id}/split", json={"blocks": 2})
    logged = manager.post(f"{API}/cleanings", json=[{"plot": "A2", "date": "2025-04-18"}])
    add_up(db, park)
    assert (logged.json(), month(manager, "2025-04")["cleaning_cost"]) == ({"added": 1}, 25_000)
    assert reading.table(db, park, plot="A2.2")["soiling_ratio"].item() > 0.97
    manager.delete(f"{API}/cleanings/{manager.get(f'{API}/cleanings').json()[-1]['id']}")
    assert date(2025, 4, 18) not in cleanings.last_dates(db, park, LAST).values()


def test_a_metered_plots_clean_output_is_that_of_its_meter(db, park, manager):
    loaded = load_model(db, park, LAST)
    rated = reading.table(db, park, plot="A1")["clean_kwh"].sum()
    power = 0.85 * ac_power_kw(panel_light(loaded.weather, array := loaded.model.arrays[0]), array)
    values = {
        (loaded.plot_ids[0], "ac_power"): hourly(FIRST, power),
        (None, "ghi"): hourly(FIRST, loaded.weather.hours["ghi"].to_numpy()),
    }
    series.store(db, park, values, series.Origin("file", "meter.csv"), by=SYSTEM)
    add_up(db, park)
    days = reading.table(db, park, plot="A1")
    assert (days["clean_kwh"] - days["lost_kwh"]).sum() == pytest.approx(power.sum(), rel=0.005)
    assert days["clean_kwh"].sum() < 0.9 * rated


def test_cleanings_stored_by_the_first_release_keep_their_price(db, dustline):
    def spent():
        return sum(
            day.cost for day in spending.work_done(db, park, date(2025, 1, 1), date(2025, 4, 30))
        )

    assert dustline("restore", FORMATS / "0001.zip").code == 0
    park = parks.get(db, "thar", by=SYSTEM)
    reported = sum(one.cleaning_cost for one in months.available(db, park))
    parks.configure(db, park, park.config.model_copy(update={"cleaning_methods": []}), by=SYSTEM)
    assert spent() == reported > 0


def test_a_file_says_when_it_brings_a_retired_plot_back_and_states_a_first_day(db, client):
    park, manager = add_park(db), client("manager")
    manager.post(f"{API}/plots/{plots.of_park(db, park)[0].id}/retirement")
    file = outline("A1", 71.9, commissioned="2025-04-05")
    assert "Retired earlier" in manager.post(f"{API}/imports/plots", files=file).text
    assert manager.get(f"{API}/plots").json()[0]["first_day"] == "2025-04-05"
