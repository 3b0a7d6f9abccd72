"""One channel's cells as intervals in the stored unit, for each plot or inverter that it covers."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.intervals import Intervals, joined
from dustline.quantities import QUANTITIES
from dustline.readers.names import words
from dustline.readers.questions import LeftOut, OpenQuestionError, Question, listed
from dustline.readers.series.accumulation import (
    MOST_UNEXPLAINED,
    accumulation_of,
    is_counter,
    named_window,
    usual_step,
)
from dustline.readers.series.counters import RunningTotal, increments, most_rain, unrolled
from dustline.readers.series.dialects import Dialect
from dustline.readers.series.layout import PRODUCTION, ValueColumn
from dustline.readers.series.providers import SUNLIGHT
from dustline.readers.series.registers import sum_of_registers
from dustline.readers.series.result import SeriesTable
from dustline.readers.series.spans import at_their_hour, spans
from dustline.readers.series.timeline import Timeline
from dustline.readers.series.unit_choice import ask_unit, check_plausible, choose_unit
from dustline.readers.tables import RawTable
from dustline.readers.tables.numbers import parse_numbers
from dustline.readers.units import Unit, find_unit
from dustline.readers.vocabulary import in_english

BySource = dict[str | None, Intervals]

_NO_VALUE = (-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -9900, -9999, -9999.9, -99999)
# Power and energy really do pass through these.
_NO_VALUE_IN_WEATHER = (6999, 7999, 9999, 9999.9, 99999)
_NO_VALUE_IN = {
    "precipitation": (99.99, 999, 999.9, 999.99),
    "wind_speed": (99, 99.9, 999, 999.9),
    **dict.fromkeys(("pm2_5", "wind_direction", "relative_humidity", "temp_air"), (999.9,)),
}
_FULL_REGISTERS = [
    (2**bits - less) / 10**decimals
    for bits in (15, 16, 31, 32)
    for less in (0, 1, 2)
    for decimals in range(3 if bits < 31 else 4)
]
_IS_RUNNING = "'{name}' is a running total, so the differences between its readings were used."
_OPENING = re.compile(r"\b(opening|initial|start|morning|previous)\b")
_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_COMPASS = {point: 22.5 * turn for turn, point in enumerate(_POINTS.split())}


def read_channel(
    table: RawTable,
    channel: ValueColumn,
    timeline: Timeline,
    dialect: Dialect,
    decimal: str | None,
    result: SeriesTable,
) -> BySource:
    assert channel.target
    quantity, column = channel.target.quantity, channel.column
    rows = timeline.rows
    rows = rows.join(_with_registers(table, channel, rows, decimal, result), how="inner")
    found: BySource = {}
    at_end = timeline.stamped_at_end
    # In a table of several kinds of device, a column is empty for those that lack it.
    present = rows["source"].isin(rows["source"][rows["value"].notna()].unique())
    rows = rows if present.all() else rows[present]
    is_one = len(timeline.sources) == 1 and len(rows)
    for code, part in [(0, rows)] if is_one else rows.groupby("source", sort=False):
        daily = bool(part["midnight"].all())
        at_end = timeline.stamped_at_end or (quantity in dialect.provider.preceding and not daily)
        readings = _intervals(_one_per_time(part, column.name, result), daily, at_end)
        if len(readings):
            # Where rows name several plots or inverters, a column is a part of each.
            by_row = len(timeline.sources) > 2 or not channel.source
            found[timeline.sources[code] if by_row else channel.source] = readings
    if not found:
        return {}
    column.use, column.gaps = quantity, int(rows["value"].isna().sum())
    unit, warning = choose_unit(channel, joined(list(found.values())), dialect)
    column.unit = unit.label
    for register in channel.registers:
        register.column.use, register.column.unit = quantity, unit.label
    result.warnings += [warning] if warning else []
    if QUANTITIES[quantity].aggregation == "total" and not unit.hours:
        found = _differenced(channel, found, unit, timeline, at_end, result)
    elif quantity in SUNLIGHT and unit.hours:
        found = _sunlight_per_row(channel, found, timeline, at_end, result)
    by_clock_alone = rows["length"].isna().all() and not rows["midnight"].all()
    if quantity == "precipitation" and by_clock_alone and not (column.counter or unit.hours):
        found = {source: at_their_hour(one, at_end=at_end) for source, one in found.items()}
    found = _converted(channel, found, unit, result)
    column.values = sum(map(len, found.values()))
    return {source: readings for source, readings in found.items() if len(readings)}


def _with_registers(
    table: RawTable,
    channel: ValueColumn,
    rows: pd.DataFrame,
    decimal: str | None,
    result: SeriesTable,
) -> pd.Series:
    if not channel.registers:
        return _numbers(table, channel, decimal, result)
    every = [channel, *(replace(one, target=channel.target) for one in channel.registers)]
    names = listed([one.column.name for one in every])
    result.warnings.append(f"{names} were added up, as the tariff registers of one meter.")
    return sum_of_registers([_numbers(table, one, decimal, result) for one in every], rows)


def _numbers(
    table: RawTable, channel: ValueColumn, decimal: str | None, result: SeriesTable
) -> pd.Series:
    cells = channel.cells
    if channel.quantity == "wind_direction":
        cells = cells.map(_COMPASS).astype(object).fillna(cells)
    elif channel.quantity == "precipitation":
        cells = cells.mask(cells.isin(("T", "Trace", "trace", "TR")), 0.0)
    numbers = parse_numbers(table, cells, decimal)
    channel.stated_unit = numbers.unit or channel.stated_unit
    if len(numbers.unreadable):
        example = str(numbers.unreadable.iloc[0])[:30]
        reason = f"cells of '{channel.column.name}' that are not numbers, such as '{example}'"
        result.leave_out(LeftOut.at(reason, numbers.unreadable.index))
    is_weather = channel.quantity not in (*PRODUCTION, "export_limit", "price")
    marks: tuple[float, ...] = (-9999, -99999) if channel.quantity == "price" else _NO_VALUE
    marks += _NO_VALUE_IN_WEATHER if is_weather else ()
    marks += _NO_VALUE_IN.get(channel.quantity, ())
    values = numbers.values.rename("value")
    values = values.mask(values.isin(marks) | (values.abs() > 1e18))
    full = _full_registers(values)
    if channel.quantity in (*PRODUCTION, "pm10", "pm2_5"):
        full |= _stuck_at_the_top(values.mask(full))
    if full.any():
        example = f"{values[full].iloc[0]:,.12g}"
        reason = f"values of '{channel.column.name}' that mark a fault, such as {example}"
        result.leave_out(LeftOut.at(reason, values.index[full]))
    return values.mask(full)


def _full_registers(values: pd.Series) -> pd.Series:
    """The largest number that a register holds, where the true values stay well below it."""
    size = values.abs()
    suspect = size.isin(_FULL_REGISTERS)
    others = size[~suspect].dropna()
    if not suspect.any() or others.empty:
        return suspect
    return suspect & (size > 1.3 * others.quantile(0.99, interpolation="lower"))


def _stuck_at_the_top(values: pd.Series) -> pd.Series:
    """A maker's own mark, such as 985 or 9999: one value again and again, far above all others."""
    is_top = values == values.max()
    others = values[~is_top]
    is_mark = is_top.sum() >= 3 and values.max() > 2 * others.max() > 0 and others.nunique() >= 20
    return is_top & is_mark


def _one_per_time(rows: pd.DataFrame, name: str, result: SeriesTable) -> pd.DataFrame:
    """Sorted rows. Of several at one time, the first that has a value counts."""
    if (np.diff(rows["stamp"]) > 0).all():
        return rows
    rows = rows.iloc[np.lexsort((rows["value"].isna(), rows["stamp"]))]
    repeated = rows["stamp"].diff().eq(0)
    if not repeated.any():
        return rows
    extra = repeated & rows["value"].notna()
    differs = extra & rows["value"].ne(rows["value"].mask(repeated).ffill())
    if differs.sum() > max(0.2 * len(rows), 2):
        raise OpenQuestionError(
            Question(
                "columns",
                "Many rows share a time to the second but differ in their values. "
                "Which column tells them apart, or holds the time of day?",
                "--map 'COLUMN=plot', 'COLUMN=inverter' or 'COLUMN=time'",
            )
        )
    for reason, which in (("repeat", extra & ~differs), ("contradict", differs)):
        said = f"values of '{name}' that {reason} an earlier row for the same time"
        result.leave_out(LeftOut.at(said, rows.index[which]))
    return rows[~repeated]


def _intervals(rows: pd.DataFrame, daily: bool, at_end: bool) -> Intervals:
    stamps = rows["stamp"].to_numpy(np.int64)
    start, end = spans(stamps, rows["length"].to_numpy(), daily=daily, at_end=at_end)
    values = rows["value"].to_numpy()
    return Intervals(start, end, values).where(np.isfinite(values))


def _differenced(
    channel: ValueColumn,
    found: BySource,
    unit: Unit,
    timeline: Timeline,
    at_end: bool,
    result: SeriesTable,
) -> BySource:
    """Amounts per interval, still in `unit`, from a column that may be a running total."""
    assert channel.target
    quantity, name, counter = channel.target.quantity, channel.column.name, channel.target.counter
    # A total listed by date alone was read when that day was over.
    by_date = timeline.dates_only and not at_end and not _OPENING.search(words(name))
    totals = _as_totals(found, timeline, at_end=at_end or by_date, factor=unit.factor)
    readings, english = list(totals.values()), in_english(words(name))
    step = usual_step(readings[0])
    if counter is None and quantity == "precipitation" and named_window(english, step):
        counter = True
    counter = is_counter(readings, quantity, english) if counter is None else counter
    if counter is None:
        raise _ask_if_counter(name, quantity, unit, by_rows_within_days=step < 16 * 3600)
    channel.column.counter = counter
    if not counter:
        return found
    kind = accumulation_of(readings, quantity, english)
    if kind.window:
        return _unrolled(channel, totals, kind.window, unit, result)
    if channel.target.counter is None:
        result.warnings.append(
            _IS_RUNNING.format(name=name)
            + " Each was taken as read at the end of its day." * by_date
        )
    amounts = {}
    for source, one_total in totals.items():
        added = increments(
            one_total, is_rain=quantity == "precipitation", named_daily=kind.named_daily
        )
        amounts[source] = added.intervals.scaled(1 / unit.factor)
        result.leave_out(LeftOut(f"readings of '{name}' that dip, jump or fall", added.glitches))
    return amounts


def _sunlight_per_row(
    channel: ValueColumn, found: BySource, timeline: Timeline, at_end: bool, result: SeriesTable
) -> BySource:
    """Loggers also count the day's irradiation up, as they do its energy."""
    totals = _as_totals(found, timeline, at_end=at_end)
    readings, name = list(totals.values()), channel.column.name
    english = in_english(words(name))
    covers_days = usual_step(readings[0]) <= 3 * 3600 and np.ptp(readings[0].times) > 16 * 3600
    if not (covers_days and is_counter(readings, "energy", english)):
        return found
    result.warnings.append(_IS_RUNNING.format(name=name))
    daily = accumulation_of(readings, "energy", english).named_daily
    return {
        source: increments(one, is_rain=False, named_daily=daily).intervals
        for source, one in totals.items()
    }


def _as_totals(
    found: BySource, timeline: Timeline, *, at_end: bool, factor: float = 1
) -> dict[str | None, RunningTotal]:
    totals = {}
    for source, one in found.items():
        times = one.end if at_end else one.start
        totals[source] = RunningTotal(times, timeline.wall(times), one.values * factor)
    return totals


def _unrolled(
    channel: ValueColumn,
    totals: dict[str | None, RunningTotal],
    window: int,
    unit: Unit,
    result: SeriesTable,
) -> BySource:
    assert channel.target
    name, length = channel.column.name, f"{window / 3600:.3g} h"
    found = {source: unrolled(one, window) for source, one in totals.items()}
    if max(unexplained for _, unexplained in found.values()) > MOST_UNEXPLAINED:
        if not channel.mapped:
            raise ask_unit(
                channel, f"seems to hold the rain of {length}, in rows that come oftener"
            )
        result.warnings.append(
            f"'{name}' does not behave as a sum over {length}, so its rain is uncertain. If each "
            f"row is its own amount, map it as 'precipitation:{unit.label}:interval'."
        )
    result.warnings.append(
        f"'{name}' is the sum of the last {length}, from which each row's own rain was worked out."
    )
    return {source: rain.scaled(1 / unit.factor) for source, (rain, _) in found.items()}


def _ask_if_counter(
    name: str, quantity: str, unit: Unit, *, by_rows_within_days: bool
) -> OpenQuestionError:
    target = f"{quantity}:{unit.label}"
    choices = {
        f"{target}:counter": "Yes, a running total",
        f"{target}:interval": "No, each row is its own amount",
    }
    if by_rows_within_days and (daily := find_unit(quantity, f"{unit.label}/day")):
        choices[f"{quantity}:{daily.label}"] = "No, each row repeats the whole day's amount"
    return OpenQuestionError(
        Question(
            "unit",
            f"The column '{name}' hardly ever falls. Is it a running total?",
            " or ".join(f"--map '{name}={choice}'" for choice in choices),
            name,
            choices,
        )
    )


def _converted(channel: ValueColumn, found: BySource, unit: Unit, result: SeriesTable) -> BySource:
    assert channel.target
    quantity = QUANTITIES[channel.target.quantity]
    converted = {
        source: Intervals(part.start, part.end, unit.convert(part.values, part.end - part.start))
        for source, part in found.items()
    }
    if quantity.name == "energy":
        for part in converted.values():
            # What inverters draw at night is no production.
            part.values[(part.values < 0) & (part.values > -0.02 * part.values.max(initial=0))] = 0
    check_plausible(channel, unit, joined(list(converted.values())))
    reason = f"impossible values of '{channel.column.name}'"
    for source, part in converted.items():
        possible = (part.values >= quantity.low) & (part.values <= quantity.high)
        if quantity.name in PRODUCTION:
            possible &= ~_spikes(part, quantity.aggregation == "total")
        if quantity.name == "precipitation":
            possible &= part.values <= most_rain(part.end - part.start)
        result.leave_out(LeftOut(reason, int((~possible).sum())))
        converted[source] = part.where(possible)
    return converted


def _spikes(output: Intervals, is_amount: bool) -> NDArray[np.bool_]:
    """A register that overflows reads far above anything that the plant gives in full sun."""
    rates = output.values / (output.end - output.start if is_amount else 1)
    if (rates > 0).sum() < 10:
        return np.zeros(len(output), bool)
    usual = np.quantile(rates[rates > 0], 0.95, method="lower")
    beside = np.maximum(np.append(rates[1:], 0), np.append(0, rates[:-1]))
    is_lone = (rates > 8 * usual) & (rates > 4 * beside)
    return np.asarray(is_lone | (rates > 100 * usual) | (rates < -usual))
