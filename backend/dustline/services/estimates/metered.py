"""Each day's metered energy, for fitting the model and for comparing with it."""

import numpy as np
import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.estimation.performance.daily import COLUMNS
from dustline.estimation.valuation import Valuation
from dustline.services import series
from dustline.services.production.inputs import POWER, daily_values, power_kw
from dustline.services.weather.loading import ParkModel
from dustline.store.parks import Park, Plot
from dustline.store.production import Meter, unpack

WHOLLY_METERED = 0.97
# A day that lost less than this share to an export limit still shows what the plot can make.
HARDLY_CURTAILED = 0.005


def metered_kwh(db: Session, park: Park, loaded: ParkModel) -> np.ndarray:
    """(plots, days), or (1, days) if only the whole park has a meter.

    NaN on days that were not wholly metered, or on which an export limit held output back.
    """
    dates = loaded.model.dates
    measured = np.where(loaded.in_service, _plot_meters(db, park, loaded.plots, dates), np.nan)
    if whole_park := np.isnan(measured).all():
        measured = _park_meter(db, park, dates)[None]
    if np.isnan(measured).all():
        return measured
    limited = Valuation(loaded.model, loaded.market, loaded.in_service)
    curtailed = limited.curtailed_kwh > HARDLY_CURTAILED * limited.clean_kwh
    return np.where(curtailed.any(axis=0) if whole_park else curtailed, np.nan, measured)


def _plot_meters(db: Session, park: Park, plots: list[Plot], dates: pd.DatetimeIndex) -> np.ndarray:
    measured = np.full((len(plots), len(dates)), np.nan)
    places = {plot.id: place for place, plot in enumerate(plots)}
    rows = select(Meter.plot_id, Meter.first_day, Meter.days).where(Meter.park_id == park.id)
    for plot_id, first_day, packed in db.execute(rows):
        days = dict(zip(COLUMNS, unpack(packed, len(COLUMNS)).T, strict=True))
        at = (first_day - dates[0].date()).days + np.arange(len(days["covered"]))
        # Without a light sensor, nothing says how much of the day a meter covered.
        whole = ~(days["covered"] < WHOLLY_METERED) & (at >= 0) & (at < len(dates))
        if plot_id in places:
            measured[places[plot_id], at[whole]] = days["energy_kwh"][whole]
    return measured


def _park_meter(db: Session, park: Park, dates: pd.DatetimeIndex) -> np.ndarray:
    stack = series.layers(db, park, POWER, end=park.end_of(dates[-1].date()))
    power = power_kw({name: values for (_, name), values in series.flatten(stack).items()})
    mean, covered = daily_values(park, power, "ac_power", dates)
    # Some meters write no rows by night, so a day is whole if it has about as many as most.
    usual = np.median(covered[covered > 0]) if covered.any() else 1
    return np.where(covered > 0.8 * usual, 24 * mean * covered, np.nan)
