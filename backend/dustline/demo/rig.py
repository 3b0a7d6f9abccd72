"""A simulated test rig: one 150 W module and the four sensors of a field logger.

The module follows the single-diode model, so it shares no formula with the classifier's features.
Each sensor has a fixed calibration error, drifts from day to day, and is read through a noisy
12-bit converter. The sizes of these errors are assumptions, not measurements.
"""

import zlib
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pvlib import pvsystem, temperature
from scipy.signal import lfilter

Array = NDArray[np.float64]

RATE_HZ = 100
# Pérez-Anaya et al. (2022) spread 0, 4 and 8 g/m² on the glass.
DUST_G_M2 = {"CLN": 0.0, "MAL": 4.0, "HAL": 8.0}
DEPTH_PER_G_M2 = 0.028
# What the converter's full range means for each sensor, wired as docs/loggers.md shows.
FULL_SCALE = {
    "voltage": 25.7,
    "current": 77.8,
    "poa_global": 3300.0,
    "uv_index": 33.0,
    "temp_air": 330.0,
}
STEPS = 4096
NOISE_STEPS = 2.9  # 8.7 effective bits, as on the Pico's own converter.
# Standard deviations: of the fixed gain error, of the day's gain, and of the day's zero in steps.
CALIBRATION_ERROR = 0.015
DAILY_GAIN = {"voltage": 0.002, "current": 0.007, "poa_global": 0.007, "uv_index": 0.03}
DAILY_ZERO_STEPS = 1.5
LIGHT_GAIN_PER_YEAR = -0.02


@dataclass(frozen=True)
class Rig:
    """The same `seed` is the same hardware. `light` is "poa_global" or "uv_index"."""

    seed: int = 0
    light: str = "poa_global"
    installed: date = date(2026, 1, 1)

    @classmethod
    def named(cls, name: str) -> "Rig":
        return cls(zlib.crc32(name.encode()))

    def measure(
        self,
        days: ArrayLike,
        poa_global: Array,
        temp_air: Array,
        soiling_ratio: ArrayLike,
        rng: np.random.Generator,
        averaged: int = 1,
    ) -> dict[str, Array]:
        """What the logger records in these conditions, on these `days` (datetime64).

        Each value is the mean of `averaged` samples.
        """
        voltage, current = _operating_point(poa_global, temp_air, np.asarray(soiling_ratio))
        # UV falls faster than total light as the sun sinks.
        uv_index = 10 * (np.maximum(poa_global, 0) / 1000) ** 1.25
        lit = uv_index if self.light == "uv_index" else poa_global
        truth = {"voltage": voltage, "current": current, self.light: lit, "temp_air": temp_air}
        age = (np.asarray(days, dtype="datetime64[D]") - np.datetime64(self.installed)).astype(int)
        gains, zeros = self._errors(np.broadcast_to(age, poa_global.shape))
        measured = {}
        for index, (name, values) in enumerate(truth.items()):
            step = FULL_SCALE[name] / STEPS
            noise = rng.normal(0, NOISE_STEPS / np.sqrt(averaged), len(values))
            steps = values * gains[index] / step + zeros[index] + noise
            steps = np.rint(steps * averaged) / averaged
            # Only the current sensor's zero lies mid-range; the others cannot read below theirs.
            measured[name] = (steps if name == "current" else np.maximum(steps, 0)) * step
        return measured

    def _errors(self, age: NDArray[np.int64]) -> tuple[Array, Array]:
        """Each sensor's gain and zero (steps) on days `age` after installation."""
        ages, which = np.unique(age, return_inverse=True)
        fixed = np.random.default_rng(self.seed).normal(1, CALIBRATION_ERROR, 4)
        draws = np.array(
            [np.random.default_rng([self.seed, day % 2**32]).normal(size=(2, 4)) for day in ages]
        )
        daily = [DAILY_GAIN["voltage"], DAILY_GAIN["current"], DAILY_GAIN[self.light], 0.0]
        gains = fixed * (1 + draws[:, 0] * daily)
        gains[:, 2] *= 1 + LIGHT_GAIN_PER_YEAR * ages / 365
        return gains[which].T, (draws[:, 1] * DAILY_ZERO_STEPS)[which].T


def flicker(rng: np.random.Generator, size: int, depth: float) -> Array:
    """A factor on the light that wanders by about `depth` within seconds, as under thin cloud."""
    keep = 0.998
    shocks = rng.normal(0, np.sqrt(1 - keep**2), size)
    shocks[0] = rng.normal()
    return np.exp(depth * lfilter([1], [1, -keep], shocks))


def experiment(
    rig: Rig, first: date, days: int, *, recordings: int = 12, samples: int = 1152
) -> pd.DataFrame:
    """Labelled samples from 11:00 to 15:00 UTC on each day, like the paper's experiment.

    Every day has its own sky and temperature and sees all three levels, in a random order. Dust is
    spread to within about 0.4 g/m².
    """
    tables = []
    for day in (first + timedelta(days=offset) for offset in range(days)):
        rng = np.random.default_rng([rig.seed, day.toordinal(), 1])
        cloud, warmth = rng.beta(1, 3), rng.uniform(16, 36)
        labels = rng.permutation(list(DUST_G_M2))[np.arange(recordings) * 3 // recordings]
        spread = {level: abs(dust + rng.normal(0, 0.4)) for level, dust in DUST_G_M2.items()}
        hours = 11 + 4 * np.arange(recordings) / recordings
        sun = 1000 * np.cos((hours - 12.3) * np.pi / 12) * (1 - cloud * rng.random(recordings))
        light = np.concatenate([mean * flicker(rng, samples, 0.003 + 0.1 * cloud) for mean in sun])
        air = np.repeat(warmth + 1.2 * (hours - 11) + rng.normal(0, 0.5, recordings), samples)
        ratio = np.repeat([np.exp(-DEPTH_PER_G_M2 * spread[label]) for label in labels], samples)
        offsets = np.rint(hours * 3600)[:, None] * 1000 + np.arange(samples) * 1000 // RATE_HZ
        time = pd.Timestamp(day, tz="UTC") + pd.to_timedelta(offsets.ravel(), unit="ms")
        signals = rig.measure(np.datetime64(day), light, air, ratio, rng)
        tables.append(pd.DataFrame({"time": time, **signals, "label": np.repeat(labels, samples)}))
    return pd.concat(tables, ignore_index=True)


def _operating_point(poa_global: Array, temp_air: Array, ratio: Array) -> tuple[Array, Array]:
    """Volts and amperes of a 36-cell module (8 A short circuit, 22 V open) near its best point."""
    cell = temperature.faiman(poa_global, temp_air, wind_speed=2.0)
    photo, saturation, series, shunt, thermal = pvsystem.calcparams_desoto(
        np.maximum(poa_global * ratio, 1e-3),
        cell,
        alpha_sc=0.0032,
        a_ref=0.957,
        I_L_ref=8.04,
        I_o_ref=9.0e-10,
        R_sh_ref=87.0,
        R_s=0.21,
    )
    # A simple charge controller holds the diode at a fixed share of its open-circuit voltage.
    diode = 0.86 * thermal * np.log1p(photo / saturation)
    current = photo - saturation * np.expm1(diode / thermal) - diode / shunt
    return np.where(poa_global > 1, diode - current * series, 0.0), np.maximum(current, 0.0)
