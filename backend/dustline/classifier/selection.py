"""Stage 3: a genetic search for the features that three principal components explain best."""

from collections.abc import Callable
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from dustline.errors import InputError

Genes = NDArray[np.bool_]
COMPONENTS = 3


class GeneticSelector(SelectorMixin, BaseEstimator):
    """Select features as in Pérez-Anaya et al. (2022), section 3.3.

    Each generation crosses the best individual with every other at one random point, draws the
    survivors by roulette, and flips one gene in a share `mutation` of them. The best individual
    always survives unchanged.

    Three components explain all the variance of any three features, so an unconstrained search
    shrinks to a useless set. An individual therefore keeps at least `min_features`, none of them
    constant, and at least one from each of `groups` (a group's number for each feature).

    After fitting, `history_` holds the best share of variance in each generation.
    """

    def __init__(
        self,
        population: int = 20,
        generations: int = 40,
        mutation: float = 0.3,
        min_features: int = 20,
        groups: ArrayLike | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.population = population
        self.generations = generations
        self.mutation = mutation
        self.min_features = min_features
        self.groups = groups
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        if self.min_features <= COMPONENTS:
            raise InputError(
                f"min_features must exceed {COMPONENTS}: that many always explain all the variance."
            )
        table = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        varying = table.std(axis=0) > 1e-12 * np.abs(table).max(axis=0)
        self.support_ = varying.copy()
        self.history_: list[float] = []
        if varying.sum() > self.min_features:
            groups = np.zeros(len(varying)) if self.groups is None else np.asarray(self.groups)
            self.support_[varying] = self._search(_scorer(table[:, varying]), groups[varying])
        return self

    def _search(self, score: Callable[[Genes], float], groups: NDArray[np.int64]) -> Genes:
        rng = np.random.default_rng(self.random_state)
        members = groups == np.unique(groups)[:, None]
        individuals = self._repaired(rng.random((self.population, len(groups))) < 0.5, members, rng)
        for _ in range(self.generations):
            best = max(individuals, key=score)
            children = self._repaired(_crossover(best, individuals, rng), members, rng)
            fitness = np.array([score(child) for child in children])
            best = max(best, children[fitness.argmax()], key=score)
            drawn = children[
                rng.choice(len(children), self.population - 1, p=fitness / fitness.sum())
            ]
            mutants = np.flatnonzero(rng.random(len(drawn)) < self.mutation)
            drawn[mutants, rng.integers(len(groups), size=len(mutants))] ^= True
            individuals = np.vstack([best, self._repaired(drawn, members, rng)])
            self.history_.append(max(map(score, individuals)))
        return max(individuals, key=score)

    def _repaired(self, individuals: Genes, members: Genes, rng: np.random.Generator) -> Genes:
        """Switch on random genes until each individual has enough, and one of each group."""
        for row, group in zip(*np.nonzero(~(individuals @ members.T)), strict=True):
            individuals[row, rng.choice(np.flatnonzero(members[group]))] = True
        short = self.min_features - individuals.sum(axis=1)
        for row in np.flatnonzero(short > 0):
            individuals[row, rng.permutation(np.flatnonzero(~individuals[row]))[: short[row]]] = (
                True
            )
        return individuals

    def _get_support_mask(self) -> Genes:
        check_is_fitted(self)
        return self.support_


def _crossover(best: Genes, individuals: Genes, rng: np.random.Generator) -> Genes:
    left = np.arange(len(best)) < rng.integers(1, len(best), size=(len(individuals), 1))
    return np.vstack([np.where(left, best, individuals), np.where(left, individuals, best)])


def _scorer(table: NDArray[np.float64]) -> Callable[[Genes], float]:
    """The share of standardised variance that the first components of a feature set explain."""
    correlation = np.atleast_2d(np.corrcoef(table, rowvar=False))

    @cache
    def explained(genes: bytes) -> float:
        chosen = np.frombuffer(genes, dtype=bool)
        variances = np.linalg.eigvalsh(correlation[chosen][:, chosen])
        return float(variances[-COMPONENTS:].sum() / chosen.sum())

    return lambda genes: explained(genes.tobytes())
