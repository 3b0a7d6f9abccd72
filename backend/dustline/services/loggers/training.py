"""Training a device's classifier on its labelled bursts."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dustline.classifier import LEVELS, DustClassifier, Training
from dustline.classifier.training import train_on_features
from dustline.classifier.windows import WINDOW
from dustline.errors import NotEnoughDataError
from dustline.services.loggers import bursts, models
from dustline.store.loggers import LABELLED, Burst, Device, Label, ModelVersion

MOST_WINDOWS = 60_000
PLOTTED_PER_LEVEL = 300


def train(
    db: Session,
    device: Device,
    recipe: str,
    created_by: str,
    progress: Callable[[float], None] = lambda share: None,
) -> ModelVersion:
    """Store a new version, unless the same labels and recipe have given this very model before."""
    training = _training(db, device, recipe, progress)
    text = training.model.to_json()
    earlier = models.versions(db, device)
    if same := next((version for version in earlier if version.model == text), None):
        return same
    version = ModelVersion(
        device_id=device.id,
        version=earlier[0].version + 1 if earlier else 1,
        model=text,
        recipe=training.model.recipe,
        features=list(training.model.features),
        windows=len(training.labels),
        days=training.days,
        confusion=training.validation.confusion.tolist(),
        accuracies={name: result.mean_accuracy for name, result in training.validations.items()},
        plane={level: _some_points(training, level) for level in LEVELS},
        created_by=created_by,
    )
    db.add(version)
    db.commit()
    return version


def _training(
    db: Session, device: Device, recipe: str, progress: Callable[[float], None]
) -> Training:
    labelled = select().select_from(Burst).join(Label, LABELLED)
    labelled = labelled.where(Burst.device_id == device.id, Burst.light.is_not(None))
    # If the light sensor was changed, the model is for the one in use last.
    light = db.scalar(labelled.add_columns(Burst.light).order_by(Burst.time_ms.desc()).limit(1))
    if light is None:
        raise NotEnoughDataError(
            f"The labelled periods hold no burst of at least {WINDOW} samples of voltage, current, "
            "light and temp_air."
        )
    labelled = labelled.where(Burst.light == light)
    total = db.scalar(labelled.add_columns(func.sum(Burst.length // WINDOW))) or 0
    stride = max(1, math.ceil(total / MOST_WINDOWS))
    query = labelled.add_columns(Burst.time_ms, Label.level, Burst.features).order_by(Burst.time_ms)
    rows = [
        (time, level, bursts.unpack_features(features))
        for place, (time, level, features) in enumerate(
            db.execute(query.execution_options(yield_per=1000))
        )
        if place % stride == 0
    ]
    times, levels, tables = zip(*rows, strict=True)
    sizes = [len(table) for table in tables]
    starts = pd.to_datetime(np.repeat(times, sizes), unit="ms", utc=True)
    estimator = DustClassifier(light=light)
    return train_on_features(
        estimator, np.vstack(tables), np.repeat(levels, sizes), starts, recipe, progress
    )


def _some_points(training: Training, level: str) -> list[list[float]]:
    points = training.plane[training.labels == level]
    return points[:: math.ceil(len(points) / PLOTTED_PER_LEVEL)].T.round(3).tolist()
