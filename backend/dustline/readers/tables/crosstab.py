"""Reports with days or intervals across their columns, turned into a row for each value."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from dustline.errors import InputError
from dustline.readers.names import (
    guess_quantity,
    is_qualifier,
    is_time_name,
    key,
    split_unit,
    words,
)
from dustline.readers.questions import listed
from dustline.readers.tables.header import Row, is_date
from dustline.readers.tables.raw import as_text
from dustline.readers.tables.stamps import month_in
from dustline.readers.units import is_unit

_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d)?( ?[ap]m)?( ?(-|–|to) ?\d\d?:\d\d(:\d\d)?)?")
_ORDINAL = re.compile(
    r"(?i)(d|day|h|he|hh|hr|hour|b|tb|block|slot|period|p|interval)?[ _-]?(\d{1,3})"
)
_DAY_AND_MONTH = re.compile(r"\d\d?[ -][^\W\d_]{3,9}")
_WEEKDAY = re.compile(r"(?i)(mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}|[mtwfs][ouehra]?")
_DEVICE = re.compile(r"\b(inv\w*|plot|block|device|meter|icr|zone|plant|site|station|name)\b")


@dataclass(frozen=True)
class Crosstab:
    at: int
    """The header's place among the first rows."""
    labels: list[str]
    """The names of the columns to the left of the times."""
    times: dict[int, str]
    """By column, the time that heads it."""
    time_name: str
    value_name: str
    cells: Row
    """The header's own cells to the left of the times."""
    month_column: int | None = None
    """Where the columns are days of a month that each row names."""
    day_column: int | None = None
    """Where the columns are months, and each row is a day of them."""


def find_crosstab(rows: list[Row], title: str) -> Crosstab | None:
    """The first row that is mostly a run of times, with values under it and no header above."""
    for at, row in enumerate(rows[:30]):
        below = [other for other in rows[at + 1 : at + 30] if any(other)]
        below = [other for other in below if not row[0] or other[0] != row[0]]
        said = [cell for other in rows[:at] for cell in other if cell]
        kind, columns = _run_of_times(row)
        if kind and below and _holds_values(below, columns):
            return _described(at, row, below, kind, columns, [*said, title])
        if sum(bool(_WEEKDAY.fullmatch(cell)) for cell in row) >= 7:
            continue
        if sum(map(bool, row)) > 3 or (any(map(is_time_name, row)) and not any(map(is_date, row))):
            return None
    return None


def _kind(cell: str) -> str:
    if _CLOCK.fullmatch(cell):
        return "clock"
    if is_date(cell) or _DAY_AND_MONTH.fullmatch(cell):
        return "date"
    if cell.isalpha() and month_in(f"{cell} 2000"):
        return "month"
    return "number" if _ORDINAL.fullmatch(cell) else ""


def _run_of_times(row: Row) -> tuple[str, range]:
    runs = [(kind, list(run)) for kind, run in groupby(range(len(row)), lambda n: _kind(row[n]))]
    kind, run = max(runs, key=lambda pair: len(pair[1]) * bool(pair[0]))
    columns = range(run[0], run[-1] + 1)
    if kind == "month" and (key(row[0]) not in ("day", "date", "dia", "tag") or len(run) < 3):
        kind = ""
    if kind == "number":
        numbers = [int(re.sub(r"\D", "", row[column])) for column in columns]
        counts_up = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        # Numbered columns beside a date could as well be inverters or blocks of the park.
        whole_day = len(run) in (48, 96, 288) or (
            len(run) == 24 and not re.match(r"(?i)b", row[run[0]])
        )
        dated = any(is_time_name(cell) and key(cell) != "year" for cell in row[: run[0]])
        fits = whole_day if dated else 28 <= len(run) <= 31 and numbers[0] == 1
        kind = ("slot" if dated else "day") if counts_up and numbers[0] < 2 and fits else ""
    return (kind if len(run) >= 2 and run[0] > 0 else ""), columns


def _holds_values(below: list[Row], columns: range) -> bool:
    cells = [cell for row in below for cell in row[columns.start : columns.stop] if cell]
    timed = any(":" in cell for row in below[:5] for cell in row[: columns.start])
    has_names = len(columns) == 2 and sum(cell[0].isalpha() for cell in cells) > 0
    is_slots = timed and len(columns) in (24, 48, 96) and not is_date(below[0][columns.start - 1])
    return bool(cells) and not (has_names or is_slots or any(map(is_date, cells)))


def _described(
    at: int, row: Row, below: list[Row], kind: str, columns: range, said: list[str]
) -> Crosstab | None:
    labels = [cell or f"column {n + 1}" for n, cell in enumerate(row[: columns.start])]
    cells = [
        [other[n] for other in below if n < len(other) and other[n]] for n in range(len(labels))
    ]
    if kind == "slot" and any(re.search(r"[1-9]\d?:\d\d|:[1-5]", c) for col in cells for c in col):
        return None
    times = {column: row[column] for column in columns}
    month = next(filter(None, map(month_in, said)), None)
    month_column = None
    if kind == "month":
        year = re.search(r"\b(19|20)\d\d\b", " ".join(said))
        if year is None:
            return None
        months = {n: f"{month_in(f'{name} {year[0]}'):%Y-%m}" for n, name in times.items()}
        return Crosstab(
            at, labels, months, "Date", _value_name(said), row[: columns.start], day_column=0
        )
    if kind == "day":
        times = {column: str(day) for day, column in enumerate(columns, start=1)}
        month_column = next((n for n, col in enumerate(cells) if col and month_in(col[0])), None)
        if month_column is None and not {"year", "month"} <= set(map(key, labels)):
            if month is None:
                return None
            kind, times = "date", {n: f"{month:%Y-%m}-{day:0>2}" for n, day in times.items()}
    elif kind == "slot":
        times = {column: re.sub(r"\D", "", cell) for column, cell in times.items()}
    elif month:
        times = {
            n: f"{t} {month.year}" if _DAY_AND_MONTH.fullmatch(t) else t for n, t in times.items()
        }
    names = {"date": "Date", "clock": "Time", "slot": "Time slot", "day": "Day"}
    time_name = "Date" if month_column is not None else names[kind]
    corner = [row[0]] if split_unit(row[0])[1] else []
    # A last column such as "Total (kWh)" is in the unit of those that it adds up.
    sums = [cell for cell in row[columns.stop :] if key(cell) in ("total", "sum")]
    value_name = _value_name([*corner, *said, *sums])
    labels = [_label_name(*pair, kind) for pair in zip(labels, cells, strict=True)]
    return Crosstab(at, labels, times, time_name, value_name, row[: columns.start], month_column)


def _label_name(name: str, cells: list[str], kind: str) -> str:
    """What the rows' labels are, where the header does not say so in a word that is known."""
    if not cells:
        return name
    if all(map(is_unit, cells)):
        return "unit"
    if _CLOCK.fullmatch(cells[0]) and kind == "date":
        return "Time"
    if is_date(cells[0]):
        return name if is_time_name(name) else "Date"
    quantities = {guess.quantity for cell in cells if (guess := guess_quantity(cell))}
    if len(quantities) > 1 or (quantities and not _DEVICE.search(words(name))):
        return "parameter"
    is_blank = name == "column 1" or is_time_name(name) or split_unit(name)[1]
    return "Inverter" if is_blank and not cells[0].isdigit() else name


def _value_name(said: list[str]) -> str:
    """From a title such as "Daily generation report (kWh), March"."""
    units = (unit for text in said for unit in re.findall(r"[^\s(),\[\]]{2,}", text))
    # "50 MW" is the plant's size.
    sizes = " ".join(said)
    unit = next(
        (
            u
            for u in units
            if is_unit(u) and u != "in" and not re.search(rf"\d ?{re.escape(u)}", sizes)
        ),
        "",
    )
    for text in said:
        stem = re.split(r"[(\[,]| - | in | for ", text)[0].strip()
        if guess_quantity(stem, unit):
            return f"{stem} ({unit})" if unit else stem
    return f"value ({unit})" if unit else "value"


def melted(crosstab: Crosstab, rows: Iterable[list[Any]]) -> Iterator[list[Any]]:
    """The header, and then a row for each filled cell under a time."""
    width, by_month = len(crosstab.labels), crosstab.month_column
    by_day = crosstab.day_column
    kept = [n for n in range(width) if n not in (by_month, by_day)]
    is_long = "parameter" in crosstab.labels
    yield [
        *(crosstab.labels[n] for n in kept),
        crosstab.time_name,
        "value" if is_long else crosstab.value_name,
    ]
    above = [""] * width
    times, said = crosstab.times, list[str]()
    for row in rows:
        texts = [as_text(cell).strip() for cell in row]
        if not any(texts[width:]):
            said += filter(None, texts)
        elif again := _header_again(crosstab, texts, said):
            times = again.times
            continue
        else:
            said = []
        own = [as_text(cell).strip() for cell in (row + [""] * width)[:width]]
        # A label that is merged over several rows stands only in the first of them.
        first = next((n for n, cell in enumerate(own) if cell), None)
        if first is None:
            continue
        above = above[:first] + own[first:]
        month = month_in(above[by_month]) if by_month is not None else None
        day = "" if by_day is None else f"-{above[by_day]:0>2}"
        for column, time in times.items():
            if column < len(row) and row[column] != "":
                yield [*(above[n] for n in kept), _dated(month, time) + day, row[column]]


def _header_again(crosstab: Crosstab, row: Row, said: list[str]) -> Crosstab | None:
    """Reports stack a table for each month or week. `said` is the text since the last values."""
    width = len(crosstab.labels)
    if row[:width] != crosstab.cells and not said:
        return None
    kind, columns = _run_of_times(row)
    if not kind or columns.start != width:
        return None
    again = _described(0, row, [], kind, columns, said)
    quantity, unit = _meaning(_value_name(said))
    first_quantity, first_unit = _meaning(crosstab.value_name)
    is_same = quantity in (None, first_quantity) and unit in ("", first_unit)
    is_same = is_same and "%" not in "".join(said) and not any(map(is_qualifier, said))
    if again is None or not (is_same or "parameter" in crosstab.labels):
        raise InputError(
            "The sheet stacks tables that differ in what they hold, or do not each name their "
            f"month{f' ({listed(said, 2)})' if said else ''}. Put each on a sheet of its own."
        )
    return again


def _meaning(value_name: str) -> tuple[str | None, str]:
    guess = guess_quantity(value_name)
    return guess.quantity if guess else None, split_unit(value_name)[1]


def _dated(month: dt.date | None, time: str) -> str:
    return f"{month:%Y-%m}-{time:0>2}" if month else time
