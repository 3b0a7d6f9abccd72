import datetime as dt
import io
import json
import shutil
import tarfile
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.transform import Affine

from dustline.errors import InputError
from dustline.imagery import Grid
from dustline.readers.scenes import Hints, parse_bands, picture, read_scene
from dustline.readers.scenes.bundle import open_bundle
from dustline.readers.scenes.landsat import read_metadata
from tests.support.scenes import BOUNDS, DAY, GRID, MODULES, write_export, write_raster

SENTINEL = Hints("sentinel-2", DAY)
COUNTS = {"B02": 2150, "B03": 2370, "B04": 2620, "B08": 2980, "B11": 4160, "B12": 3420}
COARSE = Grid(GRID.crs, GRID.transform @ Affine.scale(2), 30, 30)
METADATA = """<?xml version="1.0" encoding="UTF-8"?>
<Product><PRODUCT_START_TIME>2025-03-10T05:46:41.024Z</PRODUCT_START_TIME>
<PRODUCT_TYPE>S2MSI2A</PRODUCT_TYPE><BOA_ADD_OFFSET band_id="0">-1000</BOA_ADD_OFFSET></Product>"""


@pytest.fixture
def safe(tmp_path):
    """An L2A product with cloud over its northern half."""
    folder = tmp_path / "product.SAFE"
    images = folder / "GRANULE" / "L2A" / "IMG_DATA"
    classes = np.where(np.arange(30)[:, None] < 15, 9, 5)
    for band, count in (COUNTS | {"B04": 9999, "SCL": classes}).items():
        write_raster(images / "R20m" / f"T42RYR_{band}_20m.jp2", [count], grid=COARSE)
    write_raster(images / "R10m" / "T42RYR_B04_10m.jp2", [COUNTS["B04"]])
    (folder / "MTD_MSIL2A.xml").write_text(METADATA)
    return folder


def band_files(folder, counts=COUNTS, ending="tif"):
    for band, count in counts.items():
        write_raster(folder / f"{band}.{ending}", [count])
    return folder


@pytest.mark.parametrize("packing", [None, "zip", "tar", "gztar"])
def test_a_product_reads_the_same_however_it_is_packed(safe, tmp_path, packing):
    path = tmp_path / shutil.make_archive(tmp_path / "packed", packing, safe) if packing else safe
    scene = read_scene(path, BOUNDS)
    assert (scene.level, scene.date, scene.grid.transform.a) == ("surface", DAY, 10)
    assert scene.grid.width < GRID.width
    assert not scene.seen[0].any()
    assert {name: band[-1, 0] for name, band in scene.bands.items()} == pytest.approx(MODULES)


def test_bright_band_files_without_metadata_need_their_offset_stated(tmp_path):
    with pytest.raises(InputError, match="--offset"):
        read_scene(band_files(tmp_path), BOUNDS, SENTINEL)
    scene = read_scene(tmp_path, BOUNDS, Hints(date=DAY, offset=-1000))
    assert scene.bands["red"][0, 0] == pytest.approx(0.162)


def test_dark_counts_show_that_there_is_no_offset(tmp_path):
    scene = read_scene(band_files(tmp_path, COUNTS | {"B02": 600}), BOUNDS, SENTINEL)
    assert scene.bands["red"][0, 0] == pytest.approx(0.262)


def test_level_1_cloud_outlines_are_masked(tmp_path):
    ring = "790000 3046000 790300 3046000 790300 3045000 790000 3045000 790000 3046000"
    (band_files(tmp_path) / "MSK_CLOUDS_B00.gml").write_text(
        f'<Mask xmlns="urn:gml"><exterior><Ring><posList>{ring}</posList></Ring></exterior></Mask>'
    )
    seen = read_scene(tmp_path, BOUNDS, Hints(date=DAY, offset=0)).seen
    assert list(seen[5, [0, -1]]) == [False, True]


def test_level_1_cloud_rasters_are_masked(tmp_path):
    cirrus = np.broadcast_to(np.arange(60) < 30, GRID.shape)
    write_raster(band_files(tmp_path) / "MSK_CLASSI_B00.jp2", [0, cirrus, 0], "uint8")
    seen = read_scene(tmp_path, BOUNDS, Hints(date=DAY, offset=0)).seen
    assert list(seen[5, [0, -1]]) == [False, True]


def test_an_export_names_its_own_bands_and_date(tmp_path):
    names = ["B12", "B11", "B8", "B4", "B3", "B2", "SCL"]
    counts = [2420, 3160, 1980, 1620, 1370, 1150, 5]
    scene = read_scene(write_raster(tmp_path / "park_2025-03-10.tif", counts, names=names), BOUNDS)
    assert (scene.sensor, scene.level, scene.date) == ("sentinel-2", "surface", DAY)
    assert {name: band[0, 0] for name, band in scene.bands.items()} == pytest.approx(MODULES)


def test_unnamed_bands_are_numbered_by_the_user(tmp_path):
    path = write_raster(tmp_path / "x.tif", [0.137, 0.162, 0.198, 0.316, 0.242], "float32")
    with pytest.raises(InputError, match="--bands"):
        read_scene(path, BOUNDS, SENTINEL)
    bands = parse_bands("green=1, red=2, NIR=3, swir1=4, swir2=5")
    scene = read_scene(path, BOUNDS, Hints("sentinel-2", DAY, bands))
    assert scene.bands["swir1"][0, 0] == pytest.approx(0.316)
    assert scene.level == "unstated"
    assert any("RNDSI" in note for note in scene.notes)
    with pytest.raises(InputError, match="no band 12"):
        read_scene(path, BOUNDS, Hints("sentinel-2", DAY, bands | {"swir2": 12}))


@pytest.mark.parametrize("text", ["green", "green=0", "grene=3", "green=3,red=3", "red=1,red=2"])
def test_bad_band_numbers_are_refused(text):
    with pytest.raises(InputError):
        parse_bands(text)


def test_the_part_of_a_park_off_the_scene_is_unseen(tmp_path):
    west = GRID.window(0, 0, 30, 60)
    path = write_raster(tmp_path / "x.tif", list(MODULES.values()), "float32", west, list(MODULES))
    assert read_scene(path, BOUNDS, SENTINEL).seen.mean() == pytest.approx(0.5, abs=0.03)


def test_a_hint_cannot_contradict_the_metadata(safe):
    with pytest.raises(InputError, match="surface, not toa"):
        read_scene(safe, BOUNDS, Hints(level="toa"))


def test_a_drone_picture_is_thinned_and_is_only_a_reference(tmp_path, monkeypatch):
    monkeypatch.setattr(picture, "KEPT_PIXELS", 400)
    path = write_raster(tmp_path / "flight_20250311.tif", [255, 102, 51], "uint8")
    scene = read_scene(path, BOUNDS, Hints("drone"))
    assert scene.is_reference
    assert scene.date == dt.date(2025, 3, 11)
    assert scene.seen.size <= 400
    assert [scene.bands[c][0, 0] for c in ("red", "green", "blue")] == pytest.approx([1, 0.4, 0.2])


def test_a_virtual_raster_is_not_opened_whatever_its_name(tmp_path):
    rasterio.shutil.copy(write_export(tmp_path / "other.tif"), tmp_path / "x.tif", driver="VRT")
    with pytest.raises(InputError, match="neither a GeoTIFF nor"):
        read_scene(tmp_path / "x.tif", BOUNDS, SENTINEL)


def test_a_geotiff_cannot_name_another_file_for_its_overviews(tmp_path):
    other = write_export(tmp_path / "other.tif")
    with rasterio.open(write_export(tmp_path / "x.tif"), "r+") as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(other))
    with pytest.raises(InputError, match="points to another file"):
        read_scene(tmp_path / "x.tif", BOUNDS, Hints("drone", DAY))


def test_files_beside_a_raster_are_not_consulted(tmp_path):
    (tmp_path / "x.tif.aux.xml").write_text("<PAMDataset><SRS>EPSG:32601</SRS></PAMDataset>")
    assert read_scene(write_export(tmp_path / "x.tif"), BOUNDS, SENTINEL).grid.crs == GRID.crs


def test_an_archives_paths_are_never_written_to(tmp_path):
    target = tmp_path / "escaped.tif"
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        archive.writestr(f"../../..{target}", write_export(tmp_path / "x.tif").read_bytes())
    assert read_scene(tmp_path / "x.zip", BOUNDS, SENTINEL).seen.all()
    assert not target.exists()


def test_links_in_a_tar_are_not_followed(tmp_path):
    link = tarfile.TarInfo("x.tif")
    link.type, link.linkname = tarfile.SYMTYPE, str(write_export(tmp_path / "private.tif"))
    with tarfile.open(tmp_path / "x.tar", "w") as archive:
        archive.addfile(link, io.BytesIO())
    with pytest.raises(InputError, match="is not a scene"):
        read_scene(tmp_path / "x.tar", BOUNDS, SENTINEL)


def test_xml_entities_are_refused(safe):
    entity = '<!DOCTYPE p [<!ENTITY e SYSTEM "note.txt">]><p>&e;</p>'
    (safe / "MTD_MSIL2A.xml").write_text(entity)
    with pytest.raises(InputError, match="XML entities"):
        read_scene(safe, BOUNDS)


@pytest.mark.parametrize("name", ["x.tif", "x.zip"])
def test_a_file_cut_short_is_called_damaged(tmp_path, name):
    folder = write_export(tmp_path / "in" / "x.tif").parent
    shutil.move(shutil.make_archive(tmp_path / "x", "zip", folder), folder)
    content = (folder / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) // 2])
    with pytest.raises(InputError, match="damaged"):
        read_scene(tmp_path / name, BOUNDS, SENTINEL)


def test_earth_searchs_word_that_bright_counts_carry_the_offset_is_not_taken(tmp_path):
    for band, count in COUNTS.items():
        write_raster(tmp_path / f"{band}.tif", [count - 1000])
    item = {"stac_version": "1.0.0", "id": "S2B_42RYR_L2A", "collection": "sentinel-2-l2a"}
    item["properties"] = {"datetime": f"{DAY}T05:50:00Z", "earthsearch:boa_offset_applied": False}
    item["assets"] = {"red": {"raster:bands": [{"offset": -0.1}]}}
    (tmp_path / "item.json").write_text(json.dumps(item))
    with pytest.raises(InputError, match="too bright to tell"):
        read_scene(tmp_path, BOUNDS, Hints())
    scene = read_scene(tmp_path, BOUNDS, Hints(offset=0))
    assert scene.bands["red"][0, 0] == pytest.approx(0.162)


def test_landsats_level_does_not_depend_on_the_order_of_json_keys(tmp_path):
    groups = {
        "LEVEL1_PROCESSING_RECORD": {"PROCESSING_LEVEL": "L1TP"},
        "PRODUCT_CONTENTS": {"PROCESSING_LEVEL": "L2SP"},
    }
    (tmp_path / "x_MTL.json").write_text(json.dumps({"LANDSAT_METADATA_FILE": groups}))
    with open_bundle(tmp_path) as bundle:
        assert read_metadata(bundle).level == "surface"
