"""Text with cells between commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from statistics import mode

from dustline.errors import InputError
from dustline.readers.limits import MEGABYTE, check_text
from dustline.readers.names import is_time_name
from dustline.readers.questions import LeftOut
from dustline.readers.tables.body import NumberedRow, table_from_rows
from dustline.readers.tables.raw import RawTable

# The comma comes last and so loses ties: it also occurs inside numbers.
_SEPARATORS = "\t;|,"
_MOST_LINES_IN_A_CELL = 10


def read_delimited(text: str) -> RawTable:
    declared = re.match(r'\s*"?sep=([\t;|, ])"?[\t;|,]*(?=\n)', text[:200], re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    separator = declared[1] if declared else _separator(text[:200_000].split("\n")[:200])
    check_text(text, separator)
    if separator == " ":
        text = _with_upper_names_aligned(text)
    table = table_from_rows(_rows(text, separator), "CSV", separator)
    if separator == " " and not declared:
        _drop_rows_with_blanks(table)
    _drop_cut_last_row(table, text)
    return table


def _separator(lines: list[str]) -> str:
    def agreeing_lines(separator: str) -> int:
        counts = Counter(re.sub(r'"[^"]*"', "", line).count(separator) for line in lines)
        return max((found for count, found in counts.items() if count), default=0)

    best = max(map(agreeing_lines, _SEPARATORS))
    if best < len(lines) / 10 and _has_spaced_header(lines):
        return " "
    if not best:
        return ","
    return next(mark for mark in _SEPARATORS if agreeing_lines(mark) > 0.8 * best)


def _has_spaced_header(lines: list[str]) -> bool:
    """Whether a line of names has as many words as most lines have."""
    rows = [line.split() for line in lines if line.strip()]
    width = mode(map(len, rows or [[]]))
    return width > 1 and any(
        len(row) == width and not any(cell[0].isdigit() for cell in row) for row in rows
    )


def _with_upper_names_aligned(text: str) -> str:
    """In columns lined up by spaces, only its place tells which name a word above belongs to."""
    *lines, _ = text[:200_000].split("\n", 30)
    for at in range(1, len(lines)):
        upper, lower = (list(re.finditer(r"\S+", line[:5000])) for line in lines[at - 1 : at + 1])
        is_header = lower and is_time_name(lower[0][0]) and not re.search(r"\s\d", lines[at])
        if not is_header or not 1 < len(upper) < len(lower) or upper[0].start() < lower[0].end():
            continue
        cells = [""] * len(lower)
        for word in upper:
            apart = [abs(sum(word.span()) - sum(name.span())) for name in lower]
            cells[apart.index(min(apart))] += f" {word[0]}"
        return text.replace(lines[at - 1], " ".join(f'"{cell.strip()}"' for cell in cells), 1)
    return text


def _drop_rows_with_blanks(table: RawTable) -> None:
    """Between spaces an empty cell leaves no trace, and those after it slip to the left."""
    short = table.frame.iloc[:, -1].isna()
    if short.all():
        raise InputError("The header has more words than the rows have cells. Save it as CSV.")
    if short.any():
        reason = "rows with fewer cells than the header"
        table.left_out.append(LeftOut.at(reason, table.frame.index[short]))
        table.frame = table.frame[~short]


def _rows(text: str, separator: str) -> Iterator[NumberedRow]:
    # The added line stays a row of its own unless an open quotation mark swallows it.
    reader = csv.reader(chain(_lines(text), ["\n"]), delimiter=separator, skipinitialspace=True)
    number = 1
    row: list[str] = []
    try:
        for row in reader:
            if reader.line_num - number > _MOST_LINES_IN_A_CELL:
                break
            yield number, row
            if row and row[-1].endswith("\n\n"):
                break
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Row {number} has a cell that is too long, or a quotation mark that is never closed."
        ) from error
    if row:
        raise InputError(f"Row {number} opens a quotation mark that is never closed.")


def _lines(text: str) -> Iterator[str]:
    """Each with its line end, a megabyte at a time so that a long text is never copied whole."""
    start = 0
    while start <= len(text):
        end = text.find("\n", start + MEGABYTE)
        end = len(text) if end < 0 else end
        yield from io.StringIO(f"{text[start:end]}\n")
        start = end + 1


def _drop_cut_last_row(table: RawTable, text: str) -> None:
    """A download that broke off ends in part of a row, perhaps in part of a number."""
    lines = text[-20_000:].split("\n")[-4:]
    if len(table.frame) < 4 or len(lines) < 4 or not lines[-1].strip():
        return
    *whole, last = (line.count(table.separator) for line in lines)
    if len(set(whole)) == 1 and last < whole[0] and table.frame.index[-1] == text.count("\n") + 1:
        table.left_out.append(LeftOut.at("a last row that is cut short", table.frame.index[-1:]))
        table.frame = table.frame.iloc[:-1]
