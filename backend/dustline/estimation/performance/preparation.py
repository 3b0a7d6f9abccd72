"""Noise, baseline terms and weather: a table of days made ready for fitting."""

from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter, uniform_filter1d

from dustline.estimation.performance.conditions import Array, Mask
from dustline.estimation.performance.record import Record

LEAST_NOISE = 0.003
# How far each influence on the baseline may be from what the daily index already assumes. Heat
# and light have one figure for weather and a smaller one for seasons: cold, dull days bring wind
# and stowed trackers, and what they teach must not be carried over to a whole winter.
DEGRADATION_SIGMA = 0.004
PER_KELVIN_SIGMAS = (0.001, 0.0003)
LOW_LIGHT_SIGMAS = (0.05, 0.015)
SEASON_DAYS = 31
# The columns of the design that hold the weather's heat and light.
HEAT_TERM, LIGHT_TERM = 2, 4


def daily_sigma(observed: Array, error: Array) -> Array:
    """Each day's standard error: its own scatter, and the rest of what parts it from the next."""
    seen = np.isfinite(observed)
    change = np.abs(np.diff(observed[seen]))
    # Some seasons are noisier than the rest; a quiet month is more likely luck.
    nearby = median_filter(np.append(change[0], change), SEASON_DAYS, mode="mirror")
    noise = 1.4826 / np.sqrt(2) * np.maximum(np.median(change), 0.9 * nearby)
    between_days = np.maximum(noise**2 - np.median(error[seen]) ** 2, LEAST_NOISE**2)
    sigma = np.full(len(observed), np.nan)
    sigma[seen] = np.sqrt(between_days + error[seen] ** 2)
    return sigma


def build_record(
    daily: pd.DataFrame,
    observed: Array,
    sigma: Array,
    rain: pd.Series | None,
    pm10: pd.Series | None,
    cleanings: Iterable[date] | Mapping[date, float],
    seasonal_sigma: float,
) -> Record:
    """The record of consecutive days. The design begins with the level and the years elapsed."""
    dates = daily.index
    years = np.arange(len(dates)) / 365.25
    terms = [
        (np.ones(len(dates)), 1.0),
        (years - years.mean(), DEGRADATION_SIGMA),
        *zip(_weather_and_season(daily["heat"].to_numpy()), PER_KELVIN_SIGMAS, strict=True),
        *zip(_weather_and_season(np.log(daily["light"].to_numpy())), LOW_LIGHT_SIGMAS, strict=True),
        (_centred(np.sin(2 * np.pi * years)), seasonal_sigma),
        (_centred(np.cos(2 * np.pi * years)), seasonal_sigma),
    ]
    record = Record(
        observed=np.nan_to_num(observed),
        weight=np.nan_to_num(sigma**-2.0),
        design=np.column_stack([column for column, _ in terms]),
        prior_sigma=np.array([spread for _, spread in terms]),
        rain_mm=np.nan_to_num(_on(dates, rain)),
        cleaned=_cleaned(dates, cleanings),
        exposure=_exposure(_on(dates, pm10)),
    )
    return record.without(_lone_days(observed, sigma))


def _weather_and_season(values: Array) -> tuple[Array, Array]:
    known = np.flatnonzero(np.isfinite(values))
    usual = uniform_filter1d(values[known], SEASON_DAYS, mode="mirror")
    season = np.interp(np.arange(len(values)), known, usual)
    return _centred(values - season), _centred(season)


def _centred(values: Array) -> Array:
    return np.nan_to_num(values - np.nanmean(values))


def _on(dates: pd.DatetimeIndex, series: pd.Series | None) -> Array:
    return np.full(len(dates), np.nan) if series is None else series.reindex(dates).to_numpy(float)


def _cleaned(dates: pd.DatetimeIndex, cleanings: Iterable[date] | Mapping[date, float]) -> Array:
    shares = cleanings if isinstance(cleanings, Mapping) else dict.fromkeys(cleanings, 1.0)
    cleaned, first = np.zeros(len(dates)), dates[0].date()
    for day, share in shares.items():
        if 0 <= (day - first).days < len(dates):
            cleaned[(day - first).days] = share
    return cleaned


def _exposure(pm10: Array) -> Array:
    known = pm10[pm10 > 0]
    if not len(known):
        return np.ones(len(pm10))
    return np.nan_to_num(pm10 / known.mean(), nan=1).clip(0.3, 10)


def _lone_days(observed: Array, sigma: Array) -> Mask:
    """Days far from those around them. A running median follows steps, so they are spared."""
    seen = np.isfinite(observed)
    lone = np.zeros(len(observed), bool)
    around = median_filter(observed[seen], 5, mode="mirror")
    lone[seen] = np.abs(observed[seen] - around) > np.maximum(4 * sigma[seen], 0.03)
    return lone
