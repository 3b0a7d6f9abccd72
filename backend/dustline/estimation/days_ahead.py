"""The days that a weather forecast covers, with the ways in which it may turn out wrong."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
from scipy.special import ndtri

from dustline.estimation.climate import evenly
from dustline.estimation.daily import DailyModel
from dustline.estimation.dust_step import light_after_removal
from dustline.estimation.gaps import DEFAULTS, hourly
from dustline.estimation.outlook import Array
from dustline.estimation.sun import local_midnight
from dustline.estimation.weather import Flag, Weather, air_of, prepare_weather
from dustline.intervals import Intervals
from dustline.physics import Parameters

# Days of history run before the forecast. They supply the rain of the last 24 hours, the mix of
# particle sizes, and usual values for whatever the forecast leaves out.
_LEAD_IN_DAYS = 14
_LONGEST_DAYS = 35
_RAIN_VARIANTS = 20
# Weather models drizzle far more often than the sky does, so less than this in a day is dropped.
DRIZZLE_MM = 3.0
# How a single forecast errs, all assumed: its rain comes with a chance that falls with the days
# ahead, and rain and dust are out by a log-normal factor.
_RAIN_CHANCE = 0.85
_RAIN_SKILL_DAYS = 12
_RAIN_SIGMA = 0.6
_DUST_SIGMA = 0.3


@dataclass(frozen=True, eq=False)
class WeatherForecast:
    """Forecast series by quantity, wind at module height, and an ensemble's rain if known."""

    series: Mapping[str, Intervals]
    rain_members: Sequence[Intervals] = field(default=())


class DaysAhead:
    """The daily model over the days after `as_of` that a weather forecast reaches."""

    def __init__(
        self, history: DailyModel, as_of: date, forecast: WeatherForecast, days: int
    ) -> None:
        first = max(history.dates[0].date(), as_of - timedelta(_LEAD_IN_DAYS - 1))
        site = history.weather.site
        now = local_midnight(as_of + timedelta(1), site.timezone)
        series = dict(forecast.series)
        for name in (*DEFAULTS, "ghi"):
            coming = series.get(name, Intervals.empty())
            series[name] = _known_until(history.weather, name, now).over(_after(coming, now))
        reach = max((int(one.end[-1]) for one in forecast.series.values() if len(one)), default=now)
        self.days = int(np.clip(np.ceil((reach - now) / 86400), 1, min(days, _LONGEST_DAYS)))
        largest = max(history.arrays, key=lambda array: array.dc_kw)
        self._weather = prepare_weather(
            series, site, first, as_of + timedelta(self.days), sensor=largest
        )
        self._forecast, self._model = forecast, DailyModel(self._weather, history.arrays)
        self._ahead = slice(-self.days, None)

        has_rain = self._weather.measured_share("precipitation")[self._ahead] > 0.7
        self.rain_days = int(np.cumprod(has_rain).sum())
        """How many days, from the first, have a rain forecast."""
        stated = np.nan_to_num(hourly(forecast.series, "precipitation", self._weather.edges))
        self.rain_mm = self._weather.daily_sum(stated)[self._ahead]
        """(days,): the rain as the forecast states it."""
        clear_sky = self._weather.daily_sum(self._weather.flags["ghi"] == Flag.CLEAR_SKY)
        self.has_sun = clear_sky[self._ahead] == 0
        self.energy_kwh = self._model.energy_kwh[:, self._ahead]

    def futures(
        self, parameters: Parameters, scenarios: int, random: np.random.Generator
    ) -> tuple[Array, Array, Array, Array]:
        """kept and added (scenarios, plots, days); rain (mm) and its timing (scenarios, days)."""
        variants = self._rain_variants(min(scenarios, _RAIN_VARIANTS), random)
        kept, added, rain, timing = [], [], [], []
        for falling in variants:
            air = air_of(self._weather.hours.assign(precipitation=falling))
            steps = self._model.transitions(parameters, air)
            kept.append(steps.kept[:, self._ahead])
            added.append(steps.added[:, self._ahead])
            rain.append(self._weather.daily_sum(falling)[self._ahead])
            timing.append(light_after_removal(steps.kept, steps.seen_kept)[self._ahead])
        which = np.arange(scenarios) % len(variants)
        dust_error = np.exp(_DUST_SIGMA * ndtri(evenly(random, scenarios)))[:, None, None]
        return (
            np.array(kept)[which],
            np.array(added)[which] * dust_error,
            np.array(rain)[which],
            np.array(timing)[which],
        )

    def sun_against_forecast(self, quantity: str) -> Array:
        """(days,): ghi_p10 or ghi_p90 as a share of the forecast ghi; NaN where not given."""
        weather = self._weather
        quantile = hourly(self._forecast.series, quantity, weather.edges)
        central = weather.daily_sum(weather.hours["ghi"].to_numpy() * ~np.isnan(quantile))
        share = weather.daily_sum(np.nan_to_num(quantile)) / np.where(central > 0, central, np.nan)
        return np.where(self.has_sun, share[self._ahead], np.nan)

    def clear_against_forecast(self) -> Array:
        """(days,): a clear sky's irradiation as a multiple of the forecast."""
        weather = self._weather
        clear = weather.daily_sum(weather.sun["clear_ghi"].to_numpy())
        return (clear / np.maximum(weather.daily_sum(weather.hours["ghi"]), 1))[self._ahead]

    def _rain_variants(self, count: int, random: np.random.Generator) -> list[Array]:
        weather, members = self._weather, self._forecast.rain_members
        central = weather.hours["precipitation"].to_numpy()
        lead = np.arange(len(weather.dates)) - (len(weather.dates) - self.days)
        chance = _RAIN_CHANCE * np.exp(-lead / _RAIN_SKILL_DAYS)
        luck = np.stack([evenly(random, count) for _ in lead], axis=1)
        amount = (luck < chance) * np.exp(_RAIN_SIGMA * random.standard_normal(luck.shape))
        variants = self._without_drizzle(central) * amount[:, weather.day]
        if members:
            # Taken evenly from driest to wettest, so that a few keep the odds of them all.
            ranked = sorted(members, key=lambda member: member.values.sum())
            for variant, place in zip(variants, evenly(random, count), strict=True):
                member = {"precipitation": ranked[int(place * len(ranked))]}
                rain = self._without_drizzle(hourly(member, "precipitation", weather.edges))
                np.copyto(variant, rain, where=~np.isnan(rain))
        return list(np.where(lead[weather.day] < 0, central, np.minimum(variants, 500)))

    def _without_drizzle(self, rain: Array) -> Array:
        totals = self._weather.daily_sum(np.nan_to_num(rain))
        return rain * (totals >= DRIZZLE_MM)[self._weather.day]


def _known_until(weather: Weather, name: str, now: int) -> Intervals:
    hours = Intervals(weather.edges[:-1], weather.edges[1:], weather.hours[name].to_numpy())
    return hours.where((hours.end <= now) & (weather.flags[name].to_numpy() <= Flag.FILLED))


def _after(intervals: Intervals, now: int) -> Intervals:
    """From `now` on. The value of an interval that straddles it is kept whole."""
    later = intervals.where(intervals.end > now)
    return Intervals(np.maximum(later.start, now), later.end, later.values)
