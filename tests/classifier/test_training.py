import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from dustline.classifier import DustClassifier, DustModel, WindowFeatures, cut_windows, train, vote
from dustline.classifier.training import day_folds, solar_days
from dustline.demo.rig import Rig, experiment
from dustline.errors import InputError, NotEnoughDataError


@pytest.fixture(scope="module")
def recorded():
    return experiment(Rig(), date(2026, 3, 1), 10, samples=576)


@pytest.fixture(scope="module")
def training(recorded):
    return train(recorded)


def other_rig(days, *, first=0, noise=0.01, light="poa_global", rate=100):
    """A string of modules with a linear law, soiled to one level a day."""
    tables = []
    for day in range(first, first + days):
        rng = np.random.default_rng(day)
        label, ratio = [("CLN", 1), ("MAL", 0.93), ("HAL", 0.86)][day % 3]
        air = rng.uniform(0, 15)
        for hour in range(9, 15):
            sun = rng.uniform(350, 1000) * (1 + rng.normal(0, noise, 576))
            seconds = day * 86_400 + hour * 3600 + np.arange(576) / rate
            columns = {
                "time": pd.to_datetime(seconds, unit="s", utc=True),
                "voltage": 600 - 2 * air,
                "current": 0.031 * sun * ratio * (1 + rng.normal(0, noise, 576)),
                light: sun if light == "poa_global" else sun / 90,
            }
            tables.append(pd.DataFrame({**columns, "temp_air": air, "label": label}))
    return pd.concat(tables, ignore_index=True)


def accuracy(model, samples):
    right = model.predict(samples)["level"] == cut_windows(samples).label
    return right.groupby(cut_windows(samples).label).mean()


def test_each_level_is_recognised_on_later_days_of_simulated_rigs():
    # One day of unlucky drift is 5% of a rig's test, so the figure is a mean over rigs.
    shares = []
    for rig in map(Rig, range(4)):
        model = train(experiment(rig, date(2026, 3, 1), 10, samples=288)).model
        shares.append(accuracy(model, experiment(rig, date(2026, 3, 11), 20, samples=288)))
    assert np.mean(shares, axis=0).min() >= 0.94


def test_every_window_is_validated_once_and_the_best_recipe_is_kept(training):
    assert training.validation.confusion.sum() == len(training.labels) == 10 * 12 * 2
    scores = [validation.mean_accuracy for validation in training.validations.values()]
    assert training.validation.mean_accuracy == max(scores) > min(scores)


@pytest.mark.parametrize(
    "kind", [{}, {"noise": 0}, {"light": "uv_index"}, {"rate": 1}], ids=lambda kind: str(kind)
)
def test_another_kind_of_rig_is_learned_from_six_days(kind):
    model = train(other_rig(6, **kind)).model
    assert accuracy(model, other_rig(6, first=6, **kind)).min() >= 0.94


def test_labels_that_only_name_the_day_do_not_validate(recorded):
    alike = recorded[recorded["label"] == "CLN"]
    arbitrary = np.array(["CLN", "MAL", "HAL"])[alike["time"].dt.day % 3]
    assert train(alike.assign(label=arbitrary), "paper").validation.mean_accuracy < 0.6


def test_a_level_seen_on_one_day_is_trained_but_claims_no_accuracy():
    result = train(other_rig(3))
    assert result.validation.accuracy == {}
    assert result.validation.mean_accuracy is None
    assert result.model.recipe == "current"


def test_a_working_day_across_midnight_utc_stays_in_one_fold():
    starts = pd.date_range("2026-03-01 22:00Z", periods=6, freq="D")
    time = starts.repeat(5) + pd.to_timedelta(np.tile(range(5), 6), unit="h")
    folds = day_folds(solar_days(time), np.full(30, "CLN")).reshape(6, 5)
    assert (folds == folds[:, :1]).all()
    assert len(np.unique(folds)) == 5


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"poa_global": 0.0, "current": 0.0, "voltage": 0.0}, "night"),
        ({"poa_global": 120.0, "current": 0.9}, "poor light"),
        ({"voltage": 40.0}, "voltage outside"),
        ({"temp_air": -20.0}, "temperature outside"),
        ({"current": 0.0}, "current for this light outside"),
        ({"current": 20.0}, "current for this light outside"),
    ],
)
def test_it_says_unknown_and_why(training, recorded, change, reason):
    (row,) = training.model.predict(recorded[:288].assign(**change)).itertuples()
    assert (row.level, row.advice) == ("unknown", "no advice")
    assert row.reason.startswith(reason)


def test_the_papers_recipe_is_a_pipeline_with_a_2_10_3_network(recorded):
    windows = cut_windows(recorded)
    pipeline = make_pipeline(WindowFeatures(), DustClassifier("paper"))
    days = windows.time.day
    scores = cross_val_score(
        pipeline, windows.signals, windows.label, cv=GroupKFold(3), groups=days
    )
    assert scores.mean() > 0.6
    model = pipeline.fit(windows.signals, windows.label)[-1].model_
    assert (model.hidden_weights.shape, model.output_weights.shape) == ((2, 10), (10, 3))
    assert "log_current_per_light" not in model.features


def test_a_saved_model_predicts_the_same(training, recorded):
    loaded = DustModel.from_json(training.model.to_json())
    pd.testing.assert_frame_equal(loaded.predict(recorded), training.model.predict(recorded))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a Dustline classifier"),
        ({"version": 2}, "format version 2"),
        ({"mean": [1.0]}, "mean is not a finite array"),
        ({"features": ["colour"]}, "unknown signal or feature"),
        ({"light": None}, "damaged"),
    ],
)
def test_a_damaged_model_is_refused(training, change, message):
    with pytest.raises(InputError, match=message):
        DustModel.from_json(json.dumps(json.loads(training.model.to_json()) | change))


def test_training_needs_all_three_levels(recorded):
    with pytest.raises(NotEnoughDataError, match="0 HAL"):
        train(recorded[recorded["label"] != "HAL"])


def test_a_day_is_a_vote_and_a_tie_is_unknown():
    assert [vote(counts) for counts in ([1, 5, 2], [3, 0, 3], [0, 0, 0])] == [
        "MAL",
        "unknown",
        "unknown",
    ]
