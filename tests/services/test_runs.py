from datetime import date, timedelta

import pytest
from sqlalchemy import update

from dustline.errors import InputError
from dustline.services import cleanings, parks, plots
from dustline.services.access import SYSTEM
from dustline.services.jobs import queue
from dustline.services.runs import pipeline, requests
from dustline.store import database
from dustline.store.base import now
from dustline.store.parks import Park
from tests.support.parks import add_dusty_weather


@pytest.fixture
def run_with(db, park):
    """run_with(action) runs the park, and does `action` as the run's first step begins."""
    add_dusty_weather(db, park, days=5)

    def run(action):
        pipeline.run(db, park, by=SYSTEM, report=lambda progress, _: progress or action())

    return run


def test_a_request_that_another_run_answered_ends_for_whoever_follows_it(db, park, run_with):
    job_id = requests.request(db, park, by=SYSTEM)
    run_with(lambda: None)
    assert queue.get(db, park, job_id).state == "done"
    assert requests.request(db, park, by=SYSTEM) != job_id


def test_data_stamped_before_a_run_but_committed_during_it_gets_its_own_run(db, park, run_with):
    job_id = requests.request(db, park, by=SYSTEM)

    def commit_late():
        with database.session() as other:
            other.execute(update(Park).values(changed_at=now() - timedelta(minutes=1)))
            other.commit()

    run_with(commit_late)
    assert queue.get(db, park, job_id).state == "queued"


def test_a_run_uses_settings_that_were_saved_after_it_loaded_the_park(park, run_with):
    dearer = park.config.model_copy(update={"tariff_per_kwh": 9.5})
    with database.session() as other:
        parks.save(other, dearer, by=SYSTEM)
    used = []
    run_with(lambda: used.append(park.config.tariff_per_kwh))
    assert used == [9.5]


def test_a_cleaning_with_a_two_digit_year_is_refused(db, park):
    mistyped = cleanings.NewCleaning(plots.of_park(db, park)[0].id, date(26, 12, 1))
    with pytest.raises(InputError, match="four digits"):
        cleanings.record(db, park, [mistyped], by=SYSTEM)
