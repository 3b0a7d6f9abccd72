from datetime import UTC, date, datetime

import numpy as np

from dustline.services import series
from dustline.services.access import SYSTEM
from dustline.services.jobs import queue
from tests.support.parks import hourly


def store(db, park, start, values, **origin):
    given = {(None, "pm10"): hourly(start, values)}
    return series.store(db, park, given, series.Origin("file", "pm.csv", **origin), by=SYSTEM)


def loaded(db, park, **window):
    found = series.flatten(series.layers(db, park, ["pm10"], **window))
    return found[None, "pm10"].values.tolist() if found else []


def test_a_year_comes_back_exactly(db, park):
    values = np.random.default_rng(0).uniform(0, 900, 8760).tolist()
    store(db, park, "2025-01-01", values)
    assert loaded(db, park) == values


def test_the_same_values_twice_change_nothing(db, park):
    store(db, park, "2025-01-01", [1, 2])
    changed_at = park.changed_at
    assert store(db, park, "2025-01-01", [1, 2]) is None
    db.refresh(park)
    assert park.changed_at == changed_at
    assert len(series.layers(db, park, ["pm10"])) == 1


def test_a_correction_wins_until_it_is_undone(db, park):
    store(db, park, "2025-01-01 00:00", [1, 2, 3])
    correction = store(db, park, "2025-01-01 01:00", [20])
    assert loaded(db, park) == [1, 20, 3]
    series.undo(db, park, correction.id, by=SYSTEM)
    assert loaded(db, park) == [1, 2, 3]


def test_a_measurement_wins_over_a_newer_model(db, park):
    store(db, park, "2025-01-01 01:00", [2])
    store(db, park, "2025-01-01 00:00", [10, 20, 30], modelled=True)
    assert loaded(db, park) == [10, 2, 30]


def test_the_past_sees_neither_later_values_nor_later_forecasts(db, park):
    store(db, park, "2025-01-01 23:00", [1, 2])
    store(db, park, "2025-01-03", [5], issued_at=datetime(2025, 1, 1, 6, tzinfo=UTC))
    store(db, park, "2025-01-03", [9], issued_at=datetime(2025, 1, 2, 6, tzinfo=UTC))
    first, second = park.end_of(date(2025, 1, 1)), park.end_of(date(2025, 1, 2))
    assert loaded(db, park, end=first) == [1]
    assert loaded(db, park, forecast_issued_by=first) == [5]
    assert loaded(db, park, forecast_issued_by=second) == [9]


def test_a_stream_takes_new_values_and_reports_a_repeat_as_no_change(db, park):
    def extend(start, values):
        given = {(None, "pm10"): hourly(start, values)}
        return series.extend(db, park, "mast", given, series.Origin("device", "Mast"))

    assert extend("2025-01-01 00:00", [1, 2])
    assert extend("2025-01-01 01:00", [20, 30])
    assert not extend("2025-01-01 02:00", [30])
    assert loaded(db, park) == [1, 20, 30]


def test_files_sent_together_share_one_run(db, park):
    store(db, park, "2025-01-01", [1])
    store(db, park, "2025-01-02", [2])
    assert [(job.kind, job.state) for job in queue.recent(db, park)] == [("run", "queued")]
