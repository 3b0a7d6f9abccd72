import json

import numpy as np
import pytest
import rasterio
import shapely

from dustline.services import plots, series
from dustline.services.access import SYSTEM
from dustline.services.satellite import jobs, scenes, views
from dustline.services.satellite.survey import Survey
from dustline.services.worker.runner import work_all
from tests.support.needs import shared_file
from tests.support.parks import add_park, hourly
from tests.support.scenes import (
    GRID,
    MODULES,
    add_satellite_park,
    by_plot,
    change_settings,
    outline,
    scene,
    store_scenes,
    write_export,
    write_raster,
)

STATED = ("--sensor", "sentinel-2", "--date", "2025-03-10")


def test_the_mojave_export_goes_in_and_its_known_answers_come_out(db, dustline):
    park = add_park(db, plot_count=0, satellite={"inset_m": 0})
    features = json.loads(shared_file("plots/mojave.geojson").read_text())["features"]
    shapes = {f["properties"]["name"]: shapely.geometry.shape(f["geometry"]) for f in features}
    plots.save(db, park, [plots.NewPlot(*pair) for pair in shapes.items()], by=SYSTEM)
    path = shared_file("imagery/s2_mojave/sentinel2_image.tif")
    bands = "green=3,red=4,nir=8,swir1=11,swir2=12"
    assert dustline("import", "scene", "thar", path, *STATED, "--bands", bands).code == 0

    printed = dustline("export", "indices", "thar")
    assert printed.out.startswith(
        "plot,date,sensor,ndsi,rndsi,dbsi,soiled_fraction,lst_c,valid_fraction,"
    )
    rows = {row["plot"]: row for row in printed.rows}
    for plot, dbsi, ndsi, soiled in (("P1", 0.264, 0.250, 0.54), ("P6", 0.393, 0.198, 1.00)):
        found = [float(rows[plot][name]) for name in ("dbsi", "ndsi", "soiled_fraction")]
        assert found[:2] == pytest.approx([dbsi, ndsi], abs=5.1e-4)
        assert found[2] == pytest.approx(soiled, abs=5e-3)
    assert (len(rows), rows["P1"]["date"], rows["P1"]["lst_c"]) == (10, "2025-03-10", "")


@pytest.mark.sqlite_only
def test_level_1_temperature_uses_the_parks_weather_or_says_that_it_cannot(db, dustline):
    folder = shared_file("imagery/landsat8_c1_l1_fullres_marburg")
    park = add_park(db, plot_count=0, timezone="Europe/Berlin")
    plots.save(db, park, [plots.NewPlot("M", shapely.box(8.768, 50.8, 8.775, 50.805))], by=SYSTEM)
    assert "this is an assumption" in dustline("import", "scene", "thar", folder).err
    (assumed,) = dustline("export", "indices", "thar").rows

    morning = np.where((np.arange(24) >= 10) & (np.arange(24) < 14), 18, 5)
    levels = {"temp_air": morning, "relative_humidity": np.full(24, 70)}
    weather = {(None, q): hourly("2013-07-07", v, park.timezone) for q, v in levels.items()}
    series.store(db, park, weather, series.Origin("file", "weather"), by=SYSTEM)
    said = dustline("import", "scene", "thar", folder, "--sensor", "landsat8").err
    assert "air at 18 °C and 70% humidity" in said
    assert "assumption" not in said
    (measured,) = dustline("export", "indices", "thar").rows
    # Cooler, damper air hides more of the ground's heat.
    assert 28 < float(assumed["lst_c"]) < float(measured["lst_c"]) < 42


def test_two_tiles_of_one_day_become_one_scene(db, dustline, tmp_path):
    park = add_satellite_park(db)
    for column, valid in ((0, [1, 0.5, 0]), (30, [1, 1, 1]), (0, [1, 1, 1])):
        tile = GRID.window(column, 0, 30, 60)
        path = write_raster(tmp_path / "t.tif", [*MODULES.values()], "float32", tile, [*MODULES])
        dustline("import", "scene", "thar", path, *STATED)
        assert list(views.current(db, park)["valid_fraction"]) == valid * 2


@pytest.mark.sqlite_only
def test_a_file_imported_again_with_more_said_replaces_itself(db, dustline, tmp_path):
    park = add_satellite_park(db)
    path = write_raster(tmp_path / "x.tif", [*MODULES.values(), by_plot(9, 5)], "float32")
    bands = "green=2,red=3,nir=4,swir1=5,swir2=6"
    for more, valid in (([bands], 1), ([f"{bands},scl=7"], 0), ([bands, "--level", "toa"], 1)):
        dustline("import", "scene", "thar", path, *STATED, "--bands", *more)
        assert list(views.current(db, park)["valid_fraction"]) == [valid, 1, 1, 1, 1, 1]


@pytest.mark.sqlite_only
def test_a_plot_that_the_inset_swallows_is_named_and_left_empty(db, dustline, tmp_path):
    add_satellite_park(db, inset_m=60)
    said = dustline("import", "scene", "thar", write_export(tmp_path / "x.tif"), *STATED).err
    assert "6 plots, such as P1, once 60 m are trimmed" in said
    assert {row["dbsi"] for row in dustline("export", "indices", "thar").rows} == {""}


@pytest.mark.sqlite_only
def test_a_simulated_scene_never_fills_a_real_ones_gaps(db, dustline, tmp_path):
    park = add_satellite_park(db)
    store_scenes(db, park, scene(), source="demo")
    path = write_export(tmp_path / "x.tif", red=by_plot(np.nan, 0.16))
    dustline("import", "scene", "thar", path, *STATED, "--level", "surface")
    assert list(views.current(db, park)["valid_fraction"]) == [0, 1, 1, 1, 1, 1]


@pytest.mark.sqlite_only
@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--sensor", "sentinel-2"), "--date"),
        (("--sensor", "sentinel-2", "--date", "2999-01-01"), "in the future"),
        (("--sensor", "modis", "--date", "2025-03-10"), "not one of"),
        ((*STATED, "--bands", "green:3"), "NAME=NUMBER"),
    ],
)
def test_a_refused_import_stores_nothing(db, dustline, tmp_path, options, reason):
    add_satellite_park(db)
    printed = dustline("import", "scene", "thar", write_export(tmp_path / "x.tif"), *options)
    assert printed.code != 0
    assert reason in printed.err
    assert dustline("export", "indices", "thar").rows == []


def test_new_settings_and_plots_show_at_once_and_are_stored_by_a_job(db):
    park = add_satellite_park(db)
    store_scenes(db, park, scene())
    assert set(views.current(db, park)["soiled_fraction"]) == {1}
    change_settings(db, park, dbsi_threshold=0.35, inset_m=10)
    plots.save(db, park, [plots.NewPlot("P7", outline(55, 15, 10, 10))], by=SYSTEM)

    def check():
        table = views.current(db, park)
        assert (set(table["soiled_fraction"]), set(table["pixels"])) == ({0}, {64})
        assert list(table["valid_fraction"]) == [1] * 6 + [0.5]

    check()
    assert scenes.outdated(db, Survey(db, park))
    jobs.queue_what_is_due(db)
    work_all()
    assert not scenes.outdated(db, Survey(db, park))
    check()


def test_the_api_takes_a_scene_and_gives_back_its_indices_and_pixels(db, client, tmp_path):
    add_satellite_park(db)
    api, base = client("operator"), "/api/v1/parks/thar"
    content = write_export(tmp_path / "x.tif").read_bytes()
    fields = {"sensor": "sentinel-2", "date": "2025-03-10", "level": "surface"}
    reply = api.post(f"{base}/scenes", data=fields, files={"files": ("../../x.tif", content)})
    assert reply.status_code == 201, reply.text
    address = f"{base}/scenes/{reply.json()['id']}"

    (row,) = api.get(f"{base}/indices", params={"plot": "P2"}).json()
    assert (row["dbsi"], row["lst_c"]) == (pytest.approx(0.179 / 0.453 - 0.1, abs=1e-5), None)
    assert api.get(f"{base}/indices", params={"first": "2025-03-11"}).json() == []
    middle = outline(30, 30, 1, 1).centroid
    spectrum = api.get(f"{address}/spectrum", params={"longitude": middle.x, "latitude": middle.y})
    assert spectrum.json()["reflectance"] == MODULES
    with rasterio.MemoryFile(api.get(f"{address}/geotiff").content) as memory, memory.open() as tif:
        soiled = tif.read(tif.descriptions.index("soiled") + 1)
        assert (tif.crs, np.nansum(soiled)) == (GRID.crs, 600)

    assert client("viewer").delete(address).status_code == 403
    assert api.delete(address).status_code == 204
    assert api.get(f"{base}/indices").json() == []


@pytest.mark.sqlite_only
def test_a_scene_of_another_park_is_not_found(db, client):
    (scene_id,) = store_scenes(db, add_satellite_park(db), scene())
    add_park(db, slug="other")
    for path in (
        f"/api/v1/parks/other/scenes/{scene_id}/geotiff",
        f"/parks/other/satellite/scenes/{scene_id}/image",
    ):
        assert client("manager").get(path).status_code == 404
