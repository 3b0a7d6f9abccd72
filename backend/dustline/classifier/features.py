"""Stage 2: the paper's 15 statistics of each signal, and features that physics suggests.

Statistics are taken of the signals as measured, and standardised later with the training set's
mean and deviation. Normalising each recording by its own mean would erase the fall in current that
dust causes. It also leaves features independent of any model, so that they can be stored.
"""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from dustline.errors import InputError

Array = NDArray[np.float64]

SIGNALS = ("voltage", "current", "light", "temperature")
STATISTICS = (
    "mean",
    "maximum",
    "rms",
    "square_root_mean",
    "deviation",
    "variance",
    "rms_shape_factor",
    "srm_shape_factor",
    "crest_factor",
    "latitude_factor",
    "impulse_factor",
    "skewness",
    "kurtosis",
    "fifth_moment",
    "sixth_moment",
)
STATISTICAL = tuple(f"{signal}_{statistic}" for signal in SIGNALS for statistic in STATISTICS)
PHYSICAL = ("log_current_per_light", "log_power_per_light", "log_light", "inverse_light")
# Stored features and saved models rely on this order.
FEATURES = STATISTICAL + PHYSICAL

# The light signal's value in full sun. For UV it is a rough scale, which training corrects.
FULL_SUN = {"poa_global": 1000.0, "uv_index": 10.0}
# Typical of crystalline silicon on an open rack.
HEATING_IN_FULL_SUN = 28.0  # K
CURRENT_PER_KELVIN = 0.0005
POWER_PER_KELVIN = -0.004
FLOOR = 1e-3  # Keeps logarithms finite in the dark.


def statistics(signals: Array) -> Array:
    """The 15 `STATISTICS` of each signal.

    Parameters
    ----------
    signals : array of shape (..., samples)
        In any unit.

    Returns
    -------
    array of shape (..., 15)
        A ratio whose denominator vanishes, as for a constant signal, is 0.

    References
    ----------
    Pérez-Anaya et al. (2022), Electronics 11(21), 3503, table 1.
    """
    mean = signals.mean(axis=-1)
    peak = signals.max(axis=-1)
    size = np.abs(signals)
    mean_size = size.mean(axis=-1)
    srm = np.sqrt(size).mean(axis=-1) ** 2
    centred = signals - mean[..., None]
    variance = (centred * centred).mean(axis=-1)
    rms = np.sqrt(variance + mean * mean)
    # Rounding leaves a constant signal a deviation near 1e-16 of its size, which is not a shape.
    deviation = np.where(variance > (1e-12 * mean_size) ** 2, np.sqrt(variance), 0.0)
    standard = _ratio(centred, deviation[..., None])
    power, moments = standard * standard, []
    for _ in range(4):
        power = power * standard
        moments.append(power.mean(axis=-1))
    factors = [(rms, mean_size), (srm, mean_size), (peak, rms), (peak, srm), (peak, mean_size)]
    levels = [mean, peak, rms, srm, deviation, deviation**2]
    return np.stack([*levels, *(_ratio(*pair) for pair in factors), *moments], axis=-1)


def physical_features(means: Array, light: str) -> Array:
    """Output per unit of light, corrected for temperature, and the light itself.

    Dust multiplies output, so logarithms turn it into a shift that a linear projection can find.
    `inverse_light` lets that projection absorb a sensor's zero offset.

    Parameters
    ----------
    means : array of shape (windows, 4)
        Each window's mean voltage (V), current (A), light and air temperature (°C).
    light : str
        "poa_global" if the light is in W/m², or "uv_index".

    Returns
    -------
    array of shape (windows, 4)
        The `PHYSICAL` features.
    """
    voltage, current, lit, temp_air = means.T
    suns = np.maximum(lit / FULL_SUN[light], FLOOR)
    warming = temp_air + HEATING_IN_FULL_SUN * suns - 25
    per_light = np.log(np.maximum(current, FLOOR) / suns)
    return np.column_stack(
        [
            per_light - CURRENT_PER_KELVIN * warming,
            per_light + np.log(np.maximum(voltage, FLOOR)) - POWER_PER_KELVIN * warming,
            np.log(suns),
            1 / suns,
        ]
    )


def _ratio(top: Array, bottom: Array) -> Array:
    return top / np.where(bottom > 0, bottom, np.inf)


class WindowFeatures(TransformerMixin, BaseEstimator):
    """Turn `signals[window, signal, sample]` into a row of `FEATURES` for each window."""

    def __init__(self, light: str = "poa_global") -> None:
        self.light = light

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        return self

    def transform(self, X: ArrayLike) -> Array:
        signals = np.asarray(X, dtype=float)
        if signals.ndim != 3 or signals.shape[1] != len(SIGNALS):
            raise InputError(f"Windows must have the shape (n, 4, length), not {signals.shape}.")
        if self.light not in FULL_SUN:
            raise InputError(f"The light signal is poa_global or uv_index, not {self.light!r}.")
        table = np.empty((len(signals), len(SIGNALS), len(STATISTICS)))
        for start in range(0, len(signals), 64):  # Blocks that stay in the processor's cache.
            table[start : start + 64] = statistics(signals[start : start + 64])
        flat = table.reshape(len(signals), len(STATISTICAL))
        return np.hstack([flat, physical_features(table[:, :, 0], self.light)])

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        return np.array(FEATURES, dtype=object)

    def __sklearn_is_fitted__(self) -> bool:
        return True
