"""Simulated parks under Jaipur's measured weather, for the estimation benchmarks.

Dust, rain, wind, humidity and temperature are measured; sunlight, soiling and output are not.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from dustline.demo.climate import with_sunlight
from dustline.demo.true_plot import PlotStory, TruePlot, TrueSite, true_plot
from dustline.estimation.daily import Cleaning, DailyModel, PlotArray
from dustline.estimation.daily import TrueSite as Place
from dustline.estimation.performance import (
    Conditions,
    Performance,
    analyse_performance,
    daily_performance,
)
from dustline.estimation.weather import prepare_weather
from dustline.intervals import Intervals

LATITUDE, LONGITUDE, TIMEZONE = 26.9, 75.8, "Asia/Kolkata"
FIRST, LAST = date(2025, 1, 1), date(2025, 12, 31)
PLOTS, METERED = 12, 6
COLUMNS = {
    "PM2.5 (µg/m³)": "pm2_5",
    "PM10 (µg/m³)": "pm10",
    "RF (mm)": "precipitation",
    "WS (m/s)": "wind_speed",
    "RH (%)": "relative_humidity",
    "AT (°C)": "temp_air",
}


@dataclass(frozen=True)
class SimulatedPark:
    """The first `METERED` plots have meters."""

    site: TrueSite
    plots: list[TruePlot]

    @property
    def truth(self) -> np.ndarray:
        return np.array([plot.daily["soiling_ratio"] for plot in self.plots])


def jaipur_weather(path: Path) -> pd.DataFrame:
    """The station's year by the hour, its gaps filled."""
    table = pd.read_csv(path, index_col="Timestamp", parse_dates=True)[list(COLUMNS)]
    hours = table.rename(columns=COLUMNS).tz_localize(TIMEZONE).resample("h")
    means = hours.mean().interpolate(limit_direction="both")
    return means.assign(precipitation=hours["precipitation"].sum())


def simulated_park(weather: pd.DataFrame, law: str, seed: int, dusty: bool = True) -> SimulatedPark:
    """Twelve plots, washed every 30 to 75 days, whose dust differs about twofold.

    Two metered plots each have two washes missing from the log, and another loses 5 to 12% of
    its strings for 20 to 60 days. Without `dusty` they are always clean and never washed.
    """
    chance = np.random.default_rng(seed)
    site = TrueSite(
        with_sunlight(weather, LATITUDE, LONGITUDE, seed), LATITUDE, LONGITUDE, law, seed
    )
    stories = [_story(chance, number) for number in range(PLOTS)]
    if not dusty:
        stories = [replace(s, dust_factor=0, washes=(), unlogged_washes=()) for s in stories]
    return SimulatedPark(site, [true_plot(site, story) for story in stories])


def _story(chance: np.random.Generator, number: int) -> PlotStory:
    cycle = int(chance.integers(30, 76))
    washes = [FIRST + timedelta(days=d) for d in range(int(chance.integers(10, cycle)), 365, cycle)]
    unlogged = [washes[i] for i in chance.choice(len(washes), 2, replace=False) if number < 2]
    begins = FIRST + timedelta(days=int(chance.integers(20, 300)))
    fault = (
        begins,
        begins + timedelta(days=int(chance.integers(20, 61))),
        chance.uniform(0.05, 0.12),
    )
    return PlotStory(
        dc_kw=10_000,
        ac_kw=7_400,
        tilt=25,
        mount="tracker" if number % 6 == 5 else "fixed",
        dust_factor=float(np.exp(chance.normal(0, 0.2))),
        washes=tuple(day for day in washes if day not in unlogged),
        unlogged_washes=tuple(sorted(unlogged)),
        string_fault=fault if number == 2 else None,
        seed=number,
    )


def hourly(series: pd.Series) -> Intervals:
    return Intervals.from_series(series, 3600)


def measured_days(site: TrueSite, plot: TruePlot) -> pd.DataFrame:
    """The daily performance index, from the plot's meter and sensors."""
    conditions = Conditions.measured(
        FIRST,
        site.days[-1].date(),
        TIMEZONE,
        hourly(plot.hourly["poa_global"]),
        temp_module=hourly(plot.hourly["temp_module"]),
    )
    return daily_performance(hourly(plot.hourly["ac_power"]), conditions, plot.story.ac_kw)


def daily_rain(site: TrueSite) -> pd.Series:
    return site.weather["precipitation"].groupby(site.days).sum()


def performance(site: TrueSite, plot: TruePlot, last: date = LAST) -> Performance:
    return analyse_performance(
        measured_days(site, plot).loc[: pd.Timestamp(last)],
        rain=daily_rain(site),
        pm10=site.weather["pm10"].groupby(site.days).mean(),
        cleanings=plot.story.washes,
    )


def production_evidence(park: SimulatedPark, last: date = LAST) -> pd.DataFrame:
    results = [performance(park.site, plot, last) for plot in park.plots[:METERED]]
    return pd.concat(
        result.evidence.assign(
            plot_id=number,
            source="production",
            origin="meter",
            baseline_sigma=result.baseline_sigma,
            relative=result.relative,
        )
        for number, result in enumerate(results)
    )


def satellite_noise(seed: int) -> pd.DataFrame:
    """A scene every five days that says nothing about dust."""
    index = pd.MultiIndex.from_product(
        [range(PLOTS), pd.date_range(FIRST, LAST, freq="5D")], names=["plot_id", "date"]
    )
    value = np.random.default_rng(seed).normal(0, 0.02, len(index))
    columns = {"value": value, "sigma": 0.02, "source": "satellite", "origin": "noise"}
    return pd.DataFrame(columns, index).reset_index()


def daily_model(park: SimulatedPark, last: date = LAST) -> DailyModel:
    series = {name: hourly(values) for name, values in park.site.weather.items()}
    weather = prepare_weather(series, Place(LATITUDE, LONGITUDE, TIMEZONE), FIRST, last)
    stories = [plot.story for plot in park.plots]
    arrays = [PlotArray(s.dc_kw, s.ac_kw, s.tilt, s.azimuth, s.mount) for s in stories]
    return DailyModel(weather, arrays)


def logged_cleanings(park: SimulatedPark) -> list[Cleaning]:
    return [Cleaning(n, day) for n, plot in enumerate(park.plots) for day in plot.story.washes]
