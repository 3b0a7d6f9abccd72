"""Futures drawn from a park's own earlier days, at the same time of year where it has them."""

from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from dustline.estimation.daily import DailyModel
from dustline.estimation.outlook import Array
from dustline.estimation.sun import plane, sun_table

# Days are drawn in spells, so that a dust storm or a wet week stays together.
_SPELL_DAYS = 5
_SEASON_DAYS = 15
_YEAR_DAYS = 365.25
# A year or two of weather is a small sample. So each future has its season early or late (a
# standard deviation) and favours some blocks of days over others; and a share of the futures,
# smaller with each year on record, is like any time of year at all.
_TIMING_DAYS = 15
_ODD_SHARE = 0.25
_BLOCK_DAYS = 10
# What a day counts for, against 1, for each of rain, dust and sunlight that had to be assumed.
_ASSUMED_WEIGHT = 0.01


class Climate:
    """A daily model's days as a stock from which later days can be imagined."""

    def __init__(self, model: DailyModel) -> None:
        self._model = model
        weather = model.weather
        dust = np.maximum(weather.measured_share("pm10"), weather.measured_share("pm2_5"))
        known = np.stack([weather.measured_share("precipitation"), dust])
        self.rain_unknown = known[0] < 0.5
        self._sun_trust = np.maximum(weather.measured_share("ghi"), _ASSUMED_WEIGHT)
        self._trust = np.maximum(known, _ASSUMED_WEIGHT).prod(axis=0) * self._sun_trust
        self._clear_sky = _clear_sky_year(model)

    def similar_days(
        self, known_days: int, days: int, scenarios: int, random: np.random.Generator
    ) -> NDArray[np.intp]:
        """(scenarios, days): which of the first `known_days` stands in for each day after them."""
        spell = min(_SPELL_DAYS, known_days)
        starts = np.arange(0, days, spell)
        targets = _seasons(known_days, scenarios, random)[:, None] + starts
        # Whatever the month brings, its first days are still of the present season.
        targets[:, 0] = known_days
        weights = _likeness(known_days, targets + spell // 2)
        weights *= self._trust[:known_days]
        # Bayesian bootstrap (Rubin 1981): one storm in the record is then no promise of another.
        favour = random.exponential(size=(scenarios, 1, known_days // _BLOCK_DAYS + 1))
        cumulative = np.cumsum(weights * favour[..., np.arange(known_days) // _BLOCK_DAYS], axis=2)
        draws = np.stack([evenly(random, scenarios) for _ in starts], axis=1)
        middles = (cumulative < draws[..., None] * cumulative[..., -1:]).sum(axis=2)
        first = np.clip(middles - spell // 2, 0, known_days - spell)
        return (first[:, :, None] + np.arange(spell)).reshape(scenarios, -1)[:, :days]

    def expected_energy(self, known_days: int, days: int) -> Array:
        """(plots, days, knots): the energy of like days, moved to the sun's height on each day."""
        weights = self._sun_weights(known_days, days)
        earlier = self._clear(0, known_days)[:, None, :]
        ahead = self._clear(known_days, days)[:, :, None]
        table = self._model.energy_kwh[:, :known_days]
        return weights @ table * ahead / (weights @ earlier.transpose(0, 2, 1))

    def sunshine(self, known_days: int, similar: NDArray[np.intp]) -> Array:
        """(scenarios, days): the park's energy on the `similar` days against the expected."""
        clean = self._model.clean_kwh[:, :known_days].sum(axis=0)
        clearness = clean / self._clear(0, known_days).mean(axis=0)
        expected = self._sun_weights(known_days, similar.shape[1]) @ clearness
        return np.where(expected > 0, clearness[similar] / np.maximum(expected, 1e-12), 1)

    def _sun_weights(self, known_days: int, days: int) -> Array:
        weights = _likeness(known_days, known_days + np.arange(days)) * self._sun_trust[:known_days]
        return weights / weights.sum(axis=1, keepdims=True)

    def _clear(self, first: int, days: int) -> Array:
        dates = pd.date_range(self._model.dates[0] + pd.Timedelta(days=first), periods=days)
        return self._clear_sky[:, dates.day_of_year - 1]


def evenly(random: np.random.Generator, count: int) -> Array:
    """Numbers spread evenly over 0 to 1, shuffled: few scenarios then cover a whole range."""
    return (random.permutation(count) + 0.5) / count


def _seasons(known_days: int, scenarios: int, random: np.random.Generator) -> NDArray[np.intp]:
    """(scenarios,): the day of the record whose time of year each future starts from."""
    days = known_days + _TIMING_DAYS * ndtri(evenly(random, scenarios))
    if odd := round(scenarios * _ODD_SHARE / max(known_days / _YEAR_DAYS, 1)):
        days[:odd] = known_days * evenly(random, odd) - _SEASON_DAYS
    return np.rint(random.permutation(days)).astype(np.intp)


def _likeness(known_days: int, targets: NDArray[np.intp]) -> Array:
    """(*targets, known days): 1 at the same time of year, falling off beyond a fortnight.

    The tails are heavy, so that a short history is drawn on as a whole and not at its end alone.
    """
    apart = targets[..., None] - np.arange(known_days)
    in_season = np.abs((apart + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)
    return 1 / (1 + (in_season / _SEASON_DAYS) ** 4)


def _clear_sky_year(model: DailyModel) -> Array:
    """(plots, 366): clear-sky Wh/m² on each plot's glass by day of the year; never quite zero."""
    site = model.weather.site
    solar_midnight = pd.Timestamp(date(2024, 1, 1), tz="UTC") - pd.Timedelta(
        hours=site.longitude / 15
    )
    sun = sun_table(pd.date_range(solar_midnight, periods=366 * 24, freq="h"), site)
    by_orientation = {
        orientation: plane(sun, orientation).clear_sky(sun).reshape(366, 24).sum(axis=1) + 1
        for orientation in {array.orientation for array in model.arrays}
    }
    return np.array([by_orientation[array.orientation] for array in model.arrays])
