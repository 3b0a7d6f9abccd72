import datetime as dt

import pytest
from sqlalchemy import null, update

from dustline.imagery import Grid
from dustline.services import plots
from dustline.services.access import SYSTEM
from dustline.services.jobs import kinds, queue
from dustline.services.satellite import archives, jobs, pulling, scenes, views
from dustline.services.satellite.survey import Survey
from dustline.services.worker.runner import work, work_all
from dustline.sources import earth_engine_session, stac
from dustline.store.base import now
from dustline.store.jobs import Job
from dustline.store.parks import Park
from dustline.store.satellite import PulledMonth
from tests.support.earth_engine_server import EarthEngineServer, key_file, serving
from tests.support.scenes import add_satellite_park, outline, scene, store_scenes
from tests.support.stac_server import StacServer


@pytest.fixture(autouse=True)
def _in_march(monkeypatch):
    moment = dt.datetime(2025, 3, 25, tzinfo=dt.UTC)
    monkeypatch.setattr(Park, "today", lambda park: moment.date())
    monkeypatch.setattr(pulling, "now", lambda: moment)


@pytest.fixture
def catalogue(tmp_path, configure, monkeypatch):
    monkeypatch.setattr(stac, "RETRIES", 0)
    with serving(StacServer(tmp_path)) as server:
        configure(satellite_stac_url=server.url)
        yield server


@pytest.fixture
def earth_engine(configure, monkeypatch):
    monkeypatch.setattr(earth_engine_session, "RETRIES", 0)
    with serving(EarthEngineServer()) as server:
        configure(satellite_earth_engine_url=server.url)
        yield server


def pulls(db, park):
    db.expire_all()
    return queue.recent(db, park, kind=kinds.PULL_SCENES)


def test_a_backfill_resumes_where_it_failed(db, catalogue):
    park = add_satellite_park(db, source="stac", since="2025-01-15")
    catalogue.add("2025-01-20")
    catalogue.add("2025-03-02")
    catalogue.statuses = [200, 429]
    jobs.queue_what_is_due(db)
    (job,) = pulls(db, park)
    work(job.id)
    (job,) = pulls(db, park)
    assert (job.queue, job.state) == ("imagery", "queued")
    assert "429" in job.error
    assert {row.date.month for row in scenes.of_park(db, park)} == {3}

    db.execute(update(Job).values(due_at=now()))
    db.commit()
    work(job.id)
    assert len(catalogue.searches) == 4  # March was not asked for again.
    months = {row.month.month: row.scenes for row in pulling.pulled_months(db, park)}
    assert months == {1: 2, 2: 0, 3: 2}
    jobs.queue_what_is_due(db)
    assert [job.state for job in pulls(db, park)] == ["done"]


@pytest.mark.sqlite_only
def test_only_an_unfinished_month_is_pulled_again(db, catalogue, client):
    park = add_satellite_park(db, source="stac", since="2025-02-01")
    catalogue.add("2025-03-02", red=0.1)
    progress = []
    pulling.pull(db, park, lambda share, text: progress.append(share))
    assert progress == [0, 0.5, 1]
    assert "No clear view" in client("viewer").get("/parks/thar/satellite/scenes").text

    db.execute(update(PulledMonth).values(pulled_at=dt.datetime(2025, 3, 24, tzinfo=dt.UTC)))
    assert [due.month.month for due in pulling.backlog(db, Survey(db, park)).due] == [3]
    catalogue.add("2025-03-22", red=0.2)
    pulling.pull(db, park, lambda *_: None)
    (median,) = [row for row in scenes.of_park(db, park) if row.composite]
    assert scenes.load(db, median).bands["red"][25, 25] == pytest.approx(0.15)

    plots.save(db, park, [plots.NewPlot("Far", outline(100, 15, 10, 10))], by=SYSTEM)
    assert len(pulling.backlog(db, Survey(db, park)).due) == 2


@pytest.mark.sqlite_only
def test_a_bad_item_is_listed_and_older_months_are_still_reached(db, catalogue, client):
    park = add_satellite_park(db, source="stac", since="2025-01-01")
    catalogue.add("2025-01-20")
    catalogue.add("2025-02-10")["assets"].pop("red")
    pulling.pull(db, park, lambda *_: None)
    assert {row.date.month for row in scenes.of_park(db, park)} == {1}
    assert (
        "S2A_1_L2A: It lacks the red band"
        in client("viewer").get("/parks/thar/satellite/scenes").text
    )


@pytest.mark.sqlite_only
def test_a_month_with_an_unreadable_file_is_tried_for_a_week_and_then_on_request(db, catalogue):
    park = add_satellite_park(db, source="stac", since="2025-01-01")
    catalogue.file_statuses[f"{catalogue.add('2025-01-20')['id']}_scl.tif"] = 404

    def january_is_due(**options):
        db.execute(update(PulledMonth).values(pulled_at=dt.datetime(2025, 3, 24, tzinfo=dt.UTC)))
        return 1 in [d.month.month for d in pulling.backlog(db, Survey(db, park), **options).due]

    for _ in range(7):
        assert january_is_due()
        pulling.pull(db, park, lambda *_: None)
    assert not january_is_due()
    assert january_is_due(again_after=dt.timedelta(0))
    catalogue.file_statuses.clear()
    pulling.pull(db, park, lambda *_: None, again_after=dt.timedelta(0))
    assert not january_is_due(again_after=dt.timedelta(0))
    # As the first release left it, with offsets that were never checked.
    db.execute(update(PulledMonth).values(left_out=null()))
    assert january_is_due()


@pytest.mark.sqlite_only
def test_a_long_backfill_goes_on_in_further_jobs(db, catalogue, monkeypatch):
    monkeypatch.setattr(jobs, "MAX_JOB_SECONDS", 0)
    park = add_satellite_park(db, source="stac", since="2025-01-01")
    jobs.request_pull(db, park, by=SYSTEM)
    work_all()
    assert [job.result["left"] for job in pulls(db, park)] == [0, 1, 2]


def test_a_pull_never_replaces_a_users_file(db, catalogue, dustline):
    park = add_satellite_park(db, source="stac", since="2025-03-01")
    store_scenes(db, park, scene())
    catalogue.add("2025-03-10")
    assert dustline("satellite", "pull", "thar").code == 0
    assert [row.source for row in scenes.of_park(db, park)] == ["stac", "file"]


@pytest.mark.sqlite_only
def test_no_service_is_contacted_for_a_park_without_a_source(db, catalogue, dustline):
    park = add_satellite_park(db)
    jobs.queue_what_is_due(db)
    assert "has no satellite source" in dustline("satellite", "pull", "thar").err
    assert (pulls(db, park), catalogue.searches) == ([], [])


@pytest.mark.sqlite_only
def test_earth_engine_fills_the_park_once_it_has_a_key(db, earth_engine):
    park = add_satellite_park(db, source="earth-engine", since="2025-03-01", single_dates=False)
    for _ in range(2):
        jobs.queue_what_is_due(db)
        work_all()
    (failed,) = pulls(db, park)
    assert "No Earth Engine key" in failed.error

    archives.save_key(db, key_file().encode(), by=SYSTEM)
    earth_engine.add_sentinel("2025-03-02T05:50")
    bands = {f"SR_B{n}": 14_000 for n in range(2, 8)}
    earth_engine.add("LANDSAT/LC08/C02/T1_L2", "2025-03-04T05:40", **bands, ST_B10=48_000)
    jobs.request_pull(db, park, by=SYSTEM)
    work_all()
    found = views.current(db, park).groupby("sensor")[["dbsi", "lst_c"]].mean()
    assert found.loc["sentinel-2", "dbsi"] == pytest.approx(0.179 / 0.453 - 0.1, abs=1e-5)
    assert found.loc["landsat-8", "lst_c"] == pytest.approx(39.915, abs=0.01)


@pytest.mark.sqlite_only
def test_one_command_checks_both_services(db, catalogue, earth_engine, dustline, tmp_path):
    catalogue.add("2024-03-05", grid=Grid.covering(archives.CHECK_BOUNDS, 10))
    printed = dustline("satellite", "check")
    assert printed.code == 0
    assert "skipped  earth-engine" in printed.out
    assert "100% clear, red reflectance 0.162" in printed.out

    (tmp_path / "key.json").write_text(key_file("deleted"))
    assert dustline("satellite", "key", tmp_path / "key.json").code == 0
    printed = dustline("satellite", "check")
    assert printed.code != 0
    assert "FAILED   earth-engine: Google refused the key" in printed.out


@pytest.mark.sqlite_only
def test_the_settings_page_explains_a_failure_and_never_shows_the_key(db, client, earth_engine):
    admin, page = client("root"), "/admin/earth-engine"
    assert admin.post(page, files={"key": ("key.json", "{}")}).status_code in (400, 422)
    saved = admin.post(page, data={"project": "unregistered"}, files={"key": ("k", key_file())})
    failed = admin.post(f"{page}/check")
    assert "Register the project" in failed.text

    admin.post(page, files={"key": ("key.json", key_file())})
    earth_engine.add_sentinel("2024-03-05T05:50")
    for craft in ("LC08", "LC09"):
        bands = {f"SR_B{n}": 14_000 for n in range(2, 8)}
        earth_engine.add(f"LANDSAT/{craft}/C02/T1_L2", "2024-03-04T05:40", **bands)
    worked = admin.post(f"{page}/check")
    assert "Earth Engine works" in worked.text
    secret = key_file().split("\\n")[2]
    assert all(secret not in reply.text for reply in (saved, failed, worked))
    assert "Add a key" in admin.post(f"{page}/delete").text
