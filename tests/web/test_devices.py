import re
from datetime import timedelta

import pytest
from sqlalchemy import delete

from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from dustline.services.loggers import devices, waiting
from dustline.services.runs import pipeline
from dustline.services.worker import runner
from dustline.store import estimates
from dustline.store.jobs import Job
from tests.support.browser import serious_findings
from tests.support.loggers import (
    FIRST_DAY,
    add_device,
    recorded_bursts,
    send,
    send_labelled,
    sunny_day,
)
from tests.support.parks import add_park

DEVICES = "/parks/thar/devices"


@pytest.mark.sqlite_only
def test_a_technician_registers_labels_trains_and_sees_the_level_on_the_plot(page_as, db, park):
    page = page_as("operator")
    page.goto(DEVICES)
    page.get_by_label("Name").fill("north <1>")
    page.get_by_role("button", name="Add and show its token").click()
    token = page.locator(".secret code").inner_text()
    device = devices.named(db, park, "north <1>")
    send_labelled(db, park, device, token)
    later = FIRST_DAY + timedelta(days=9)
    send(db, token, bursts=[burst for label, burst in recorded_bursts(later, 1) if label == "HAL"])
    waiting.catch_up(db, park)
    db.execute(delete(Job))
    db.commit()

    page.get_by_role("link", name="See its readings").click()
    page.get_by_text("No model").wait_for()
    assert token not in page.content()
    page.get_by_role("link", name="Labels").click()
    page.get_by_label("Level", exact=False).first.select_option("HAL")
    page.get_by_label("First day").fill(later.isoformat())
    page.get_by_role("button", name="Label", exact=True).click()
    page.get_by_text("Labelled.").wait_for()
    page.get_by_role("link", name="Models").click()
    page.get_by_label("Recipe").select_option("current")
    page.get_by_role("button", name="Train").click()
    page.get_by_text("Waiting for a worker").wait_for()
    runner.work_all()
    page.get_by_role("link", name="Version 1").click()
    page.locator(".chart .scatterlayer .point").first.wait_for()
    assert not serious_findings(page)
    page.get_by_role("button", name="Activate").click()
    page.get_by_text("Version 1 is in use").wait_for()
    waiting.catch_up(db, park)

    page.goto(f"/parks/thar/plots/{device.plot_id}")
    row = page.get_by_role("row", name="north <1>").inner_text()
    assert "Heavy dust" in row and "clean now" in row


def test_every_page_of_a_device_shows_before_and_after_its_first_reading(client, db, park):
    device, token = add_device(db, park, plot=None)
    operator = client("operator")
    pages = [
        DEVICES,
        *(f"{DEVICES}/{device.id}{tab}" for tab in ("", "/labels", "/models", "/settings")),
    ]
    assert [operator.get(path).status_code for path in pages] == [200] * 5
    short = {"time": 1_766_200_000, "rate_hz": 100, "current": [1, 2]}
    send(db, token, [{"time": 1_766_200_000, "uv_index": 7, "current": 5}, {"time": 0}], [short])
    assert "no worker is running" in operator.get(pages[1]).text
    waiting.catch_up(db, park)
    assert [operator.get(path).status_code for path in pages] == [200] * 5
    text = operator.get(pages[1]).text
    assert "A UV sensor can give a dust level but not a loss" in text
    assert "the clock is not set" in text and "bursts without all of" in text


@pytest.mark.sqlite_only
def test_settings_cards_and_tokens_are_managed_on_the_page(client, db, park):
    device, old = add_device(db, park)
    operator, here = client("operator"), f"{DEVICES}/{device.id}"
    card = "time,current,poa_global,temp_module\n" + "".join(
        f"{r['time']:.0f},{r['current']},{r['poa_global']},25\n" for r in sunny_day(FIRST_DAY, 0.9)
    )
    assert "Stored 9 items" in operator.post(f"{here}/files", files={"file": ("a.csv", card)}).text
    waiting.catch_up(db, park)
    assert "not yet known what this device shows when clean" in operator.get(here).text
    assert operator.post(f"{here}/settings", data={"clean_current": "-1"}).status_code == 422
    operator.post(f"{here}/settings", data={"clean_current": "8", "plot_id": device.plot_id})
    assert "10.0%" in operator.get(DEVICES).text
    (day,) = operator.get(f"/api/v1{here}/days").json()
    assert (day["soiling_ratio"], day["level"]) == (pytest.approx(0.9), None)

    new = re.search(r"dld_[\w-]+", operator.post(f"{here}/token").text)[0]
    assert new != old and devices.with_token(db, new)[1] is device
    assert "Revoked" in operator.post(f"{here}/revocation").text
    assert operator.post(f"{here}/removal").status_code == 403
    assert "Deleted north" in client("manager").post(f"{here}/removal").text


@pytest.mark.sqlite_only
def test_the_api_registers_labels_and_trains(client, db, park):
    operator, api = client("operator"), f"/api/v1{DEVICES}"
    added = operator.post(api, json={"name": "mast", "settings": {"wind_height_m": 10}}).json()
    here = f"{api}/{added['device_id']}"
    send_labelled(db, park, devices.named(db, park, "mast"), added["token"])
    first, *_ = operator.get(f"{here}/labels").json()
    assert operator.post(f"{here}/labels", json=[first]).status_code == 409
    assert operator.delete(f"{here}/labels/{first['id']}").status_code == 204
    assert operator.post(f"{here}/models", params={"recipe": "current"}).status_code == 202
    runner.work_all()
    assert operator.get(f"{here}/models").json()[0]["windows"] == 29
    assert operator.post(f"{here}/models/2/activation").status_code == 404
    assert operator.post(f"{here}/models/1/activation").status_code == 204
    (listed,) = operator.get(api).json()
    assert (listed["active_version"], listed["status"]["state"]) == (1, "sending")
    assert listed["settings"]["wind_height_m"] == 10


@pytest.mark.sqlite_only
def test_another_parks_devices_and_plots_are_out_of_reach(client, db, park):
    operator = client("operator")
    foreign, _ = add_device(db, add_park(db, slug="other"))
    assert operator.get(f"{DEVICES}/{foreign.id}").status_code == 404
    assert operator.post(f"/api/v1{DEVICES}/{foreign.id}/token").status_code == 404
    assert operator.post(DEVICES, data={"name": "x", "plot_id": foreign.plot_id}).status_code == 404


@pytest.mark.sqlite_only
def test_a_loggers_readings_move_its_plots_estimate(db, park):
    device, token = add_device(db, park)
    days = [park.today() - timedelta(days=ago) for ago in range(30, 0, -1)]
    washed = [cleanings.NewCleaning(plot.id, days[0]) for plot in plots.of_park(db, park)]
    cleanings.record(db, park, washed, by=SYSTEM)
    send(db, token, [r for n, day in enumerate(days) for r in sunny_day(day, 1 - 0.005 * n)])
    pipeline.run(db, park, days[-1], by=SYSTEM)
    read = estimates.read(db, estimates.current(db, park), plot_ids=[device.plot_id])
    assert read["soiling_ratio"][0, -1] == pytest.approx(0.855, abs=0.02)


@pytest.mark.sqlite_only
def test_many_devices_are_listed_in_pages(client, db, park):
    for number in range(1, 22):
        add_device(db, park, f"unit {number}")
    first, second = (client("viewer").get(DEVICES, params={"page": n}).text for n in (1, 2))
    assert "unit 20<" in first and "unit 21<" not in first
    assert "unit 21<" in second and "Page 2 of 2" in second
