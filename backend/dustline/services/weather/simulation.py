"""The dust model on one weather file, without a park."""

from dataclasses import replace

import pandas as pd

from dustline.errors import InputError, TooLargeError
from dustline.estimation.gaps import air_columns
from dustline.estimation.weather import air_of
from dustline.estimation.weather_notes import air_notes
from dustline.intervals import Intervals
from dustline.physics import Parameters, simulate, wind_at_module
from dustline.physics.air import REQUIRED
from dustline.readers.series import SeriesOptions, SeriesTable, read_series
from dustline.readers.tables.times import parse_zone

_MOST_YEARS = 100
_LEAST_CREDIBLE_RATIO = 0.3


def simulate_file(
    data: bytes,
    options: SeriesOptions,
    tilt: float,
    azimuth: float,
    wind_height_m: float | None,
    parameters: Parameters,
) -> tuple[pd.DataFrame, list[str]]:
    """Hourly dust_g_m2 and soiling_ratio from clean glass on, and what had to be assumed."""
    table = read_series(data, options)
    series = _weather_in(table)
    notes = [*table.warnings, *map(str, table.left_out)]
    if all(len(one) == 1 for one in series.values()):
        # A lone row has no time step to tell its length; the model's own is an hour.
        series = {name: replace(one, end=one.start + 3600) for name, one in series.items()}
    drivers = [series[name] for name in REQUIRED if name in series and len(series[name])]
    if not drivers:
        raise InputError(
            f"The file has nothing that the dust model uses: {', '.join(REQUIRED)}. "
            "Name a column with --map 'COLUMN=pm10'."
        )
    if wind_height_m is None and table.wind_height is not None:
        wind_height_m = table.wind_height
        notes.append(f"The file gives its wind at {wind_height_m:g} m.")
    slowing = wind_at_module(1.0, wind_height_m)
    if "wind_speed" in series:
        series["wind_speed"] = series["wind_speed"].scaled(slowing)

    start, end = min(int(one.start[0]) for one in drivers), max(int(one.end[-1]) for one in drivers)
    if end - start > _MOST_YEARS * 366 * 86_400:
        raise TooLargeError(f"The file spans more than {_MOST_YEARS} years. Check its dates.")
    first = pd.Timestamp(start, unit="s", tz="UTC").tz_convert(parse_zone(options.timezone))
    # Hourly rows are kept as they are, even off the hour: shifting them would blend neighbours.
    if drivers[0].end[0] - drivers[0].start[0] < 3600:
        first -= pd.Timedelta(minutes=first.minute, seconds=first.second)
    hours = pd.date_range(first, periods=-((int(first.timestamp()) - end) // 3600), freq="h")

    columns = air_columns(series, hours)
    air = air_of({name: column.values for name, column in columns.items()})
    run = simulate(air, tilt, azimuth, parameters)
    notes += air_notes(columns, series, REQUIRED)
    if run.soiling_ratio.min() < _LEAST_CREDIBLE_RATIO:
        notes.append(
            f"The ratio falls below {_LEAST_CREDIBLE_RATIO}, where the model is not to be trusted: "
            "it lets dust pile up without end. Check the unit of PM and that rain is included."
        )
    return pd.DataFrame(
        {"dust_g_m2": run.dust_g_m2, "soiling_ratio": run.soiling_ratio}, hours
    ), notes


def _weather_in(table: SeriesTable) -> dict[str, Intervals]:
    """Doubts about other columns do not matter here, and one plot's wind will do for all."""
    unneeded = {c.name for c in table.columns if c.use not in (*REQUIRED, "wind_direction")}
    table.questions = [q for q in table.questions if q.topic != "unit" or q.subject not in unneeded]
    table.require_answers()
    return {name: found for (_, name), found in reversed(table.series.items())} | table.of_park()
