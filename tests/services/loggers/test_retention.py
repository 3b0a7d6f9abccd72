from datetime import timedelta

import pytest
from sqlalchemy import func, select

from dustline.services import series
from dustline.services.access import SYSTEM
from dustline.services.loggers import devices, jobs, waiting
from dustline.services.loggers.evidence import evidence
from dustline.services.loggers.settings import logger_settings
from dustline.services.worker.runner import work_all
from dustline.store.jobs import Job
from dustline.store.loggers import DeviceDay, Reading
from tests.support.loggers import add_device, at, send, sunny_day


@pytest.fixture
def expire(db, monkeypatch):
    def run(days=""):
        monkeypatch.setenv("DUSTLINE_LOGGERS_READING_DAYS", str(days))
        logger_settings.cache_clear()
        db.query(Job).delete()
        jobs.EXPIRY.handler(db)
        db.commit()
        work_all()
        return db.scalar(select(func.count()).select_from(Reading))

    yield run
    logger_settings.cache_clear()


def test_old_readings_go_only_if_asked_and_their_days_keep_their_results(db, park, expire):
    device, token = add_device(db, park, clean_current=8)
    old, recent = (park.today() - timedelta(days) for days in (50, 29))
    send(db, token, sunny_day(old, 0.9) + sunny_day(recent, 0.8))
    waiting.catch_up(db, park)
    assert expire() == 18
    assert expire(days=30) == 9

    late = send(db, token, [{"time": at(old, 12.5), "current": 1, "poa_global": 1000}])
    assert (late.accepted, late.rejected[0].reason[:7]) == (0, "too old")
    waiting.mark_all(db, park, device)
    db.commit()
    waiting.catch_up(db, park)
    assert evidence(db, park, park.today())["value"].tolist() == pytest.approx([0.9, 0.8])
    assert db.scalars(select(DeviceDay.readings)).all() == [9, 9]


@pytest.mark.sqlite_only
def test_a_masts_weather_outlives_its_readings_and_a_change_of_settings(db, park, expire):
    device, token = add_device(db, park, plot=None)
    old = park.today() - timedelta(50)
    send(db, token, [{"time": at(old, hour), "precipitation": 2} for hour in range(5)])
    assert expire(days=30) == 5, "a day that is not summarised yet must stay"
    waiting.catch_up(db, park)
    assert expire(days=30) == 0

    devices.configure(db, park, device, devices.DeviceSettings(wind_height_m=10), by=SYSTEM)
    waiting.catch_up(db, park)
    db.expire_all()
    (layer,) = series.layers(db, park, ["precipitation"])
    assert (layer.series[None, "precipitation"].values.sum(), layer.batch.wind_height_m) == (10, 10)
