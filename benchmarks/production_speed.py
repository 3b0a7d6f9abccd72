"""Soiling from production for a large park, through the database.

python -m benchmarks.production_speed [--plots 100] [--years 3]

Every plot has simulated 15-minute power, and they share one irradiance sensor. The cost is
proportional to the number of plots, so the figures are also given for 1,000.
"""

import argparse
import os
import tempfile
from datetime import date, timedelta

import numpy as np
import pandas as pd
import shapely
from sqlalchemy.orm import Session

from benchmarks.report import peak_memory_mb, stopwatch
from dustline.demo.climate import LATITUDE, LONGITUDE, TIMEZONE, bhadla_weather
from dustline.demo.true_plot import PlotStory, TrueSite, true_plot
from dustline.intervals import Intervals
from dustline.park_config import ParkConfig
from dustline.services import cleanings, installation, parks, plots, series
from dustline.services.access import SYSTEM
from dustline.services.production.evidence import evidence
from dustline.store.parks import Park

LAST = date(2025, 12, 31)
ORIGIN = series.Origin("demo", "simulated")


def quarter_hours(hourly: pd.Series) -> Intervals:
    hours = Intervals.from_series(hourly, 3600)
    start = (hours.start[:, None] + 900 * np.arange(4)).ravel()
    return Intervals(start, start + 900, np.repeat(hours.values.round(1), 4))


def add_park(db: Session, count: int, years: int) -> tuple[Park, dict[series.Key, Intervals]]:
    """A park with data until the day before `LAST`, and that last day's series."""
    first = LAST - timedelta(days=365 * years - 1)
    site = TrueSite(bhadla_weather(first, LAST), LATITUDE, LONGITUDE)
    config = ParkConfig(
        slug="big", name="Big", timezone=TIMEZONE, currency="INR", tariff_per_kwh=2.6
    )
    park = parks.create(db, config, by=SYSTEM)
    outline, size = shapely.box(71.93, 27.5, 71.94, 27.51), {"dc_kw": 1000, "ac_kw": 740}
    plots.save(db, park, [plots.NewPlot(f"P{n}", outline, size) for n in range(count)], by=SYSTEM)
    midnight, last_day = park.start_of(LAST).timestamp(), {}

    def store(key: series.Key, hourly: pd.Series) -> None:
        values = (
            quarter_hours(hourly)
            if key[1] != "precipitation"
            else Intervals.from_series(hourly, 3600)
        )
        series.store(db, park, {key: values.where(values.start < midnight)}, ORIGIN, by=SYSTEM)
        last_day[key] = values.where(values.start >= midnight)

    for n, plot in enumerate(plots.of_park(db, park)):
        washes = tuple(first + timedelta(days=day) for day in range(n % 45, 365 * years, 45))
        recorded = true_plot(site, PlotStory(1000, 740, washes=washes, seed=n)).hourly
        store((plot.id, "ac_power"), recorded["ac_power"])
        cleanings.record(db, park, [cleanings.NewCleaning(plot.id, d) for d in washes], by=SYSTEM)
    for name in ("poa_global", "temp_module", "precipitation", "pm10"):
        store((None, name), recorded.join(site.weather)[name])
    return park, last_day


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", type=int, default=100)
    parser.add_argument("--years", type=int, default=3)
    options = parser.parse_args()

    def timed(what: str, as_of: date) -> None:
        with stopwatch() as took:
            rows = len(evidence(db, park, as_of))
        scaled = took.cpu * 1000 / options.plots
        print(f"{what}: {took.cpu:.2f} CPU-s ({scaled:.1f} for 1,000 plots), {rows:,} ratios")

    with tempfile.TemporaryDirectory() as folder:
        os.environ["DUSTLINE_DATA_DIR"] = folder
        os.environ["DUSTLINE_DATABASE_URL"] = f"sqlite:///{folder}/benchmark.db"
        with installation.open_database() as db:
            park, last_day = add_park(db, options.plots, options.years)
            timed("First run", LAST - timedelta(days=1))
            series.store(db, park, last_day, ORIGIN, by=SYSTEM)
            timed("One more day", LAST)
            timed("Nothing new", LAST)
    print(f"Peak memory: {peak_memory_mb():.0f} MB")


if __name__ == "__main__":
    main()
