"""Weather for tests of the models: steady made-up series, and the real year from Jaipur."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd

from dustline.estimation.park import Site
from dustline.estimation.weather import prepare_weather
from dustline.intervals import Intervals
from tests.support.needs import shared_file

BHADLA = Site(27.5015, 71.9358, "Asia/Kolkata")
FIRST = date(2025, 3, 1)


def steps(values, step="1h", start=FIRST, timezone=BHADLA.timezone):
    """`values` in consecutive steps from a local midnight; NaN is a gap."""
    index = pd.date_range(start, periods=len(values), freq=step, tz=timezone)
    return Intervals.from_series(pd.Series(values, index), pd.Timedelta(step).total_seconds())


def dusty_series(days, rain_on=(), start=FIRST):
    """Steady dusty air, with 20 mm of rain late on each of the days numbered in `rain_on`."""
    rain = np.zeros((days, 24))
    rain[list(rain_on), 20:22] = 10
    steady = {"pm2_5": 75, "pm10": 150, "wind_speed": 1, "relative_humidity": 70}
    series = {name: steps(np.full(24 * days, value), start=start) for name, value in steady.items()}
    return series | {"precipitation": steps(rain.ravel(), start=start)}


def weather_of(series, days, **options):
    return prepare_weather(series, BHADLA, FIRST, FIRST + timedelta(days - 1), **options)


@cache
def jaipur_weather():
    columns = {
        "PM2.5 (µg/m³)": "pm2_5",
        "PM10 (µg/m³)": "pm10",
        "AT (°C)": "temp_air",
        "RH (%)": "relative_humidity",
        "WS (m/s)": "wind_speed",
        "WD (deg)": "wind_direction",
        "RF (mm)": "precipitation",
        "SR (W/mt2)": "ghi",
    }
    table = pd.read_csv(shared_file("weather/cpcb_jaipur_2025.csv"), index_col=0, parse_dates=True)
    table = table.tz_localize(BHADLA.timezone)
    series = {name: Intervals.from_series(table[column], 900) for column, name in columns.items()}
    return prepare_weather(series, BHADLA, date(2025, 1, 1), date(2025, 12, 31))
