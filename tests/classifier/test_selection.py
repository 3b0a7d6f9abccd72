import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale
from sklearn.utils.estimator_checks import check_estimator

from dustline.classifier import GeneticSelector
from dustline.errors import InputError


@pytest.fixture
def table():
    """Twelve columns that share three causes, then eighteen of noise, then a constant."""
    rng = np.random.default_rng(0)
    related = rng.normal(size=(300, 3)) @ rng.normal(size=(3, 12)) + rng.normal(0, 0.02, (300, 12))
    return np.hstack([related, rng.normal(size=(300, 18)), np.ones((300, 1))])


def test_the_search_finds_related_columns_and_scores_them_as_pca_does(table):
    selector = GeneticSelector(min_features=8, generations=80).fit(table)
    assert selector.get_support(indices=True).max() < 12
    explained = PCA(3).fit(scale(selector.transform(table))).explained_variance_ratio_.sum()
    assert selector.history_[-1] == pytest.approx(explained)
    assert selector.history_ == sorted(selector.history_)


def test_the_guard_keeps_enough_features_and_one_of_each_group(table):
    kept = GeneticSelector(min_features=8, groups=np.arange(31) // 8).fit(table).get_support()
    assert kept.sum() >= 8
    assert kept[16:24].any() and kept[24:30].any() and not kept[30]
    with pytest.raises(InputError, match="always explain all the variance"):
        GeneticSelector(min_features=3).fit(table)


def test_a_seed_repeats_the_search(table):
    first, again, other = (
        GeneticSelector(min_features=8, generations=5, random_state=seed).fit(table).history_
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_it_is_a_well_behaved_scikit_learn_estimator():
    check_estimator(GeneticSelector(min_features=4, generations=2), on_skip=None)
