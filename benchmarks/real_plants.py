"""Two real plants of unknown place and size, with a year of hourly data and no soiling truth."""

from pathlib import Path

import pandas as pd

from benchmarks.simulated_parks import hourly
from dustline.estimation.performance import (
    Conditions,
    Performance,
    analyse_performance,
    daily_performance,
)


def read_plants(path: Path) -> dict[str, pd.DataFrame]:
    """Each plant's hours. The clock is local to a place unknown, so UTC stands in for it."""
    table = pd.read_csv(path, index_col="date", parse_dates=True).tz_localize("UTC")
    return {name: hours.sort_index() for name, hours in table.groupby("randid")}


def plant_performance(hours: pd.DataFrame) -> tuple[pd.DataFrame, Performance]:
    conditions = Conditions.measured(
        hours.index[0].date(),
        hours.index[-1].date(),
        "UTC",
        hourly(hours["irrad_poa_Wm2"]),
        temp_module=hourly(hours["temp_mod_C"]),
    )
    daily = daily_performance(hourly(hours["generated_kW"]), conditions)
    return daily, analyse_performance(daily)
