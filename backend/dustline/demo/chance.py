"""Random numbers tied to the calendar, so that a date draws the same one in any period."""

import zlib

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri


def local_days(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The local day of each time, without a time zone."""
    return times.tz_localize(None).normalize()


def uniform(times: pd.DatetimeIndex, topic: str, seed: int = 0) -> NDArray[np.float64]:
    """One draw from (0, 1) for each hour of the local clock; midnight's stands for its day."""
    hours = times.tz_localize(None).as_unit("s").asi8 // 3600
    state = hours.astype(np.uint64) + np.uint64(zlib.crc32(f"{topic} {seed}".encode()) << 32)
    # SplitMix64's mixing function turns consecutive counters into independent bits.
    state = state * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    state ^= state >> np.uint64(31)
    return ((state >> np.uint64(12)) + 0.5) / 2.0**52


def normal(times: pd.DatetimeIndex, topic: str, seed: int = 0) -> NDArray[np.float64]:
    """One standard normal draw for each hour of the local clock."""
    return ndtri(uniform(times, topic, seed))


def spell(days: pd.DatetimeIndex, topic: str, seed: int = 0) -> NDArray[np.float64]:
    """A standard normal draw for each day that resembles those of the days just before."""
    weights = 0.6 ** np.arange(6)
    draws = [normal(days - pd.Timedelta(days=lag), topic, seed) for lag in range(len(weights))]
    return weights @ np.array(draws) / np.linalg.norm(weights)
