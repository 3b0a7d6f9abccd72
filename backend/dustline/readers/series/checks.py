"""Values that are possible one by one but suspicious together."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.intervals import Intervals
from dustline.readers.series.result import SeriesTable
from dustline.readers.tables.times import parse_zone

_NEEDS_THE_SUN = ("ghi", "poa_global", "dni", "ac_power", "dc_power", "energy")
_DAY = 86_400


def suspicions(
    table: SeriesTable, timezone: str, location: tuple[float, float] | None
) -> list[str]:
    park = table.of_park()
    found = [
        _sun_at_night(table, timezone, location or table.location),
        _clocks_apart(table),
        _index_for_dust(park),
        _heavy_dust(park),
        _strong_wind(table),
        _dim_sun(park),
        _far_away(table.location, location),
        *(_cold_air(table, plot) for plot, name in table.series if name == "temp_air"),
    ]
    return list(dict.fromkeys(filter(None, found)))


def paired(one: Intervals, other: Intervals) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    _, here, there = np.intersect1d(one.start, other.start, assume_unique=True, return_indices=True)
    return one.values[here], other.values[there]


def _sun_at_night(table: SeriesTable, timezone: str, place: tuple[float, float] | None) -> str:
    lit = [(name, found) for (_, name), found in table.series.items() if name in _NEEDS_THE_SUN]
    if not lit:
        return ""
    name, found = min(lit, key=lambda pair: _NEEDS_THE_SUN.index(pair[0]))
    found = found.where(found.end - found.start <= 3 * 3600)
    if len(found) < 6 or found.values.max() < (100 if name in _NEEDS_THE_SUN[:3] else 1e-3):
        return ""
    bright = found.where(found.values > 0.15 * np.quantile(found.values, 0.99))
    bright = bright.where(slice(None, None, max(1, len(bright) // 3000)))
    middles = (bright.start + bright.end) // 2
    # Without a place, a clock in UTC says nothing about when it is night.
    if place is None and (table.timezone != timezone or timezone == "UTC"):
        return ""
    dark = _sun_is_down(middles, place) if place else _clock_says_night(middles, timezone)
    if not len(dark) or dark.mean() < 0.04:
        return ""
    what = "sunlight" if name in _NEEDS_THE_SUN[:3] else "production"
    return (
        f"{dark.mean():.0%} of the {what} falls at night, so the time zone is probably wrong. "
        f"Times were read in {table.timezone}."
    )


def _sun_is_down(times: NDArray[np.int64], place: tuple[float, float]) -> NDArray[np.bool_]:
    """Cooper's (1969) declination with mean solar time: good to 4°, and quick to import."""
    latitude = np.radians(place[0])
    declination = np.radians(23.45) * np.sin(2 * np.pi * (285 + times / _DAY) / 365.2422)
    hour_angle = 2 * np.pi * (times % _DAY / _DAY - 0.5) + np.radians(place[1])
    height = np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return np.asarray(height < np.sin(np.radians(-4)))


def _clock_says_night(times: NDArray[np.int64], timezone: str) -> NDArray[np.bool_]:
    hours = pd.to_datetime(times, unit="s", utc=True).tz_convert(parse_zone(timezone)).hour
    return np.asarray((hours >= 22) | (hours < 4))


def _clocks_apart(table: SeriesTable) -> str:
    """A sensor in the modules' plane and their output peak together."""
    for (plot, name), output in table.series.items():
        light = table.series.get((plot, "poa_global"))
        if name not in ("ac_power", "energy") or light is None:
            continue
        sun, made = _peak_time(light), _peak_time(output)
        if sun and made and abs(minutes := np.angle(made / sun) / (2 * np.pi) * 1440) >= 40:
            return (
                f"Sunlight runs about {abs(minutes):.0f} minutes "
                f"{'ahead of' if minutes > 0 else 'behind'} production. Their clocks may differ, "
                "or one marks the start of its interval and the other the end."
            )
    return ""


def _peak_time(found: Intervals) -> complex:
    """The mean time of day, weighted by the values, as an angle; 0 if they are too few to tell."""
    found = found.where(found.end - found.start <= 3600)
    if len(found) < 100 or found.end[-1] - found.start[0] < 7 * _DAY:
        return 0
    turns = (found.start + found.end) / 2 % _DAY / _DAY
    return complex((found.values * np.exp(2j * np.pi * turns)).sum())


def _index_for_dust(park: dict[str, Intervals]) -> str:
    if "pm2_5" not in park or "pm10" not in park:
        return ""
    fine, coarse = paired(park["pm2_5"], park["pm10"])
    if len(fine) < 6 or (share := (fine > coarse).mean()) < 0.3:
        return ""
    return (
        f"PM2.5 exceeds PM10 in {share:.0%} of the rows, though it is a part of PM10. The columns "
        "are probably air quality index (AQI) values, or swapped, and would misstate the dust."
    )


def _heavy_dust(park: dict[str, Intervals]) -> str:
    if "pm10" not in park or len(park["pm10"]) < 200 or (mean := park["pm10"].values.mean()) < 500:
        return ""
    return (
        f"PM10 averages {mean:,.0f} µg/m³, which is very high even for a desert. Modelled dust can "
        "be several times too high; compare it with a nearby station."
    )


def _strong_wind(table: SeriesTable) -> str:
    wind = table.of_park().get("wind_speed")
    unlabelled = any(c.use == "wind_speed" and c.note for c in table.columns)
    if wind is None or len(wind) < 24 or wind.values.mean() < (5 if unlabelled else 10):
        return ""
    return (
        f"The wind averages {wind.values.mean():.1f} m/s, which is unusually strong. "
        "If the column is in km/h, correct its unit."
    )


def _dim_sun(park: dict[str, Intervals]) -> str:
    sun = park.get("ghi")
    if sun is None or len(sun) < 200 or np.median(sun.end - sun.start) > 3 * 3600:
        return ""
    if sun.end[-1] - sun.start[0] < 30 * _DAY or (top := np.quantile(sun.values, 0.99)) > 550:
        return ""
    return (
        f"Sunlight seldom passes {top:.0f} W/m², far below a clear sky in sunny regions. "
        "The sensor may be faulty, shaded or in another unit."
    )


def _cold_air(table: SeriesTable, plot: str | None) -> str:
    module = table.series.get((plot, "temp_module"))
    if module is None:
        return ""
    air, panel = paired(table.series[plot, "temp_air"], module)
    # Even in the weakest light, a module is within a few degrees of the air.
    if len(air) < 200 or (least := np.quantile(panel - air, 0.05)) < 8:
        return ""
    return (
        f"The air temperature{f' of {plot}' if plot else ''} is nearly always {least:.0f} °C or "
        "more below the modules', even in weak light. One of the two is probably wrong."
    )


def _far_away(stated: tuple[float, float] | None, park: tuple[float, float] | None) -> str:
    if stated is None or park is None:
        return ""
    east = ((stated[1] - park[1] + 180) % 360 - 180) * np.cos(np.radians(park[0]))
    if np.hypot(stated[0] - park[0], east) * 111 < 100:
        return ""
    return f"The file is for {stated[0]:.2f}, {stated[1]:.2f}, more than 100 km from the park."
