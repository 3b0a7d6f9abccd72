import datetime as dt

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from dustline.errors import InputError, SourceError
from dustline.sources import earth_engine, earth_engine_session
from dustline.sources.archive import MonthRequest
from dustline.sources.earth_engine_session import ServiceAccount
from tests.support.earth_engine_server import EarthEngineServer, key_file, serving
from tests.support.scenes import BOUNDS

MARCH = dt.date(2025, 3, 1)
MIDDLE = (BOUNDS[0] + BOUNDS[2]) / 2
LANDSAT = {f"SR_B{n}": 12_000 + 1000 * n for n in range(2, 8)}


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(earth_engine_session, "RETRIES", 0)
    with serving(EarthEngineServer()) as running:
        yield running


def fetch(server, sensor="sentinel-2", month=MARCH, key=None, project="", at=BOUNDS, **options):
    account = ServiceAccount.from_key_file(key or key_file(), project)
    with earth_engine.connect(account, server.url) as archive:
        return archive.fetch(MonthRequest(sensor, at, month, "Asia/Kolkata", **options))


def pull(*arguments, **options):
    return fetch(*arguments, **options).scenes


def test_a_month_gives_its_clear_dates_and_their_median(server):
    server.add_sentinel("2025-02-28T05:50", B4=9000)
    server.add_sentinel("2025-03-02T05:50", B4=1000)
    server.add_sentinel("2025-03-07T05:50", B4=8000, clear=0.2)
    server.add_sentinel("2025-03-12T05:50", B4=2000, clear=lambda lon, lat: 1.0 * (lon < MIDDLE))
    server.add_sentinel("2025-03-31T19:00", B4=9000)  # April, at the park.
    first, second, median = pull(server)

    assert (first.date.day, second.date.day, median.date) == (2, 12, MARCH)
    assert (median.composite, median.level, first.composite) == (True, "surface", False)
    assert second.seen.mean() == pytest.approx(0.5, abs=0.05)
    assert median.bands["red"][20, [0, -1]] == pytest.approx([0.15, 0.10])
    spectrum = [first.bands[name][0, 0] for name in ("blue", "green", "nir", "swir1", "swir2")]
    assert spectrum == pytest.approx([0.115, 0.137, 0.198, 0.316, 0.242])
    assert shapely.Polygon(server.regions[0]).bounds == pytest.approx(BOUNDS)


def test_tiles_are_put_back_where_they_belong(server, monkeypatch):
    monkeypatch.setattr(earth_engine, "TILE_SIDE", 25)

    def slope(lon, lat):
        return 1000 + 1e5 * (lon - BOUNDS[0]) + 3e5 * (lat - BOUNDS[1])

    server.add_sentinel("2025-03-02T05:50", B4=slope)
    (median,) = pull(server, single_dates=False)

    assert len(server.grids) == 4
    assert {(g["crsCode"], g["affineTransform"]["scaleX"]) for g in server.grids} == {
        ("EPSG:32642", 10)
    }
    assert shapely.box(*median.grid.bounds).contains(shapely.box(*BOUNDS))
    expected = slope(*median.grid.centres(np.arange(median.seen.size))) / 10_000
    np.testing.assert_allclose(median.bands["red"].ravel(), expected, atol=1e-6)


def test_the_largest_tile_is_under_the_size_limit():
    assert earth_engine.TILE_SIDE**2 * 8 * 5 < 48e6  # Eight bands, four bytes and one of mask.


def test_months_before_worldwide_surface_reflectance_come_from_level_1(server):
    server.add_sentinel("2018-01-31T05:50", collection="COPERNICUS/S2_HARMONIZED")
    assert [scene.level for scene in pull(server, month=dt.date(2018, 1, 1))] == ["toa", "toa"]


def test_landsat_is_scaled_and_masked_by_its_quality_bits(server):
    def quality(lon, lat):
        return np.where(lon < MIDDLE, 21824, 23888)  # Clear; cloud shadow.

    bands = LANDSAT | {"ST_B10": 48_000, "QA_PIXEL": quality}
    server.add("LANDSAT/LC09/C02/T1_L2", "2025-03-04T05:40", **bands)
    view, _ = pull(server, "landsat-9")

    assert view.bands["red"][5, 0] == pytest.approx(16_000 * 0.0000275 - 0.2)
    assert view.bands["surface_temperature"][5, 0] == pytest.approx(313.065, abs=1e-3)
    assert not view.seen[5, -1]
    assert (view.grid.transform.a, view.grid.transform.c % 30) == (30, 15)


def test_south_of_the_equator_landsat_keeps_its_lattice_in_the_northern_zone(server):
    server.add("LANDSAT/LC08/C02/T1_L2", "2025-03-04T14:30", **LANDSAT)
    pull(server, "landsat-8", at=(-69.48, -22.78, -69.47, -22.77), single_dates=False)
    (grid,) = server.grids
    corner = grid["affineTransform"]["translateX"], grid["affineTransform"]["translateY"]
    northern = Transformer.from_crs(grid["crsCode"], 32619).transform(*corner)
    assert np.mod(northern, 30) == pytest.approx([15, 15], abs=0.01)


@pytest.mark.parametrize("status", [400, 500])
def test_a_day_that_cannot_be_computed_costs_only_itself(server, status):
    server.add_sentinel("2025-03-02T05:50")
    server.add_sentinel("2025-03-07T05:50")
    server.statuses = [200, status]
    month = fetch(server)
    assert [scene.date.day for scene in month.scenes] == [7, 1]
    assert month.left_out[0].startswith("2 Mar 2025") and month.may_improve


def test_landsat_without_a_level_2_temperature_brings_the_brightness_temperature(server):
    server.add("LANDSAT/LC08/C02/T1_L2", "2025-03-04T05:40", **LANDSAT, ST_B10=np.nan)
    server.add("LANDSAT/LC08/C02/T1_TOA", "2025-03-04T05:40", B10=310.0)
    (median,) = pull(server, "landsat-8", single_dates=False)
    assert "surface_temperature" not in median.bands
    assert median.bands["brightness_temperature"][0, 0] == 310


def test_an_empty_month_asks_for_no_pixels(server):
    assert pull(server) == []
    assert server.grids == []


def test_one_429_is_waited_out(server, monkeypatch):
    monkeypatch.setattr(earth_engine_session, "RETRIES", 1)
    server.add_sentinel("2025-03-02T05:50")
    server.statuses = [200, 429]
    assert len(pull(server)) == 2


@pytest.mark.parametrize(
    ("status", "words", "transient"),
    [(429, "quota", True), (503, "not working", True), (400, "refused the request", False)],
)
def test_failures_say_whether_to_try_again(server, status, words, transient):
    server.statuses = [status]
    with pytest.raises(SourceError, match=words) as failure:
        pull(server)
    assert failure.value.transient is transient


def test_a_deleted_key_is_explained(server):
    with pytest.raises(SourceError, match=r"refused the key.*Invalid JWT") as failure:
        pull(server, key=key_file("deleted"))
    assert not failure.value.transient


def test_an_unregistered_project_is_explained(server):
    with pytest.raises(SourceError, match="Register the project"):
        pull(server, project="another-project")


def test_a_key_file_cannot_choose_where_its_token_is_asked_for(server):
    assert pull(server, key=key_file(token_uri=f"{server.url}/elsewhere")) == []


@pytest.mark.parametrize("content", ["", "[]", '{"type": "authorized_user"}', b"\xff\x00\x01"])
def test_other_files_are_not_taken_for_a_key(content):
    with pytest.raises(InputError, match="not a service account's key"):
        ServiceAccount.from_key_file(content)


def test_a_mangled_key_is_refused_without_being_quoted():
    with pytest.raises(InputError) as refusal:
        ServiceAccount.from_key_file(key_file(private_key="half-a-secret"))
    assert "half-a-secret" not in str(refusal.value)
