from datetime import date, timedelta

import pytest

from dustline.errors import InputError, NotAllowedError, NotFoundError
from dustline.services import plots, sensor_wipes
from dustline.services.access import SYSTEM
from dustline.services.sensor_wipes import NewWipe
from tests.support.clients import actor_with
from tests.support.parks import add_park

MARCH, APRIL, MAY = (date(2025, month, 3) for month in (3, 4, 5))


def changed_at(db, park):
    db.refresh(park)
    return park.changed_at


def test_each_sensor_has_its_wipes_in_order_once_and_none_after_the_day_asked_for(db, park):
    plot_id = plots.of_park(db, park)[0].id
    wipes = [NewWipe(None, day) for day in (APRIL, MARCH, MAY, MARCH)] + [NewWipe(plot_id, MARCH)]
    before = changed_at(db, park)
    assert sensor_wipes.record(db, park, wipes, by=SYSTEM) == 4
    logged = changed_at(db, park)
    assert sensor_wipes.record(db, park, wipes, by=SYSTEM) == 0
    assert before < logged == changed_at(db, park)
    assert sensor_wipes.history(db, park, APRIL) == {None: [MARCH, APRIL], plot_id: [MARCH]}

    sensor_wipes.remove(db, park, sensor_wipes.of_park(db, park)[-1].id, by=SYSTEM)
    assert sensor_wipes.history(db, park, MAY)[None] == [MARCH, APRIL]
    assert changed_at(db, park) > logged


@pytest.mark.sqlite_only
def test_a_refused_wipe_leaves_the_log_as_it_was(db, park):
    other = add_park(db, slug="gobi")
    sensor_wipes.record(db, other, [NewWipe(None, MAY)], by=SYSTEM)
    for wrong, refusal, cause in [
        (NewWipe(None, park.today() + timedelta(days=1)), InputError, "future"),
        (NewWipe(None, date(25, 3, 3)), InputError, "four digits"),
        (NewWipe(plots.of_park(db, other)[0].id, MAY), NotFoundError, "no such plot"),
    ]:
        with pytest.raises(refusal, match=cause):
            sensor_wipes.record(db, park, [NewWipe(None, MARCH), wrong], by=SYSTEM)
    with pytest.raises(NotAllowedError):
        sensor_wipes.record(db, park, [NewWipe(None, MARCH)], by=actor_with(db, "viewer"))
    with pytest.raises(NotFoundError):
        sensor_wipes.remove(db, park, sensor_wipes.of_park(db, other)[0].id, by=SYSTEM)
    assert sensor_wipes.history(db, park, MAY) == {}
    assert sensor_wipes.history(db, other, MAY) == {None: [MAY]}


@pytest.mark.sqlite_only
def test_the_command_the_api_and_the_page_keep_one_log(park, dustline, client):
    operator, page = client("operator"), "/parks/thar/sensor-wipes"
    assert "Logged 2 wipes." in dustline("sensor-wipe", "add", "thar", MARCH, APRIL).err
    assert "no plot named 'Z'" in dustline("sensor-wipe", "add", "thar", MAY, "--plot", "Z").err
    sent = operator.post(f"/api/v1{page}", json=[{"plot": "A2", "date": "2025-05-03"}])
    assert sent.json() == {"added": 1}
    misspelt = operator.post(f"/api/v1{page}", json=[{"plots": "A2", "date": "2025-05-03"}])
    assert misspelt.status_code == 422
    shown = operator.post(page, data={"plot": "", "date": "2025-06-01"}).text
    assert "1 Jun 2025" in shown and '<th scope="row">Plot A2</th>' in shown

    rows = dustline("sensor-wipe", "list", "thar").rows
    assert [(row["plot"], row["date"]) for row in rows] == [
        ("", "2025-03-03"),
        ("", "2025-04-03"),
        ("A2", "2025-05-03"),
        ("", "2025-06-01"),
    ]
    dustline("sensor-wipe", "remove", "thar", rows[0]["id"])
    operator.delete(f"/api/v1{page}/{rows[1]['id']}")
    operator.post(f"{page}/{rows[3]['id']}/removal")
    assert operator.get(f"/api/v1{page}").json() == [
        {"id": int(rows[2]["id"]), "plot": "A2", "date": "2025-05-03", "recorded_by": "operator"}
    ]
