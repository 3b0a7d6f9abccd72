import datetime as dt

import numpy as np
import pytest

from dustline.errors import SourceError
from dustline.sources import stac
from dustline.sources.archive import MonthRequest
from tests.support.earth_engine_server import serving
from tests.support.scenes import BOUNDS, GRID, MODULES
from tests.support.stac_server import StacServer

OLDER = "sentinel-2-l2a"


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(stac, "RETRIES", 1)
    with serving(StacServer(tmp_path)) as running:
        yield running


def fetch(server, **options):
    request = MonthRequest("sentinel-2", BOUNDS, dt.date(2025, 3, 1), "Asia/Kolkata", **options)
    return stac.Catalogue(server.url).fetch(request)


def pull(server, **options):
    return fetch(server, **options).scenes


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
    month = fetch(server)
    assert (month.scenes, month.may_improve) == ([], True)
    hidden.rename(file)
    assert len(pull(server)) == 2


def cut_short(server, item):
    file = server.folder / f"{item['id']}_red.tif"
    file.write_bytes(file.read_bytes()[:900])


def local_file(server, item):
    item["assets"]["red"]["href"] = str(server.folder / f"{item['id']}_red.tif")


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda _, item: item["assets"].pop("blue"), "lacks the blue band"),
        (lambda _, item: item["assets"]["nir"].update(href="s3://a/B08.jp2"), "nor on HTTPS"),
        (local_file, "neither on the catalogue"),
        (cut_short, "red band could not be read"),
        (lambda s, item: s.file_statuses.update({f"{item['id']}_scl.tif": 403}), "scl band"),
        (lambda _, item: item["properties"].update(datetime=None), "not a usable STAC item"),
        (lambda _, item: item.pop("properties"), "not a usable STAC item"),
    ],
)
def test_a_bad_item_costs_only_itself_and_says_why(server, spoil, reason):
    spoil(server, bad := server.add("2025-03-02"))
    server.add("2025-03-07")
    month = fetch(server)
    assert [scene.date.day for scene in month.scenes] == [7, 1]
    (note,) = month.left_out
    assert bad["id"] in note and reason in note


def test_the_older_collection_stands_in_for_a_bad_item_or_a_missing_tile(server):
    server.add("2025-03-02")["assets"].pop("red")
    server.add("2025-03-07", grid=GRID.window(0, 0, 30, 60))
    for day in ("2025-03-02", "2025-03-07"):
        server.add(day, OLDER, carried=0, applied=True)
    assert [scene.seen.all() for scene in pull(server)] == [True, True, True]


def test_a_file_store_that_is_down_is_a_failure_and_not_an_empty_month(server, monkeypatch):
    monkeypatch.setattr(stac, "RETRIES", 0)
    for day in range(1, 6):
        server.file_statuses[f"{server.add(f'2025-03-0{day}')['id']}_scl.tif"] = 503
    with pytest.raises(SourceError, match="files cannot be reached") as failure:
        pull(server)
    assert failure.value.transient
    assert len(server.files_asked) == 3


@pytest.mark.parametrize("carried", [0, 1000])
@pytest.mark.parametrize("trusted_day", ["2025-03-20", "2024-12-20"])
def test_over_bright_ground_a_trusted_scene_settles_the_offset(server, carried, trusted_day):
    server.add("2025-03-02", OLDER, carried=carried)
    server.add(trusted_day, **{band: value * 1.08 for band, value in MODULES.items()})
    view = pull(server)[0]
    green, red, nir, swir1 = (view.bands[n][0, 0] for n in ("green", "red", "nir", "swir1"))
    # Bhadla's DBSI, which is 0.482 if the offset is taken twice.
    assert (swir1 - green) / (swir1 + green) - (nir - red) / (nir + red) == pytest.approx(
        0.295, abs=5e-4
    )
    assert "compared with" in view.notes[0]


@pytest.mark.parametrize("change", [None, 0.05], ids=["no trusted scene", "half-way between"])
def test_an_offset_that_cannot_be_settled_leaves_the_item_out(server, change):
    server.add("2025-03-02", OLDER, carried=0)
    server.add("2025-03-07", OLDER, carried=0)
    if change:
        server.add("2025-02-20", **{band: value - change for band, value in MODULES.items()})
    month = fetch(server)
    assert month.scenes == []
    assert ["offset" in note for note in month.left_out] == [True, True]
