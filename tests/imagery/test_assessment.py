import numpy as np
import pandas as pd
import pytest
import shapely
from sklearn.metrics import matthews_corrcoef

from dustline.errors import NotEnoughDataError
from dustline.imagery import Zones, assess, random_points
from dustline.imagery.assessment import best_threshold, score
from tests.support.scenes import GRID, outline


def samples(count=200):
    values = np.random.default_rng(0).normal(0.3, 0.05, (count, 3))
    return pd.DataFrame(values, columns=["dbsi", "ndsi", "rndsi"])


def test_scores_match_a_confusion_matrix_worked_by_hand():
    # 50 true positives, 10 misses, 10 false alarms and 30 true negatives.
    truth = np.repeat([True, True, False, False], [50, 10, 10, 30])
    found = score(truth, np.repeat([1, -1, 1, -1], [50, 10, 10, 30]))
    assert (found.accuracy, found.tp_rate) == (0.8, 0.8)
    assert found.kappa == pytest.approx((0.8 - 0.52) / 0.48)
    assert found.fp_rate == pytest.approx(0.6 * 10 / 40 + 0.4 * 10 / 60)
    assert found.mcc == pytest.approx((1500 - 100) / 2400)
    assert found.auc == pytest.approx((50 / 60 + 30 / 40) / 2)


def test_the_best_threshold_is_the_best_of_all_cuts():
    table = samples(60)
    values, truth = table["dbsi"].to_numpy(), (table["dbsi"] + table["ndsi"] < 0.58).to_numpy()
    found = best_threshold(values, truth)
    best = max(matthews_corrcoef(truth, values <= cut) for cut in np.sort(values)[:-1])
    assert not found.above
    assert matthews_corrcoef(truth, found.margin(values) >= 0) == pytest.approx(best)


def test_a_parks_own_threshold_is_found_where_the_papers_fails():
    table = samples()
    result = assess(table, table["dbsi"] >= 0.34, np.arange(200) % 10)
    rules = {rule.indices: rule for rule in result.rules}
    assert len(rules) == 7
    assert result.by_plot
    assert rules["dbsi",].threshold.value == pytest.approx(0.34, abs=0.003)
    assert rules["dbsi",].scores.kappa > 0.95
    assert result.fixed.scores.kappa < 0.2


def test_indices_together_find_what_neither_does_alone():
    table = samples()
    result = assess(table, table["dbsi"] > table["ndsi"], np.zeros(200))
    accuracy = {rule.indices: rule.scores.accuracy for rule in result.rules}
    assert accuracy["dbsi", "ndsi"] > 0.95 > 0.85 > accuracy["dbsi",]


def test_random_labels_earn_no_skill():
    truth = np.random.default_rng(5).random(200) < 0.5
    result = assess(samples(), truth, np.arange(200) % 10)
    assert max(rule.scores.kappa for rule in result.rules) < 0.15


def test_one_class_is_not_enough():
    with pytest.raises(NotEnoughDataError, match="200 of one and 0"):
        assess(samples(), np.ones(200), np.zeros(200))


def test_random_points_are_distinct_clear_pixels_within_the_plots():
    outlines = np.array([outline(0, 0, 10, 10), outline(30, 30, 10, 10)])
    usable = np.ones(GRID.shape, bool)
    usable[:5] = False
    points = random_points(Zones.of(outlines, GRID), usable, 1000)
    assert len(points.drop_duplicates()) == len(points) == 150
    assert shapely.contains_xy(
        outlines[points["zone"]], points["longitude"], points["latitude"]
    ).all()
