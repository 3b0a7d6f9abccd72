from datetime import timedelta

import numpy as np
import pytest

from dustline import formats
from dustline.services import cleanings, plots, series
from dustline.services.access import SYSTEM
from dustline.services.estimates import history
from dustline.services.estimates.reasons import reasons
from dustline.store.production import Finding
from tests.support.estimating import add_station, estimate
from tests.support.parks import add_dusty_weather, hourly

pytestmark = pytest.mark.sqlite_only


def explained(db, park):
    estimate(db, park)
    return [" ".join(reasons(history.of_plot(db, park, plot))) for plot in plots.of_park(db, park)]


def test_the_last_thing_that_cleaned_a_plot_is_named(db, park):
    add_dusty_weather(db, park)
    wet, washed = (park.today() - timedelta(days=ago) for ago in (9, 4))
    rain = {(None, "precipitation"): hourly(wet, [10, 10, 10])}
    series.store(db, park, rain, series.Origin("file", "rain.csv"), by=SYSTEM)
    first = plots.of_park(db, park)[0]
    cleanings.record(db, park, [cleanings.NewCleaning(first.id, washed)], by=SYSTEM)
    cleaned, rained_on, _ = explained(db, park)
    assert f"4 days to gather since the cleaning on {formats.day(washed)}" in cleaned
    assert f"9 days to gather since 30 mm of rain on {formats.day(wet)}" in rained_on
    assert "the dust model alone" in cleaned


def test_measurements_and_their_oddities_are_explained(db, park):
    add_dusty_weather(db, park)
    ratios = 1 - 0.003 * (np.arange(40) % 25)
    ratios[33] = 0.6
    add_station(db, park, ratios)
    measured, other, _ = explained(db, park)
    assert "14 days to gather since a sudden recovery" in measured
    assert "measured here (soiling station)" in measured
    assert "1 value in the last 30 days disagreed" in measured
    assert "Nothing on this plot measures soiling" in other
    assert "recovery" not in other


def test_a_recovery_that_was_dismissed_is_not_asked_about_again(db, park):
    add_dusty_weather(db, park)
    add_station(db, park, 1 - 0.003 * (np.arange(40) % 25))
    assert "please log it" in explained(db, park)[0]
    plot, day = plots.of_park(db, park)[0], park.today() - timedelta(days=13)
    found = {"kind": "cleaning", "first": day, "last": day, "size": 0.07, "ongoing": False}
    db.add(Finding(park_id=park.id, plot_id=plot.id, state="dismissed", **found))
    db.commit()
    assert "please log it" not in explained(db, park)[0]
    assert not history.of_plot(db, park, plot).fields["unlogged"].any()
