"""Training with validation on whole days left out.

Windows of one recording are near copies of each other, and recordings of one day share its sky and
its sensor drift. A split that puts either on both sides reports an accuracy that no new day has.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.classifier.estimator import FEWEST_WINDOWS, DustClassifier, usable_windows
from dustline.classifier.features import Array, WindowFeatures
from dustline.classifier.levels import LEVELS, UNKNOWN
from dustline.classifier.model import DustModel
from dustline.classifier.recipes import RECIPES
from dustline.classifier.windows import WINDOW, cut_windows
from dustline.errors import InputError

FOLDS = 5
# Recipes this close in accuracy are told apart by how sure they were of the right answer.
TIE = 0.005
DAY = 86_400


@dataclass(frozen=True, eq=False)
class Validation:
    """How a recipe did on the windows of days left out.

    `confusion` has a row for each true level, and a column for each level and for unknown.
    `brier` is the mean squared error of the probabilities.
    """

    confusion: NDArray[np.int64]
    brier: float

    @property
    def accuracy(self) -> dict[str, float]:
        """The share of each level's windows named correctly; "unknown" counts as wrong.

        A level is absent if it could not be tested, because it was labelled on only one day.
        """
        return {
            level: float(row[index] / row.sum())
            for index, (level, row) in enumerate(zip(LEVELS, self.confusion, strict=True))
            if row.sum()
        }

    @property
    def mean_accuracy(self) -> float | None:
        """The mean over the levels, or None unless all three were tested."""
        shares = list(self.accuracy.values())
        return float(np.mean(shares)) if len(shares) == len(LEVELS) else None


@dataclass(frozen=True, eq=False)
class Training:
    """A model fitted to all days, the validation of each recipe tried, and what it learned from."""

    model: DustModel
    validations: dict[str, Validation]
    days: int
    labels: NDArray[np.str_]
    plane: Array

    @property
    def validation(self) -> Validation:
        return self.validations[self.model.recipe]


def train(
    samples: pd.DataFrame, recipe: str = "best", *, window: int = WINDOW, seed: int = 0
) -> Training:
    """Train a dust level classifier for one rig, and validate it on whole days left out.

    Parameters
    ----------
    samples : DataFrame
        As for `cut_windows`, with a column `label` that holds CLN, MAL or HAL (clean, moderate and
        heavy dust). Each level needs at least three windows in good light, and two days to be
        validated.
    recipe : str
        One of `RECIPES`, or "best" to try all and keep the one that validates best.
    window : int
        Samples in each window.
    seed : int
        Of the feature search and the network.

    Returns
    -------
    Training
        The model fitted to all days, with the validation of each recipe that was tried.

    References
    ----------
    Pérez-Anaya et al. (2022), Electronics 11(21), 3503, changed as docs/classifier.md lists.
    """
    if "label" not in samples:
        raise InputError(f"Training needs a column label that holds {', '.join(LEVELS)}.")
    windows = cut_windows(samples, window)
    features = WindowFeatures(windows.light).transform(windows.signals)
    estimator = DustClassifier(light=windows.light, window=window, random_state=seed)
    return train_on_features(estimator, features, windows.label, windows.time, recipe)


def train_on_features(
    estimator: DustClassifier,
    features: Array,
    labels: NDArray[np.str_],
    time: pd.DatetimeIndex,
    recipe: str = "best",
    progress: Callable[[float], None] = lambda share: None,
) -> Training:
    """As `train`, from rows of `FEATURES` with the label and start of each window."""
    if recipe != "best" and recipe not in RECIPES:
        raise InputError(f"The recipe {recipe!r} is not one of best, {', '.join(RECIPES)}.")
    usable = usable_windows(features, labels, estimator.light)
    features, labels, days = features[usable], labels[usable], solar_days(time[usable])
    folds = day_folds(days, labels)
    candidates = list(RECIPES) if recipe == "best" else [recipe]
    validations = {}
    for name in candidates:
        validations[name] = _validate(estimator.set_params(recipe=name), features, labels, folds)
        progress(len(validations) / len(candidates))
    model = estimator.set_params(recipe=_best(validations)).fit(features, labels).model_
    return Training(model, validations, len(np.unique(days)), labels, model.project(features))


def solar_days(time: pd.DatetimeIndex) -> NDArray[np.int64]:
    """Number the days so that each begins opposite the daylight windows' mean time of day.

    Midnight UTC falls in the working day of Australia, and sample files seldom say where they
    were recorded.
    """
    seconds = time.as_unit("s").asi8
    noon = np.angle(np.exp(2j * np.pi * (seconds % DAY) / DAY).mean()) * DAY / (2 * np.pi)
    return (seconds - int(noon) + DAY // 2) // DAY


def day_folds(days: NDArray[np.int64], labels: NDArray[np.str_]) -> NDArray[np.int64]:
    """A fold for each window. Days stay whole, and each level's days are spread over the folds."""
    _, day = np.unique(days, return_inverse=True)
    levels_seen = np.zeros(day.max() + 1, dtype=int)
    for bit, level in enumerate(LEVELS):
        levels_seen[np.unique(day[labels == level])] += 1 << bit
    rank = np.argsort(np.argsort(levels_seen, kind="stable"))
    return rank[day] % FOLDS


def _validate(
    estimator: DustClassifier, features: Array, labels: NDArray[np.str_], folds: NDArray[np.int64]
) -> Validation:
    confusion = np.zeros((len(LEVELS), len(LEVELS) + 1), dtype=np.int64)
    squared_error = 0.0
    for fold in np.unique(folds):
        out = folds == fold
        if min((labels[~out] == level).sum() for level in LEVELS) < FEWEST_WINDOWS:
            continue
        named = estimator.fit(features[~out], labels[~out]).predict(features[out])
        truth = (labels[out, None] == np.array(LEVELS)).astype(np.int64)
        confusion += truth.T @ (named[:, None] == np.array([*LEVELS, UNKNOWN]))
        squared_error += ((estimator.predict_proba(features[out]) - truth) ** 2).sum()
    return Validation(confusion, float(squared_error / max(confusion.sum(), 1)))


def _best(validations: dict[str, Validation]) -> str:
    scores = {name: result.mean_accuracy or 0.0 for name, result in validations.items()}
    leaders = [name for name in scores if scores[name] >= max(scores.values()) - TIE]
    # With nothing to validate on, all tie, and the first and simplest recipe is the safest.
    return min(leaders, key=lambda name: round(validations[name].brier, 3))
