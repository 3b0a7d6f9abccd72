"""The steps from a file's bytes to its series."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from dustline.errors import InputError
from dustline.intervals import Intervals
from dustline.readers.limits import memory_guarded
from dustline.readers.names import is_look_alike, words
from dustline.readers.questions import OpenQuestionError, Question, listed
from dustline.readers.series.checks import paired, suspicions
from dustline.readers.series.column_checks import (
    check_direction,
    check_multiplier,
    check_name,
    check_temperature,
    check_values,
    place_sunlight,
    without_inverter_heat,
)
from dustline.readers.series.dialects import Dialect, recognise
from dustline.readers.series.layout import TableLayout, ValueColumn, choose_channels, lay_out
from dustline.readers.series.options import SeriesOptions, Target
from dustline.readers.series.result import Part, SeriesTable
from dustline.readers.series.sources import gather
from dustline.readers.series.timeline import Timeline, read_timeline
from dustline.readers.series.unit_choice import energy_unit_by_power
from dustline.readers.series.values import read_channel
from dustline.readers.tables import RawTable, read_table
from dustline.readers.tables.times import parse_zone
from dustline.readers.units import find_unit

_TOLD_BY_UNIT = (
    ("precipitation",),
    ("wind_speed",),
    ("ghi", "poa_global"),
    ("pm10", "pm2_5"),
    ("ac_power", "dc_power", "energy"),
    ("energy", "ac_power", "dc_power"),
)


@memory_guarded()
def read_series(data: bytes | RawTable, options: SeriesOptions | None = None) -> SeriesTable:
    """Read a table of measurements over time.

    A file that cannot be used raises `InputError`. One that the user can make usable comes back
    with `questions`, and its `series` must not be stored until none is left.
    """
    options = options or SeriesOptions()
    parse_zone(options.timezone)
    table = data if isinstance(data, RawTable) else read_table(data, options.sheet)
    dialect = recognise(table)
    layout = lay_out(table, dialect, options)
    result = SeriesTable(
        format=f"{dialect.provider.name} {table.container}".strip(),
        rows=len(table.frame),
        timezone=options.timezone,
        columns=list(layout.columns.values()),
        sheets=table.sheets,
        sheets_read=table.sheets_read,
        location=dialect.location,
        modelled=dialect.provider.modelled,
        warnings=list(table.warnings),
        left_out=list(table.left_out),
    )
    try:
        timeline = read_timeline(table, layout, dialect, options, result)
    except OpenQuestionError as unsettled:
        result.questions += unsettled.questions
        for channel in choose_channels(layout, dialect, options):
            channel.column.note = "Read once the question is answered."
        return result
    table = _without_times(table, layout)
    channels = choose_channels(layout, dialect, options)
    channels = without_inverter_heat(table, place_sunlight(channels, result), result)
    parts = _read_channels(table, channels, timeline, dialect, options, result)
    _require_values(channels, parts, result)
    gather(_without_impossible_dc(parts, channels, result), timeline, options, result)
    if not result.series and not result.questions:
        causes = dict.fromkeys(map(str, [*result.left_out, *result.warnings]))
        raise InputError(" ".join(["No values are left to store.", *causes]))
    result.warnings += _overlooked(layout, channels)
    result.warnings += suspicions(result, options.timezone, options.location)
    result.warnings = list(dict.fromkeys(filter(None, [dialect.provider.note, *result.warnings])))
    if table.rearranged:
        result.left_out = [replace(omitted, rows=()) for omitted in result.left_out]
    return result


def _without_times(table: RawTable, layout: TableLayout) -> RawTable:
    """Once read, their text is most of a long table's memory."""
    times = [name for name in table.columns if layout.columns[name].use in ("time", "time_end")]
    layout.channels = [one for one in layout.channels if one.column.name not in times]
    # Columns of text share one array, so those that stay must be copied out of it.
    kept = {name: _own(table.frame[name]) for name in table.columns if name not in times}
    for channel in layout.channels:
        channel.cells = _own(channel.cells)
    return replace(table, frame=pd.DataFrame(kept, table.frame.index, copy=False))


def _own(cells: pd.Series) -> pd.Series:
    return cells.copy() if cells.dtype == object else cells


def _read_channels(
    table: RawTable,
    channels: list[ValueColumn],
    timeline: Timeline,
    dialect: Dialect,
    options: SeriesOptions,
    result: SeriesTable,
) -> list[Part]:
    """Of several detected columns for one thing, the first that has values is read.

    Columns that differ only by a number are all read: they are several sensors or inputs.
    """
    parts: list[Part] = []
    rivals: dict[str, list[str]] = {}
    taken: dict[tuple[str | None, str], ValueColumn] = {}
    given: dict[str, set[int]] = defaultdict(set)
    order = {"ac_power": 1, "dc_power": 2, "energy": 3}
    for channel in sorted(channels, key=lambda channel: order.get(channel.quantity, 0)):
        assert channel.target
        quantity, column = channel.target.quantity, channel.column
        earlier = taken.get((channel.source, quantity))
        if earlier and not channel.mapped and _is_rival(channel, earlier):
            # A device that lacks the better column may have this one.
            rest = timeline.rows.index[~timeline.rows["source"].isin(given[quantity])]
            channel.cells = channel.cells[channel.cells.index.isin(rest)]
            if channel.rank >= 0 or channel.cells.isna().all():
                column.note = f"'{earlier.column.name}' is used instead."
                if channel.rank == earlier.rank:
                    rivals.setdefault(earlier.column.name, []).append(column.name)
                continue
        try:
            check_name(channel, channels, table, options)
            check_temperature(channel, channels)
            check_direction(channel, table, options.decimal)
            check_multiplier(channel, table)
            _borrow_unit(table, channel, timeline, dialect, options, parts, taken)
            found = read_channel(table, channel, timeline, dialect, options.decimal, result)
            if found:
                check_values(channel, found, parts)
        except OpenQuestionError as unsettled:
            result.questions += [q for q in unsettled.questions if q not in result.questions]
            column.use, taken[channel.source, quantity] = quantity, channel
            continue
        if not found:
            column.use, column.note = "ignore", "Has no values."
            continue
        if not (
            channel.stated_unit or channel.target.unit or quantity in dialect.provider.default_units
        ):
            column.note = "The file states no unit."
        if quantity == "wind_speed" and (
            height := re.search(r"\b(\d{1,3}) m\b", words(column.name))
        ):
            result.wind_height = result.wind_height or float(height[1]) or None
        taken.setdefault((channel.source, quantity), channel)
        given[quantity] |= {code for code, name in enumerate(timeline.sources) if name in found}
        parts += [
            Part(source, quantity, readings, percent_of_ac=column.unit == "% of AC")
            for source, readings in found.items()
        ]
    result.warnings += [
        f"'{used}' was read, and not {listed(others)} of the same kind. "
        "To use another, or several, map them."
        for used, others in rivals.items()
    ]
    return parts


def _is_rival(channel: ValueColumn, earlier: ValueColumn) -> bool:
    """Whether both give the same thing for the same rows, and are not two sensors or inputs."""
    is_twin = earlier.rank == channel.rank if channel.rank < 0 else earlier.kind == channel.kind
    # "PM10 Jodhpur" and "PM10 Bikaner" are two monitors.
    are_monitors = all(one.guess and one.guess.unknown for one in (channel, earlier))
    is_twin |= are_monitors and channel.quantity in ("pm10", "pm2_5")
    return not is_twin and len(earlier.cells.index.intersection(channel.cells.index)) > 0


def _borrow_unit(
    table: RawTable,
    channel: ValueColumn,
    timeline: Timeline,
    dialect: Dialect,
    options: SeriesOptions,
    parts: list[Part],
    taken: dict[tuple[str | None, str], ValueColumn],
) -> None:
    """DC power and energy that state no unit take the one that fits the AC power beside them."""
    ac = taken.get((channel.source, "ac_power"))
    if ac is None or channel.stated_unit or channel.rank < 0:
        return
    if channel.target == Target("dc_power") and not ac.stated_unit:
        channel.stated_unit = ac.column.unit
    elif channel.target == Target("energy"):
        trial = replace(channel, column=replace(channel.column), stated_unit="kWh")
        scratch = SeriesTable("", 0, "")
        as_kwh = read_channel(table, trial, timeline, dialect, options.decimal, scratch)
        channel.stated_unit = energy_unit_by_power(as_kwh, _ac_power(parts))


def _ac_power(parts: list[Part]) -> dict[str | None, Intervals]:
    return {part.source: part.readings for part in parts if part.quantity == "ac_power"}


def _overlooked(layout: TableLayout, channels: list[ValueColumn]) -> list[str]:
    """Columns whose name means nothing here, in the unit of something that the file then lacks."""
    held = {channel.quantity for channel in channels}
    lacking = [kinds[0] for kinds in _TOLD_BY_UNIT if held.isdisjoint(kinds)]
    names = [
        channel.column.name
        for channel in layout.channels
        if channel.target is None
        and channel.column.use == "ignore"
        and any(find_unit(quantity, channel.stated_unit) for quantity in lacking)
        and channel.stated_unit.lower() != "m"
        and not is_look_alike(channel.column.name)
        and channel.cells.notna().any()
    ]
    return [f"Not recognised, and not used unless mapped: {listed(names)}."] if names else []


def _require_values(channels: list[ValueColumn], parts: list[Part], result: SeriesTable) -> None:
    empty = [channel.column.name for channel in channels if channel.column.note == "Has no values."]
    # A column of names such as "Meter" may have been chosen, while the numbers stand in another.
    is_mistaken = not (parts or result.questions or any(one.mapped for one in channels)) and (
        all(one.column.example[:1].isalpha() for one in channels)
        and any(one.use == "ignore" and one.example[:1].isdigit() for one in result.columns)
    )
    if not channels or is_mistaken:
        names = result.unused()
        result.questions.append(
            Question(
                "columns",
                f"No column was recognised as a quantity. What do {listed(names)} hold?"
                if names
                else "The table has times but no column of values.",
                "--map 'COLUMN=quantity[:unit]'",
            )
        )
    elif not parts and not result.questions:
        causes = " ".join(map(str, result.left_out))
        raise InputError(f"The file has no values in {listed(empty)}. {causes}".strip())
    elif empty:
        result.warnings.append(f"There are no values in {listed(empty)}.")


def _without_impossible_dc(
    parts: list[Part], channels: list[ValueColumn], result: SeriesTable
) -> list[Part]:
    """Inverters lose a few percent, so DC far from AC means that one of them is scaled wrongly."""
    ac = _ac_power(parts)
    dc = [part for part in parts if part.quantity == "dc_power" and part.source in ac]
    if not dc:
        return parts
    first = [paired(part.readings, ac[part.source]) for part in dc if part.source == dc[0].source]
    ratio = sum(
        np.median(direct[out > 0] / out[out > 0]) for direct, out in first if (out > 0).any()
    )
    if not ratio or 0.5 < ratio < 2:
        return parts
    columns = [c for c in channels if c.column.use == "dc_power"]
    problem = f"DC power is {ratio:.3g} times AC power, so one of them is scaled wrongly."
    if any(channel.mapped for channel in columns):
        result.warnings.append(problem)
        return parts
    factor = 10.0 ** -round(np.log10(abs(ratio)))
    result.warnings.append(
        f"{problem} '{columns[0].column.name}' was left out; if it is the wrong one, its unit may "
        f"be '{factor:g} {columns[0].column.unit}'."
    )
    for channel in columns:
        channel.column.values = channel.column.gaps = 0
        channel.column.use, channel.column.note = "ignore", "Does not fit the AC power."
    return [part for part in parts if part.quantity != "dc_power"]
