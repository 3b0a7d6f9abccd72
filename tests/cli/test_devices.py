from datetime import date

import pytest

from dustline.demo.rig import Rig, experiment
from dustline.services.loggers import devices
from tests.support.loggers import add_device, send, send_labelled

TIME = 1_766_200_000


def test_a_registered_device_sends_and_its_readings_are_exported(dustline, db, park):
    token = dustline("device", "add", "thar", "north", "--plot", "A2").out.strip()
    send(db, token, [{"time": TIME + 0.5, "pm10": 80}, {"time": TIME, "current": 6.9}])
    assert dustline("export", "readings", "thar").out.splitlines() == [
        "device,time,current,pm10",
        "north,2025-12-20T03:06:40+00:00,6.9,",
        "north,2025-12-20T03:06:40.500+00:00,,80.0",
    ]
    (row,) = dustline("device", "list", "thar").rows
    assert (row["plot"], row["status"]) == ("A2", "sending")
    assert "already" in dustline("device", "add", "thar", "north").err
    assert "'Z9'" in dustline("device", "add", "thar", "south", "--plot", "Z9").err


@pytest.mark.sqlite_only
def test_an_sd_card_adds_only_what_the_network_missed(dustline, db, park, tmp_path):
    device, token = add_device(db, park)
    send(db, token, [{"time": TIME, "current": 6.9}])
    card = tmp_path / "card.jsonl"
    lines = [f'{{"time":{TIME + n},"current":6.9}}' for n in range(3)]
    card.write_text("\n".join([*lines, f'{{"time":{TIME},"rate_hz":100,"current":[6,7]}}', '{"ti']))
    done = dustline("import", "readings", "thar", "north", card)
    assert "Stored 3 items; 1 already stored, 1 rejected" in done.err
    exported = dustline("export", "readings", "thar")
    assert len(exported.rows) == 3
    assert "--bursts" in exported.err
    assert dustline("export", "readings", "thar", "--bursts").rows[0]["current"] == "6.5"
    card.write_text("time,current\n2021-01-01 00:01,6.9\n")
    assert "the clock is not set" in dustline("import", "readings", "thar", device.name, card).err


@pytest.mark.sqlite_only
def test_the_simulator_writes_only_to_a_device_marked_as_simulated(dustline, db, park):
    add_device(db, park, "real")
    assert "is a real device" in dustline("device", "simulate", "thar", "real", "--count", 1).err
    options = ["--plot", "A1", "--count", 1, "--noon", "--ratio", 0.8]
    assert "2 items stored" in dustline("device", "simulate", "thar", "trial", *options).err
    exported = dustline("export", "readings", "thar")
    assert float(exported.rows[0]["current"]) == pytest.approx(7.5 * 0.9 * 0.8, rel=0.1)
    assert "simulated" in exported.err
    assert devices.named(db, park, "trial").simulated


@pytest.mark.sqlite_only
def test_exported_samples_train_a_model_that_predicts_from_a_file(dustline, db, park, tmp_path):
    send_labelled(db, park, *add_device(db, park))
    samples, later, model = (tmp_path / name for name in ("samples.csv", "later.csv", "model"))
    samples.write_text(dustline("export", "samples", "thar", "north").out)
    trained = dustline("classifier", "train", samples, "--out", model, "--recipe", "current")
    assert [row["label"] for row in trained.rows] == ["CLN", "MAL", "HAL"]
    assert "30 windows on 5 day" in trained.err

    day = experiment(Rig(), date(2026, 3, 9), 1, recordings=3, samples=300)
    day.drop(columns="label").to_csv(later, index=False)
    rows = dustline("classifier", "predict", model, later).rows
    assert [row["level"] for row in rows] == day["label"][::300].tolist()
    assert rows[0]["time"] == "2026-03-09T11:00:00.000+00:00"
    day.loc[5, "poa_global"] = 32767
    day.drop(columns="label").to_csv(later, index=False)
    spiked = dustline("classifier", "predict", model, later)
    assert [row["level"] for row in spiked.rows] == [row["level"] for row in rows]
    assert "Skipped 1 row" in spiked.err
    assert "needs a column label" in dustline("classifier", "train", later, "--out", model).err
    assert "not a Dustline classifier" in dustline("classifier", "predict", later, later).err
