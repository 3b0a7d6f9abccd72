"""Evidence from every source, counted once and laid out by day, channel and plot."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dustline.errors import InputError
from dustline.estimation.fusion.kalman import Array

COLUMNS = ("plot_id", "date", "source", "origin", "value", "sigma")
SOURCES = ("station", "logger", "production", "classifier", "satellite")
CLASSIFIER, SATELLITE = SOURCES.index("classifier"), SOURCES.index("satellite")
RATIOS = slice(CLASSIFIER)  # the sources that measure a soiling ratio

# The error that all days of a source share, where the source does not state its own.
BASELINE_SIGMA = {"station": 0.003, "logger": 0.015, "production": 0.01, "classifier": 0.01}
LEAST_SIGMA = 0.001
POSSIBLE_RATIOS = (0.02, 1.2)

# Pérez-Anaya et al. 2022 spread 0, 4 and 8 g/m² for their levels: 11% and 20% of the light at
# 2.8% per g/m². Each level reaches half way to the next.
LEVELS = ("CLN", "MAL", "HAL")
LEVEL_EDGES = (0.055, 0.155)
LEVEL_DEPTH = np.array([0.02, 0.11, 0.22])
LEVEL_SIGMA = np.array([0.02, 0.035, 0.06])
# A level errs the same way for as long as the dust stays within it, so that this many days of it
# tell no more than one independent reading would.
LEVEL_DAYS = 10


@dataclass(frozen=True, eq=False)
class Observations:
    """Depths (−ln ratio), one channel to a source; a missing one has infinite variance."""

    depth: Array  # (days, channels, plots)
    variance: Array  # (days, channels, plots)
    baseline_sigma: Array  # (channels, plots)


def counted_once(
    evidence: pd.DataFrame | None, dates: pd.DatetimeIndex, plots: int
) -> pd.DataFrame:
    """The usable rows within `dates`, with their `day`, `channel` and `plot` as array indices.

    A station that belongs to no plot gets the index `plots`. Of what one instrument gave on one
    day only the most direct form is kept, and a level is dropped beside any measured ratio.
    """
    rows = pd.DataFrame(columns=COLUMNS) if evidence is None or evidence.empty else evidence
    if missing := [name for name in COLUMNS if name not in rows]:
        raise InputError(f"The evidence lacks the columns {', '.join(missing)}.")
    channel = pd.Index(SOURCES).get_indexer(rows["source"])
    if (channel < 0).any():
        unknown = rows["source"].to_numpy()[channel < 0][0]
        raise InputError(f"Unknown source {unknown!r}: use one of {', '.join(SOURCES)}.")
    plot = pd.to_numeric(rows["plot_id"]).to_numpy(float, na_value=np.nan)
    if ((plot < 0) | (plot >= plots)).any():
        raise InputError(f"The evidence names a plot outside 0 to {plots - 1}.")
    rows = pd.DataFrame(
        {
            "plot": np.nan_to_num(plot, nan=plots).astype(int),
            "day": dates.get_indexer(pd.DatetimeIndex(rows["date"]).normalize()),
            "channel": channel,
            "origin": pd.Categorical(rows["origin"].to_numpy()),
            "value": rows["value"].to_numpy(float),
            "sigma": rows["sigma"].to_numpy(float),
            "baseline_sigma": np.asarray(rows.get("baseline_sigma", np.nan), dtype=float),
            "relative": np.asarray(rows.get("relative", 0), dtype=float) > 0,
        }
    )
    is_ratio = rows["channel"] < CLASSIFIER
    possible = np.select(
        [is_ratio, rows["channel"] == CLASSIFIER],
        [
            rows["value"].between(*POSSIBLE_RATIOS) & np.isfinite(rows["sigma"]),
            rows["value"].between(0, len(LEVELS) - 1),
        ],
        np.isfinite(rows["value"]) & (rows["plot"] < plots),
    )
    rows = rows[possible & (rows["day"] >= 0)].sort_values("channel", kind="stable")
    rows = rows.drop_duplicates(["plot", "day", "origin"])
    place = rows["plot"] * len(dates) + rows["day"]
    measured = place[rows["channel"] < CLASSIFIER]
    return rows[(rows["channel"] != CLASSIFIER) | ~place.isin(measured)]


def ground_observations(rows: pd.DataFrame, days: int, plots: int) -> Observations:
    """Lay out the rows of `counted_once`. The satellite's channel is left empty."""
    ratios, levels = rows[rows["channel"] < CLASSIFIER], rows[rows["channel"] == CLASSIFIER]
    level = levels["value"].round().to_numpy(int)
    ground = pd.concat([ratios, levels])
    depth = np.concatenate([-np.log(ratios["value"]), LEVEL_DEPTH[level]])
    relative_sigma = ratios["sigma"].clip(lower=LEAST_SIGMA) / ratios["value"]
    variance = np.concatenate([relative_sigma**2, LEVEL_DAYS * LEVEL_SIGMA[level] ** 2])

    shape = (days, len(SOURCES), plots)
    place = np.ravel_multi_index((ground["day"], ground["channel"], ground["plot"]), shape)

    def total(weights: Array | None) -> Array:
        return np.bincount(place, weights, np.prod(shape)).reshape(shape).astype(float)

    # Instruments of one kind on one plot share its sky and its weather sensors, so however many
    # there are, together they count as two at most.
    precision, count = total(1 / variance), total(None).clip(1)
    depth = total(depth / variance) / np.where(precision > 0, precision, 1)
    with np.errstate(divide="ignore"):
        variance = count / np.minimum(count, 2) / precision
    for channel in range(CLASSIFIER):
        variance[:, channel] += _unstated_variance(depth[:, channel], variance[:, channel])
    return Observations(depth, variance, _baseline_sigma(ratios, plots))


def _unstated_variance(depth: Array, variance: Array) -> Array:
    """How much more each plot's values scatter from day to day than their source admits."""
    paired = np.isfinite(variance[1:] + variance[:-1])
    enough = paired.sum(axis=0) >= 10
    extra = np.zeros(depth.shape[1])
    if enough.any():
        steps = np.where(paired, np.diff(depth, axis=0), np.nan)[:, enough]
        spread = 1.4826 * np.nanmedian(np.abs(steps - np.nanmedian(steps, axis=0)), axis=0)
        stated = np.nanmedian(np.where(paired, variance[1:], np.nan)[:, enough], axis=0)
        extra[enough] = (spread**2 / 2 - stated).clip(0)
    return extra


def _baseline_sigma(ratios: pd.DataFrame, plots: int) -> Array:
    sigma = np.array([[BASELINE_SIGMA.get(source, 0.0)] * plots for source in SOURCES])
    stated = ratios.groupby(["channel", "plot"])["baseline_sigma"].median().dropna().reset_index()
    sigma[stated["channel"], stated["plot"]] = stated["baseline_sigma"].clip(lower=LEAST_SIGMA)
    return sigma
