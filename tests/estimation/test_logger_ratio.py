from datetime import date, timedelta

import numpy as np
import pytest

from dustline.estimation.logger_ratio import DayResponse, day_response, soiling_ratios

SUN = np.array([0, 150, 450, 700, 900, 1000, 900, 700, 450, 150, 0.0])
DAY = date(2026, 3, 1)


def test_current_is_scaled_to_full_sun_at_25_degrees():
    hot = {"poa_global": SUN, "current": 7.2 * SUN / 1000 * 1.02, "temp_module": np.full(11, 65.0)}
    response = day_response(hot)
    assert (response.method, response.value) == ("current", pytest.approx(7.2))


def test_a_module_at_its_best_point_loses_current_with_heat():
    hot = {"poa_global": SUN, "current": 7.2 * SUN / 1000 * 0.992, "temp_module": np.full(11, 65.0)}
    assert day_response(hot | {"voltage": np.full(11, 15.0)}).value == pytest.approx(7.2)


def test_a_shadow_on_one_sensor_and_a_dropout_do_not_count_as_dust():
    current = 8 * SUN / 1000
    current[4], current[6] = current[4] / 2, np.nan
    readings = {"poa_global": SUN, "current": current, "temp_module": np.full(11, 25.0)}
    assert day_response(readings).value == pytest.approx(8)


def test_a_pair_is_preferred_and_needs_no_irradiance():
    response = day_response({"current": 0.93 * SUN / 125, "reference_current": SUN / 125})
    assert (response.method, response.value) == ("pair", pytest.approx(0.93))


def test_a_sensor_is_weighted_by_light_and_ignored_at_night():
    readings = {"soiling_ratio": [0.5, 0.90, 0.93], "poa_global": [0.0, 500.0, 1000.0]}
    assert day_response(readings).value == pytest.approx(0.92)
    assert day_response({"soiling_ratio": [0.95]}).value == 0.95


@pytest.mark.parametrize(
    "readings",
    [
        {},
        {"uv_index": SUN / 100, "current": SUN / 125},
        {"poa_global": SUN / 4, "current": SUN / 500},
        {"poa_global": SUN, "current": np.zeros(11)},
        {"poa_global": SUN, "current": np.minimum(SUN / 125, 2.0)},
    ],
    ids=["nothing", "only UV", "overcast", "disconnected", "limited by a full battery"],
)
def test_a_day_that_says_nothing_about_dust_has_no_ratio(readings):
    assert day_response(readings) is None


def days(values, method="current"):
    return {DAY + timedelta(n): DayResponse(method, value, 0.01) for n, value in enumerate(values)}


def test_a_cleaning_sets_the_baseline_even_if_the_crew_came_late():
    table = soiling_ratios(days([7.4, 7.2, 8.0, 7.6]), [DAY + timedelta(1)], clean_current=9)
    assert table["ratio"].tolist() == pytest.approx([0.925, 0.9, 1, 0.95])
    assert set(table["baseline"]) == {"cleanings"}


def test_a_wash_that_missed_the_module_is_no_baseline():
    table = soiling_ratios(days([8, 8, 7.6, 7.2, 7.2, 7.2]), [DAY, DAY + timedelta(4)])
    assert table["ratio"].iloc[-1] == pytest.approx(0.9)


def test_a_weaker_baseline_widens_the_error():
    history = days([8, 8, 7.8, 7.6, 7.2])
    tables = [
        soiling_ratios(history, [DAY]),
        soiling_ratios(history, (), 8),
        soiling_ratios(history),
    ]
    assert [table["ratio"].iloc[-1] for table in tables] == pytest.approx([0.9] * 3)
    assert np.all(np.diff([table["baseline_sigma"].iloc[-1] for table in tables]) > 0)


def test_a_few_days_without_a_baseline_are_not_called_clean():
    assert soiling_ratios(days([7.0, 7.0])).empty
    assert soiling_ratios({}).empty


def test_a_pairs_mismatch_is_removed_after_a_cleaning():
    table = soiling_ratios(days([0.975, 0.965, 0.873], "pair"), [DAY])
    assert table["ratio"].iloc[-1] == pytest.approx(0.9)


def test_the_error_is_no_smaller_than_the_scatter_between_days():
    noisy = np.linspace(1, 0.9, 200) * np.random.default_rng(0).normal(1, 0.02, 200)
    assert soiling_ratios(days(noisy, "sensor"))["sigma"].mean() == pytest.approx(0.02, rel=0.15)
