"""Futures of every plot: the weather forecast first, then the park's own climate."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
from scipy.special import ndtri

from dustline.errors import InputError, NotEnoughDataError
from dustline.estimation.climate import Climate, evenly
from dustline.estimation.daily import DailyModel
from dustline.estimation.days_ahead import DaysAhead, WeatherForecast
from dustline.estimation.dust_step import light_after_removal
from dustline.estimation.fusion.forcing import damp_ground, park_transitions
from dustline.estimation.fusion.priors import DEPOSIT_DAYS, SEASON_DAYS
from dustline.estimation.outlook import Array, Outlook
from dustline.estimation.projection import Projection, project
from dustline.estimation.spread import P90, depth_at
from dustline.physics import Parameters
from dustline.physics.parameters import DEFAULTS

__all__ = ["Forecaster", "Present", "Projection", "WeatherForecast", "project"]

# From about this much history on, the coming month has been seen before.
YEAR_OF_HISTORY_DAYS = 350
# Assumed spreads, as standard deviations of a logarithm: of a month's dust around that of like
# days, in a season seen before and in a new one; of rain's power to wash; of energy.
_SEASON_SIGMA, _NEW_SEASON_SIGMA = 0.25, 0.4
_WASHING_SIGMA = 0.6
_ENERGY_SIGMA = 0.02
# A forecast of sunlight counts fully for a week, and then less until it counts for nothing.
_SUN_SKILL_DAYS = (7, 17)


@dataclass(frozen=True, eq=False)
class Present:
    """What is believed of the plots as the last known day ends: one number, or one a plot."""

    depth: Array | float
    """−ln(soiling ratio), residue included."""
    depth_sigma: Array | float = 0.0
    dust_factor: Array | float = 1.0
    dust_factor_sigma: Array | float = 0.3
    """Of the dust factor's logarithm."""
    residue: Array | float = 0.0
    unrecorded_rain_chance: float = 0.0
    """That rain cleans the plots on a day like those for which none was recorded."""
    depth_sigma_from_factor: Array | float | None = None
    """The part of `depth_sigma` that the dust factor causes; by default as much as it can."""
    season: Array | float = 0.0
    """How far dust now settles above the usual, as a share of it. This fades within weeks."""
    season_sigma: float | None = None
    """How far that departure usually goes, if it has been estimated."""
    levelling_days: float = np.inf
    """The time over which loose dust fades without rain, so that the loss levels off."""
    levelling_sigma: float = 0.0
    """Of that time's logarithm."""
    daily_sigma: float = 0.0
    """The share of the loose dust that comes or goes on a day, beyond what the weather explains."""
    rain_failure_chance: float = 0.0
    """That a day's rain removes nothing."""


class Forecaster:
    """Makes outlooks as of any day of a daily model, each from the days up to that one alone."""

    def __init__(self, model: DailyModel, parameters: Parameters = DEFAULTS) -> None:
        if not model.arrays:
            raise NotEnoughDataError("A forecast needs at least one plot.")
        self._model, self._parameters = model, parameters
        self._steps, self._climate = park_transitions(model, parameters, None), Climate(model)
        self._damp = damp_ground(model)

    def outlook(
        self,
        as_of: date,
        present: Present,
        days: int,
        *,
        scenarios: int = 40,
        seed: int = 0,
        weather: WeatherForecast | None = None,
    ) -> Outlook:
        """Equally likely futures of the `days` after `as_of`. The same seed gives the same ones."""
        if days < 1 or scenarios < 1:
            raise InputError("A forecast needs at least one day and one scenario.")
        known_days = as_of.toordinal() - self._model.dates[0].toordinal() + 1
        if not 1 <= known_days <= len(self._model.dates):
            raise NotEnoughDataError(f"There is no weather for {as_of} to forecast from.")
        random = np.random.default_rng(seed)
        similar = self._climate.similar_days(known_days, days, scenarios, random)
        # One error serves both: a plot that soils faster than believed is also dirtier now.
        # It is the same for all plots, or chance alone would set like plots apart.
        errors = np.outer(ndtri(evenly(random, scenarios)), np.ones(len(self._model.arrays)))
        depth = _depths(present, errors)
        factor = present.dust_factor * np.exp(present.dust_factor_sigma * errors)
        spread = _SEASON_SIGMA if known_days >= YEAR_OF_HISTORY_DAYS else _NEW_SEASON_SIGMA
        season, washing, levelling = (
            np.exp(sigma * ndtri(evenly(random, scenarios)))[:, None, None]
            for sigma in (spread, _WASHING_SIGMA, present.levelling_sigma)
        )
        if present.season_sigma:
            # As in the estimate, whole weeks may then pass without any dust.
            season = (1 + np.hypot(spread, present.season_sigma) * np.log(season) / spread).clip(0)
        model_error = 1 + _ENERGY_SIGMA * ndtri(evenly(random, scenarios))[:, None]
        residue_part = np.clip(present.residue / np.maximum(present.depth, 1e-12), 0, 1)

        outlook = Outlook(
            start=as_of + timedelta(1),
            depth=depth,
            residue=depth * residue_part,
            kept=np.ascontiguousarray(self._steps.kept[:, similar].transpose(1, 0, 2)),
            added=self._steps.added[:, similar].transpose(1, 0, 2) * season,
            energy_kwh=self._climate.expected_energy(known_days, days),
            rain_mm=self._model.rain_mm[similar],
            residue_share=self._parameters.residue_share,
            sunshine=self._climate.sunshine(known_days, similar) * model_error,
            light_after_removal=light_after_removal(self._steps.kept, self._steps.seen_kept)[
                similar
            ],
        )
        rinsed = (
            evenly(random, similar.size).reshape(similar.shape) < present.unrecorded_rain_chance
        )
        np.copyto(outlook.kept, 0, where=(rinsed & self._climate.rain_unknown[similar])[:, None])
        if weather is not None:
            ahead = DaysAhead(self._model, as_of, weather, days)
            _follow_rain(outlook, ahead, self._parameters, self._damp[known_days - 1], random)
            _follow_sun(outlook, ahead)
            outlook = replace(
                outlook, forecast_rain_mm=np.pad(ahead.rain_mm, (0, days - ahead.days))
            )
        departure = np.multiply.outer(present.season, np.exp(-np.arange(days) / SEASON_DAYS))
        days_of = np.ones((scenarios, 1, days))
        fading = _scattered(
            days_of * levelling / present.levelling_days, present.daily_sigma, random
        )
        factor = factor[:, :, None] * _scattered(
            days_of, DEPOSIT_DAYS * present.daily_sigma, random
        )
        washing = washing * (random.random(days_of.shape) >= present.rain_failure_chance)
        return replace(
            outlook,
            kept=outlook.kept**washing * np.exp(-fading),
            added=np.ascontiguousarray(outlook.added * factor * (1 + departure)),
        )


def _scattered(mean: Array, sigma: float, random: np.random.Generator) -> Array:
    """Draws with that mean and standard deviation that are never negative."""
    if not sigma or not mean.any():
        return mean
    return random.gamma((mean / sigma) ** 2, sigma**2 / mean)


def _normal_by_rank(values: Array) -> Array:
    """Evenly spaced normal quantiles along the first axis, in the order of `values`."""
    return ndtri((values.argsort(axis=0).argsort(axis=0) + 0.5) / len(values))


def _depths(present: Present, errors: Array) -> Array:
    """(scenarios, plots), spread as the estimate's band is."""
    part = present.depth_sigma_from_factor
    if part is None:
        part = np.minimum(present.depth_sigma, present.dust_factor_sigma * present.depth)
    depth = depth_at(errors, *np.broadcast_arrays(present.depth, present.depth_sigma, part))
    if not np.isfinite(depth).all():
        raise InputError("Every plot needs a present depth, and its uncertainty, to forecast from.")
    return depth


def _follow_rain(
    outlook: Outlook,
    ahead: DaysAhead,
    parameters: Parameters,
    damp: float,
    random: np.random.Generator,
) -> None:
    """Start each scenario on the forecast. They leave it on different days, so nothing jumps."""
    if not (days := ahead.rain_days):
        return
    scenarios = len(outlook.depth)
    kept, added, rain, timing = ahead.futures(parameters, scenarios, random)
    leaves = days * (0.5 + 0.5 * evenly(random, scenarios))
    follows = np.arange(days) < np.maximum(leaves, 3)[:, None]
    np.copyto(outlook.kept[..., :days], kept[..., :days], where=follows[:, None])
    np.copyto(outlook.added[..., :days], damp * added[..., :days], where=follows[:, None])
    np.copyto(outlook.rain_mm[:, :days], rain[:, :days], where=follows)
    if outlook.light_after_removal is not None:
        np.copyto(outlook.light_after_removal[:, :days], timing[:, :days], where=follows)


def _follow_sun(outlook: Outlook, ahead: DaysAhead) -> None:
    """Blend forecast energy into the climate's; beyond its end, its last departure fades away."""
    if not ahead.has_sun.any() or outlook.sunshine is None:
        return
    table, sunshine = outlook.energy_kwh, outlook.sunshine
    lead = np.arange(ahead.days)
    low, high = (ahead.sun_against_forecast(name) for name in ("ghi_p10", "ghi_p90"))
    has_quantiles = ~np.isnan(low + high)
    weight = np.where(has_quantiles, 1, np.interp(lead, _SUN_SKILL_DAYS, (1, 0)) * ahead.has_sun)
    departure = weight[:, None] * (ahead.energy_kwh - table[:, : ahead.days])
    last = int(np.flatnonzero(ahead.has_sun)[-1])
    fading = 0.5 ** np.arange(1, table.shape[1] - last)[:, None]
    relative = departure[:, last] / np.maximum(table[:, last], 1e-9)
    table[:, : ahead.days] += departure
    table[:, last + 1 :] *= 1 + fading * relative[:, None, -1:]

    # A forecast halves the climate's spread for tomorrow, and gains nothing on it at ten days.
    near = sunshine[:, : ahead.days]
    narrowed = 1 + (near - 1) * np.minimum(0.5 + lead / 20, 1)
    narrowed = np.minimum(narrowed, np.maximum(ahead.clear_against_forecast(), 1.04))
    score = _normal_by_rank(near) / P90
    given = np.maximum(1 + np.abs(score) * (np.where(score < 0, low, high) - 1), 0)
    near[:] = np.where(has_quantiles, given, np.where(weight > 0, narrowed, near))
