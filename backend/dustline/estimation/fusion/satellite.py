"""What satellite views are worth in this park, judged against the ground on dates left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import t as student

from dustline.estimation.fusion.kalman import Array

LEAST_DATES = 6
LEAST_SKILL = 0.25
# The chance that noise is admitted, over all the features that are tried.
FALSE_ADMISSION = 0.01
# A plot's error recurs from view to view, as its clean baseline is itself an estimate.
REPEATED_ERROR = 3.0


@dataclass(frozen=True)
class SatelliteScore:
    """How well one sensor's feature told plots apart on dates that it was not fitted to.

    `skill` is 1 − squared error ÷ that of calling all plots alike; None with too few dates.
    `slope` is the feature's change per unit of depth and `sigma` its error as a depth.
    """

    origin: str
    dates: int
    pairs: int
    skill: float | None = None
    slope: float = 0.0
    sigma: float = 0.0
    admitted: bool = False


def contrasts(views: pd.DataFrame, depth: Array) -> pd.DataFrame:
    """The views with their `change` and `ground` depth, both less their scene's `typical` one."""
    views = views.assign(ground=depth[views["day"], views["plot"]])
    scenes = views.groupby(["origin", "day"], observed=True)
    views = views.assign(
        change=views["value"] - scenes["value"].transform("mean"),
        typical=scenes["ground"].transform("mean"),
    )
    return views.assign(ground=views["ground"] - views["typical"])


def score_origins(views: pd.DataFrame, known: NDArray[np.bool_]) -> tuple[SatelliteScore, ...]:
    """Score `contrasts` where the ground is `known` (days, plots), the best origin first."""
    origins = views.assign(known=known[views["day"], views["plot"]]).groupby(
        "origin", observed=True
    )
    scores = [_score(str(name), rows[rows["known"]], len(origins)) for name, rows in origins]
    return tuple(sorted(scores, key=lambda s: (not s.admitted, s.skill is None, -(s.skill or 0))))


def as_depths(views: pd.DataFrame, scores: tuple[SatelliteScore, ...]) -> pd.DataFrame:
    """`plot`, `day`, `origin`, `depth` and `sigma` from the admitted origins.

    Features of one scene repeat each other, so a plot's day takes only the best of them.
    """
    parts = [
        views[views["origin"] == score.origin].assign(slope=score.slope, sigma=score.sigma)
        for score in scores
        if score.admitted
    ]
    rows = pd.concat(parts or [views[:0].assign(slope=1.0)]).drop_duplicates(["plot", "day"])
    rows = rows.assign(depth=rows["typical"] + rows["change"] / rows["slope"])
    return rows[["plot", "day", "origin", "depth", "sigma"]]


def _score(origin: str, pairs: pd.DataFrame, tried: int) -> SatelliteScore:
    change, ground = pairs["change"].to_numpy(), pairs["ground"].to_numpy()
    dates, date = np.unique(pairs["day"].to_numpy(), return_inverse=True)
    if len(dates) < LEAST_DATES:
        return SatelliteScore(origin, len(dates), len(pairs))
    if not (ground @ ground > 1e-9 and change @ ground):
        return SatelliteScore(origin, len(dates), len(pairs), skill=0.0)

    def without_own_date(terms: Array) -> Array:
        return terms.sum() - np.bincount(date, terms)[date]

    slopes = without_own_date(change * ground) / without_own_date(change**2).clip(1e-30)
    gain = np.bincount(date, ground**2 - (ground - slopes * change) ** 2)
    skill = gain.sum() / (ground @ ground)
    # Dates, not plots, are the independent trials: one haze can favour every plot at once.
    agreement = np.bincount(date, change * ground) / np.sqrt(
        np.bincount(date, change**2) * np.bincount(date, ground**2)
    ).clip(1e-30)
    certainty = abs(agreement.mean()) * np.sqrt(len(dates)) / max(agreement.std(ddof=1), 1e-9)
    chance = 2 * student.sf(certainty, len(dates) - 1) * tried
    slope = (change @ ground) / (ground @ ground)
    sigma = max(np.sqrt(np.mean((change / slope - ground) ** 2)), 0.005)
    admitted = bool(skill >= LEAST_SKILL and chance < FALSE_ADMISSION)
    return SatelliteScore(
        origin, len(dates), len(pairs), float(skill), float(slope), float(sigma), admitted
    )
