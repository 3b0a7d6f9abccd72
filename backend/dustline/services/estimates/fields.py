"""The stored fields of an estimate, each with a number per plot and day."""

import numpy as np
import pandas as pd

from dustline.estimation.daily import DailyModel
from dustline.estimation.fusion import SoilingEstimate
from dustline.estimation.fusion.evidence import SOURCES

# For a record in which the model saw no dust at all: 2.8% per g/m², met at a slant.
_USUAL_DEPTH_PER_GRAM = 0.04


def estimated(result: SoilingEstimate) -> dict[str, np.ndarray]:
    """The fields that come straight from the estimate, over its own days.

    `unlogged` is 1 on a day of unexplained recovery. `set_aside` has a bit for each source, in
    their order, whose value that day was taken for an outlier.
    """
    fields = {
        "soiling_ratio": result.ratio,
        "p10": result.p10,
        "p90": result.p90,
        "physics_ratio": result.physics_ratio,
        "rate_percent_per_day": result.rate_percent_per_day,
        "unlogged": result.unlogged.astype(float),
        "set_aside": np.zeros_like(result.ratio),
    }
    on_plots = result.used[result.used["plot"] < len(result.ratio)]
    for source, rows in on_plots.groupby("source", observed=True):
        place = rows["plot"].to_numpy(), result.dates.get_indexer(rows["date"])
        fields[f"source_{source}"] = np.full_like(result.ratio, np.nan)
        fields[f"source_{source}"][place] = rows["ratio"]
        fields["set_aside"][place] += rows["outlier"].to_numpy() * 2 ** SOURCES.index(source)
    return fields


def dust_g_m2(model: DailyModel, result: SoilingEstimate, ratio: np.ndarray) -> np.ndarray:
    """The mass of dust that a soiling `ratio` stands for."""
    return np.abs(np.log(ratio)) / _depth_per_gram(model, result)


def park_station(result: SoilingEstimate) -> pd.Series:
    """The daily ratio of a station that belongs to no plot."""
    rows = result.used[result.used["plot"] == len(result.ratio)]
    return rows.groupby("date")["ratio"].first().reindex(result.dates)


def _depth_per_gram(model: DailyModel, result: SoilingEstimate) -> float:
    run = DailyModel(model.weather, model.arrays[:1]).run(result.calibration.parameters)
    # Under thick dust little but the noon sun gets through, and depth stops following mass.
    thin = run.physics_ratio > 0.5
    grams = run.dust_g_m2[thin].sum()
    return -np.log(run.physics_ratio[thin]).sum() / grams if grams > 1e-6 else _USUAL_DEPTH_PER_GRAM
