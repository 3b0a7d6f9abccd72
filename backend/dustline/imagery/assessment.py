"""How well the indices tell two classes of points apart (Supe et al. 2020, section 4.5).

Every rule is scored on points that had no part in fitting it. Neighbouring points resemble each
other, so whole plots are held out where there are enough of them.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from dustline.errors import NotEnoughDataError
from dustline.imagery.indices import DBSI_THRESHOLD
from dustline.imagery.zonal import Zones

INDICES = ("dbsi", "ndsi", "rndsi")
FOLDS = 5

Flags = NDArray[np.bool_]
Folds = list[tuple[NDArray, NDArray]]


@dataclass(frozen=True)
class Scores:
    """The paper's measures. The two rates are means over both classes, weighted by their size."""

    accuracy: float
    kappa: float
    tp_rate: float
    fp_rate: float
    auc: float
    mcc: float


@dataclass(frozen=True)
class Threshold:
    """A point is positive from `value` up if `above`, and otherwise from `value` down."""

    value: float
    above: bool

    def margin(self, values: NDArray) -> NDArray:
        return values - self.value if self.above else self.value - values


@dataclass(frozen=True)
class Rule:
    """Held-out scores of `indices`. A single index also has its best threshold on all points."""

    indices: tuple[str, ...]
    scores: Scores
    threshold: Threshold | None = None


@dataclass(frozen=True)
class Assessment:
    """`fixed` is the DBSI rule as given, unfitted; `majority` the larger class's share."""

    points: int
    positives: int
    majority: float
    by_plot: bool
    fixed: Rule
    rules: tuple[Rule, ...]


def random_points(zones: Zones, usable: Flags, count: int, seed: int = 0) -> pd.DataFrame:
    """Centres of up to `count` different `usable` pixels in the plots.

    Parameters
    ----------
    zones : Zones
        The plots' pixels.
    usable : array of bool, shaped as the grid of `zones`
        The pixels that may be drawn.
    count, seed : int
        How many points to draw, and the seed that makes the draw repeatable.

    Returns
    -------
    DataFrame
        `longitude` and `latitude` in degrees, and `zone`, the plot's position among the outlines.
    """
    candidates = np.flatnonzero(usable.ravel()[zones.pixels])
    chosen = np.random.default_rng(seed).permutation(candidates)[:count]
    longitude, latitude = zones.grid.centres(zones.pixels[chosen])
    return pd.DataFrame(
        {"longitude": longitude, "latitude": latitude, "zone": zones.owners[chosen]}
    )


def score(truth: Flags, margin: NDArray) -> Scores:
    """Score a rule that calls a point positive where `margin` ≥ 0.

    Parameters
    ----------
    truth : array of bool, shape (points,)
        Each point's class. Both classes must be present.
    margin : array of shape (points,)
        Each point's signed distance from the rule's boundary, in any unit.

    Returns
    -------
    Scores
    """
    from sklearn import metrics  # Takes a second to import, and only this page needs it.

    called = margin >= 0
    share = truth.mean()
    false_alarms, misses = called[~truth].mean(), (~called[truth]).mean()
    accuracy = float((called == truth).mean())
    return Scores(
        accuracy=accuracy,
        kappa=float(metrics.cohen_kappa_score(truth, called)),
        tp_rate=accuracy,  # Recall weighted by class size is accuracy.
        fp_rate=float(share * false_alarms + (1 - share) * misses),
        auc=float(metrics.roc_auc_score(truth, margin)),
        mcc=float(metrics.matthews_corrcoef(truth, called)),
    )


def best_threshold(values: NDArray, truth: Flags) -> Threshold:
    """The cut, in either direction, with the largest Matthews correlation.

    Parameters
    ----------
    values : array of shape (points,)
        One index, without NaN.
    truth : array of bool, shape (points,)
        Each point's class.

    Returns
    -------
    Threshold
        Half-way between two neighbouring values.
    """
    levels, level_of = np.unique(values, return_inverse=True)
    if len(levels) == 1:
        return Threshold(float(levels[0]), above=True)
    total, positives = len(truth), float(truth.sum())
    below = np.cumsum(np.bincount(level_of))[:-1].astype(float)
    positives_below = np.cumsum(np.bincount(level_of, weights=truth))[:-1]
    # Proportional to the correlation: the classes' own variance is the same for every cut.
    correlation = (below * positives - total * positives_below) / np.sqrt(below * (total - below))
    best = int(np.argmax(np.abs(correlation)))
    return Threshold(float(levels[best : best + 2].mean()), above=bool(correlation[best] >= 0))


def assess(
    samples: pd.DataFrame,
    truth: ArrayLike,
    plots: ArrayLike,
    dbsi_threshold: float = DBSI_THRESHOLD,
) -> Assessment:
    """Score how well each index, and each combination of them, tells soiled points from clean.

    A single index is cut at a threshold, and a combination goes through logistic regression.

    Parameters
    ----------
    samples : DataFrame
        A row per point, with a column for each index and for `brightness`. Points that lack one are
        dropped.
    truth : array of bool, shape (points,)
        Each point's class.
    plots : array of shape (points,)
        Each point's plot, so that cross-validation can leave whole plots out.
    dbsi_threshold : float
        The cut of the fixed rule that the fitted ones are compared with.

    Returns
    -------
    Assessment
        The scores of the fixed rule and of each fitted one.

    References
    ----------
    Supe et al. (2020), Remote Sensing 12(9), 1466.
    """
    names = [n for n in (*INDICES, "brightness") if n in samples and samples[n].notna().any()]
    complete = samples[names].notna().all(axis=1).to_numpy() & ("dbsi" in names)
    samples, classes = samples[complete], np.asarray(truth, bool)[complete]
    positives, negatives = int(classes.sum()), int((~classes).sum())
    if min(positives, negatives) < FOLDS:
        raise NotEnoughDataError(
            f"An assessment needs at least {FOLDS} clear points of each class; there are "
            f"{positives} of one and {negatives} of the other."
        )
    folds, by_plot = _folds(classes, np.asarray(plots)[complete])
    indices = [name for name in names if name in INDICES]
    choices = [c for size in (1, 2, 3) for c in combinations(indices, size)]
    choices += [("brightness",)] if "brightness" in names else []
    fixed = Threshold(dbsi_threshold, above=True)
    return Assessment(
        points=len(classes),
        positives=positives,
        majority=max(positives, negatives) / len(classes),
        by_plot=by_plot,
        fixed=Rule(("dbsi",), score(classes, fixed.margin(samples["dbsi"].to_numpy())), fixed),
        rules=tuple(_held_out(samples[list(choice)], classes, folds) for choice in choices),
    )


def _folds(truth: Flags, plots: NDArray) -> tuple[Folds, bool]:
    from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

    if len(np.unique(plots)) >= FOLDS:
        folds = list(StratifiedGroupKFold(FOLDS).split(truth, truth, plots))
        if all(len(test) and 0 < truth[train].mean() < 1 for train, test in folds):
            return folds, True
    return list(StratifiedKFold(FOLDS, shuffle=True, random_state=0).split(truth, truth)), False


def _held_out(samples: pd.DataFrame, truth: Flags, folds: Folds) -> Rule:
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    values = samples.to_numpy(float)
    single = values.shape[1] == 1
    margin = np.empty(len(truth))
    for train, test in folds:
        if single:
            margin[test] = best_threshold(values[train, 0], truth[train]).margin(values[test, 0])
        else:
            model = make_pipeline(StandardScaler(), LogisticRegression())
            margin[test] = model.fit(values[train], truth[train]).decision_function(values[test])
    threshold = best_threshold(values[:, 0], truth) if single else None
    return Rule(tuple(samples.columns), score(truth, margin), threshold)
