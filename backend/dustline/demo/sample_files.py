"""The files of a simulated park, as its operator would have them, for the tutorial."""

import json
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from dustline.demo.climate import TIMEZONE
from dustline.demo.layout import geojson
from dustline.demo.true_park import WASH_ROUND_DAYS, TruePark, bhadla_truth
from dustline.errors import ConflictError

NAMES = ("park.toml", "plots.geojson", "weather.csv", "production.csv", "cleanings.csv")
DAYS = 180
METHOD = "tractor wash"
PARK_FILE = f"""\
# A simulated park. Its plots, weather, production and cleanings are not real.
slug = "sample"
name = "Sample park (simulated)"
timezone = "{TIMEZONE}"
currency = "INR"
tariff_per_kwh = 2.6

[[cleaning_methods]]
name = "{METHOD}"
cost_per_mw = 4500
water_litres_per_mw = 7000
mw_per_day = 22

[planning]
water_price_per_litre = 0.1
working_days = ["mon", "tue", "wed", "thu", "fri", "sat"]
current_cycle_days = {WASH_ROUND_DAYS}
time_limit_s = 5
"""


def write_sample_files(folder: Path, today: date) -> None:
    """Write the files, whose data ends with `today`. No file that exists is overwritten."""
    if taken := [name for name in NAMES if (folder / name).exists()]:
        raise ConflictError(f"{folder} already holds {', '.join(taken)}. Name another folder.")
    truth = bhadla_truth(today)
    first = today - timedelta(days=DAYS - 1)
    texts = (
        PARK_FILE,
        json.dumps(geojson(list(truth.drawn.values()))),
        _hourly_csv(truth.site.weather, first),
        _hourly_csv(_production(truth), first),
        _cleanings(truth, first).to_csv(index=False),
    )
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in zip(NAMES, texts, strict=True):
        (folder / name).write_text(text, encoding="utf-8")


def _hourly_csv(table: pd.DataFrame, first: date) -> str:
    recent = table[table.index.date >= first].round(1)
    return recent.to_csv(index_label="time", date_format="%Y-%m-%d %H:%M")


def _production(truth: TruePark) -> pd.DataFrame:
    recorded = ["plot", "ac_power", "poa_global", "temp_module"]
    return pd.concat(truth.plots[name].hourly.assign(plot=name)[recorded] for name in truth.metered)


def _cleanings(truth: TruePark, first: date) -> pd.DataFrame:
    washes = [
        (name, day, METHOD)
        for name, plot in truth.plots.items()
        for day in plot.story.washes
        if day >= first
    ]
    return pd.DataFrame(washes, columns=["plot", "date", "method"]).sort_values("date")
