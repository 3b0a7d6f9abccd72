"""Accuracy of the dust classifier on simulated rigs, and the size of three traps.

No public labelled recordings exist, so every figure here is simulated.
"""

from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GroupKFold, KFold, cross_val_score
from sklearn.preprocessing import scale

from benchmarks.report import stopwatch, target
from dustline.classifier import LEVELS, RECIPES, DustClassifier, WindowFeatures, cut_windows, train
from dustline.classifier.features import STATISTICAL
from dustline.demo.rig import Rig, experiment

RIGS = 15
TRAINING_DAYS, LATER_DAYS = 10, 30
FIRST, LATER = date(2026, 3, 1), date(2026, 3, 11)


def shares(truth: NDArray[np.str_], named: NDArray[np.str_]) -> list[float]:
    return [float((named[truth == level] == level).mean()) for level in LEVELS]


def later_accuracy(rig: Rig) -> dict[str, list[float]]:
    """Each recipe's accuracy on days after all those that training and its choice have seen."""
    samples = experiment(rig, FIRST, TRAINING_DAYS)
    seen, later = cut_windows(samples), cut_windows(experiment(rig, LATER, LATER_DAYS))
    known, new = (WindowFeatures(rig.light).transform(part.signals) for part in (seen, later))
    with stopwatch() as elapsed:
        default = train(samples).model
    print(f"  rig {rig.seed}: default chose {default.recipe!r} in {elapsed.cpu:.1f} CPU-seconds")
    named = {"default": default.classify(new)}
    for recipe in RECIPES:
        named[recipe] = DustClassifier(recipe, rig.light).fit(known, seen.label).predict(new)
    named["peer: random forest"] = forest().fit(known, seen.label).predict(new)
    return {name: shares(later.label, levels) for name, levels in named.items()}


def forest() -> RandomForestClassifier:
    return RandomForestClassifier(50, random_state=0)


def accuracy(light: str) -> None:
    print(f"\nLight signal {light}; 'unknown' counts as wrong")
    results = [later_accuracy(Rig(seed, light)) for seed in range(RIGS)]
    table = pd.DataFrame(
        {name: np.mean([rig[name] for rig in results], axis=0) for name in results[0]}, LEVELS
    ).T
    table["worst rig and level"] = [min(min(rig[name]) for rig in results) for name in table.index]
    print(table.map("{:.1%}".format).to_string())
    lowest = table.loc["default", list(LEVELS)].min()
    target(f"94% for each level with {light} (simulated)", f"{lowest:.1%}", met=lowest >= 0.94)


def traps() -> None:
    windows = cut_windows(experiment(Rig(0), FIRST, TRAINING_DAYS))
    days = windows.time.day_of_year
    features = WindowFeatures().transform(windows.signals)
    own = windows.signals.copy()
    for recording in np.unique(windows.recording):
        part = own[windows.recording == recording]
        mean, deviation = part.mean((0, 2), keepdims=True), part.std((0, 2), keepdims=True)
        own[windows.recording == recording] = (part - mean) / deviation
    own_features = WindowFeatures().transform(own)

    print("\nTraps, with the paper's recipe unless stated")
    for name, table in (("the training set's", features), ("each recording's own", own_features)):
        scores = []
        for seen, out in GroupKFold(5).split(table, groups=days):
            # The guards on light and range mean nothing for normalised signals: go round them.
            lit = table.copy()
            lit[:, STATISTICAL.index("light_mean")] += 1000
            fitted = DustClassifier("paper").fit(lit[seen], windows.label[seen])
            named = fitted.classes_[fitted.predict_proba(lit[out]).argmax(axis=1)]
            scores.append((named == windows.label[out]).mean())
        print(f"  normalised by {name} mean and deviation: {np.mean(scores):.1%}")

    noise = scale(features[:, [11, 26, 56]])
    explained = PCA(3).fit(noise).explained_variance_ratio_.sum()
    print(f"  variance explained in three skewness features, which hold no dust: {explained:.1%}")

    statistics = features[:, : len(STATISTICAL)]
    mixed = cross_val_score(
        forest(), statistics, windows.label, cv=KFold(5, shuffle=True, random_state=0)
    )
    whole = cross_val_score(forest(), statistics, windows.label, cv=GroupKFold(5), groups=days)
    print(
        f"  random forest, windows shuffled: {mixed.mean():.1%}; days left out: {whole.mean():.1%}"
    )


def main() -> None:
    print(f"SIMULATED: {RIGS} rigs, trained on {TRAINING_DAYS} days, tested on {LATER_DAYS} later")
    accuracy("poa_global")
    accuracy("uv_index")
    traps()


if __name__ == "__main__":
    main()
