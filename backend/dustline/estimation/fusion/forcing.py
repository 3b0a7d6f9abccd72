"""What the weather and the log say happened to the dust, day by day."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import lfilter

from dustline.estimation.daily import Cleaning, DailyModel, Transitions
from dustline.estimation.dust_step import MIDDAY, light_after_removal
from dustline.estimation.fusion import priors
from dustline.estimation.outlook import Array, cleaned_shares
from dustline.physics import Parameters

MOST_METHODS = 3
# What the paper's model deposits on a dry day, as a depth, when nothing is known of the air.
_DEFAULT_DEPOSIT = 0.0025


@dataclass(frozen=True, eq=False)
class Forcing:
    """Arrays are (days, plots). Deposits are depths, −ln(ratio), at a dust supply of 1."""

    deposit: Array
    morning_deposit: Array
    """The part of the day's deposit that its own light meets."""
    dry_deposit: Array
    """That of a usual dry day around then."""
    rain_kept: Array
    """The share of loose dust that the day's rain leaves, under `priors.REFERENCE`."""
    light_after_rain: Array
    rain_unknown: NDArray[np.bool_]
    loose_cleaned: Array
    residue_cleaned: Array
    method: NDArray[np.integer]
    """The place in `methods` of the day's cleaning; -1 for none, or for one without a name."""
    days_since_cleaned: Array
    """(1, plots), as the first day starts; infinite if the log has no earlier cleaning."""
    methods: tuple[str, ...] = ()

    @classmethod
    def of_model(cls, model: DailyModel, cleanings: Sequence[Cleaning]) -> Self:
        """From the paper's hourly model."""
        steps = park_transitions(model, priors.REFERENCE, None)
        return cls._from_weather(
            model.dates,
            cleanings,
            steps.added.T,
            steps.seen_added.T,
            steps.kept.T,
            light_after_removal(steps.kept, steps.seen_kept),
            np.where(model.weather.measured_share("precipitation") < 0.5, np.nan, model.rain_mm),
        )

    @classmethod
    def of_days(
        cls, dates: pd.DatetimeIndex, rain_mm: Array, pm10: Array, cleanings: Sequence[Cleaning]
    ) -> Self:
        """For one plot, from daily rain (mm) and PM10 in any unit; both may have NaNs."""
        known = pm10 > 0
        dust = (
            np.where(known, pm10 / np.mean(pm10[known]), 1) if known.any() else np.ones_like(pm10)
        )
        run_off = (np.nan_to_num(rain_mm) - priors.REFERENCE.runoff_threshold_mm).clip(0)
        kept = np.exp(-run_off / priors.REFERENCE.washing_depth_mm)[:, None]
        deposit = _DEFAULT_DEPOSIT * dust[:, None] * (1 + kept) / 2
        timing = np.full(len(dates), MIDDAY)
        return cls._from_weather(dates, cleanings, deposit, deposit / 2, kept, timing, rain_mm)

    @classmethod
    def _from_weather(
        cls,
        dates: pd.DatetimeIndex,
        cleanings: Sequence[Cleaning],
        deposit: Array,
        morning_deposit: Array,
        rain_kept: Array,
        light_after_rain: Array,
        rain_mm: Array,
    ) -> Self:
        start = dates[0].date()
        within = [one for one in cleanings if 0 <= (one.day - start).days < len(dates)]
        used = Counter(one.method for one in within if one.method)
        methods = tuple(sorted(name for name, _ in used.most_common(MOST_METHODS)))
        method = np.full(deposit.shape, -1, np.int8)
        for one in within:
            if one.method in methods:
                method[(one.day - start).days, one.plot] = methods.index(one.method)
        loose, residue = cleaned_shares(within, start, (deposit.shape[1], len(dates)))
        since = np.full((1, deposit.shape[1]), np.inf)
        for one in cleanings:
            if one.day < start:
                since[0, one.plot] = min(since[0, one.plot], (start - one.day).days)
        dry = np.where(rain_mm > 0.1, 1e-3, 1)[:, None]
        return cls(
            deposit,
            morning_deposit,
            _recent(deposit * dry, priors.SEASON_DAYS) / _recent(dry, priors.SEASON_DAYS),
            rain_kept,
            np.broadcast_to(light_after_rain[:, None], deposit.shape),
            np.broadcast_to(np.isnan(rain_mm)[:, None], deposit.shape),
            loose.T,
            residue.T,
            method,
            since,
            methods,
        )

    def of_plots(self, plots: NDArray[np.intp]) -> Self:
        """These columns. One beyond the last is a station of the whole park, never cleaned."""
        station = plots == self.deposit.shape[1]
        names = [one.name for one in fields(self) if one.name != "methods"]
        taken = {name: getattr(self, name)[:, np.where(station, 0, plots)] for name in names}
        taken["loose_cleaned"][:, station] = taken["residue_cleaned"][:, station] = 0
        taken["days_since_cleaned"][:, station] = np.inf
        return replace(self, **taken)


def park_transitions(
    model: DailyModel, parameters: Parameters, levelling_days: float | None
) -> Transitions:
    """The paper's daily model as an estimate has it: damp ground, and a loss that levels off."""
    steps, damp = model.transitions(parameters), damp_ground(model)
    kept = steps.kept * np.exp(-1 / (levelling_days or np.inf))
    return replace(steps, kept=kept, added=steps.added * damp, seen_added=steps.seen_added * damp)


def damp_ground(model: DailyModel) -> Array:
    """(days,): the share of the usual dust that rises after rain, where PM was not measured.

    Kimber et al. 2006 found that glass stays clean for some weeks after the rains.
    """
    soaked = _recent(model.rain_mm, priors.DAMP_GROUND_DAYS)
    share = map(model.weather.measured_share, ("pm10", "pm2_5"))
    return np.where(np.maximum(*share) > 0, 1, 1 / (1 + soaked / priors.DAMP_GROUND_MM))


def _recent(values: Array, days: float) -> Array:
    """The running sum along the first axis, in which each value fades over `days`."""
    return lfilter([1], [1, -np.exp(-1 / days)], values, axis=0)
