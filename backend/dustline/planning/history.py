"""A park's daily model as the two things that a backtest needs: what happened, and forecasts."""

from collections.abc import Callable
from datetime import date

import numpy as np

from dustline.estimation.daily import DailyModel
from dustline.estimation.dust_step import light_after_removal
from dustline.estimation.forecast import Forecaster, Present, WeatherForecast
from dustline.estimation.fusion.forcing import park_transitions
from dustline.estimation.outlook import Array, Outlook
from dustline.physics import Parameters
from dustline.planning.assumptions import assume_likely_rain
from dustline.planning.backtesting import Forecast

SCENARIOS = 30


def what_happened(
    model: DailyModel,
    parameters: Parameters,
    dust_factor: Array,
    first: date,
    revenue: Array | None = None,
    levelling_days: float | None = None,
) -> Outlook:
    """The model's days from `first` as a single scenario, in which every plot starts clean.

    Parameters
    ----------
    model, parameters
        The park under its weather, and its dust model.
    dust_factor : (plots,)
        Each plot's dust supply against the park's.
    first
        One of the model's days.
    revenue : (plots, days from `first`, knots), optional
        See `Outlook.revenue`.
    levelling_days
        See `Calibration`. By default the loss does not level off.
    """
    steps = park_transitions(model, parameters, levelling_days)
    days = slice(first.toordinal() - model.dates[0].toordinal(), None)
    clean = np.zeros((1, len(model.arrays)))
    return Outlook(
        start=first,
        depth=clean,
        residue=clean,
        kept=steps.kept[None, :, days],
        added=(steps.added * dust_factor[:, None])[None, :, days],
        energy_kwh=model.energy_kwh[:, days],
        rain_mm=model.rain_mm[None, days],
        residue_share=steps.residue_share,
        revenue=revenue,
        light_after_removal=light_after_removal(steps.kept, steps.seen_kept)[None, days],
    )


def forecasts_as_known(
    model: DailyModel,
    parameters: Parameters,
    dust_factor: Array,
    horizon_days: int,
    issued_by: Callable[[date], WeatherForecast | None] = lambda day: None,
    levelling_days: float | None = None,
) -> Forecast:
    """Outlooks from the weather forecast `issued_by` each day's end, and earlier days' climate.

    Parameters
    ----------
    model, parameters, dust_factor, levelling_days
        As for `what_happened`.
    horizon_days
        The length of each outlook.
    issued_by
        Given a day, the newest weather forecast known by its end, if there was one.

    Returns
    -------
    The `forecast` that `backtest` takes. Like a park's plans, it counts on likely rain.
    """
    forecaster = Forecaster(model, parameters)

    def forecast(as_of: date, depth: Array, residue: Array) -> Outlook:
        present = Present(
            depth=depth,
            dust_factor=dust_factor,
            residue=residue,
            levelling_days=levelling_days or np.inf,
        )
        # Each day draws afresh, or the luck of one small sample would colour the whole year.
        seed, weather = as_of.toordinal(), issued_by(as_of)
        outlook = forecaster.outlook(
            as_of, present, horizon_days, scenarios=SCENARIOS, seed=seed, weather=weather
        )
        return assume_likely_rain(outlook)[0]

    return forecast
