"""A small park to test on."""

import numpy as np
import pandas as pd
import pytest
import shapely

from dustline.intervals import Intervals
from dustline.park_config import ParkConfig
from dustline.services import parks, plots, series
from dustline.services.access import SYSTEM

PARK = {
    "slug": "thar",
    "name": "Thar Solar Park",
    "timezone": "Asia/Kolkata",
    "currency": "INR",
    "tariff_per_kwh": 2.6,
    "plot_defaults": {"tilt": 25, "azimuth": 180},
    "cleaning_methods": [
        {"name": "tractor", "cost_per_mw": 2500, "water_litres_per_mw": 7000, "mw_per_day": 50}
    ],
}


# Nothing here is flat or free, so a figure that leaves out a term, or takes another month's or
# plot's tariff, comes out wrong. Washing a plot costs 10 × (2,500 + 7,000 × 0.2) = 39,000.
TARIFFS = [2.0, 2.5, 3.0, 4.0, 4.5, 5.0, 5.5, 4.8, 4.2, 3.6, 2.8, 2.2]
CALL_OUT = 4000
PRICED = {
    "monthly_tariffs": TARIFFS,
    "planning": {"water_price_per_litre": 0.2},
    "cleaning_methods": [PARK["cleaning_methods"][0] | {"call_out_cost": CALL_OUT}],
}


def add_park(db, *, plot_count=3, **changes):
    """A park at Bhadla whose plots A1, A2, ... have 10 MW each and lie in rows of 40."""
    park = parks.create(db, ParkConfig.model_validate(PARK | changes), by=SYSTEM)
    corners = [(71.9 + 0.005 * (n % 40), 27.5 + 0.005 * (n // 40)) for n in range(plot_count)]
    outlines = [
        plots.NewPlot(f"A{n}", shapely.box(x, y, x + 0.0045, y + 0.004), {"dc_kw": 10_000})
        for n, (x, y) in enumerate(corners, 1)
    ]
    plots.save(db, park, outlines, by=SYSTEM)
    return park


def hourly(start, values, timezone="Asia/Kolkata"):
    times = pd.date_range(start, periods=len(values), freq="h", tz=timezone)
    return Intervals.from_series(pd.Series(values, index=times, dtype=float), 3600)


def add_dusty_weather(db, park, days=40, last=None):
    """Calm, dry and dusty through the end of `last`, by default today."""
    start = pd.Timestamp(last or park.today()) - pd.Timedelta(days=days - 1)
    levels = {"pm10": 200, "pm2_5": 80, "precipitation": 0, "wind_speed": 1, "temp_air": 28}
    values = {
        (None, quantity): hourly(start, np.full(24 * days, level), park.timezone)
        for quantity, level in (levels | {"relative_humidity": 60}).items()
    }
    series.store(db, park, values, series.Origin("file", "weather.csv"), by=SYSTEM)


@pytest.fixture
def park(db):
    return add_park(db)
