"""A small simulated installation with rows in every table.

`python -m tests.support.sample` saves it as the sample of the current format.
"""

import contextlib
import io
import json
import os
import tempfile
from datetime import date, timedelta

import pytest

from dustline import cli
from dustline.errors import NotSignedInError
from dustline.park_config import ParkConfig
from dustline.readers.scenes.points import Point
from dustline.services import cleanings, installation, parks, plots, routines, sensor_wipes
from dustline.services.access import SYSTEM
from dustline.services.accounts import credentials, passwords, users
from dustline.services.alerts import addresses
from dustline.services.alerts.raising import AlertKind
from dustline.services.backtests import replaying
from dustline.services.feeds import catalogue, connecting, editing, pulling
from dustline.services.imports import mappings, uploads
from dustline.services.imports.choices import Choices
from dustline.services.loggers import models, training, waiting
from dustline.services.plans import decisions, exclusions, lookup, tasks
from dustline.services.reports import closing, months
from dustline.services.runs import pipeline
from dustline.services.satellite import labels
from dustline.services.weather import pull
from dustline.services.worker import sweep
from dustline.store import options, schema
from dustline.store.alerts import Channel
from dustline.store.base import now
from dustline.store.satellite import PulledMonth
from tests.support import feeds, loggers, production, scenes
from tests.support.clients import actor_with
from tests.support.needs import ROOT
from tests.support.open_meteo import open_meteo_server
from tests.support.parks import add_park

FORMATS = ROOT / "tests" / "store" / "formats"
PASSWORD = "a sample password"
EXPORTS = ["plots", "soiling", "forecast", "plan", "indices", "readings"]


def fill(db):
    park = add_park(db, planning={"time_limit_s": 2})
    park.simulated = "A simulated sample."
    addresses.add(db, Channel.WEBHOOK, "https://hooks.example/a", park, list(AlertKind), by=SYSTEM)
    production.add_meters(db, park)
    wiped = [None, plots.of_park(db, park)[0].id]
    wipes = [sensor_wipes.NewWipe(plot_id, production.LAST) for plot_id in wiped]
    sensor_wipes.record(db, park, wipes, by=SYSTEM)
    _add_logger(db, park)
    _add_scene(db, park)
    _add_plans(db, park)
    _add_books(db, park)
    replaying.replay(db, park, production.LAST - timedelta(days=20), production.LAST, by=SYSTEM)
    uploads.add(db, park, "series", "dust.csv", b"time,pm10\n2025-01-01 00:00,90\n", by=SYSTEM)
    mappings.save(db, park, ["time", "dust"], "Mast", Choices(), by=SYSTEM)
    _add_feed(db)
    _add_accounts(db)
    _add_weather_pull(db)
    options.put(db, "basemap", {})
    sweep.claim_if_due(db, "sample", timedelta(0))


def _add_logger(db, park):
    device, token = loggers.add_device(db, park, simulated=True)
    loggers.send(db, token, loggers.sunny_day(production.LAST, 0.9))
    loggers.send_labelled(db, park, device, token)
    waiting.catch_up(db, park)
    trained = training.train(db, device, "physical", SYSTEM.name)
    models.activate(db, park, device, trained.version, by=SYSTEM)


def _add_scene(db, park):
    moved = [plots.NewPlot(f"A{n}", scenes.outline(12 * n, 15, 10, 30)) for n in (1, 2, 3)]
    plots.save(db, park, moved, by=SYSTEM)
    scenes.store_scenes(db, park, scenes.scene())
    middle = moved[0].geometry.centroid
    labels.record(db, park, scenes.DAY, [Point(middle.x, middle.y, True)], by=SYSTEM)
    asked = {"source": "stac", "sensor": "sentinel-2", "bounds": list(scenes.BOUNDS)}
    empty = {"month": date(2025, 2, 1), "single_dates": True, "scenes": 0, "pulled_at": now()}
    lacking = {"left_out": ["S2A_42RYR: Its red band could not be read."], "incomplete_pulls": 1}
    db.add(PulledMonth(park_id=park.id, **asked, **empty, **lacking))
    db.commit()


def _add_plans(db, park):
    manager = actor_with(db, "manager")
    pipeline.run(db, park, production.LAST - timedelta(days=10), by=SYSTEM)
    decisions.approve(db, park, lookup.newest(db, park).version, by=manager)
    task = tasks.open_tasks(db, park)[0]
    tasks.finish(db, park, task.id, min(task.last_day, production.LAST), by=manager)
    exclusions.add(db, park, task.plot_id, park.today(), None, "Repairs", by=manager)
    pipeline.run(db, park, production.LAST, by=SYSTEM)


def _add_books(db, park):
    """A robot that ran for a time and stalled once, a wash of several days, and a closed month."""
    first, before = production.LAST - timedelta(days=8), park.config
    robot = {"name": "robot", "cost_per_mw": 20, "mw_per_day": 99, "effectiveness": 0.3}
    robot |= {"routine_days": 3, "routine_since": first, "plots": ["A3"]}
    changes = {
        "cleaning_methods": [*park.settings["cleaning_methods"], robot],
        "tariff_changes": [{"since": first, "tariff_per_kwh": 3, "time_of_day": {"16-19": 1.5}}],
        "export_limits": [{"since": first, "kw": 20_000}],
    }
    changed = ParkConfig.model_validate(park.settings | changes)
    parks.configure(db, park, changed, by=SYSTEM)
    routines.log_missed(db, park, "robot", None, first, first, "Flat battery", by=SYSTEM)
    restored = changed.model_copy(update={"cleaning_methods": before.cleaning_methods})
    parks.configure(db, park, restored, by=SYSTEM)
    plot_id = plots.of_park(db, park)[-1].id
    wash = cleanings.NewCleaning(plot_id, first, "tractor", first + timedelta(days=2), share=0.5)
    cleanings.record(db, park, [wash], by=SYSTEM)
    pipeline.run(db, park, production.LAST, by=SYSTEM)
    closing.close(db, park, months.available(db, park)[0].month, by=SYSTEM)


def _add_feed(db):
    park = add_park(db, slug="fed", name="Fed", plot_count=1)
    park.simulated = "A simulated sample."
    folder = feeds.Folder(connecting.demo_folder())
    folder.put("inv1.csv", "time,ac_power\n2025-01-01 12:00,900\n2025-01-01 12:05,910\n")
    folder.put("notes.csv", "Nothing to report")
    where = catalogue.FeedSettings(url=folder.url)
    feed = editing.create(db, park, "scada", where, Choices(), by=SYSTEM, active=False)
    pulling.pull(db, park, feed, by=SYSTEM)


def _add_accounts(db):
    admin = users.add(db, "admin", PASSWORD, is_admin=True, by=SYSTEM)
    credentials.new_token(db, "Reports", by=credentials.actor_of(db, admin))
    with contextlib.suppress(NotSignedInError):
        passwords.check(db, "manager", "wrong", "127.0.0.1")


def _add_weather_pull(db):
    weather = {"open_meteo": True, "since": date.today() - timedelta(days=10)}
    park = add_park(db, slug="pulled", name="Pulled", plot_count=1, weather=weather)
    park.simulated = "A simulated sample."
    with open_meteo_server() as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DUSTLINE_OPEN_METEO_URL", server.url)
        pull.pull(db, park)


def _exported(what):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        cli.main(["export", what, "thar"])
    return out.getvalue()


if __name__ == "__main__":
    stem = FORMATS / schema.revisions()[-1]
    assert not stem.with_suffix(".zip").exists(), "This format has its sample, which must stay."
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {
            "DUSTLINE_DATA_DIR": folder,
            "DUSTLINE_DATABASE_URL": "",
            "DUSTLINE_REDIS_URL": "",
        }
        with installation.open_database() as session:
            fill(session)
        installation.back_up(stem.with_suffix(".zip"))
        exports = {what: _exported(what).splitlines() for what in EXPORTS}
        stem.with_suffix(".json").write_text(json.dumps(exports, indent=0) + "\n")
