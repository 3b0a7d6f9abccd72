"""What field devices say about each plot's soiling, for fusion."""

from datetime import date
from typing import Any

import pandas as pd
from sqlalchemy.orm import Session

from dustline.classifier import LEVELS
from dustline.services import plots
from dustline.services.loggers import devices, history, weather
from dustline.store.parks import Park

FEWEST_WINDOWS = 3
COLUMNS = {
    "plot_id": "Int64",
    "date": "datetime64[s]",
    "source": "str",
    "origin": "str",
    "value": "float64",
    "sigma": "float64",
    "baseline_sigma": "float64",
    "relative": "bool",
}


def evidence(db: Session, park: Park, as_of: date) -> pd.DataFrame:
    """A row for each device's daily ratio and each daily level, through `as_of`.

    `plot_id` is missing for a soiling station that serves the whole park.
    """
    in_use = {None, *(plot.id for plot in plots.of_park(db, park))}
    counted = [
        device
        for device in devices.of_park(db, park)
        if device.plot_id in in_use and weather.counts_for(park, device)
    ]
    # The estimate works out for itself what clean is, so ratios are not rebased on cleanings.
    histories = history.of_devices(db, park, counted, as_of, rebased=False)
    rows = [row for past in histories for row in _rows(past)]
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def _rows(past: history.History) -> list[tuple[Any, ...]]:
    plot_id, origin = past.device.plot_id, f"Device {past.device.name}"
    rows = [
        (plot_id, day.Index, source, origin, day.ratio, day.sigma, day.baseline_sigma, day.relative)
        for day in past.ratios.itertuples()
        for source in ["logger" if day.method == "current" else "station"]
        if plot_id is not None or source == "station"
    ]
    for day in past.days if plot_id is not None else []:
        votes = (day.clean, day.moderate, day.heavy)
        if day.level in LEVELS and sum(votes) >= FEWEST_WINDOWS:
            # In levels: a unanimous day still lies anywhere within its level.
            sigma = 0.3 + (1 - max(votes) / sum(votes))
            level = LEVELS.index(day.level)
            when = pd.Timestamp(day.date)
            rows.append((plot_id, when, "classifier", origin, level, sigma, 0.0, False))
    return rows
