"""A meter checked against its sunlight and the sun, and reduced to a daily index."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dustline.estimation.findings import Finding, runs
from dustline.estimation.performance import clear_days
from dustline.estimation.performance.clock import ClockOffset, align
from dustline.estimation.performance.conditions import Array, Conditions, Mask, row_median
from dustline.estimation.performance.daily import BRIGHT, MeteredHours
from dustline.estimation.performance.response import Response, Terms, fit_response
from dustline.estimation.performance.shading import DEEP_LOSS, SUNNY, shaded_hours
from dustline.estimation.performance.sky import Sky
from dustline.intervals import Intervals

LEAST_SHADED_DAYS = 3
# The share of the yearly wave that the response took out and that may have been taken wrongly.
WAVE_DOUBT = 0.3


@dataclass(frozen=True, eq=False)
class Light:
    """What the plots of one orientation under one sensor share."""

    conditions: Conditions
    sky: Sky
    clear_sky: bool = False
    """Nothing measured the light, and `conditions` hold a clear sky's."""

    @cached_property
    def terms(self) -> Terms:
        return Terms.of(self.conditions, self.sky)


@dataclass(frozen=True, eq=False)
class MeterRecord:
    """`daily` is as `daily_performance` gives it, with the plot's own response taken out."""

    daily: pd.DataFrame
    clock: ClockOffset | None
    steeper_by: float
    """Degrees by which the plot is tilted more than the plane of its light."""
    seasonal_sigma: float
    """The error from season to season that fitting the response adds to the index."""
    shading: tuple[Finding, ...]


def read_meter(
    power: Intervals, light: Light, ac_kw: float | None = None, export_kw: Array | None = None
) -> MeterRecord:
    """Check a meter's clock, plane and shading, and give its daily index.

    Parameters
    ----------
    power
        kW, at any time step.
    ac_kw
        The inverters' limit, if known.
    export_kw : (days, hours)
        The most that the plot was allowed to export; NaN where there was no limit.
    """
    conditions, terms = light.conditions, light.terms
    hours = MeteredHours(power, conditions, ac_kw, export_kw)
    fine = np.where(hours.totals_only[:, None], np.nan, hours.output)
    power, clock = align(power, fine, conditions.reference, conditions, whole_hours=light.clear_sky)
    if clock:
        hours = MeteredHours(power, conditions, ac_kw, export_kw)

    usable = hours.usable & ~hours.totals_only[:, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        log_ratio = np.where(usable, np.log(hours.output / conditions.reference), np.nan)
    if light.clear_sky:
        response, kept = _on_clear_hours(log_ratio, usable, light)
        shaded = np.zeros_like(kept)
    else:
        shaded = shaded_hours(log_ratio, usable, terms.sunny, light.sky)
        kept = ~shaded
        response = fit_response(log_ratio, usable & kept, conditions.poa_global, terms)
    daily = hours.daily(conditions.reference * response.factor, kept)
    if light.clear_sky:
        daily["index"] = daily["index"].where(
            clear_days.near_the_best(np.log(daily["index"].to_numpy()))
        )
    shading = (
        _shading(log_ratio - np.log(response.factor), shaded, daily, light) if shaded.any() else []
    )
    for spell in shading:
        # The dull days between the shaded ones have some sun too, and so some shade.
        span = pd.Timestamp(spell.first), None if spell.ongoing else pd.Timestamp(spell.last)
        daily.loc[slice(*span), "index"] = np.nan
    wave = WAVE_DOUBT * _yearly_wave(response, terms)
    return MeterRecord(daily, clock, response.steeper_by, wave, tuple(shading))


def _on_clear_hours(log_ratio: Array, usable: Mask, light: Light) -> tuple[Response, Mask]:
    """The better the response is known, the more hours are seen to be clear."""
    factor = 1.0 + np.zeros_like(log_ratio)
    for _ in range(3):
        clear = clear_days.clear_hours(log_ratio - np.log(factor), usable & light.terms.usable)
        response = fit_response(log_ratio, clear, light.conditions.poa_global, light.terms)
        factor = response.factor
    return response, clear


def _yearly_wave(response: Response, terms: Terms) -> float:
    sunlit = terms.usable & (terms.sunny > SUNNY)
    days = sunlit.any(axis=1)
    by_day = (response.factor * sunlit).sum(axis=1)[days] / sunlit.sum(axis=1)[days]
    return float(np.sqrt(2) * np.log(by_day).std()) if days.any() else 0.0


def _shading(log_ratio: Array, shaded: Mask, daily: pd.DataFrame, light: Light) -> list[Finding]:
    """The spells in which shadows covered the whole of sunny days."""
    bright = (light.conditions.poa_global > BRIGHT) & (light.terms.sunny > SUNNY)
    days = np.flatnonzero((bright & np.isfinite(log_ratio)).sum(axis=1) >= 2)
    covered = (bright & ~shaded).sum(axis=1)[days] < 2
    if not covered.any() or daily["index"].isna().all():
        return []
    loss = 1 - np.exp(row_median(np.where(bright, log_ratio, np.nan))) / daily["index"].median()
    dates = daily.index[days].date
    return [
        Finding("shading", dates[first], dates[end - 1], size, end == len(days))
        for first, end in runs(covered)
        if end - first >= LEAST_SHADED_DAYS
        if (size := float(np.median(loss[days[first:end]]))) > DEEP_LOSS
    ]
