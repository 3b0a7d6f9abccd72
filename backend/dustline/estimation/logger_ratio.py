"""A daily soiling ratio from a logger: a soiling sensor, a clean and soiled pair, or current
against irradiance.

`day_response` condenses one day and needs no other. `soiling_ratios` then divides a run of days by
what the instrument shows when clean.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]
Method = Literal["sensor", "pair", "current"]

# Below this, a module and a pyranometer disagree through angle and spectrum, not dust.
BRIGHT = 400.0  # W/m²
DAYLIGHT = 100.0  # W/m²
NO_CURRENT = 1e-4  # A
HEATING = 0.028  # K per W/m², on an open rack
# Medians of the crystalline modules in Sandia's database, as pvlib ships it.
SHORTED_PER_KELVIN = 0.0005
LOADED_PER_KELVIN = -0.0002
LOADED_ABOVE = 5.0  # V
FEWEST_READINGS = 4
# Output that scatters this much about the light is set by a load, a shadow or a fault.
LARGEST_SCATTER = 0.08
# Anything outside is a disconnected module or a wrong calibration, not dust.
PLAUSIBLE = (0.3, 1.2)
FEWEST_DAYS_WITHOUT_BASELINE = 5

# Assumed standard errors that averaging within a day does not reduce.
DAILY_ERROR: dict[str, float] = {"sensor": 0.005, "pair": 0.005, "current": 0.01}
BASELINE_ERROR = {
    "direct": 0.005,
    "pair": 0.015,
    "cleanings": 0.005,
    "rating": 0.02,
    "cleanest days": 0.025,
}


@dataclass(frozen=True)
class DayResponse:
    """A day's output per unit of light, with its relative standard error.

    `value` is a ratio for "sensor" and "pair", and amperes at 1000 W/m² and 25 °C for "current".
    """

    method: Method
    value: float
    error: float


def day_response(readings: Mapping[str, Array]) -> DayResponse | None:
    """Condense one day's readings by the most direct method that they allow, or give None.

    `readings` maps quantities to arrays of one length, NaN where missing. A UV index is no
    irradiance, so it yields no ratio.
    """
    size = max(map(len, readings.values()), default=0)

    def column(name: str) -> Array:
        return np.asarray(readings.get(name, np.full(size, np.nan)), dtype=float)

    light, current = column("poa_global"), column("current")
    return (
        _from_sensor(column("soiling_ratio"), light)
        or _from_pair(current, column("reference_current"), light)
        or _from_current(
            current, light, column("temp_module"), column("temp_air"), column("voltage")
        )
    )


def soiling_ratios(
    responses: Mapping[date, DayResponse],
    cleanings: Iterable[date] = (),
    clean_current: float | None = None,
    fewest_days: int = FEWEST_DAYS_WITHOUT_BASELINE,
) -> pd.DataFrame:
    """`ratio`, `sigma`, `method`, `baseline` and `baseline_sigma` for each day that can be judged.

    `sigma` is the day's own error, and `baseline_sigma` the one that all days share.

    The clean baseline is the response just after the latest `cleanings`, which follows a drifting
    sensor. Without one it is 1 for a pair; for current it is `clean_current` (A at 1000 W/m²), or
    failing that the cleanest of at least `fewest_days`. Ratios are not clipped at 1, so that noise
    stays symmetric.
    """
    washed = np.array(sorted(set(cleanings)), dtype="datetime64[D]")
    dates = np.array(sorted(responses), dtype="datetime64[D]")
    ordered = [responses[day] for day in sorted(responses)]
    methods = np.array([response.method for response in ordered], dtype=str)
    values = np.array([response.value for response in ordered], dtype=float)
    ratio, shared = np.full((2, len(dates)), np.nan)
    baselines = np.full(len(dates), "", dtype=object)
    errors = np.array([response.error for response in ordered], dtype=float)
    for method in np.unique(methods):
        own = methods == method
        errors[own] = np.maximum(errors[own], _daily_scatter(dates[own], values[own]))
        noise = float(np.median(errors[own]))
        after = _after_cleanings(dates[own], values[own], washed, noise)
        clean, baseline = _baseline(method, values[own], after, clean_current)
        if baseline == "cleanest days" and own.sum() < fewest_days:
            continue
        ratio[own], baselines[own] = values[own] / clean, baseline
        # Two modules of one make differ by a percent or two.
        basis = "pair" if (method, baseline) == ("pair", "direct") else baseline
        # A measured baseline rests on a few days, and inherits much of their error.
        shared[own] = np.hypot(BASELINE_ERROR[basis], 0.7 * noise * (baseline == "cleanings"))
    table = pd.DataFrame(
        {
            "ratio": ratio,
            "sigma": errors,
            "method": methods,
            "baseline": baselines,
            "baseline_sigma": shared,
            "relative": baselines == "cleanest days",
        },
        index=pd.DatetimeIndex(dates.astype("datetime64[s]"), name="date"),
    )
    return table[table["ratio"].between(*PLAUSIBLE)]


def _daily_scatter(dates: NDArray[np.datetime64], values: Array) -> float:
    """The relative error that shows between consecutive days, over which dust changes little."""
    changes = np.diff(np.log(values))[np.diff(dates) == np.timedelta64(1, "D")]
    if len(changes) < 10:
        return 0.0
    return float(1.4826 * np.median(np.abs(changes - np.median(changes))) / np.sqrt(2))


def _baseline(
    method: str, values: Array, after_cleanings: Array | None, clean_current: float | None
) -> tuple[Array | float, str]:
    if method == "sensor":
        return 1.0, "direct"
    if after_cleanings is not None:
        return after_cleanings, "cleanings"
    if method == "pair":
        return 1.0, "direct"
    if clean_current:
        return clean_current, "rating"
    return float(np.quantile(values, 0.95)), "cleanest days"


def _after_cleanings(
    dates: NDArray[np.datetime64], values: Array, washed: NDArray[np.datetime64], noise: float
) -> Array | None:
    """For each day, the median response after the last three cleanings up to it."""
    seen, clean = [], []
    for day in washed:
        # A crew may come in the evening, so a day that is clearly worse than the next is dropped.
        fresh = values[(dates >= day) & (dates <= day + np.timedelta64(1, "D"))]
        fresh = fresh[fresh >= (1 - 3 * noise) * fresh.max(initial=0)]
        # A wash that left the module well below its earlier self missed it.
        earlier = values[(dates < day) & (dates >= day - np.timedelta64(30, "D"))]
        lowest = (1 - 4 * noise) * np.quantile(earlier, 0.9) if len(earlier) else 0
        if len(fresh) and fresh.mean() >= lowest:
            seen.append(day)
            clean.append(fresh.mean())
    if not seen:
        return None
    recent = np.array([np.median(clean[max(0, i - 2) : i + 1]) for i in range(len(clean))])
    return recent[np.maximum(np.searchsorted(np.array(seen), dates, side="right") - 1, 0)]


def _from_sensor(ratio: Array, light: Array) -> DayResponse | None:
    valid = (ratio >= PLAUSIBLE[0]) & ~(light < DAYLIGHT)
    if (lit := valid & np.isfinite(light)).any():
        return _weighted("sensor", ratio[lit], light[lit], fewest=1)
    return _weighted("sensor", ratio[valid], np.ones(valid.sum()), fewest=1)


def _from_pair(current: Array, reference: Array, light: Array) -> DayResponse | None:
    strongest = np.max(reference, initial=0, where=np.isfinite(reference))
    valid = (reference > max(0.4 * strongest, 0.05)) & (current > NO_CURRENT) & ~(light < DAYLIGHT)
    return _weighted("pair", current[valid] / reference[valid], reference[valid])


def _from_current(
    current: Array, light: Array, temp_module: Array, temp_air: Array, voltage: Array
) -> DayResponse | None:
    valid = (light >= BRIGHT) & (current > NO_CURRENT)
    air = np.where(np.isfinite(temp_air), temp_air, 25.0)
    module = np.where(np.isfinite(temp_module), temp_module, air + HEATING * light)[valid]
    per_kelvin = np.where(voltage[valid] > LOADED_ABOVE, LOADED_PER_KELVIN, SHORTED_PER_KELVIN)
    at_25 = current[valid] / (1 + per_kelvin * (module - 25))
    return _weighted("current", at_25 * 1000 / light[valid], light[valid])


def _weighted(
    method: Method, values: Array, weights: Array, fewest: int = FEWEST_READINGS
) -> DayResponse | None:
    """The weighted mean without outliers, such as a cloud's edge over one sensor only."""
    if len(values) < fewest:
        return None
    middle = np.median(values)
    distance = np.abs(values / middle - 1)
    scatter = 1.4826 * np.median(distance)
    if scatter > LARGEST_SCATTER:
        return None
    kept = distance <= max(3 * scatter, 0.01)
    # Neighbouring minutes are not independent, so a day counts as at most a dozen readings.
    error = np.hypot(scatter / np.sqrt(min(kept.sum(), 12)), DAILY_ERROR[method])
    return DayResponse(method, float(np.average(values[kept], weights=weights[kept])), float(error))
