"""Multiband GeoTIFFs as users' tools write them."""

import numpy as np
import pytest
import rasterio

from dustline.errors import InputError
from dustline.imagery.scene import NO_CLOUD_MASK
from dustline.readers.scenes import Hints, read_scene
from tests.support.scenes import BOUNDS, DAY, GRID, MODULES, write_export, write_raster

SENTINEL = Hints("sentinel-2", DAY)
NORTH = np.indices(GRID.shape)[0] < 35


def assert_only_the_south_is_seen(scene):
    assert not scene.seen[0].any()
    assert scene.seen[-1].all()
    assert scene.bands["red"][-1] == pytest.approx(MODULES["red"], abs=1e-4)


@pytest.mark.parametrize(
    ("fill", "dtype", "per_unit"),
    [(-9999, "float32", 1), (65535, "float32", 1), (-32768, "int16", 1e4), (0, "uint16", 1e4)],
)
def test_fill_values_are_gaps_even_if_undeclared(tmp_path, fill, dtype, per_unit):
    bands = [np.where(NORTH, fill, round(value * per_unit, 3)) for value in MODULES.values()]
    path = write_raster(tmp_path / "x.tif", bands, dtype, names=list(MODULES))
    assert_only_the_south_is_seen(read_scene(path, BOUNDS, SENTINEL))


def test_a_files_own_mask_is_honoured(tmp_path):
    with rasterio.open(path := write_export(tmp_path / "x.tif"), "r+") as file:
        file.write_mask(~NORTH)
    assert_only_the_south_is_seen(read_scene(path, BOUNDS, SENTINEL))


def with_quality(folder, name, band):
    bands = [*MODULES.values(), band]
    return write_raster(folder / "x.tif", bands, "float32", names=[*MODULES, name])


@pytest.mark.parametrize(
    ("sensor", "name", "cloud", "clear"),
    [
        ("sentinel-2", "SCL", 9, 5),
        ("sentinel-2", "SCL_mean", 9, 4.8),
        ("sentinel-2", "QA60", 1024, 0),
        ("landsat-8", "QA_PIXEL", 22280, 21824),
    ],
)
def test_an_exports_quality_band_masks_its_clouds(tmp_path, sensor, name, cloud, clear):
    path = with_quality(tmp_path, name, np.where(NORTH, cloud, clear))
    assert_only_the_south_is_seen(read_scene(path, BOUNDS, Hints(sensor, DAY)))


def test_an_empty_qa60_is_no_proof_of_a_clear_sky(tmp_path):
    assert NO_CLOUD_MASK in read_scene(with_quality(tmp_path, "QA60", 0), BOUNDS, SENTINEL).notes


def test_names_and_offset_are_read_as_gdal_copies_them_from_a_product(tmp_path):
    names = [f"B{number}, central wavelength" for number in (2, 3, 4, 8, 11, 12)]
    counts = [round(value * 1e4) + 1000 for value in MODULES.values()]
    with rasterio.open(path := write_raster(tmp_path / "x.tif", counts, names=names), "r+") as file:
        file.update_tags(3, BOA_ADD_OFFSET="-1000")
    assert read_scene(path, BOUNDS, SENTINEL).bands["red"] == pytest.approx(MODULES["red"])


def test_band_names_that_are_not_text_are_called_damage(tmp_path):
    path = write_export(tmp_path / "x.tif")
    path.write_bytes(path.read_bytes().replace(b">blue<", b">bl\x80e<"))
    with pytest.raises(InputError, match="damaged"):
        read_scene(path, BOUNDS, SENTINEL)


def test_percentages_are_not_taken_for_counts(tmp_path):
    path = write_export(tmp_path / "x.tif", **{n: 100 * value for n, value in MODULES.items()})
    with pytest.raises(InputError, match="percentages"):
        read_scene(path, BOUNDS, SENTINEL)


def test_one_band_of_a_product_asks_for_the_rest(tmp_path):
    with pytest.raises(InputError, match="Give the folder"):
        read_scene(write_raster(tmp_path / "B04.tif", [1620]), BOUNDS, SENTINEL)
