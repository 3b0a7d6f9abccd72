from contextlib import ExitStack
from datetime import timedelta
from types import SimpleNamespace

import pytest
from sqlalchemy import text, update

from dustline.imagery import Grid
from dustline.services.access import SYSTEM
from dustline.services.alerts import addresses
from dustline.services.alerts.raising import AlertKind
from dustline.services.jobs import kinds, queue
from dustline.services.satellite import archives
from dustline.settings import settings
from dustline.sources import stac
from dustline.store.alerts import Channel
from dustline.store.base import now
from dustline.store.jobs import TICK, Job, Turn
from tests.support.earth_engine_server import EarthEngineServer, serving
from tests.support.feeds import Folder, add_feed, output
from tests.support.open_meteo import STANDARD_KEY, open_meteo_server
from tests.support.parks import add_park
from tests.support.receivers import LOOPBACK, dead_port, smtp_server, webhook_server
from tests.support.stac_server import StacServer


@pytest.fixture
def ticking(db):
    db.add(Turn(routine=TICK, taken_at=now()))
    db.commit()


@pytest.fixture
def outside(configure, tmp_path, monkeypatch):
    """Stand-ins for every service, which no park has turned on yet."""
    monkeypatch.setattr(stac, "RETRIES", 0)
    with ExitStack() as stack:
        servers = SimpleNamespace(
            weather=stack.enter_context(open_meteo_server()),
            catalogue=stack.enter_context(serving(StacServer(tmp_path))),
            earth_engine=stack.enter_context(serving(EarthEngineServer())),
            hook=stack.enter_context(webhook_server()),
            mailbox=stack.enter_context(smtp_server()),
            folder=Folder(tmp_path / "plant"),
        )
        configure(
            open_meteo_url=servers.weather.url,
            satellite_stac_url=servers.catalogue.url,
            satellite_earth_engine_url=servers.earth_engine.url,
            feed_folders=servers.folder.path,
            public_url="https://dustline.example.org",
        )
        yield servers


@pytest.fixture
def everything_on(db, outside, ticking):
    park = add_park(db, plot_count=1, weather={"open_meteo": True}, satellite={"source": "stac"})
    outside.catalogue.add("2024-03-05", grid=Grid.covering(archives.CHECK_BOUNDS, 10))
    outside.folder.put("day.csv", output(1))
    add_feed(db, park, outside.folder.url)
    addresses.set_mail_server(db, outside.mailbox.server(), by=SYSTEM)
    addresses.add(db, Channel.EMAIL, "ops@example.org", None, list(AlertKind), by=SYSTEM)
    addresses.add(db, Channel.WEBHOOK, outside.hook.slack_url, None, list(AlertKind), by=SYSTEM)
    return outside


def lines(printed, verdict):
    return [line[9:] for line in printed.out.splitlines() if line.startswith(verdict)]


def subjects(printed, verdict):
    return [line.split(": ")[0] for line in lines(printed, verdict)]


@pytest.mark.sqlite_only
def test_all_that_is_on_is_tried_and_nobody_gets_a_message_unless_asked(everything_on, dustline):
    printed, hook = dustline("doctor"), everything_on.hook
    assert printed.code == 0, printed.out
    assert subjects(printed, "ok") == [
        *("Database", "Broker", "Workers", "Secret key", *["Open-Meteo"] * 4, "STAC catalogue"),
        *("Feed scada of thar", "Alerts to ops@example.org"),
        f"Alerts to http://{LOOPBACK}:{hook.server_port}/…",
    ]
    assert (hook.requests, everything_on.mailbox.messages) == ([], [])
    assert dustline("doctor", "--send-tests").code == 0
    assert (len(hook.posted), len(everything_on.mailbox.messages)) == (1, 1)


@pytest.mark.sqlite_only
def test_each_fault_is_named_and_hides_no_other(db, everything_on, dustline, configure):
    add_park(db, slug="other", plot_count=1, satellite={"source": "earth-engine"})
    configure(open_meteo_api_key=STANDARD_KEY, feed_folders=everything_on.folder.path / "else")
    everything_on.catalogue.statuses = [503]
    everything_on.mailbox.refusals.append("550 5.1.1 No such user")
    settings().data_file("secret.key").unlink()
    db.execute(update(Turn).values(taken_at=now() - timedelta(hours=3)))
    db.commit()

    printed = dustline("doctor")
    mends = [
        *("last ran 3 hours ago", "DUSTLINE_SECRET_KEY", "dustline satellite key", "answered 503"),
        *("DUSTLINE_FEED_FOLDERS", "No such user", "DUSTLINE_SECRET_KEY"),
    ]
    for mend, line in zip(mends, lines(printed, "FAILED"), strict=True):
        assert mend in line
    assert "".join(lines(printed, "warning")).count("Professional plan") == 2
    assert (printed.code, printed.err) == (1, "Error: 7 checks failed.\n")
    assert "private-token" not in printed.out and STANDARD_KEY not in printed.out
    assert not settings().data_file("secret.key").exists()


def test_a_service_that_no_park_has_turned_on_is_not_contacted(park, outside, ticking, dustline):
    printed = dustline("doctor")
    assert subjects(printed, "ok") == ["Database", "Broker", "Workers", "Secret key"]
    assert (printed.code, outside.weather.requests, outside.catalogue.searches) == (0, [], [])


@pytest.mark.sqlite_only
def test_a_queue_without_a_worker_is_named(db, park, ticking, dustline):
    queue.enqueue(db, kinds.MEASURE_SCENES, park)
    db.execute(update(Job).where(Job.queue == "imagery").values(due_at=now() - timedelta(hours=1)))
    db.commit()
    (failure,) = lines(dustline("doctor"), "FAILED")
    assert "dustline worker --queue imagery" in failure


@pytest.mark.sqlite_only
def test_an_older_database_is_reported_and_left_as_it_is(db, redis, dustline):
    db.execute(text("UPDATE alembic_version SET version_num = '0001'"))
    db.commit()
    printed = dustline("doctor")
    assert "dustline migrate" in lines(printed, "FAILED")[0]
    assert lines(printed, "ok") == ["Broker: Redis answers."]
    assert db.scalar(text("SELECT version_num FROM alembic_version")) == "0001"


def test_a_database_and_a_broker_that_are_down_are_both_reported(configure, dustline):
    with dead_port(listening=False) as port:
        at = f"me:hunter2@{LOOPBACK}:{port}"
        configure(database_url=f"postgresql://{at}/dustline", redis_url=f"redis://{at}/0")
        printed = dustline("doctor")
    database, broker = lines(printed, "FAILED")
    assert "DUSTLINE_DATABASE_URL" in database and "DUSTLINE_REDIS_URL" in broker
    assert "hunter2" not in printed.out + printed.err
