import numpy as np

from dustline.imagery import geotiff
from tests.support.scenes import GRID


def test_packed_bands_come_back_to_a_sensors_precision_with_their_gaps():
    rng = np.random.default_rng(0)
    bands = {
        "red": rng.uniform(-0.1, 1.2, GRID.shape).astype("f4"),
        "surface_temperature": rng.uniform(250, 350, GRID.shape).astype("f4"),
    }
    bands["red"][:5] = np.nan
    found, grid = geotiff.unpack(geotiff.pack(bands, GRID))
    assert grid == GRID
    np.testing.assert_allclose(found["red"], bands["red"], atol=5.1e-5)
    np.testing.assert_allclose(
        found["surface_temperature"], bands["surface_temperature"], atol=0.0051
    )
