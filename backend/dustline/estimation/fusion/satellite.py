"""What satellite views are worth in this park, judged against the ground on dates left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import t as student

from dustline.estimation.outlook import Array

LEAST_DATES = 6
LEAST_SKILL = 0.25
# The chance that noise is admitted, over all the features that are tried.
FALSE_ADMISSION = 0.01
LEAST_SIGMA = 0.004


@dataclass(frozen=True)
class SatelliteScore:
    """How well one sensor's feature told plots apart on dates that it was not fitted to.

    `skill` is 1 − squared error ÷ that of calling all plots alike; None with too few dates.
    `slope` is the feature's change per unit of depth. As depths, `sigma` is the error of one
    view and `baseline_sigma` the error that all views of a plot share.
    """

    origin: str
    dates: int
    pairs: int
    skill: float | None = None
    slope: float = 0.0
    sigma: float = 0.0
    baseline_sigma: float = 0.0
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
    # A plot that always looks darker, and happens to be dustier, would agree on every date and
    # prove nothing. Only how a plot departs from its own usual look is scored.
    both = pairs[["change", "ground"]]
    usual = both.groupby(pairs["plot"]).transform("mean")
    change, ground = (both - usual).to_numpy().T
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
    sigma = max(_rms(change / slope - ground), LEAST_SIGMA)
    return SatelliteScore(
        origin,
        len(dates),
        len(pairs),
        skill=float(skill),
        slope=float(slope),
        sigma=sigma,
        baseline_sigma=max(_rms((usual["change"] / slope - usual["ground"]).to_numpy()), sigma / 2),
        admitted=bool(skill >= LEAST_SKILL and chance < FALSE_ADMISSION),
    )


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))
