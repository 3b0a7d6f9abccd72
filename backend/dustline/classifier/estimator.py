"""Stages 3 to 5 as one estimator: selection, projection onto a plane, and the network."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.validation import check_is_fitted, validate_data

from dustline.classifier.features import FEATURES, PHYSICAL, STATISTICAL, STATISTICS, Array
from dustline.classifier.levels import LEVELS
from dustline.classifier.model import HIDDEN, POOR_LIGHT_SUNS, DustModel, suns, trusted_range
from dustline.classifier.recipes import RECIPES
from dustline.classifier.selection import GeneticSelector
from dustline.classifier.windows import WINDOW
from dustline.errors import InputError, NotEnoughDataError

FIXED_FEATURES = {
    "current": ("log_current_per_light", "log_light"),
    "physical": (*PHYSICAL, "temperature_mean"),
    "combined": PHYSICAL,
    "paper": (),
}
FEWEST_WINDOWS = 3
# Neighbouring windows are near copies, so the network learns no more from a larger sample.
NETWORK_WINDOWS = 1500


class DustClassifier(ClassifierMixin, BaseEstimator):
    """Name the dust level of rows of `FEATURES`, as `WindowFeatures` makes them.

    Windows in poor light are left out of training, and `predict` calls them "unknown", as it does
    windows outside the training range. After fitting, `model_` is the `DustModel`.
    """

    def __init__(
        self,
        recipe: str = "physical",
        light: str = "poa_global",
        window: int = WINDOW,
        random_state: int | None = 0,
    ) -> None:
        self.recipe = recipe
        self.light = light
        self.window = window
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        if self.recipe not in RECIPES:
            raise InputError(f"The recipe {self.recipe!r} is not one of {', '.join(RECIPES)}.")
        features, labels = validate_data(self, X, y, dtype=np.float64)
        if features.shape[1] != len(FEATURES):
            raise InputError(f"Expected the {len(FEATURES)} columns that WindowFeatures makes.")
        usable = usable_windows(features, labels, self.light)
        features, labels = features[usable], labels[usable].astype(str)
        rng = np.random.default_rng(self.random_state)

        names = self._select(features)
        chosen = features[:, [FEATURES.index(name) for name in names]]
        scaler = StandardScaler().fit(chosen)
        standard = scaler.transform(chosen)
        projection = _projection(standard, labels, rng)
        network = self._network(standard @ projection, labels, rng)

        self.classes_ = np.array(LEVELS)
        self.model_ = DustModel(
            recipe=self.recipe,
            light=self.light,
            window=self.window,
            features=names,
            mean=scaler.mean_,
            scale=scaler.scale_,
            projection=projection,
            hidden_weights=network.coefs_[0],
            hidden_bias=network.intercepts_[0],
            output_weights=network.coefs_[1],
            output_bias=network.intercepts_[1],
            trusted=trusted_range(features),
        )
        return self

    def predict(self, X: ArrayLike) -> NDArray[np.str_]:
        features = self._checked(X)
        return self.model_.classify(features)

    def predict_proba(self, X: ArrayLike) -> Array:
        features = self._checked(X)
        return self.model_.probabilities(features)

    def _checked(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)

    def _select(self, features: Array) -> tuple[str, ...]:
        names = FIXED_FEATURES[self.recipe]
        if self.recipe not in ("paper", "combined"):
            return names
        # The search never sees the labels, so it would as soon drop the size of the current, which
        # is where dust shows. Each signal keeps a statistic of its size and one of its shape.
        signal, statistic = np.divmod(np.arange(len(STATISTICAL)), len(STATISTICS))
        groups = 2 * signal + (statistic >= STATISTICS.index("deviation"))
        selector = GeneticSelector(groups=groups, random_state=self.random_state)
        kept = selector.fit(features[:, : len(STATISTICAL)]).get_support(indices=True)
        if len(kept) < 2:
            raise NotEnoughDataError("The signals never change, so there is nothing to learn from.")
        return (*names, *(STATISTICAL[index] for index in kept))

    def _network(
        self, plane: Array, labels: NDArray[np.str_], rng: np.random.Generator
    ) -> MLPClassifier:
        each = NETWORK_WINDOWS // len(LEVELS)
        rows = np.concatenate(
            [rng.permutation(np.flatnonzero(labels == level))[:each] for level in LEVELS]
        )
        network = MLPClassifier(
            (HIDDEN,),
            activation="logistic",
            solver="lbfgs",
            alpha=1e-4 * len(rows),  # scikit-learn divides the penalty by the number of rows.
            max_iter=120,
            random_state=self.random_state,
        )
        # A column for each level makes the outputs sigmoids, as in the paper, instead of a softmax.
        targets = (labels[rows, None] == np.array(LEVELS)).astype(int)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # Validation judges the result.
            return network.fit(
                plane[rows], targets, compute_sample_weight("balanced", labels[rows])
            )


def usable_windows(features: Array, labels: NDArray[np.str_], light: str) -> NDArray[np.bool_]:
    """Which windows are labelled and well lit. Refuses if that leaves too few of any level."""
    usable = np.isin(labels, LEVELS) & (suns(features, light) >= POOR_LIGHT_SUNS)
    counts = {level: int((labels[usable] == level).sum()) for level in LEVELS}
    if min(counts.values()) < FEWEST_WINDOWS:
        found = ", ".join(f"{count} {level}" for level, count in counts.items())
        raise NotEnoughDataError(
            f"Training needs at least {FEWEST_WINDOWS} labelled windows of each level in good "
            f"light (200 W/m² or UV index 2), and found {found}."
        )
    return usable


def _projection(standard: Array, labels: NDArray[np.str_], rng: np.random.Generator) -> Array:
    """The two discriminant axes, with dust increasing along the first."""
    # Jitter and shrinkage keep the scatter invertible when features are constant or duplicated.
    jittered = standard + rng.normal(0, 1e-3, standard.shape)
    lda = LinearDiscriminantAnalysis(solver="eigen", shrinkage=1e-5, priors=np.full(3, 1 / 3))
    axes = lda.fit(jittered, labels).scalings_[:, :2]
    first = jittered @ axes[:, 0]
    direction = 1 if first[labels == "HAL"].mean() >= first[labels == "CLN"].mean() else -1
    # One scale for both axes: stretching the weaker would invite the network to learn its noise.
    return axes * direction * 3 / first.std()
