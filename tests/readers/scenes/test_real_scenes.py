import datetime as dt

import numpy as np
import pytest
import rasterio

from dustline.errors import InputError
from dustline.imagery import Atmosphere, with_surface_temperature
from dustline.imagery.grid import regrid
from dustline.readers.scenes import Hints, read_scene
from dustline.readers.scenes.rasters import grid_of
from tests.support.needs import shared_file
from tests.support.scenes import BOUNDS, write_raster

AUSTRALIA = "landsat_c2_tiny_australia"
SAFE_ZIP = "s2_l1c_tiny_australia/S2A_MSIL1C_20180629T000241_N0206_R030_T56JMM_20180629T012042.zip"
SENTINEL = {"blue": 2, "green": 3, "red": 4, "nir": 8, "swir1": 12, "swir2": 13}
LANDSAT = {"blue": 2, "green": 3, "red": 4, "nir": 5, "swir1": 6, "swir2": 7}


def extent(path):
    """The bounds of the first image at `path`, found by GDAL and not by the reader."""
    if path.suffix == ".tar":
        path = f"/vsitar/{path}/{path.stem}_B4.TIF"
    elif path.suffix == ".zip":
        granule = f"{path.stem}.SAFE/GRANULE/L1C_T56JMM_A015757_20180629T000241"
        path = f"/vsizip/{path}/{granule}/IMG_DATA/T56JMM_20180629T000241_B04.jp2"
    elif path.is_dir():
        path = min(p for p in path.iterdir() if p.suffix.lower() in (".tif", ".jp2"))
    with rasterio.open(path) as dataset:
        return grid_of(dataset).bounds


def read(relative, **hints):
    path = shared_file(f"imagery/{relative}")
    return read_scene(path, extent(path), Hints(**hints))


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("S2B_MSIL1C_20200406T101559_N0209_R065_T32UPC_20200406T130159", SENTINEL),
        ("S2B_MSIL1C_20220615T101559_N0400_R065_T32UPC_20220615T122549", SENTINEL),
        ("LC08_L1TP_193024_20200509_20200509_01_RT", LANDSAT | {"brightness_temperature": 9}),
    ],
)
@pytest.mark.parametrize("ending", [".tif", "_toa.tif"])
def test_reflectance_and_brightness_temperature_match_dlr(name, numbers, ending):
    scene = read(f"toa_reference_ukis/{name}{ending}")
    assert scene.level == "toa"
    with rasterio.open(shared_file(f"imagery/toa_reference_ukis/{name}_toa.tif")) as answer:
        for band, number in numbers.items():
            ours = regrid(scene.bands[band], scene.grid, grid_of(answer))
            theirs = answer.read(number, masked=True).filled(np.nan)
            seen = theirs > 0
            assert seen.mean() > 0.8
            np.testing.assert_allclose(ours[seen], theirs[seen], atol=6e-5, rtol=1e-6)


@pytest.mark.parametrize(
    ("relative", "sensor", "level", "date", "seen"),
    [
        ("landsat8_c1_l1_fullres_marburg", "landsat-8", "toa", "2013-07-07", (0.9, 1)),
        (
            "landsat8_c2_l2_colombia/LC08_L2SP_008059_20191201_20200825_02_T1",
            *("landsat-8", "surface", "2019-12-01", (0.01, 0.2)),
        ),
        (
            f"{AUSTRALIA}/LC08_L1TP_090084_20160121_20200907_02_T1",
            *("landsat-8", "toa", "2016-01-21", (0, 0.1)),
        ),
        (
            f"{AUSTRALIA}/LC08_L2SP_098084_20210503_20210508_02_T1",
            *("landsat-8", "surface", "2021-05-03", (0.01, 0.3)),
        ),
        (
            f"{AUSTRALIA}/LC09_L1TP_112081_20220209_20220209_02_T1.tar",
            *("landsat-9", "toa", "2022-02-09", (0.5, 0.8)),
        ),
        (SAFE_ZIP, "sentinel-2", "toa", "2018-06-29", (0.01, 1)),
        (
            "s2_l1c_tiny_australia/S2B_MSIL1C_20201011T000249_N0209_R030_T55HFA_20201011T011446",
            *("sentinel-2", "toa", "2020-10-11", (0.3, 1)),
        ),
        (
            "s2_l2a_cog_sahara/S2A_29RKH_20200219_0_L2A",
            *("sentinel-2", "surface", "2020-02-19", (0.85, 0.96)),
        ),
        ("planetscope_4band_texas", "planetscope", "unstated", "2017-08-31", (0.4, 1)),
        (
            "planetscope_4band_texas/20170831_172754_101c_3B_AnalyticMS.tif",
            *("planetscope", "unstated", "2017-08-31", (0.4, 1)),
        ),
    ],
)
def test_each_product_is_recognised_and_its_clouds_masked(relative, sensor, level, date, seen):
    scene = read(relative)
    assert (scene.sensor, scene.level, str(scene.date)) == (sensor, level, date)
    assert seen[0] <= scene.seen.mean() <= seen[1]


def test_a_morning_pass_belongs_to_the_parks_local_day():
    folder = f"{AUSTRALIA}/LC08_L1TP_090084_20160121_20200907_02_T1"
    assert read(folder, timezone="Australia/Sydney").date == dt.date(2016, 1, 22)


def test_level_2_uses_its_own_scaling_and_not_its_parents():
    folder = shared_file("imagery/landsat8_c2_l2_colombia")
    product = folder / "LC08_L2SP_008059_20191201_20200825_02_T1"
    scene = read_scene(folder, extent(product))
    for band, ending, gain, offset in (
        ("red", "SR_B4", 0.0000275, -0.2),
        ("surface_temperature", "ST_B10", 0.00341802, 149),
    ):
        with rasterio.open(product / f"{product.name}_{ending}.TIF") as file:
            ours = regrid(scene.bands[band], scene.grid, grid_of(file))
            seen = np.isfinite(ours)
            assert seen.sum() > 1000
            np.testing.assert_allclose(ours[seen], file.read(1)[seen] * gain + offset, rtol=1e-4)


def test_marburg_in_july_is_a_few_degrees_warmer_than_the_sensor_sees():
    scene = with_surface_temperature(read("landsat8_c1_l1_fullres_marburg"), Atmosphere(23, 2, 51))
    correction = scene.bands["surface_temperature"] - scene.bands["brightness_temperature"]
    assert 2 < np.nanmin(correction) < np.nanmax(correction) < 9


def test_metadata_without_images_is_refused():
    folders = list(shared_file("imagery/s2_metadata_only").glob("*.SAFE"))
    assert len(folders) == 3
    for folder in folders:
        with pytest.raises(InputError, match="none of its band images"):
            read_scene(folder, BOUNDS)


@pytest.mark.parametrize(
    ("relative", "reason"),
    [
        (SAFE_ZIP, "does not cover the park"),
        ("landsat8_c1_l1_fullres_marburg", "does not cover the park"),
        (AUSTRALIA, "several scenes"),
        ("s2_mojave/sentinel2_image.tif", "which sensor"),
        ("solar_site_spectra.csv", "is not a scene"),
    ],
)
def test_a_refusal_gives_its_reason(relative, reason):
    with pytest.raises(InputError, match=reason):
        read_scene(shared_file(f"imagery/{relative}"), BOUNDS)


@pytest.mark.parametrize(
    ("baseline", "red"), [("N0301", 0.262), ("N0400", 0.162), ("N0509", 0.162)]
)
def test_esas_metadata_decides_the_offset(tmp_path, baseline, red):
    (metadata,) = shared_file("imagery/s2_metadata_only").glob(f"*{baseline}*/MTD_MSI*.xml")
    (tmp_path / metadata.name).write_bytes(metadata.read_bytes())
    for band in ("B02", "B03", "B04", "B08", "B11", "B12"):
        write_raster(tmp_path / f"{band}.tif", [2620])
    np.testing.assert_allclose(read_scene(tmp_path, BOUNDS).bands["red"], red, atol=1e-6)
