import numpy as np
import pytest

from dustline.estimation.uncleaned import ratio_without_cleanings


def test_dust_that_a_wash_removed_is_put_back_until_rain_takes_it():
    ratio = np.array([[0.95, 0.9, 1.0, 0.98, 1.0]])
    washed_on_third_day = np.array([[0, 0, 1, 0, 0]])
    rain_after_fourth = np.array([[1, 1, 1, 0, 1]])
    found = ratio_without_cleanings(ratio, washed_on_third_day, rain_after_fourth, np.ones((1, 5)))
    assert found[0] == pytest.approx([0.95, 0.9, 0.9, 0.9 * 0.98, 1.0])
