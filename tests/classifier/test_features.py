import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dustline.classifier import FEATURES, WindowFeatures, cut_windows
from dustline.classifier.features import STATISTICS, statistics
from dustline.errors import InputError, NotEnoughDataError


def test_statistics_match_the_papers_table_worked_by_hand():
    signal = np.array([1.0, 4.0, 9.0, 16.0])
    rms, srm = np.sqrt(354 / 4), 2.5**2
    expected = [7.5, 16, rms, srm, np.sqrt(32.25), 32.25, rms / 7.5, srm / 7.5]
    expected += [16 / rms, 16 / srm, 16 / 7.5, stats.skew(signal), stats.kurtosis(signal) + 3]
    expected += [stats.moment(signal, order) / 32.25 ** (order / 2) for order in (5, 6)]
    assert statistics(signal) == pytest.approx(expected)


@pytest.mark.parametrize("level", [0.0, 31.7, -4.1])
def test_a_constant_signal_has_finite_statistics_and_no_shape(level):
    found = dict(zip(STATISTICS, statistics(np.full(288, level)), strict=True))
    assert np.isfinite(list(found.values())).all()
    assert found["deviation"] == found["skewness"] == found["sixth_moment"] == 0


def test_current_per_light_is_corrected_to_25_degrees():
    # 800 W/m² and 32.6 °C of air put the cell at 55 °C, where it gives 1.5% more current.
    window = np.repeat([[[17.0], [6.4 * 1.015], [800.0], [32.6]]], 288, axis=2)
    row = dict(zip(FEATURES, WindowFeatures().transform(window)[0], strict=True))
    assert np.exp(row["log_current_per_light"]) == pytest.approx(8.0, rel=2e-4)


def samples(seconds, **columns):
    time = pd.to_datetime(np.asarray(seconds), unit="s", utc=True)
    signals = {"voltage": 17.0, "current": 6.0, "poa_global": 800.0, "temp_air": 30.0}
    return pd.DataFrame({"time": time, **signals, **columns})


def test_ten_minutes_at_100_hz_make_the_papers_208_windows():
    assert cut_windows(samples(np.arange(60_000) / 100)).signals.shape == (208, 4, 288)


@pytest.mark.parametrize("stamp", [lambda t: t, np.floor], ids=["milliseconds", "whole seconds"])
def test_no_window_spans_a_gap(stamp):
    seconds = np.r_[np.arange(500) / 100, 60 + np.arange(600) / 100]
    windows = cut_windows(samples(stamp(seconds), current=np.r_[np.ones(500), np.full(600, 2.0)]))
    assert windows.signals[:, 1].mean(axis=1).tolist() == [1, 2, 2]
    assert windows.recording.tolist() == [0, 1, 1]


def test_no_window_spans_a_change_of_label():
    windows = cut_windows(samples(np.arange(800) / 100, label=["cln "] * 400 + ["HAL"] * 400))
    assert windows.label.tolist() == ["CLN", "HAL"]
    assert windows.time[1].timestamp() == 4


def test_unordered_rows_and_a_missing_value_cost_no_window():
    table = samples(np.arange(290) / 100, current=np.arange(290.0))
    table.loc[7, "voltage"] = np.nan
    (window,) = cut_windows(table.sample(frac=1, random_state=0)).signals
    assert window[1].tolist() == [*range(7), *range(8, 289)]


def test_refusals_name_their_cause():
    with pytest.raises(NotEnoughDataError, match="the longest has 100"):
        cut_windows(samples(range(100)))
    with pytest.raises(InputError, match="'DIRTY' is not one of CLN, MAL, HAL"):
        cut_windows(samples(range(300), label="dirty"))
    with pytest.raises(InputError, match="poa_global or uv_index"):
        cut_windows(samples(range(300)).drop(columns="poa_global"))
    with pytest.raises(InputError, match="lack the column temp_air"):
        cut_windows(samples(range(300)).drop(columns="temp_air"))
