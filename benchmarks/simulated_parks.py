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
from dustline.estimation.daily import Site as Place
from dustline.estimation.performance import Conditions
from dustline.estimation.performance.analysis import index_ratios
from dustline.estimation.performance.meter import Light, MeterRecord, read_meter
from dustline.estimation.performance.sky import Sky
from dustline.estimation.sun import sun_table
from dustline.estimation.weather import prepare_weather
from dustline.intervals import Intervals
from dustline.services.production.inputs import LIGHT_SOURCES

LATITUDE, LONGITUDE, TIMEZONE = 26.9, 75.8, "Asia/Kolkata"
PLACE = Place(LATITUDE, LONGITUDE, TIMEZONE)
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


def read(site: TrueSite, plot: TruePlot, first: date = FIRST, last: date = LAST) -> MeterRecord:
    """The plot's meter against its own sensors, as a run reads it."""
    light, heat, power = (
        hourly(plot.hourly[name]) for name in ("poa_global", "temp_module", "ac_power")
    )
    conditions = Conditions.measured(first, last, TIMEZONE, light, temp_module=heat)
    hours = pd.to_datetime(conditions.edges[:-1], unit="s", utc=True)
    sky = Sky.over(sun_table(hours, PLACE), _array(plot.story).orientation, conditions)
    return read_meter(power, Light(conditions, sky), plot.story.ac_kw)


def daily_rain(site: TrueSite) -> pd.Series:
    return site.weather["precipitation"].groupby(site.days).sum()


def meter_evidence(site: TrueSite, record: MeterRecord) -> pd.DataFrame:
    ratios = index_ratios(record.daily, daily_rain(site)[record.daily.index].to_numpy())
    rows = {"date": record.daily.index[ratios.days], "value": ratios.value, "sigma": ratios.sigma}
    seasonal = np.hypot(LIGHT_SOURCES["own"][1], record.seasonal_sigma)
    return pd.DataFrame(rows).assign(
        source="production", origin="meter", relative=True, seasonal_sigma=seasonal
    )


def production_evidence(park: SimulatedPark, last: date = LAST) -> pd.DataFrame:
    return pd.concat(
        meter_evidence(park.site, read(park.site, plot, last=last)).assign(plot_id=number)
        for number, plot in enumerate(park.plots[:METERED])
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
    weather = prepare_weather(series, PLACE, FIRST, last)
    return DailyModel(weather, [_array(plot.story) for plot in park.plots])


def _array(story: PlotStory) -> PlotArray:
    return PlotArray(story.dc_kw, story.ac_kw, story.tilt, story.azimuth, story.mount)


def logged_cleanings(park: SimulatedPark) -> list[Cleaning]:
    return [Cleaning(n, day) for n, plot in enumerate(park.plots) for day in plot.story.washes]
