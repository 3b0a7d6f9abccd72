from datetime import timedelta

import numpy as np
import pytest

from dustline import formats
from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from dustline.services.estimates import reading
from dustline.services.worker.runner import work_all
from tests.support import production
from tests.support.estimating import add_station, estimate
from tests.support.loggers import add_device, send, sunny_day
from tests.support.parks import add_dusty_weather

pytestmark = pytest.mark.sqlite_only


def test_a_new_logger_on_a_dirty_plot_does_not_make_it_clean(db, park, client):
    add_dusty_weather(db, park)
    _, token = add_device(db, park)
    # The plot has lost 0.3 points a day for the 40 dry days, and the logger saw the last 12.
    days = {park.today() - timedelta(ago): 0.88 + 0.003 * ago for ago in range(12, 0, -1)}
    send(db, token, [reading for day in days.items() for reading in sunny_day(*day)])
    work_all()
    assert any("what clean is for Device north" in note for note in estimate(db, park).notes)
    today = reading.table(db, park, plot="A1").iloc[-1]
    assert today["logger_ratio"] > 0.96
    assert today["p10"] < 0.88 < today["p90"] < 0.95
    assert "% or more" in client("viewer").get("/parks/thar/devices").text

    first = plots.of_park(db, park)[0]
    cleanings.record(db, park, [cleanings.NewCleaning(first.id, min(days))], by=SYSTEM)
    assert not any("what clean is" in note for note in estimate(db, park).notes)


def test_a_meter_that_never_saw_a_cleaning_is_named(db, park):
    before_the_first_wash = production.truth()["A1"].hourly.loc[:"2025-01-23"]
    quantities = {"ac_power": "A1", "poa_global": None, "temp_module": None}
    production.store(db, park, {(p, q): before_the_first_wash[q] for q, p in quantities.items()})
    notes = estimate(db, park, before_the_first_wash.index[-1].date()).notes
    assert any("what clean is for the meter of A1," in note for note in notes)


@pytest.mark.parametrize(("on_plot", "owner"), [(True, "A1"), (False, "the park")])
def test_a_sensor_that_repeats_itself_for_a_week_is_named(db, park, on_plot, owner):
    add_station(db, park, [0.99, 0.985, 0.982, *[0.98] * 7], on_plot=on_plot)
    since = formats.day(park.today() - timedelta(6))
    assert any(f"station of {owner} since {since}." in note for note in estimate(db, park).notes)


def test_a_sensor_that_creeps_is_not_called_frozen(db, park):
    add_station(db, park, 0.98 - 0.0001 * (np.arange(20) // 6))
    assert not any("frozen" in note for note in estimate(db, park).notes)
