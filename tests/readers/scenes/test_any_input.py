"""Whatever the bytes, the reader gives a sound scene or an InputError."""

import json
import shutil
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dustline.errors import InputError
from dustline.readers.scenes import Hints, read_scene
from tests.readers.scenes.test_made_up_scenes import COUNTS, METADATA
from tests.readers.test_any_input import damaged, seeded
from tests.support.scenes import BOUNDS, DAY, write_raster

# Each example opens a raster, which takes far longer than reading a table.
fewer = settings(seeded, max_examples=seeded.max_examples // 3)

NAMES = ("blue", "green", "red", "nir", "swir1", "swir2")
ITEM = {
    "stac_version": "1.0.0",
    "id": "S2A_L2A",
    "properties": {"datetime": "2025-03-10T05:46:41Z"},
    "assets": {"red": {"raster:bands": [{"offset": -0.1}]}},
}
MTL = {
    "SPACECRAFT_ID": "LANDSAT_8",
    "PROCESSING_LEVEL": "L1TP",
    "DATE_ACQUIRED": "2025-03-10",
    "SCENE_CENTER_TIME": "05:46:41Z",
    "SUN_ELEVATION": "50",
    **{f"REFLECTANCE_MULT_BAND_{number}": "2e-4" for number in range(2, 8)},
    **{f"REFLECTANCE_ADD_BAND_{number}": "-0.1" for number in range(2, 8)},
}
BESIDE = {
    "x_MTD.xml": METADATA,
    "x.json": json.dumps(ITEM),
    "x_MTL.txt": "\n".join(f"{key} = {value}" for key, value in MTL.items()),
}


def write_counts(folder):
    return write_raster(folder / "x.tif", list(COUNTS.values()), names=NAMES, compress="deflate")


def survives(path, hints=None):
    with suppress(InputError):
        scene = read_scene(path, BOUNDS, hints)
        assert all(band.shape == scene.grid.shape for band in scene.bands.values())
        assert not any(np.isinf(band).any() for band in scene.bands.values())


# rasterio cannot log a complaint of GDAL's that quotes the damaged bytes.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
def test_a_damaged_file(tmp_path, packing):
    path = write_counts(tmp_path / "in")
    if packing:
        path = tmp_path / shutil.make_archive(tmp_path / "x", packing, path.parent)
    whole, hints = path.read_bytes(), Hints("sentinel-2", DAY)
    assert read_scene(path, BOUNDS, hints).seen.all()

    @fewer
    @given(st.dictionaries(st.integers(0, len(whole) - 1), st.integers(0, 255), max_size=4))
    def check(changes):
        path.write_bytes(bytes(changes.get(at, byte) for at, byte in enumerate(whole)))
        survives(path, hints)

    check()


@pytest.mark.parametrize("name", BESIDE)
def test_damaged_metadata(tmp_path, name):
    write_counts(tmp_path)
    (tmp_path / name).write_text(BESIDE[name])
    hints = Hints("sentinel-2" if name == "x.json" else None)
    assert read_scene(tmp_path, BOUNDS, hints).date == DAY

    @fewer
    @given(damaged([BESIDE[name].encode()]))
    def check(content):
        (tmp_path / name).write_bytes(content)
        survives(tmp_path, hints)

    check()
