import numpy as np
import pytest

from dustline.imagery import layers, ndsi, rndsi
from tests.support.scenes import MODULES

BANDS = {name: np.array([value], np.float32) for name, value in MODULES.items()}


def test_indices_follow_the_papers_equations():
    found = {name: values[0] for name, values in layers(BANDS).items()}
    assert found["ndsi"] == pytest.approx(0.080 / 0.404, abs=1e-6)
    assert found["ndvi"] == pytest.approx(0.036 / 0.360, abs=1e-6)
    assert found["dbsi"] == pytest.approx(0.179 / 0.453 - 0.1, abs=1e-6)
    assert found["brightness"] == pytest.approx(0.1495)


def test_rndsi_scales_brightness_as_level_1_counts():
    # With the sun 30° high the six counts are 7875, 8425, 9050, 9950, 12900 and 11050.
    brightness = np.dot(
        [0.3029, 0.2786, 0.4733, 0.5599, 0.5080, 0.1872], [7875, 8425, 9050, 9950, 12900, 11050]
    )
    expected = (0.105 / 0.379 + 1) / 2 / ((brightness - 10_000) / 40_000)
    assert rndsi(BANDS, sun_elevation=30)[0] == pytest.approx(expected, rel=1e-5)


def test_the_winter_sun_alone_gives_the_papers_january_peak():
    assert rndsi(BANDS, sun_elevation=40)[0] == pytest.approx(1.5, abs=0.1)
    assert rndsi(BANDS, sun_elevation=68)[0] < 1.15


def test_negative_or_zero_reflectance_gives_no_index():
    assert np.isnan(ndsi(np.array([0.02, 0.0]), np.array([-0.019, 0.0]))).all()


def test_rndsi_is_left_out_without_blue():
    assert "rndsi" not in layers({name: b for name, b in BANDS.items() if name != "blue"})
