from datetime import timedelta

import pytest
from sqlalchemy import select, update

from dustline.errors import ConflictError, InputError, NotEnoughDataError
from dustline.services import cleanings
from dustline.services.access import SYSTEM
from dustline.services.loggers import bursts, history, labels, models, training, waiting
from dustline.services.loggers.evidence import evidence
from dustline.store.base import now
from dustline.store.loggers import NO_MODEL, Burst
from tests.support.loggers import FIRST_DAY, add_device, recorded_bursts, send, send_labelled

LATER = FIRST_DAY + timedelta(days=10)


def levels(db, park, device):
    waiting.catch_up(db, park)
    return {day.date: day.level for day in history.of_devices(db, park, [device])[0].days}


def test_a_model_judges_history_whose_samples_have_expired(db, park):
    device, token = add_device(db, park)
    send_labelled(db, park, device, token)
    recorded = recorded_bursts(LATER, 1)
    heavy = [burst for label, burst in recorded if label == "HAL"]
    mostly_heavy = [
        *heavy,
        heavy[0] | {"time": heavy[0]["time"] + 5},
        recorded[0][1],
        recorded[-1][1],
    ]
    sent = send(db, token, bursts=mostly_heavy).accepted
    db.execute(update(Burst).values(received_at=now() - timedelta(days=15)))
    assert bursts.expire(db) == 0, "a burst keeps its samples until it has features"
    assert levels(db, park, device)[LATER] is None
    assert bursts.expire(db) == sent
    kept = db.scalars(select(Burst).where(Burst.samples.is_(None))).all()
    assert all(burst.features and burst.means for burst in kept)
    assert send(db, token, bursts=heavy).duplicates == 2

    version = training.train(db, device, "current", "tests")
    assert (version.version, version.days, version.windows) == (1, 5, 30)
    assert training.train(db, device, "current", "tests").version == 1
    assert levels(db, park, device)[LATER] is None
    models.activate(db, park, device, 1, by=SYSTEM)
    assert levels(db, park, device)[LATER] == "HAL"
    assert evidence(db, park, LATER).query("source == 'classifier'")["value"].iloc[-1] == 2

    dark = {name: [0.0] * 288 for name in ("voltage", "current", "poa_global", "temp_air")}
    send(db, token, bursts=[dark | {"time": heavy[0]["time"] + 86_400, "rate_hz": 100}])
    assert levels(db, park, device)[LATER + timedelta(days=1)] == "unknown"
    assert history.of_devices(db, park, [device])[0].newest_level.date == LATER
    models.activate(db, park, device, NO_MODEL, by=SYSTEM)
    assert set(levels(db, park, device).values()) == {None}


def test_young_bursts_keep_their_samples(db, park):
    send(db, add_device(db, park)[1], bursts=[recorded_bursts(days=1)[0][1]])
    waiting.catch_up(db, park)
    db.execute(update(Burst).values(received_at=now() - timedelta(days=13)))
    assert bursts.expire(db) == 0


def whole_day(park, day, level):
    return labels.LabelledPeriod(park.start_of(day), park.end_of(day), level)


def test_the_day_after_a_cleaning_is_suggested_until_it_is_labelled(db, park):
    device, token = add_device(db, park)
    send(db, token, bursts=[burst for _, burst in recorded_bursts(days=2)])
    cleanings.record(db, park, [cleanings.NewCleaning(device.plot_id, FIRST_DAY)], by=SYSTEM)
    waiting.catch_up(db, park)
    (past,) = history.of_devices(db, park, [device])
    (day,) = labels.suggested_clean(park, past, [])
    assert day == FIRST_DAY + timedelta(days=1)
    labels.add(db, park, device, [whole_day(park, day, "CLN")], by=SYSTEM)
    ((label, count),) = labels.of_device(db, device)
    assert (count, labels.suggested_clean(park, past, [label])) == (6, [])


def test_labels_that_cannot_be_learned_from_are_refused(db, park):
    device, _ = add_device(db, park)
    days = [
        whole_day(park, FIRST_DAY + timedelta(n), x) for n, x in enumerate(("CLN", "MAL", "HAL"))
    ]
    labels.add(db, park, device, days[:1], by=SYSTEM)
    with pytest.raises(ConflictError, match="overlaps the CLN label from 1 Mar 2026"):
        labels.add(db, park, device, [days[1], whole_day(park, FIRST_DAY, "HAL")], by=SYSTEM)
    with pytest.raises(InputError, match="end of today"):
        labels.add(
            db, park, device, [whole_day(park, park.today() + timedelta(1), "HAL")], by=SYSTEM
        )
    with pytest.raises(NotEnoughDataError, match="as MAL and one as HAL"):
        models.request_training(db, park, device, "best", by=SYSTEM)
    labels.add(db, park, device, days[1:], by=SYSTEM)
    with pytest.raises(NotEnoughDataError, match="no burst of at least 288 samples"):
        training.train(db, device, "best", "tests")
