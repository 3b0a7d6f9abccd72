from datetime import timedelta

import numpy as np
import pytest

from dustline import formats
from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from dustline.services.estimates import reading
from dustline.services.worker.runner import work_all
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
    assert any(
        "On A1, the measurements cannot yet tell" in note for note in estimate(db, park).notes
    )
    today = reading.table(db, park, plot="A1").iloc[-1]
    assert today["p10"] < 0.88 < today["p90"] < 0.97
    assert "% or more" in client("viewer").get("/parks/thar/devices").text

    first = plots.of_park(db, park)[0]
    cleanings.record(db, park, [cleanings.NewCleaning(first.id, max(days))], by=SYSTEM)
    send(db, token, sunny_day(park.today(), 0.997))
    work_all()
    assert not any("cannot yet tell" in note for note in estimate(db, park).notes)


@pytest.mark.parametrize(("on_plot", "owner"), [(True, "A1"), (False, "the park")])
def test_a_sensor_that_repeats_itself_for_a_week_is_named(db, park, on_plot, owner):
    add_station(db, park, [0.99, 0.985, 0.982, *[0.98] * 7], on_plot=on_plot)
    since = formats.day(park.today() - timedelta(6))
    assert any(f"station of {owner} since {since}." in note for note in estimate(db, park).notes)


def test_a_sensor_that_creeps_is_not_called_frozen(db, park):
    add_station(db, park, 0.98 - 0.0001 * (np.arange(20) // 6))
    assert not any("frozen" in note for note in estimate(db, park).notes)
