"""Estimates for the test park."""

from datetime import timedelta

import numpy as np

from dustline.services import plots, series
from dustline.services.access import SYSTEM
from dustline.services.estimates import gathering
from dustline.services.estimates.estimating import update_estimate
from dustline.services.weather.loading import load_model
from dustline.store import estimates
from tests.support.parks import hourly


def add_station(db, park, daily_ratios, *, on_plot=True):
    """A station on the first plot, or of the whole park, whose last day is today."""
    start = park.today() - timedelta(days=len(daily_ratios) - 1)
    key = (plots.of_park(db, park)[0].id if on_plot else None, "soiling_ratio")
    values = {key: hourly(start, np.repeat(daily_ratios, 24), park.timezone)}
    series.store(db, park, values, series.Origin("file", "station.csv"), by=SYSTEM)


def estimate(db, park, as_of=None):
    """Only the estimating step of a run."""
    as_of = as_of or park.today()
    loaded = load_model(db, park, as_of)
    update_estimate(db, park, as_of, loaded, gathering.evidence(db, park, as_of, loaded))
    db.commit()
    return estimates.current(db, park)
