"""Estimates for the test park."""

from datetime import timedelta

import numpy as np

from dustline.services import plots, series
from dustline.services.access import SYSTEM
from dustline.services.estimates import step
from dustline.services.runs.run import Run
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
    step.take_step(Run(db, park, as_of or park.today()))
    db.commit()
    return estimates.current(db, park)
