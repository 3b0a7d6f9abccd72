"""Rows of cells to a raw table."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from dustline.errors import InputError
from dustline.readers.limits import check_cells
from dustline.readers.questions import LeftOut
from dustline.readers.tables.crosstab import find_crosstab, melted
from dustline.readers.tables.header import Header, find_header, is_date, unique_names
from dustline.readers.tables.numbers import packable, packed
from dustline.readers.tables.raw import RawTable, as_text
from dustline.readers.tables.stamps import month_in

NumberedRow = tuple[int, list[Any]]

_HEADER_SEARCH_ROWS = 200
_CHUNK_CELLS = 200_000
_CHUNKS_KEPT_AS_TEXT = 5
_DAY = r"\d{1,4}[-/.](?:\d\d?|[A-Za-z]{3})[-/.]\d{2,4}"
_DATE_IN_TITLE = re.compile(rf"(?<![\w/.-]){_DAY}(?![\d/.-])")
_STAMP = rf"{_DAY}(?:[T ]\d\d?:\d\d[\d:.]*(?:Z|[-+]\d\d:\d\d)?)?"
_PERIOD = re.compile(rf"({_STAMP})(?:/| - | – | to )({_STAMP})")


def table_from_rows(
    rows: Iterator[NumberedRow], container: str, separator: str = "", title: str = ""
) -> RawTable:
    """`title` is the name of the sheet, which may give the month or the day."""
    top = list(islice(rows, _HEADER_SEARCH_ROWS))
    check_cells(1, max((len(row) for _, row in top), default=0))
    texts = [[as_text(cell).strip() for cell in row] or [""] for _, row in top]
    if crosstab := find_crosstab(texts, title):
        long = melted(crosstab, (row for _, row in chain(top[crosstab.at + 1 :], rows)))
        names = unique_names(next(long))
        frame, _ = _frame(enumerate(long, start=1), names)
        if frame.empty:
            raise InputError("The table has times across its columns, but no labelled rows.")
        table = RawTable(
            frame, container, separator, preamble=texts[: crosstab.at], rearranged=True
        )
        _date_from_title(table, title)
        return table
    header = find_header(texts)
    frame, overlong = _frame(chain(top[header.first_data_row :], rows), header.names)
    if len(overlong) > len(frame):
        raise InputError(
            f"Row {overlong[0]} and most others have more cells than the header has names. "
            "If numbers have decimal commas, save the file with semicolons between cells."
        )
    if frame.empty:
        raise InputError("The table has a header but no rows of data.")
    table = RawTable(frame, container, separator, header.units, texts[: header.first_data_row])
    if overlong:
        table.left_out.append(LeftOut.at("rows with more cells than the header", overlong))
    _unstack(table, header)
    _date_from_title(table, title)
    _split_periods(table)
    return table


def _date_from_title(table: RawTable, title: str) -> None:
    """A report of one day may have only clock times in its rows, and one of a month only days."""
    if (day := table.find("day", "date")) and not table.find("month", "year"):
        lines = [*(" ".join(row) for row in table.preamble[:-1]), title]
        month = next(filter(None, map(month_in, lines)), None)
        if month and table.text(day).head(31).str.fullmatch(r"[0-3]?\d").mean() > 0.5:
            table.frame[day] = f"{month:%Y-%m}-" + table.text(day).str.zfill(2)
    if not lacks_date(table):
        return
    said = [" ".join(row) for row in table.preamble]
    said = [line for line in said if not re.search(r"(?i)generated|exported|printed|created", line)]
    dates = {date for line in [*said, title] for date in _DATE_IN_TITLE.findall(line[:500])}
    if len(dates) == 1:
        add_date(table, dates.pop())


def lacks_date(table: RawTable) -> bool:
    """Whether the rows have times of day, and nothing that says which day."""
    first = [as_text(cell) for cell in table.frame.iloc[0].dropna()]
    clocks = [cell for cell in first if re.match(r"\d\d?:\d\d", cell)]
    is_by_block = len(table.frame) >= 96 and table.find("block no", "time block", "block")
    has_date = any(
        is_date(cell) or (clocks and re.fullmatch(r"\d{5,}", cell))
        for cell in first
        if cell not in clocks
    )
    return bool(clocks or is_by_block) and not (
        has_date or table.find("date", "year", "day") or any(len(c) > 13 for c in clocks)
    )


def add_date(table: RawTable, date: str) -> None:
    table.frame.insert(0, "Date", pd.Series(date, table.frame.index, dtype=object))


def _split_periods(table: RawTable) -> None:
    """A cell that holds both the start and the end of its interval becomes two."""
    for name, cell in table.frame.iloc[0].items():
        if isinstance(cell, str) and _PERIOD.fullmatch(cell) and f"{name} end" not in table.frame:
            sides = table.frame[name].astype(str).str.extract(_PERIOD).astype(object)
            table.frame[name], table.frame[f"{name} end"] = sides[0], sides[1]
            return


def _frame(rows: Iterator[NumberedRow], names: list[str]) -> tuple[pd.DataFrame, list[int]]:
    width = len(names)
    chunks: list[pd.DataFrame] = []
    overlong = []
    marks: dict[str, str] = {}
    # Rows are not kept as lists, which the garbage collector would visit again and again.
    for first in rows:
        numbers, cells = [], []
        for number, row in chain([first], islice(rows, _CHUNK_CELLS // width)):
            if len(row) != width:
                if any(str(cell).strip() for cell in row[width:]):
                    overlong.append(number)
                    continue
                row = (row + [""] * width)[:width]
            numbers.append(number)
            cells.extend(row)
        check_cells(number, width)
        chunk = pd.DataFrame(_tidied(cells).reshape(-1, width), numbers, names, dtype=object)
        chunks.append(chunk.dropna(how="all"))
        if len(chunks) == _CHUNKS_KEPT_AS_TEXT:
            marks = packable(pd.concat(chunks))
            chunks = [packed(chunk, marks) for chunk in chunks]
        elif marks:
            chunks[-1] = packed(chunks[-1], marks)
    return pd.concat(chunks) if chunks else pd.DataFrame(), overlong


def _tidied(cells: list[Any]) -> np.ndarray:
    """Stripped cells. Equal ones share one object, which keeps a long table small."""
    codes, distinct = pd.factorize(np.array(cells, dtype=object), use_na_sentinel=False)
    tidy = [(cell.strip() or np.nan) if isinstance(cell, str) else cell for cell in distinct]
    return np.array(tidy, dtype=object)[codes]


def _unstack(table: RawTable, header: Header) -> None:
    """Where the header comes again, the rows below it belong to the columns that it names."""
    frame = table.frame
    if not header.cells[0]:
        return
    repeats = frame.index[frame.iloc[:, 0] == header.cells[0]]
    rows = [[as_text(cell) for cell in row] for row in frame.loc[repeats].fillna("").to_numpy()]
    if all(row == header.cells for row in rows):
        table.frame = frame.drop(repeats) if len(repeats) else frame
    else:
        check_cells(len(frame), len({name for row in rows for name in row}) + frame.shape[1])
        parts = []
        bounds = zip([-1, *repeats], [*repeats, frame.index[-1] + 1], strict=True)
        for names, (after, before) in zip([header.names, *rows], bounds, strict=True):
            names = [header.names[0], *names[1:]]
            part = frame.loc[after + 1 : before - 1].set_axis(names, axis=1)
            parts.append(part.loc[:, (part.columns != "") & ~part.columns.duplicated()])
            for name in parts[-1].columns:
                table.sections[name] = (table.sections.get(name, (after,))[0], before)
        table.frame = pd.concat(parts)
    if table.frame.empty:
        raise InputError("The table has a header but no rows of data.")
