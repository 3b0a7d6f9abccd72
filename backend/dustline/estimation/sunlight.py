"""Irradiance for every hour: from a sensor where it can be believed, else from a clear sky."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import irradiance

from dustline.estimation.gaps import Flag, FlaggedSeries, edges_of, hourly
from dustline.estimation.outlook import Array
from dustline.estimation.park import Orientation
from dustline.estimation.sun import HOUR, Plane, plane
from dustline.intervals import Intervals

# Over six weeks, even a northern winter's brightest tenth of days reach this share of a clear sky.
_BRIGHT_DAY = 0.45
_BRIGHT_DAY_WINDOW = 45
_FEWEST_DAYS_TO_JUDGE = 14
_NIGHT_LIMIT_W_M2 = 50
_LOWEST_SUN_COSINE = 0.065


@dataclass(frozen=True, eq=False)
class Sunlight:
    columns: dict[str, FlaggedSeries]
    """ghi, dni and dhi without gaps, and poa_global where a sensor gave it."""
    rejected_days: dict[str, dict[str, int]]
    """For each quantity, how many days were not believed, by reason."""


def sunlight(
    series: Mapping[str, Intervals],
    sun: pd.DataFrame,
    day: NDArray[np.intp],
    sensor: Orientation,
    *,
    ground_first: bool,
) -> Sunlight:
    """Irradiance from the best source of each hour: the panels' plane, the ground, a clear sky."""
    edges, sensor_plane = edges_of(sun.index), plane(sun, sensor)
    cos_zenith, clear = np.maximum(sensor_plane.cos_zenith, 0), sun["clear_ghi"].to_numpy()
    dni = _shaped(series, "dni", sun["clear_dni"].to_numpy(), edges)
    dhi = _shaped(series, "dhi", sun["clear_dhi"].to_numpy(), edges)
    ghi = _shaped(series, "ghi", clear, edges)
    ghi = np.where(np.isnan(ghi), dhi + dni * cos_zenith, ghi)
    ground, ground_rejected = _believed(ghi, clear, sun, day)
    clear_panels = sensor_plane.clear_sky(sun)
    panels, panels_rejected = _believed(
        _shaped(series, "poa_global", clear_panels, edges), clear_panels, sun, day
    )

    light = _split(ground.values, sun, dni, dhi)
    is_better = panels.flags < ground.flags if ground_first else panels.flags <= ground.flags
    from_panels = ~np.isnan(panels.values) & is_better
    if from_panels.any():
        light = np.where(from_panels, _from_plane(panels.values, sensor_plane, sun), light)
    flags = np.where(from_panels, panels.flags, ground.flags)

    columns = {"poa_global": panels}
    for name, values in zip(("ghi", "dni", "dhi"), light, strict=True):
        clear_sky = sun[f"clear_{name}"].to_numpy()
        columns[name] = FlaggedSeries(values, flags).filled(clear_sky, Flag.CLEAR_SKY)
    return Sunlight(columns, {"ghi": ground_rejected, "poa_global": panels_rejected})


def _shaped(
    series: Mapping[str, Intervals], name: str, clear: Array, edges: NDArray[np.int64]
) -> Array:
    """Hourly values, with a mean over several hours given the shape of the clear sky."""
    intervals = series.get(name, Intervals.empty())
    is_long = intervals.end - intervals.start > HOUR
    values = hourly({name: intervals.where(~is_long)}, name, edges)
    if is_long.any():
        long = intervals.where(is_long)
        running = np.concatenate([[0], np.cumsum(clear) * HOUR])
        possible = np.interp(long.end, edges, running) - np.interp(long.start, edges, running)
        inside = np.clip(long.end, edges[0], edges[-1]) - np.clip(long.start, edges[0], edges[-1])
        clearness = long.values * inside / np.maximum(possible, 1)
        spread = Intervals(long.start, long.end, clearness).resample(edges, "mean")[0] * clear
        values = np.where(np.isnan(values), spread, values)
    return np.maximum(values, 0)


def _believed(
    values: Array, clear: Array, sun: pd.DataFrame, day: NDArray[np.intp]
) -> tuple[FlaggedSeries, dict[str, int]]:
    """The days that can be true, their missing hours as cloudy as the rest; and the days lost."""
    known, night = ~np.isnan(values), sun["zenith"].to_numpy() > 100
    seen = np.bincount(day, np.where(known, values, 0))
    possible = np.bincount(day, clear * known)
    enough = possible > 0.2 * np.bincount(day, clear)
    clearness = np.where(enough, seen / np.maximum(possible, 1), np.nan)
    night_sum = np.bincount(day, np.where(known & night, values, 0))
    by_night = night_sum / np.maximum(np.bincount(day, known & night), 1)

    around = pd.Series(clearness).rolling(_BRIGHT_DAY_WINDOW, center=True, min_periods=1)
    least = np.where(around.count() >= _FEWEST_DAYS_TO_JUDGE, _BRIGHT_DAY, 0.05)
    always_dim = around.quantile(0.9).to_numpy() < least
    faults = {
        "far below what a clear sky gives": always_dim | (clearness < 0.01),
        "far above what a clear sky gives": seen > 1.4 * possible + 700,
        "bright at night (is the time zone right?)": by_night > _NIGHT_LIMIT_W_M2,
    }
    usable, rejected = enough.copy(), {}
    for reason, faulty in faults.items():
        if count := int((usable & faulty).sum()):
            rejected[reason] = count
        usable &= ~faulty

    dark = np.where(sun["zenith"].to_numpy() > 98, 0.0, np.where(known | (clear > 0), values, 0))
    column = FlaggedSeries.measured(np.where(usable[day], dark, np.nan))
    return column.filled(np.where(usable, clearness, np.nan)[day] * clear, Flag.FILLED), rejected


def _split(ghi: Array, sun: pd.DataFrame, dni: Array | float, dhi: Array | float) -> Array:
    """ghi, dni and dhi, stacked. What was not measured follows from Erbs' diffuse fraction."""
    zenith = sun["zenith"].to_numpy()
    cos_zenith = np.cos(np.radians(zenith))
    modelled = irradiance.erbs(ghi, zenith, sun.index.day_of_year.to_numpy())["dhi"]
    diffuse = np.where(np.isnan(dhi), ghi - dni * np.maximum(cos_zenith, 0), dhi)
    diffuse = np.clip(np.where(np.isnan(diffuse), modelled, diffuse), 0, ghi)
    direct = (ghi - diffuse) / np.maximum(cos_zenith, _LOWEST_SUN_COSINE)
    # Near the horizon a small error of the clock would otherwise become a blinding beam.
    direct = np.minimum(direct, 1.5 * sun["clear_dni"].to_numpy() + 50) * (cos_zenith > 0)
    return np.stack([ghi, direct, ghi - direct * np.maximum(cos_zenith, 0)])


def _from_plane(poa_global: Array, sensor: Plane, sun: pd.DataFrame) -> Array:
    """ghi, dni and dhi, stacked, that put `poa_global` on the sensor's plane."""
    dim = np.zeros(len(sun))
    bright = 1.3 * sun["clear_ghi"].to_numpy() + 20
    for _ in range(10):
        middle = (dim + bright) / 2
        light = _split(middle, sun, np.nan, np.nan)
        on_plane = np.add(*sensor.light(*light))
        too_bright = on_plane > poa_global
        dim, bright = np.where(too_bright, dim, middle), np.where(too_bright, middle, bright)
    return light * poa_global / on_plane
