"""What the map, the list of parks and a plot's page lead with."""

import re

import numpy as np
import pytest

from dustline.services import cleanings, overview, plots
from dustline.services.access import SYSTEM
from dustline.services.estimates import losses
from dustline.services.runs import pipeline
from dustline.services.weather.loading import load_model
from dustline.store import estimates
from tests.support.estimates import save_estimate
from tests.support.estimating import add_station, estimate
from tests.support.parks import add_dusty_weather

pytestmark = pytest.mark.sqlite_only
MAP = "/parks/thar"


def figures(page):
    """Each headline figure by its label."""
    return dict(re.findall(r'stat-label">(.*?)</span>\s*<strong[^>]*>(.*?)<', page.text))


def lead(page):
    return next(iter(figures(page).values()))


@pytest.fixture
def restate(db, park):
    """Runs an estimate, then sets fields of it to one value each; None takes a field out."""
    add_dusty_weather(db, park, days=3)

    def run(**values):
        made = estimate(db, park)
        fields = {name: one for name, one in estimates.read(db, made).items() if name not in values}
        shape = fields["physics_ratio"].shape
        fields |= {name: np.full(shape, one) for name, one in values.items() if one is not None}
        same = {name: getattr(made, name) for name in ("first_day", "plot_ids", "details")}
        estimates.save(db, park, fields=fields, **same)
        db.commit()
        return f"{MAP}/plots/{made.plot_ids[0]}"

    return run


def test_pages_lead_with_the_range_until_something_is_measured(db, park, restate, client):
    viewer = client("viewer")
    band = {"soiling_ratio": 0.96, "p10": 0.9, "p90": 0.99, "lost_money": 400}
    plot = restate(**band, lost_money_low=50, lost_money_high=1200)
    pages = [viewer.get(path) for path in ("/", MAP, plot)]
    assert [lead(page) for page in pages] == ["₹150 to ₹3,600"] * 2 + ["₹50 to ₹1,200"]
    assert {figures(page)["Soiling loss"] for page in pages} == {"1.0% to 10.0%"}
    assert viewer.get(f"{MAP}/map").json()["tips"][0] == "1.0–10.0% lost, not measured"

    # Each point of loss is worth 100.
    restate(**band, lost_money_low=None, lost_money_high=None)
    assert lead(viewer.get(plot)) == "₹100 to ₹1,000"

    add_station(db, park, [0.96] * 3, on_plot=False)
    restate(**band)
    pages = [viewer.get(path) for path in ("/", MAP, plot)]
    assert [lead(page) for page in pages] == ["₹1,200", "₹1,200", "₹400"]
    assert {figures(page)["Soiling loss"] for page in pages} == {"4.0%"}


def test_one_old_measurement_counts_and_a_source_without_values_does_not(db, park):
    ratios, said = np.full((3, 100), 0.9), np.full((3, 100), np.nan)
    assert not overview.is_measured(db, save_estimate(db, park, ratios, source_logger=said))
    said[2, 0] = 0.9
    assert overview.is_measured(db, save_estimate(db, park, ratios, source_logger=said))


def test_the_range_of_money_leaves_out_what_inverters_would_clip_anyway(db, park):
    add_dusty_weather(db, park, days=1)
    limited = plots.of_park(db, park)[0]
    plots.edit(db, park, {limited.id: {"ac_kw": 3000}}, by=SYSTEM)
    p10, p90 = np.full((3, 1), 0.8), np.ones((3, 1))
    money = losses.likely_money(load_model(db, park, park.today()), p10, p90)
    assert money["lost_money_low"] == pytest.approx(0, abs=1)
    assert 0 < money["lost_money_high"][0, 0] < money["lost_money_high"][1, 0] / 2


@pytest.mark.parametrize("measured", [None, 1])
def test_a_spotless_park_never_reads_as_certain_of_no_loss(restate, client, measured):
    plot = restate(soiling_ratio=1, p10=0.9999, p90=1, lost_money=0, source_logger=measured)
    for path in ("/", MAP, plot):
        page = client("viewer").get(path)
        assert figures(page)["Soiling loss"] == "under 0.1%"
        assert not re.search(r"(?<![\d.])0\.0(%| to|–)", page.text)


def test_the_rate_shows_everywhere_and_is_not_zero_where_it_is_not_known(restate, client, dustline):
    viewer = client("viewer")

    def shown(plot):
        return (
            {figures(viewer.get(path))["Soiling rate"] for path in (MAP, plot)},
            viewer.get(f"{MAP}/map?layer=rate").json()["tips"][0],
            dustline("export", "soiling", "thar").rows[0]["rate_percent_per_day"],
            viewer.get(f"/api/v1{MAP}/soiling").json()["days"][0]["rate_percent_per_day"],
        )

    assert shown(restate(rate_percent_per_day=0.25)) == ({"0.25%"}, "0.25% a day", "0.25", 0.25)
    assert shown(restate(rate_percent_per_day=None)) == ({"not known"}, "no data", "", None)


def test_a_plot_that_is_not_in_service_is_not_shown_as_dirty(restate, client):
    plot = restate(in_service=0)
    assert client("viewer").get(f"{MAP}/map").json()["tips"] == ["no data"] * 3
    assert "not yet in service" in client("viewer").get(plot).text


def test_reports_and_the_forecast_lead_with_the_range_too(db, park, client):
    def leads():
        pipeline.run(db, park, by=SYSTEM)
        energy, report, forecast = (
            figures(client("viewer").get(f"{MAP}/{page}"))
            for page in ("energy", "report", "forecast")
        )
        ahead = next(value for label, value in forecast.items() if "loss, uncleaned" in label)
        return [" to " in one for one in (energy["Lost to dust"], report["Lost to dust"], ahead)]

    add_dusty_weather(db, park, days=3)
    assert leads() == [True] * 3
    add_station(db, park, [0.96] * 3, on_plot=False)
    assert leads() == [False] * 3


@pytest.mark.parametrize(("p10", "asked"), [(0.8, True), (0.94, False)])
def test_a_metered_plot_with_a_wide_range_says_what_would_settle_it(restate, client, p10, asked):
    plot = restate(soiling_ratio=0.95, p10=p10, p90=0.96, source_production=0.95)
    assert ("Wash this plot and log it" in client("viewer").get(plot).text) == asked


def test_the_run_and_the_map_give_the_same_loss_when_plots_yield_differently(db, park, client):
    add_dusty_weather(db, park, days=12)
    add_station(db, park, 1 - 0.01 * np.arange(12), on_plot=False)
    washed = plots.of_park(db, park)[0].id
    plots.edit(db, park, {washed: {"dc_losses": 0.5}}, by=SYSTEM)
    cleanings.record(db, park, [cleanings.NewCleaning(washed, park.today())], by=SYSTEM)
    said = pipeline.run(db, park, by=SYSTEM).estimate.summary
    assert f"loss is {figures(client('viewer').get(MAP))['Soiling loss']} over 3 plots" in said
