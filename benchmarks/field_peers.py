"""Simple peers of the estimate on the measured sites. Each is given the same data and log."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pvlib
from scipy.optimize import minimize_scalar

# pvlib's HSU has no default for these: the threshold that suits Bauchi best, and the air that
# Dustline assumes.
THRESHOLD_MM, FINE, COARSE = 0.5, 20e-6, 50e-6


def hsu(rain: pd.Series, washes: pd.DatetimeIndex, tilt: float, scale: float = 1) -> pd.Series:
    """Daily ratios from hourly `rain`. HSU knows no washes, so each is given to it as a shower."""
    rain = rain.fillna(0) + 10 * rain.index.isin(washes)
    ratio = pvlib.soiling.hsu(
        rain,
        THRESHOLD_MM,
        tilt,
        scale * FINE,
        scale * COARSE,
        rain_accum_period=pd.Timedelta(hours=24),
    )
    return ratio.between_time("08:00", "16:00").resample("D").mean()


def kimber(rain: pd.Series, washes: pd.DatetimeIndex, scale: float = 1) -> pd.Series:
    loss = pvlib.soiling.kimber(
        rain.fillna(0), soiling_loss_rate=0.0015 * scale, manual_wash_dates=list(washes)
    )
    return (1 - loss).between_time("08:00", "16:00").resample("D").mean()


def fitted(model: Callable[[float], pd.Series], measured: pd.Series) -> pd.Series:
    """`model(scale)` at the one scale of its rate that best fits `measured`."""
    best = minimize_scalar(
        lambda log: ((model(np.exp(log)) - measured) ** 2).mean(), bounds=(-4, 5), method="bounded"
    )
    return model(np.exp(best.x))


def daily_index(meter: pd.DataFrame) -> pd.DataFrame:
    """Output over irradiance in the hours above 300 W/m², corrected for heat."""
    hours = meter.resample("h").mean()
    expected = hours["poa_global"] * (1 - 0.0038 * (hours["temp_module"].fillna(40) - 25))
    good = (hours["poa_global"] > 300) & (hours["ac_power"] > 0)
    sums = (
        pd.DataFrame({"output": hours["ac_power"], "expected": expected})[good].resample("D").sum()
    )
    return pd.DataFrame(
        {
            "index": sums["output"] / sums["expected"].where(sums["expected"] > 0),
            "insolation": hours["poa_global"].clip(0).resample("D").sum() / 1000,
        }
    )


def three_day_median(index: pd.Series, as_of: pd.Timestamp) -> float:
    """The last three days' median over the 95th percentile of such medians so far."""
    medians = index[:as_of].dropna().rolling(3).median()
    return min(float(medians.iloc[-1] / medians.quantile(0.95)), 1.0)
