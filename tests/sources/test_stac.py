import datetime as dt

import numpy as np
import pytest

from dustline.errors import SourceError
from dustline.sources import stac
from dustline.sources.archive import MonthRequest
from tests.support.earth_engine_server import serving
from tests.support.scenes import BOUNDS, GRID
from tests.support.stac_server import StacServer

OLDER = "sentinel-2-l2a"


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(stac, "RETRIES", 1)
    with serving(StacServer(tmp_path)) as running:
        yield running


def pull(server, **options):
    request = MonthRequest("sentinel-2", BOUNDS, dt.date(2025, 3, 1), "Asia/Kolkata", **options)
    return list(stac.Catalogue(server.url).scenes(request))


def test_every_page_is_followed_and_the_median_leaves_out_cloud(server):
    for day, red in ((2, 0.10), (7, 0.12), (12, 0.30)):
        server.add(f"2025-03-{day:02}", red=red)
    cloudy = server.add("2025-03-17", red=0.9, scl=9)
    server.add("2025-03-22", red=0.14)
    server.add("2025-04-01", red=0.9)
    *dates, median = pull(server)

    assert len(server.searches) == 3
    assert [scene.date.day for scene in dates] == [2, 7, 12, 22]
    assert median.composite
    np.testing.assert_allclose(median.bands["red"], 0.13, atol=1e-6)
    assert f"{cloudy['id']}_red.tif" not in server.files_asked
    assert all(name.endswith(".tif") for name in server.files_asked)


@pytest.mark.parametrize(
    "item",
    [
        pytest.param({}, id="the offset is carried and declared"),
        pytest.param({"collection": OLDER}, id="the older collection, telling the truth"),
        pytest.param({"collection": OLDER, "carried": 0, "applied": True}, id="flagged as applied"),
        pytest.param({"collection": OLDER, "carried": 0, "blue": 0.06}, id="the flag is wrong"),
        pytest.param({"collection": OLDER, "carried": 0, "declared": 0}, id="before 2022"),
    ],
)
def test_the_offset_is_taken_off_exactly_once(server, item):
    server.add("2025-03-02", **item)
    (median,) = pull(server, single_dates=False)
    np.testing.assert_allclose(median.bands["red"], 0.162, atol=1e-6)


def test_the_reliable_collection_wins_a_day_that_both_have(server):
    server.add("2025-03-02", OLDER, red=0.3)
    server.add("2025-03-02", red=0.2)
    assert pull(server)[0].bands["red"][0, 0] == pytest.approx(0.2)


def test_two_tiles_of_one_pass_are_joined(server):
    server.add("2025-03-02", grid=GRID.window(0, 0, 30, 60), red=0.1)
    server.add("2025-03-02", grid=GRID.window(30, 0, 30, 60), red=0.2)
    view, _ = pull(server)
    assert view.seen.all()
    assert view.bands["red"][0, [0, -1]] == pytest.approx([0.1, 0.2])


def test_an_empty_month_gives_nothing(server):
    assert pull(server) == []


def test_one_429_is_retried_and_more_are_left_to_the_job(server):
    server.add("2025-03-02")
    server.statuses = [429]
    assert len(pull(server)) == 2
    server.statuses = [429, 429]
    with pytest.raises(SourceError, match="answered 429") as failure:
        pull(server)
    assert failure.value.transient


def test_a_band_that_was_missing_is_read_once_it_is_back(server, tmp_path):
    file = tmp_path / f"{server.add('2025-03-02')['id']}_red.tif"
    hidden = file.rename(tmp_path / "away")
    with pytest.raises(SourceError, match="red band"):
        pull(server)
    hidden.rename(file)
    assert len(pull(server)) == 2


def test_an_item_cannot_point_at_a_local_file(server, tmp_path):
    item = server.add("2025-03-02")
    item["assets"]["red"]["href"] = str(tmp_path / f"{item['id']}_red.tif")
    with pytest.raises(SourceError, match="neither on the catalogue"):
        pull(server)
