"""A worker's part in bursts: their features, their votes, and the expiry of their samples."""

from collections import Counter
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, exists, select, tuple_, update
from sqlalchemy.orm import Session

from dustline.classifier import FEATURES, LEVELS, DustModel, WindowFeatures
from dustline.classifier.windows import LIGHTS, WINDOW, signal_names
from dustline.services.loggers import signals
from dustline.services.loggers.settings import logger_settings
from dustline.store.base import now
from dustline.store.loggers import LABELLED, Burst, Device, unpack_samples

BATCH = 200
TOO_SHORT = f"bursts of fewer than {WINDOW} samples"
INCOMPLETE = "bursts without all of voltage, current, light and temp_air"
OTHER_LIGHT = "another light sensor than the model knows"

_UNJUDGED = (
    select(Burst.time_ms, Burst.signals, Burst.samples, Burst.features, Burst.light, Burst.doubt)
    .where(signals.in_period(Burst), Burst.judged_by.is_distinct_from(bindparam("version")))
    .order_by(Burst.time_ms)
    .limit(BATCH)
)
_SAVE = update(Burst).where(
    Burst.device_id == bindparam("device"), Burst.time_ms == bindparam("time")
)


def judge(
    db: Session, device: Device, model: DustModel | None, start: datetime, end: datetime
) -> None:
    """Give features and votes to the bursts of a period that the active model has not seen."""
    asked = signals.period(device, start, end) | {"version": device.active_version}
    while rows := db.connection().execute(_UNJUDGED, asked).all():
        judged = [burst | _votes(burst, model) for burst in map(_described, rows)]
        key = {"device": device.id, "judged_by": device.active_version}
        db.connection().execute(_SAVE, [key | burst for burst in judged])
        db.commit()
        if len(rows) < BATCH:
            return
        asked["start"] = rows[-1].time_ms + 1


def unpack_features(data: bytes) -> NDArray[np.float64]:
    return np.frombuffer(data, "<f4").reshape(-1, len(FEATURES)).astype(float)


def expire(db: Session) -> int:
    """Drop the samples of old bursts that are processed and unlabelled. Returns how many."""
    cutoff = now() - timedelta(days=logger_settings().raw_days)
    old = select(Burst.device_id, Burst.time_ms).where(
        Burst.samples.is_not(None),
        Burst.received_at < cutoff,
        Burst.judged_by.is_not(None),
        ~exists().where(LABELLED),
    )
    expired = 0
    while keys := db.execute(old.limit(400)).all():
        these = tuple_(Burst.device_id, Burst.time_ms).in_(keys)
        db.connection().execute(update(Burst).where(these).values(samples=None))
        db.commit()
        expired += len(keys)
    return expired


def _described(row: Any) -> dict[str, Any]:
    """The burst's features, which are worked out once, or why it has none."""
    burst = {"time": row.time_ms, "light": row.light, "features": row.features, "doubt": ""}
    if row.features is not None:
        return burst
    if row.samples is None:
        return burst | {"doubt": row.doubt}
    samples = unpack_samples(row.samples, row.signals)
    light = next((name for name in LIGHTS if samples.keys() >= set(signal_names(name))), None)
    if light is None:
        return burst | {"doubt": INCOMPLETE}
    count = len(samples[light]) // WINDOW
    if not count:
        return burst | {"doubt": TOO_SHORT}
    windows = [
        samples[name][: count * WINDOW].reshape(count, WINDOW) for name in signal_names(light)
    ]
    features = WindowFeatures(light).transform(np.stack(windows, axis=1))
    return burst | {"light": light, "features": features.astype("<f4").tobytes()}


def _votes(burst: dict[str, Any], model: DustModel | None) -> dict[str, Any]:
    none: dict[str, Any] = {"clean": 0, "moderate": 0, "heavy": 0}
    if model is None or burst["features"] is None:
        return none
    if burst["light"] != model.light:
        return none | {"doubt": OTHER_LIGHT}
    features = unpack_features(burst["features"])
    counts = Counter(model.classify(features).tolist())
    votes = {name: counts[level] for name, level in zip(none, LEVELS, strict=True)}
    return votes | {"doubt": max(model.doubts(features).tolist())}
