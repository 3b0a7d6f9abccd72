from datetime import date, timedelta

import numpy as np
import pytest
from sqlalchemy import delete, select, update

from dustline.services import cleanings, series
from dustline.services.access import SYSTEM
from dustline.services.jobs import kinds
from dustline.services.loggers import alerts, devices, health, jobs, processing, waiting
from dustline.services.loggers.evidence import evidence
from dustline.services.worker import runner
from dustline.store.alerts import Alert
from dustline.store.base import now
from dustline.store.jobs import Job, JobState
from dustline.store.loggers import DeviceDay
from tests.support.loggers import FIRST_DAY, add_device, at, send, sunny_day

DAYS = [FIRST_DAY + timedelta(days=n) for n in range(40)]


def queued(db, kind):
    return db.scalars(select(Job.id).filter_by(kind=kind, state=JobState.QUEUED)).all()


def do_queued(db):
    (job_id,) = queued(db, kinds.PROCESS_READINGS.name)
    db.execute(update(Job).values(due_at=now()))
    db.commit()
    assert runner.work(job_id)
    assert db.get(Job, job_id).state == JobState.DONE


def test_unordered_days_become_daily_ratios_in_one_job_and_ask_for_an_estimate(db, park):
    device, token = add_device(db, park)
    cleanings.record(db, park, [cleanings.NewCleaning(device.plot_id, DAYS[0])], by=SYSTEM)
    db.execute(delete(Job))
    for day, ratio in [(DAYS[20], 0.9), (DAYS[0], 1.0), (DAYS[10], 0.95)]:
        send(db, token, sunny_day(day, ratio)[::-1])
    do_queued(db)
    found = evidence(db, park, DAYS[-1])
    assert (found["value"] / found["value"][0]).tolist() == pytest.approx([1, 0.95, 0.9])
    assert found["date"].dt.date.tolist() == [DAYS[0], DAYS[10], DAYS[20]]
    assert (set(found["source"]), set(found["plot_id"])) == ({"logger"}, {device.plot_id})
    assert queued(db, "run") and not queued(db, kinds.PROCESS_READINGS.name)


def test_evidence_ends_with_its_day_and_leaves_the_clean_level_to_the_estimate(db, park):
    device, token = add_device(db, park, clean_current=8)
    send(db, token, sunny_day(DAYS[0], 0.9) + sunny_day(DAYS[5], 0.96))
    cleanings.record(db, park, [cleanings.NewCleaning(device.plot_id, DAYS[5])], by=SYSTEM)
    waiting.catch_up(db, park)
    assert evidence(db, park, DAYS[4])["value"].tolist() == pytest.approx([0.9])
    assert evidence(db, park, DAYS[5])["value"].tolist() == pytest.approx([0.9, 0.96])
    assert evidence(db, park, date(2025, 1, 1)).empty


def test_late_readings_amend_their_local_day(db, park):
    _, token = add_device(db, park, plot=None)
    send(db, token, [{"time": at(DAYS[1], 0.1), "soiling_ratio": 0.94}])
    waiting.catch_up(db, park)
    send(db, token, [{"time": at(DAYS[1], 23.9), "soiling_ratio": 0.96}])
    waiting.catch_up(db, park)
    (row,) = evidence(db, park, DAYS[-1]).itertuples()
    assert (row.date.date(), row.source, row.value) == (DAYS[1], "station", pytest.approx(0.95))


def test_what_arrives_while_a_worker_is_busy_gets_another_job(db, park, monkeypatch):
    _, token = add_device(db, park)
    first, *rest = sunny_day(DAYS[0], 1)
    send(db, token, [first])
    work_out = processing.day_response

    def interrupted(values):
        send(db, token, rest)
        return work_out(values)

    monkeypatch.setattr(processing, "day_response", interrupted)
    do_queued(db)
    assert db.scalar(select(DeviceDay.readings)) == 1
    do_queued(db)
    assert db.scalar(select(DeviceDay.readings)) == 9


def test_days_whose_job_was_lost_are_caught_up(db, park):
    send(db, add_device(db, park, clean_current=8)[1], sunny_day(DAYS[0], 0.9))
    db.execute(delete(Job))
    jobs.CATCH_UP.handler(db)
    do_queued(db)
    assert len(evidence(db, park, DAYS[0])) == 1


def test_a_logger_that_sends_only_bursts_has_a_ratio(db, park):
    bursts = [
        {name: [value] * 2 for name, value in reading.items()}
        | {"time": reading["time"], "rate_hz": 100}
        for reading in sunny_day(DAYS[0], 0.9)
    ]
    send(db, add_device(db, park, clean_current=8)[1], bursts=bursts)
    waiting.catch_up(db, park)
    assert evidence(db, park, DAYS[0])["value"].tolist() == pytest.approx([0.9])


def park_weather(db, park, *quantities):
    return {q: v for (_, q), v in series.flatten(series.layers(db, park, quantities)).items()}


@pytest.mark.sqlite_only
@pytest.mark.parametrize("minutes", [1, 10, 60, 1440])
def test_a_masts_rain_reaches_the_park_whole_at_any_step(db, park, minutes):
    device, token = add_device(db, park)
    times = np.arange(at(DAYS[0], 0), at(DAYS[3], 0), 60 * minutes)
    readings = [{"time": t, "precipitation": minutes / 60, "pm10": 120} for t in times]
    for part in np.array_split(readings, 3):
        send(db, token, part)
        waiting.catch_up(db, park)
    weather = park_weather(db, park, "precipitation", "pm10")
    assert weather["precipitation"].values.sum() == pytest.approx(72)
    assert (weather["pm10"].end - weather["pm10"].start).sum() == 72 * 3600
    assert set(weather["pm10"].values) == {120}
    devices.remove(db, park, device, by=SYSTEM)
    assert not park_weather(db, park, "pm10")


def test_turning_a_masts_weather_off_and_on_withdraws_and_restores_it(db, park):
    device, token = add_device(db, park, plot=None)
    send(db, token, [{"time": at(DAYS[0], 9), "temp_air": 30}])
    for feeds in (True, False, True):
        devices.configure(db, park, device, devices.DeviceSettings(feeds_weather=feeds), by=SYSTEM)
        waiting.catch_up(db, park)
        assert bool(park_weather(db, park, "temp_air")) == feeds


def test_neither_a_rigs_thermometer_nor_a_simulated_device_informs_the_park(db, park):
    send(db, add_device(db, park)[1], [{"time": at(DAYS[0], 9), "temp_air": 45, "current": 5}])
    made_up = {"time": at(DAYS[0], 9), "pm10": 80, "soiling_ratio": 0.9}
    send(db, add_device(db, park, "made up", simulated=True)[1], [made_up])
    waiting.catch_up(db, park)
    assert not park_weather(db, park, "temp_air", "pm10")
    assert evidence(db, park, DAYS[-1]).empty


def test_a_frozen_sensor_is_stuck_but_a_dark_or_dry_one_is_not(db, park):
    device, token = add_device(db, park)
    night = {"poa_global": 0, "current": 0, "precipitation": 0, "temp_air": 31.5}
    send(db, token, [night | {"time": at(DAYS[0], 19 + n / 2), "pm10": n} for n in range(20)])
    waiting.catch_up(db, park)
    db.refresh(device)
    assert (device.stuck, health.status(device).state) == (["temp_air"], "stuck")
    send(db, token, [{"time": at(DAYS[1], 6), "temp_air": 30}])
    waiting.catch_up(db, park)
    send(db, token, [{"time": at(DAYS[0] - timedelta(days=30), 6), "temp_air": 5}])
    waiting.catch_up(db, park)
    db.refresh(device)
    assert (health.status(device).state, device.latest["temp_air"]) == ("sending", 30)


def test_each_silence_alerts_once_and_devices_that_stop_together_share_it(db, park):
    north, south, retired, unused, lively = (add_device(db, park, name)[0] for name in "nsrul")
    north.last_seen_at = south.last_seen_at = retired.last_seen_at = now() - timedelta(hours=5)
    lively.last_seen_at = now() - timedelta(hours=1)
    devices.revoke_token(db, park, retired, by=SYSTEM)
    alerts.alert_on_silence(db)
    alerts.alert_on_silence(db)
    north.last_seen_at = now() - timedelta(hours=3)
    alerts.alert_on_silence(db)
    titles = db.scalars(select(Alert.title).order_by(Alert.id)).all()
    assert titles == ["2 devices are silent", "n is silent"]
    assert health.status(unused).state == "not seen yet"
