from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from dustline.intervals import Intervals
from dustline.services import cleanings, plots, series
from dustline.services.access import SYSTEM
from dustline.services.estimates import details, reading
from dustline.store import estimates
from tests.support.estimating import add_station, estimate
from tests.support.parks import add_dusty_weather, hourly

sqlite_only = pytest.mark.sqlite_only


def test_weather_alone_gives_an_uncalibrated_estimate_priced_at_the_tariff(db, park):
    add_dusty_weather(db, park)
    first = plots.of_park(db, park)[0]
    cleanings.record(db, park, [cleanings.NewCleaning(first.id, park.today())], by=SYSTEM)
    stored = estimate(db, park)
    today = reading.table(db, park, first=park.today()).set_index("plot")
    assert stored.notes[0].startswith("Not calibrated")
    assert today["dust_level"].tolist() == ["CLN", "HAL", "HAL"]
    dirty = today.loc["A2"]
    assert dirty["lost_kwh"] == pytest.approx(
        dirty["clean_kwh"] * (1 - dirty["soiling_ratio"]), 0.05
    )
    assert dirty["lost_money"] == pytest.approx(2.6 * dirty["lost_kwh"], rel=1e-3)
    # Field optics lose about 2.8% per g/m² head on, and more at a slant.
    assert 0.028 < -np.log(dirty["soiling_ratio"]) / dirty["dust_g_m2"] < 0.05


@pytest.mark.parametrize("on_plot", [True, False])
def test_an_imported_station_calibrates_the_whole_park(db, park, on_plot):
    add_dusty_weather(db, park)
    add_station(db, park, 1 - 0.001 * np.arange(40), on_plot=on_plot)
    stored = estimate(db, park)
    today = reading.table(db, park, first=park.today())
    assert today["soiling_ratio"].to_numpy() == pytest.approx(0.961, abs=0.004)
    assert today["physics_ratio"].max() < 0.9
    assert details.of(stored).calibration.fitted
    assert not any("calibrated" in note for note in stored.notes)


@sqlite_only
def test_a_station_that_writes_zero_at_night_needs_no_weather(db, park):
    by_hour = np.tile(np.where(np.isin(np.arange(24), range(7, 18)), 0.93, 0), 5)
    by_hour[36] = 0.4
    key = (plots.of_park(db, park)[0].id, "soiling_ratio")
    values = {key: hourly(park.today() - timedelta(days=4), by_hour)}
    series.store(db, park, values, series.Origin("file", "station.csv"), by=SYSTEM)
    estimate(db, park)
    rows = reading.table(db, park, plot="A1")
    assert rows["station_ratio"].tolist() == [0.93] * 5
    assert rows["soiling_ratio"].to_numpy() == pytest.approx(0.93, abs=0.005)


@sqlite_only
def test_an_imported_pair_of_modules_is_a_station(db, park):
    sun = np.tile(8 * np.sin(np.pi * (np.arange(24) - 6) / 12).clip(0), 3)
    start, plot_id = park.today() - timedelta(days=2), plots.of_park(db, park)[0].id
    values = {
        (plot_id, "current"): hourly(start, 0.9 * sun),
        (plot_id, "reference_current"): hourly(start, sun),
    }
    series.store(db, park, values, series.Origin("file", "pair.csv"), by=SYSTEM)
    estimate(db, park)
    assert reading.table(db, park, plot="A1")["station_ratio"].tolist() == pytest.approx(
        [0.9] * 3, abs=0.003
    )


@sqlite_only
def test_a_silent_station_shows_its_age_and_is_remarked_on(db, park):
    add_dusty_weather(db, park)
    times = pd.DatetimeIndex([park.start_of(park.today() - timedelta(days=20))])
    weekly = Intervals.from_series(pd.Series([0.95], times), 7 * 86_400)
    key = (plots.of_park(db, park)[0].id, "soiling_ratio")
    series.store(db, park, {key: weekly}, series.Origin("file", "by hand.csv"), by=SYSTEM)
    assert "last measured" in estimate(db, park).notes[0]
    today = reading.table(db, park, plot="A1").iloc[-1]
    assert (today["station_ratio"], today["station_age_days"]) == (0.95, 20)


@sqlite_only
def test_a_run_for_a_past_day_is_the_same_whatever_came_later(db, park):
    add_dusty_weather(db, park)
    add_station(db, park, np.full(40, 0.98))
    past = park.today() - timedelta(days=10)
    estimate(db, park, past)
    before = reading.table(db, park)
    add_station(db, park, np.full(10, 0.5))
    estimate(db, park, past)
    pd.testing.assert_frame_equal(reading.table(db, park), before)


@sqlite_only
def test_a_retired_plot_takes_its_station_with_it(db, park):
    add_dusty_weather(db, park)
    add_station(db, park, np.full(40, 0.98))
    plots.retire(db, park, [plots.of_park(db, park)[0].id], by=SYSTEM)
    assert "source_station" not in estimate(db, park).fields


def test_corrected_weather_counts_at_once_and_earlier_runs_leave_no_trace(db, park):
    add_dusty_weather(db, park, days=60)
    add_station(db, park, 1 - 0.001 * np.arange(20), on_plot=False)
    past = park.today() - timedelta(days=25)
    fresh = dict(estimates.read(db, estimate(db, park, past)))

    rain = {(None, "precipitation"): hourly(past - timedelta(days=3), [5.0] * 6, park.timezone)}
    batch = series.store(db, park, rain, series.Origin("file", "corrected.csv"), by=SYSTEM)
    rinsed = estimates.read(db, estimate(db, park, past))
    assert (1 - rinsed["soiling_ratio"][:, -1] < (1 - fresh["soiling_ratio"][:, -1]) / 2).all()

    estimate(db, park)
    series.undo(db, park, batch.id, by=SYSTEM)
    again = estimates.read(db, estimate(db, park, past))
    assert all(np.array_equal(again[name], fresh[name], equal_nan=True) for name in fresh)
