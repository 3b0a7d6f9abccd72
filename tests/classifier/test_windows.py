import numpy as np
import pandas as pd
import pytest

from dustline.classifier import cut_windows

CURRENTS = {"CLN": 7.0, "MAL": 6.0, "HAL": 5.0}


def side_by_side():
    """Three modules, each recorded over the same six seconds."""
    time = pd.date_range("2025-03-10 06:00Z", periods=600, freq="10ms")
    shared = {"time": time, "voltage": 17.0, "poa_global": 900.0, "temp_air": 30.0}
    return pd.concat(
        pd.DataFrame(shared | {"current": current, "label": label})
        for label, current in CURRENTS.items()
    )


@pytest.mark.parametrize(
    "arrange",
    [
        lambda table: table.drop(columns="label"),
        lambda table: table.sort_values("time"),
        lambda table: table.sample(frac=1, random_state=0),
    ],
    ids=["one after another", "interleaved", "shuffled"],
)
def test_modules_recorded_side_by_side_never_share_a_window(arrange):
    windows = cut_windows(arrange(side_by_side()))
    current = windows.signals[:, 1]
    assert not np.ptp(current, axis=1).any()
    assert sorted(current[:, 0]) == [5, 5, 6, 6, 7, 7]
    assert windows.time.is_monotonic_increasing
