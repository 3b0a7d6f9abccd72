"""A small simulated park whose true dust follows a law other than the estimator's."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd

from dustline.demo import true_plot as simulator
from dustline.demo.climate import LATITUDE, LONGITUDE, TIMEZONE, bhadla_weather
from dustline.estimation.daily import Cleaning, DailyModel, PlotArray, Site
from dustline.estimation.weather import prepare_weather
from dustline.intervals import Intervals

FIRST, DAYS = date(2025, 3, 1), 200
DATES = pd.date_range(FIRST, periods=DAYS)
FACTORS = (1.0, 1.2, 0.85, 1.1, 0.9, 1.05)


def day(index):
    return FIRST + timedelta(days=index)


@cache
def weather():
    return bhadla_weather(FIRST, day(DAYS - 1))


@cache
def model(plots=6, days=DAYS, with_weather=True):
    series = {name: Intervals.from_series(values, 3600) for name, values in weather().items()}
    site = Site(LATITUDE, LONGITUDE, TIMEZONE)
    prepared = prepare_weather(series if with_weather else {}, site, FIRST, day(days - 1))
    return DailyModel(prepared, [PlotArray(1000)] * plots)


def washes(plot):
    return tuple(day(index) for index in range(20 + 7 * plot, DAYS, 45))


def cleanings(plots=6):
    return [Cleaning(plot, washed) for plot in range(plots) for washed in washes(plot)]


@cache
def truth(law="settling", factors=FACTORS):
    """(plots, days)"""
    site = simulator.TrueSite(weather(), LATITUDE, LONGITUDE, law, seed=7)
    stories = [
        simulator.PlotStory(1000, 800, dust_factor=factor, washes=washes(plot), seed=plot)
        for plot, factor in enumerate(factors)
    ]
    return np.array([simulator.true_plot(site, s).daily["soiling_ratio"] for s in stories])


def rows(plot, values, source="production", sigma=0.01, origin=None, dates=DATES):
    return pd.DataFrame(
        {
            "plot_id": plot,
            "date": dates[: len(values)],
            "source": source,
            "origin": origin or f"{source} {plot}",
            "value": values,
            "sigma": sigma,
        }
    )


def measured(ratios, plots, source="production", sigma=0.01, seed=0):
    """Daily measurements of some of the plots, with independent noise."""
    chance = np.random.default_rng(seed)
    noisy = ratios * (1 + chance.normal(0, sigma, ratios.shape))
    parts = [rows(plot, noisy[plot], source, sigma) for plot in plots]
    return pd.concat(parts, ignore_index=True).assign(baseline_sigma=0.003)


def rmse(estimated, true):
    """In points, for each plot."""
    return 100 * np.sqrt(((estimated - true) ** 2).mean(axis=-1))
