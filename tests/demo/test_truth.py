from dataclasses import replace
from datetime import date
from itertools import combinations

import pandas as pd
import pytest

from dustline.demo.climate import LATITUDE, LONGITUDE, bhadla_weather
from dustline.demo.layout import bhadla_plots
from dustline.demo.true_dust import LAWS
from dustline.demo.true_plot import PlotStory, TrueSite, true_plot


@pytest.fixture(scope="module")
def spring():
    return bhadla_weather(date(2025, 1, 1), date(2025, 4, 30))


def test_a_date_has_the_same_weather_in_any_period(spring):
    week = bhadla_weather(date(2025, 3, 3), date(2025, 3, 9))
    pd.testing.assert_frame_equal(week, spring.loc["2025-03-03":"2025-03-09"], check_freq=False)


def test_the_climate_is_the_one_published_for_bhadla():
    weather = bhadla_weather(date(2020, 1, 1), date(2029, 12, 31))
    by_month = weather.groupby(weather.index.month)
    rain = by_month["precipitation"].sum() / 10
    wind_at_10_m = by_month["wind_speed"].mean() / 0.6
    assert rain.mean() == pytest.approx(21, rel=0.2)
    assert set(rain.nlargest(2).index) == {7, 8}
    assert (wind_at_10_m.min(), wind_at_10_m.max()) == pytest.approx((2.2, 4.6), rel=0.1)
    assert weather["ghi"].mean() * 24 / 1000 == pytest.approx(5.72, rel=0.1)


def test_plots_are_valid_and_do_not_overlap():
    outlines = [plot.outline for plot in bhadla_plots()]
    assert len(outlines) == 36
    assert all(outline.is_valid and outline.geom_type == "Polygon" for outline in outlines)
    assert not any(one.intersects(other) for one, other in combinations(outlines, 2))


@pytest.mark.parametrize("law", LAWS)
def test_dust_gathers_until_a_wash_whether_logged_or_not(spring, law):
    story = PlotStory(1000, 800, washes=(date(2025, 2, 1),), unlogged_washes=(date(2025, 4, 1),))
    site = TrueSite(spring.assign(precipitation=0.0), LATITUDE, LONGITUDE, law)
    ratio = true_plot(site, story).daily["soiling_ratio"]
    assert ratio[["2025-01-31", "2025-03-31"]].max() < 0.95
    assert ratio[["2025-02-01", "2025-04-01"]].min() > 0.99


def test_a_string_fault_costs_power_but_is_not_soiling(spring):
    site, sound = TrueSite(spring, LATITUDE, LONGITUDE), PlotStory(1000, 1000, dust_factor=0)
    faulty = true_plot(
        site, replace(sound, string_fault=(date(2025, 2, 1), date(2025, 2, 28), 0.1))
    )
    share = faulty.hourly["ac_power"] / true_plot(site, sound).hourly["ac_power"]
    assert share["2025-02"].median() == pytest.approx(0.9)
    assert share["2025-03"].median() == pytest.approx(1)
    assert faulty.daily["soiling_ratio"].min() == pytest.approx(1)
