"""A park with simulated meters, whose truth is known."""

from datetime import date
from functools import cache

import pytest

from dustline.demo.climate import LATITUDE, LONGITUDE, bhadla_weather
from dustline.demo.true_plot import PlotStory, TrueSite, true_plot
from dustline.intervals import Intervals
from dustline.services import cleanings, plots, series
from dustline.services.access import SYSTEM

FIRST, LAST = date(2025, 1, 1), date(2025, 4, 30)
WASHES = (date(2025, 1, 25), date(2025, 4, 1))
UNLOGGED, FAULT_BEGINS = date(2025, 3, 1), date(2025, 4, 10)


@cache
def site():
    return TrueSite(bhadla_weather(FIRST, LAST).assign(precipitation=0.0), LATITUDE, LONGITUDE)


@cache
def truth():
    """A1 is sound, A2 has a wash that nobody logged, and A3 loses a fifth of its strings."""
    stories = {
        "A1": {},
        "A2": {"unlogged_washes": (UNLOGGED,)},
        "A3": {"string_fault": (FAULT_BEGINS, LAST, 0.2)},
    }
    return {
        name: true_plot(site(), PlotStory(10_000, 10_000, washes=WASHES, seed=seed, **story))
        for seed, (name, story) in enumerate(stories.items())
    }


def store(db, park, columns, modelled=False, seconds=3600):
    """`columns` are pandas series by (plot name or None, quantity)."""
    ids = {plot.name: plot.id for plot in plots.of_park(db, park)} | {None: None}
    values = {
        (ids[plot], quantity): Intervals.from_series(column, seconds)
        for (plot, quantity), column in columns.items()
    }
    return series.store(db, park, values, series.Origin("file", "x.csv", modelled), by=SYSTEM)


def log_washes(db, park):
    done = [
        cleanings.NewCleaning(p.id, day, "tractor")
        for p in plots.of_park(db, park)
        for day in WASHES
    ]
    cleanings.record(db, park, done, by=SYSTEM)


def add_meters(db, park):
    weather = {(None, name): column for name, column in site().weather.items()}
    sensors = {(None, name): truth()["A1"].hourly[name] for name in ("poa_global", "temp_module")}
    power = {(name, "ac_power"): plot.hourly["ac_power"] for name, plot in truth().items()}
    store(db, park, weather | sensors | power)
    log_washes(db, park)


@pytest.fixture
def metered_park(db, park):
    add_meters(db, park)
    return park
