import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dustline.intervals import Intervals


def intervals(*rows):
    start, end, values = zip(*rows, strict=True)
    return Intervals(np.array(start), np.array(end), np.array(values, dtype=float))


def test_a_mean_is_weighted_by_time_and_a_gap_stays_a_gap():
    values, covered = intervals((0, 15, 10), (15, 60, 30), (120, 150, 7)).resample(
        np.array([0, 60, 120, 180]), "mean"
    )
    np.testing.assert_allclose(values, [25, np.nan, 7])
    np.testing.assert_allclose(covered, [1, 0, 0.5])


def test_directions_either_side_of_north_average_to_north():
    values, _ = intervals((0, 30, 350), (30, 60, 10)).resample(np.array([0, 60]), "direction")
    assert values[0] == pytest.approx(0)


def test_rain_exactly_on_a_threshold_stays_on_it_after_a_wet_year():
    rain = intervals((0, 3600, 987.3), (3600, 7200, 0.1))
    assert rain.resample(np.array([0, 3600, 7200]), "total")[0][1] == 0.1


@given(st.lists(st.tuples(st.integers(1, 500), st.floats(0, 100)), min_size=1), st.integers(1, 300))
def test_resampling_keeps_a_total(rows, step):
    lengths, values = map(np.array, zip(*rows, strict=True))
    end = np.cumsum(lengths)
    totals, _ = Intervals(end - lengths, end, values).resample(
        np.arange(0, end[-1] + step, step), "total"
    )
    assert totals.sum() == pytest.approx(values.sum(), abs=1e-4)


def test_a_lower_layer_fills_only_what_the_upper_leaves_wholly_free():
    upper = intervals((60, 120, 1))
    lower = intervals((0, 60, 2), (60, 90, 3), (90, 150, 4), (150, 210, 5))
    assert upper.over(lower).values.tolist() == [2, 1, 5]
