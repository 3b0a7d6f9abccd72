from datetime import date

import pandas as pd
import pytest

from dustline.services import plots, sensor_wipes
from dustline.services.access import SYSTEM
from dustline.services.estimates import reading
from dustline.services.production import findings
from tests.support.estimating import estimate
from tests.support.parks import add_park
from tests.support.production import FIRST, LAST, log_washes, site, store, truth

sqlite_only = pytest.mark.sqlite_only


def error(db, park, name="A1"):
    """What the latest estimate made of a plot's meter, less its truth, by day."""
    rows = reading.table(db, park, plot=name).query("production_age_days == 0")
    ratio = rows["production_ratio"].set_axis(pd.to_datetime(rows["date"]))
    return (ratio - truth()[name].daily["soiling_ratio"]).dropna()


def add_meter(db, park, *, power=1.0, light=1.0, later_by=0):
    """A1's meter and the park's sensors, each times a factor or an hourly series of them."""
    hours = truth()["A1"].hourly
    columns = {
        ("A1", "ac_power"): (hours["ac_power"] * power).shift(later_by),
        (None, "poa_global"): hours["poa_global"] * light,
        (None, "temp_module"): hours["temp_module"],
        (None, "precipitation"): site().weather["precipitation"],
    }
    store(db, park, columns)
    log_washes(db, park)


def test_each_metered_plot_gives_its_soiling_ratio(db, metered_park):
    estimate(db, metered_park, LAST)
    for name in truth():
        found = error(db, metered_park, name)
        assert len(found) > 105
        assert abs(found.median()) < 0.01
        assert found.abs().quantile(0.9) < 0.03


@sqlite_only
def test_nothing_later_leaks_into_an_earlier_day(db, metered_park):
    estimate(db, metered_park, date(2025, 3, 15))
    then = reading.table(db, metered_park)
    store(db, metered_park, {("A1", "ac_power"): 0.5 * truth()["A1"].hourly["ac_power"]["2025-04"]})
    estimate(db, metered_park, LAST)
    estimate(db, metered_park, date(2025, 3, 15))
    pd.testing.assert_frame_equal(reading.table(db, metered_park), then)


@sqlite_only
@pytest.mark.parametrize("light", ["ghi", "modelled ghi", "another plot's sensor"])
def test_daily_energy_is_compared_with_whatever_light_there_is(db, park, light):
    energy = truth()["A1"].hourly["ac_power"].resample("D").sum(min_count=24)
    store(db, park, {("A1", "energy"): energy}, seconds=86_400)
    columns = {(None, "ghi"): site().weather["ghi"]}
    if light == "another plot's sensor":
        columns = {("A2", "poa_global"): truth()["A2"].hourly["poa_global"]}
    columns[None, "temp_air"] = site().weather["temp_air"]
    store(db, park, columns, modelled=light == "modelled ghi")
    log_washes(db, park)
    estimate(db, park, LAST)
    found = error(db, park)
    assert len(found) > 95
    assert found.rolling(15).median().abs().max() < 0.03


@sqlite_only
def test_the_meter_of_a_park_with_one_plot_is_that_plots(db):
    park = add_park(db, plot_count=1)
    recorded = truth()["A1"].hourly[["ac_power", "poa_global", "temp_module"]]
    store(db, park, {(None, name): column for name, column in recorded.items()})
    log_washes(db, park)
    estimate(db, park, LAST)
    assert abs(error(db, park).median()) < 0.01


@sqlite_only
def test_the_meter_of_a_whole_park_says_why_it_is_not_used(db, park):
    store(db, park, {(None, "ac_power"): truth()["A1"].hourly["ac_power"]})
    assert any("cannot tell the plots apart" in note for note in estimate(db, park, LAST).notes)


@sqlite_only
def test_a_meter_with_too_few_days_says_so_on_its_page_and_in_the_run(db, park, dustline, client):
    add_meter(db, park)
    store(db, park, {("A2", "ac_power"): truth()["A2"].hourly["ac_power"][:72]})
    assert "The meter of A2 is not used." in dustline("run", "thar", "--as-of", LAST).err
    assert len(error(db, park)) > 105
    second = plots.of_park(db, park)[1]
    assert "14 are needed" in client("viewer").get(f"/parks/thar/plots/{second.id}").text


@sqlite_only
@pytest.mark.parametrize(("later_by", "named"), [(1, "1 hour later"), (-5, "5 hours earlier")])
def test_a_meters_clock_offset_is_named_and_allowed_for(db, park, later_by, named):
    add_meter(db, park, later_by=later_by)
    assert any(named in note for note in estimate(db, park, LAST).notes)
    assert error(db, park).abs().quantile(0.9) < 0.03


@sqlite_only
def test_hours_at_an_export_limit_are_no_evidence(db, park):
    """The limit follows the sun, so nothing but its own series gives it away."""
    hours = truth()["A1"].hourly
    limit = 0.85 * hours["ac_power"]["2025-04-10":]
    add_meter(db, park, power=(limit / hours["ac_power"]).fillna(1))
    store(db, park, {("A1", "export_limit"): limit})
    estimate(db, park, LAST)
    assert error(db, park).index.max() < pd.Timestamp("2025-04-10")
    assert findings.of_park(db, park) == []


@sqlite_only
def test_a_sensor_that_soils_hides_dust_until_its_wipes_are_logged(db, park):
    """It gathers 0.1% a day and is wiped every 30 days."""
    add_meter(
        db, park, light=1 - 0.001 * ((site().days - pd.Timestamp(FIRST)).days % 30).to_numpy()
    )
    true = truth()["A1"].daily["soiling_ratio"].iloc[-1]

    def last_error():
        estimate(db, park, LAST)
        return reading.table(db, park, plot="A1")["soiling_ratio"].iloc[-1] - true

    hidden = last_error()
    wipes = [sensor_wipes.NewWipe(None, day) for day in pd.date_range(FIRST, LAST, freq="30D").date]
    sensor_wipes.record(db, park, wipes, by=SYSTEM)
    assert hidden > 0.015
    assert abs(last_error()) < 0.6 * hidden
