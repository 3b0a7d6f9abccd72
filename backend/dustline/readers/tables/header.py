"""Finding the column names among title rows, group rows and rows of units."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from statistics import median

from dustline.errors import InputError
from dustline.readers.names import DATE_PATTERN, guess_quantity, is_qualifier, is_time_name
from dustline.readers.qualifiers import FORECAST, unknown_words
from dustline.readers.units import is_unit

Row = list[str]

_NUMBER = re.compile(r"[-+−]?[\d.,]*\d([eE][-+]?\d+)?")
_DATE = re.compile(
    r"(\w{2,9},? )?(\d{1,4}[-/. ]+(?!\d{3}[, ])\w{1,9}[-/., ]+\d{2}"
    r"|[^\W\d]{3,9}\.? \d{1,2}\w{0,2},? \d{4}"
    r"|\d\d?:\d\d|\d{8}[T:]\d|\d{4}年)"
)
_OTHER_UNIT = re.compile(r"\[.*\]|\(.*\)|[$€£¥₹]|Rs\.?|INR|USD|EUR|k[Ll]|[Ll]it(re|er)s", re.DOTALL)
_TALLEST_HEADER = 8


@dataclass(frozen=True)
class Header:
    names: list[str]
    cells: Row
    """The row of names as the file has it."""
    units: dict[str, str]
    first_data_row: int


def find_header(rows: list[Row]) -> Header:
    """The header among the first rows of a file."""
    filled = [number for number, row in enumerate(rows) if "".join(row).strip("-=_")]
    if not filled:
        raise InputError("The file is empty.")
    block, first_data_row = _header_block(rows, filled)
    named = [number for number in block if not _is_units(rows[number])] or block
    at = max(named, key=lambda number: (*_merit(rows[number]), number))
    if first_data_row is not None and at + 1 in block and _is_second_line(rows[at], rows[at + 1]):
        at += 1
    below = [rows[number] for number in block if number > at]
    if first_data_row is None:
        below, first_data_row = [], at + 1
    width = max(len(rows[number]) for number in block if number >= at)
    cells = _padded(rows[at], width)
    above = _padded(rows[at - 1], width) if at - 1 in block else [""] * width
    units = _padded(next((row for row in below if _is_units(row)), []), width)
    # A row under the header that is neither units nor a known kind of note is data without numbers.
    if below and not any(units):
        first_data_row = at + 1
    if at + 1 in block and _is_statistics(rows[at + 1]):
        # "Max", "Min" and "Mean" under each name, with the time's name beside either.
        above, cells = cells, _padded(rows[at + 1], width)
        first_data_row = max(first_data_row, at + 2)
    names = _names(cells, above, units)
    stated = {name: unit.strip("[]() ") for name, unit in zip(names, units, strict=True) if unit}
    return Header(names, cells, stated, first_data_row)


def _header_block(rows: list[Row], filled: list[int]) -> tuple[list[int], int | None]:
    """The rows of text just above the data, and the row where the data starts."""
    runs = [(kind, list(run)) for kind, run in groupby(filled, lambda n: _is_data(rows[n]))]
    tables = [
        (runs[at - 1][1][-_TALLEST_HEADER:], run)
        for at, (is_data, run) in enumerate(runs)
        if is_data and at
    ]
    if not tables:
        text = [number for number in filled if not _is_data(rows[number])]
        if not text or (runs[0][0] and len(runs[0][1]) > len(text)):
            raise InputError("The table has no header. Add a first row that names its columns.")
        return [max(text, key=lambda number: _count(rows[number]))], None
    longest = max(reversed(tables), key=lambda table: len(table[1]) * _count(rows[table[1][0]]))
    width = median(_count(rows[number]) for number in longest[1])
    for block, run in tables:
        for number in block:
            if _count(rows[number]) >= max(width, 2) and any(map(is_time_name, rows[number])):
                return block, run[0]
    return longest[0], longest[1][0]


def is_date(cell: str) -> bool:
    """Whether the cell starts with a date or a clock time."""
    return bool(_DATE.match(cell))


def _is_second_line(upper: Row, lower: Row) -> bool:
    """Whether `lower` goes on with the names above it, as "Max" and "Mean" do under "Wind"."""
    timed = [n for n, cell in enumerate(upper) if is_time_name(cell)]
    under_time = [lower[n] for n in timed if n < len(lower) and lower[n]]
    is_names = _count(lower) >= 2 and not _is_units(lower) and "Smp" not in lower
    return bool(timed) and is_names and not under_time and not any(map(is_unit, upper))


def _is_statistics(row: Row) -> bool:
    kinds = {cell.lower()[:3] for cell in row[1:] if cell}
    return len(kinds) > 1 and kinds <= {"max", "min", "mea", "avg", "ave"} and "Smp" not in row


def _is_data(row: Row) -> bool:
    if any(map(is_date, row)):
        return True
    return any(_NUMBER.fullmatch(cell[:40]) for cell in row) and not is_time_name(row[0])


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell and cell != "-"]
    units = sum(is_unit(cell) or _OTHER_UNIT.fullmatch(cell) is not None for cell in cells)
    others = sum(cell in ("TS", "RN") or bool(DATE_PATTERN.search(cell)) for cell in cells)
    return units > 0 and units + others > len(cells) / 2


def _merit(row: Row) -> tuple[int, int]:
    if _count(row) == 1 and len(next(filter(None, row)).split()) > 2:
        return -1, 1
    known = sum(
        is_time_name(cell) or "Metering." in cell or guess_quantity(cell) is not None
        for cell in row
        if cell
    )
    return known, len(set(row) - {""})


def _count(row: Row) -> int:
    return sum(map(bool, row))


def _padded(row: Row, width: int) -> Row:
    return (row + [""] * width)[:width]


def _names(cells: Row, above: Row, units: Row) -> list[str]:
    """A name that repeats, or means nothing alone, takes that of its group from the row above."""
    repeats = Counter(cells)
    is_title = _count(above) < 2 and bool(above[0])
    names, group = [], ""
    for position, (cell, over, unit) in enumerate(zip(cells, above, units, strict=True), start=1):
        group = over or group
        name = " ".join(cell.lstrip("# ").split()) or over or unit or f"column {position}"
        if cell and repeats[cell] > 1 and group:
            name = f"{group}: {name}"
        elif cell and group and not is_title and _belongs_under(name, group, bool(over)):
            name = f"{group} {name}"
        names.append(name)
    return unique_names(names)


def _belongs_under(name: str, group: str, directly: bool) -> bool:
    if is_time_name(name) or is_time_name(group) or group in name or group.endswith(":"):
        return False
    if is_unit(name):
        return directly
    alone, joined = guess_quantity(name), guess_quantity(f"{group} {name}")
    if alone and is_qualifier(group):
        return directly or bool(FORECAST.search(group.lower()))
    if alone:
        changes = joined is None or joined.quantity != alone.quantity
        return directly and changes and group.isalpha() and not unknown_words(group.lower())
    return len(f"{group} {name}".split()) <= 5 and joined is not None and not joined.unknown


def unique_names(names: Row) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        while seen[name]:
            seen[name] += 1
            name = f"{name} #{seen[name]}"
        seen[name] += 1
        unique.append(name)
    return unique
