from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.real_plants import plant_performance, read_plants
from dustline.estimation.performance import analyse_performance
from tests.support.needs import shared_file

DATES = pd.date_range("2025-01-01", periods=300)
DAY = np.arange(300)
WASHES = (0, 50, 100, 150, 200, 250)


def on(day):
    return DATES[day].date()


def sawtooth(washes=WASHES):
    """0.2% of loss a day since the last wash."""
    return 1 - 0.002 * (DAY - np.array(washes)[np.searchsorted(washes, DAY, side="right") - 1])


def analysed(ratio, logged=WASHES, insolation=6.0, **weather):
    noise = 1 + 0.01 * np.random.default_rng(1).standard_normal(len(DAY))
    columns = {"error": 0.003, "light": 700.0, "heat": 45.0, "insolation": insolation}
    daily = pd.DataFrame({"index": 4321 * ratio * noise} | columns, DATES)
    return analyse_performance(daily, cleanings=[on(day) for day in logged], **weather)


def error(result, truth):
    return (result.evidence.set_index("date")["value"] - pd.Series(truth, DATES)).dropna()


def test_the_ratio_is_recovered_with_its_noise_under_degradation():
    result = analysed(sawtooth() * (1 - 0.01 * DAY / 365))
    assert abs(error(result, sawtooth()).mean()) < 0.004
    assert result.evidence["sigma"].median() == pytest.approx(0.01, rel=0.2)
    assert result.findings == ()


def test_a_plant_that_is_always_clean_shows_no_loss():
    result = analysed(np.ones(300), logged=())
    assert result.evidence["value"].mean() == pytest.approx(1, abs=0.005)
    assert result.findings == ()


def test_a_wash_missing_from_the_log_is_found():
    (found,) = analysed(sawtooth(), logged=set(WASHES) - {150}).findings
    assert (found.kind, found.first) == ("cleaning", on(150))
    assert found.size == pytest.approx(0.098, abs=0.02)


def test_a_recovery_that_rain_explains_is_no_finding():
    rain = pd.Series(20.0 * (DAY == 150), DATES)
    assert analysed(sawtooth(), logged=set(WASHES) - {150}, rain=rain).findings == ()


@pytest.mark.parametrize(("first", "end"), [(70, 130), (110, 135), (280, 300)])
def test_a_string_fault_is_not_soiling(first, end):
    result = analysed(sawtooth() * (1 - 0.08 * ((first <= DAY) & (end > DAY))))
    (found,) = result.findings
    assert (found.kind, found.first, found.last) == ("fault", on(first), on(end - 1))
    assert found.size == pytest.approx(0.08, abs=0.02)
    assert found.ongoing == (end == 300)
    # Until it ends or a wash tests it, part of the drop may be a storm's.
    left = error(result, sawtooth()).loc[DATES[first] : DATES[end - 1]].mean()
    assert abs(left) < (0.02 if found.ongoing else 0.015)


def test_a_fault_that_begins_under_cover_of_a_wash_shows_at_the_next():
    (found,) = analysed(sawtooth() * (1 - 0.08 * ((DAY >= 100) & (DAY < 170)))).findings
    assert (found.kind, found.last) == ("fault", on(169))
    assert found.first <= on(151)


@pytest.mark.parametrize(("first", "end"), [(120, 150), (280, 300)])
def test_a_drop_during_a_dust_storm_is_soiling(first, end):
    truth = sawtooth() - 0.06 * ((first <= DAY) & (end > DAY))
    result = analysed(truth, pm10=pd.Series(np.where(first == DAY, 900, 100), DATES))
    assert result.findings == ()
    assert abs(error(result, truth).loc[DATES[first] : DATES[end - 1]].mean()) < 0.01


def test_a_loss_that_eases_under_cloud_is_shading_and_one_that_does_not_is_dust():
    cloudy = DAY % 6 == 0
    loss = np.interp(DAY, [100, 190, 260], [0, 0.25, 0])
    shaded = analysed(1 - loss * ~cloudy, logged=(), insolation=np.where(cloudy, 2, 6))
    assert [found.kind for found in shaded.findings] == ["shading"]
    assert shaded.evidence["value"].min() > 0.93

    dusty = analysed(sawtooth((0, 150)), logged=(0, 150), insolation=np.where(cloudy, 2, 6))
    assert dusty.findings == ()
    assert dusty.evidence["value"].min() < 0.72


def test_a_sensor_dirtier_than_the_modules_is_reported_and_not_believed():
    rain = pd.Series(20.0 * np.isin(DAY, WASHES), DATES)
    result = analysed(1 / sawtooth(), logged=(), rain=rain)
    assert [found.kind for found in result.findings] == ["sensor"]
    assert result.evidence.empty


@pytest.mark.parametrize("days", [0, 1, 13])
def test_too_few_days_are_insufficient_data_and_no_error(days):
    result = analysed(np.where(days > DAY, 1, np.nan))
    assert f"on {days} days" in result.insufficient
    assert result.evidence.empty


def test_a_short_record_without_a_wash_admits_that_clean_is_unknown():
    assert analysed(np.where(DAY < 30, 0.9, np.nan), logged=()).relative
    assert not analysed(np.where(DAY < 30, 0.9, np.nan), logged=(10,)).relative


@pytest.fixture(scope="module")
def plants():
    return read_plants(shared_file("production/pvops_two_plants.csv"))


def test_r10_slides_through_autumn_and_recovers(plants):
    _, result = plant_performance(plants["R10"])
    ratio = result.evidence.set_index("date")["value"]
    november = ratio["2018-11-01":"2018-11-20"].median()
    assert 0.01 < ratio["2018-08"].median() - november < 0.06
    assert ratio["2018-12"].median() - november > 0.03
    assert not any(found.ongoing for found in result.findings)


@pytest.mark.parametrize("last", ["2018-12-31", "2019-03-31"])
def test_r15_winter_loss_is_not_soiling(plants, last):
    _, result = plant_performance(plants["R15"].loc[:last])
    (found,) = [found for found in result.findings if found.kind in ("shading", "fault")]
    assert found.size == pytest.approx(0.4, abs=0.06)
    assert found.first < date(2018, 11, 5)
    assert result.evidence["value"].rolling(3).median().min() > 0.9
