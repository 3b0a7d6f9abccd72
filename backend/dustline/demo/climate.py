"""Simulated weather in the climate of Bhadla, Rajasthan.

Supe et al. 2020 (Remote Sensing 12, 1466) give the outline: monthly rain from 2 to 84 mm with a
mean of 21 mm and a peak in July and August, monthly wind from 2.2 to 4.6 m/s out of the west and
north-west, and a dusty season from January to May with storms from March. The monthly values
within that outline, and all particle concentrations, are our own.
"""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pvlib
from numpy.typing import NDArray

from dustline.demo.chance import local_days, normal, spell, uniform

LATITUDE, LONGITUDE, TIMEZONE = 27.5015, 71.9358, "Asia/Kolkata"

RAIN_MM = (3, 5, 4, 5, 12, 30, 84, 75, 25, 5, 2, 2)
RAIN_DAYS = (0.7, 0.9, 0.8, 0.9, 1.5, 2.8, 6.0, 5.5, 2.4, 0.6, 0.4, 0.4)
STORM_DAYS = (0.3, 0.6, 1.5, 2.5, 3.5, 2.0, 0.4, 0.1, 0.1, 0.2, 0.1, 0.1)
WIND_AT_10_M = (2.3, 2.5, 2.8, 3.2, 4.1, 4.5, 4.6, 4.0, 3.3, 2.4, 2.2, 2.2)
PM10 = (150, 160, 175, 195, 210, 160, 85, 65, 80, 115, 135, 140)
FINE_SHARE = (0.48, 0.42, 0.34, 0.28, 0.26, 0.28, 0.36, 0.4, 0.38, 0.4, 0.48, 0.5)
TEMP_AIR = (15, 19, 25, 31, 35, 36, 33, 31, 31, 28, 22, 17)
HUMIDITY = (46, 39, 30, 24, 29, 43, 60, 66, 55, 37, 39, 45)
MODULE_HEIGHT_WIND = 0.6


def bhadla_weather(first: date, last: date) -> pd.DataFrame:
    """Hourly weather for the local days `first` to `last`, in Dustline's quantities and units."""
    times = pd.date_range(first, last + timedelta(days=1), freq="h", tz=TIMEZONE, inclusive="left")
    days, hour = local_days(times), times.hour.to_numpy()
    afternoon = np.cos(2 * np.pi * (hour - 15) / 24)
    rain, wet_day = _rain(days, hour)
    storm = _storm(days, hour) * ~wet_day

    wind = MODULE_HEIGHT_WIND * _seasonal(days, WIND_AT_10_M) * (1 + 0.3 * afternoon)
    wind *= _scatter(spell(days, "wind"), 0.25) * _scatter(normal(times, "gust"), 0.2)
    haze = _seasonal(days, PM10) * (1 - 0.2 * afternoon) * np.where(wet_day, 0.5, 1)
    haze *= _scatter(spell(days, "haze"), 0.35) * _scatter(normal(times, "haze"), 0.15)
    humidity = _seasonal(days, HUMIDITY) * (1 - 0.35 * afternoon) + 7 * spell(days, "humidity")
    warmth = _seasonal(days, TEMP_AIR) + 7.5 * afternoon + 1.8 * spell(days, "warmth")
    weather = pd.DataFrame(
        {
            "pm2_5": haze * _seasonal(days, FINE_SHARE) + 150 * storm,
            "pm10": haze + 1200 * storm,
            "precipitation": rain,
            "wind_speed": wind + 6 * storm,
            "wind_direction": (285 + 25 * spell(days, "veer") + 15 * normal(times, "veer")) % 360,
            "relative_humidity": np.where(rain > 0, 92, humidity + 15 * wet_day).clip(5, 98),
            "temp_air": warmth - 3 * wet_day,
        },
        index=times,
    )
    return with_sunlight(weather, LATITUDE, LONGITUDE).round(1)


def with_sunlight(
    weather: pd.DataFrame, latitude: float, longitude: float, seed: int = 0
) -> pd.DataFrame:
    """Hourly `weather` with simulated ghi, dni and dhi: duller when humid, and dull in rain."""
    times = weather.index
    days = local_days(times)
    middles = times + pd.Timedelta(minutes=30)
    zenith = sun_position(times, latitude, longitude)["apparent_zenith"]
    clear = pvlib.clearsky.simplified_solis(90 - zenith, aod700=0.2, precipitable_water=2)["ghi"]

    humidity = weather["relative_humidity"].groupby(days).transform("mean").to_numpy()
    wet_day = weather["precipitation"].groupby(days).transform("sum").to_numpy() > 0.5
    cloud = (0.008 * (humidity - 50) + 0.16 * spell(days, "cloud", seed)).clip(0, 0.6)
    cloud = (cloud + 0.25 * wet_day) * 2 * uniform(times, "passing cloud", seed)
    ghi = clear.to_numpy() * (1 - cloud).clip(0.12, 1)
    parts = pvlib.irradiance.erbs(ghi, zenith.to_numpy(), middles.day_of_year.to_numpy())
    return weather.assign(ghi=ghi, dni=np.asarray(parts["dni"]), dhi=np.asarray(parts["dhi"]))


def sun_position(times: pd.DatetimeIndex, latitude: float, longitude: float) -> pd.DataFrame:
    """The sun in the middle of each hour that starts at `times`."""
    middles = times + pd.Timedelta(minutes=30)
    return pvlib.solarposition.ephemeris(middles, latitude, longitude).set_axis(times)


def _seasonal(days: pd.DatetimeIndex, monthly: Sequence[float]) -> NDArray[np.float64]:
    return np.interp(days.day_of_year, 15 + 30.4 * np.arange(12), monthly, period=365)


def _scatter(draw: NDArray[np.float64], spread: float) -> NDArray[np.float64]:
    """A log-normal factor whose mean is one."""
    return np.exp(spread * draw - spread**2 / 2)


def _rain(
    days: pd.DatetimeIndex, hour: NDArray[np.int64]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Rain (mm) in each hour, and whether the hour's day has any."""
    month = days.month.to_numpy() - 1
    rain_days = np.take(RAIN_DAYS, month)
    wet_day = uniform(days, "rain") < rain_days / 30.4
    depth = -np.log(uniform(days, "rain depth")) * np.take(RAIN_MM, month) / rain_days
    start = np.floor(20 * np.sqrt(uniform(days, "rain start")))
    hours = np.ceil(4 * uniform(days, "rain hours"))
    return wet_day * ((hour >= start) & (hour < start + hours)) * depth / hours, wet_day


def _storm(days: pd.DatetimeIndex, hour: NDArray[np.int64]) -> NDArray[np.float64]:
    """The strength of a dust storm in each hour, about one at a typical storm's height."""
    stormy = uniform(days, "storm") < _seasonal(days, STORM_DAYS) / 30.4
    strength = 0.4 + 1.2 * uniform(days, "storm strength")
    return stormy * strength * np.exp(-(((hour - 16) / 2.5) ** 2))
