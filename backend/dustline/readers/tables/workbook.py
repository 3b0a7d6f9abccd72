"""Excel and OpenDocument workbooks."""

import datetime as dt
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from python_calamine import CalamineWorkbook

from dustline.errors import InputError, TooLargeError
from dustline.readers.limits import Archive, check_cells
from dustline.readers.questions import listed
from dustline.readers.tables.body import table_from_rows
from dustline.readers.tables.header import is_date
from dustline.readers.tables.raw import RawTable
from dustline.readers.tables.sheets import joined_sheets

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"

_ODS_PARTS = re.compile(
    rb"<table:(table-row|table-cell|covered-table-cell|table)[\s>/][^<]{0,2000}"
)


def read_workbook(data: bytes, container: str, sheet: str | None) -> RawTable:
    """The named sheet; or else the first with times in it, and the others that continue it."""
    if container == "XLS" and "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError("The workbook is protected by a password. Save it without one.")
    with _damage_reported():
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = book.sheet_names
    if sheet is not None and sheet not in names:
        raise InputError(f"The workbook has no sheet '{sheet}'. Its sheets are {listed(names)}.")
    tables: dict[str, RawTable] = {}
    refusals = []
    for name in names if sheet is None else [sheet]:
        try:
            tables[name] = _read_sheet(book, name, container)
        except TooLargeError:
            raise
        except InputError as refusal:
            refusals.append(refusal)
        check_cells(sum(table.frame.size for table in tables.values()) // 10, 10)
    if not tables:
        raise refusals[0] if refusals else InputError("The workbook has no sheets.")
    table, read = joined_sheets(tables)
    table.sheets = [read[0], *(name for name in names if name != read[0])]
    table.sheets_read = read
    if others := [name for name in tables if name not in read]:
        which = f"sheet {listed(read)} was" if len(read) == 1 else f"sheets {listed(read)} were"
        table.warnings.append(f"Only the {which} read, not {listed(others)}.")
    return table


def _read_sheet(book: CalamineWorkbook, name: str, container: str) -> RawTable:
    with _damage_reported():
        sheet = book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
        _fill_merged_labels(rows, sheet.merged_cell_ranges or [])
    cells = enumerate(([*map(_cell, row)] for row in rows), start=1)
    return table_from_rows(cells, container, title=name)


def _fill_merged_labels(
    rows: list[list[Any]], ranges: list[tuple[tuple[int, int], tuple[int, int]]]
) -> None:
    """A date or a name that is merged over several rows of data stands for each of them."""
    filled_to: dict[int, int] = {}
    for (top, column), (bottom, _) in sorted(ranges):
        if top >= len(rows) or column >= len(rows[top]) or top <= filled_to.get(column, -1):
            continue
        filled_to[column], label = bottom, rows[top][column]
        is_data = any(is_date(str(cell)) for cell in rows[top][:10])
        # Further right, a merged number is an amount for all of its rows together.
        if is_data and (column < 2 or not isinstance(label, float | int)):
            for row in rows[top + 1 : bottom + 1]:
                row[column] = label


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # The parser is written in Rust, whose panics do not derive from Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError("The workbook is damaged and cannot be opened.") from error


def check_xlsx(archive: Archive) -> None:
    """The parser allots the whole rectangle of a sheet, however few of its cells are filled."""
    for name in archive.names:
        if not name.lower().endswith(".xml"):
            continue
        last_row, last_column = 0, b""
        for cell in re.finditer(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d{1,12})""", archive.read(name)):
            last_row = max(last_row, int(cell[2]))
            if (len(cell[1]), cell[1]) > (len(last_column), last_column):
                last_column = cell[1]
        letters = enumerate(reversed(last_column.upper()[:8]))
        check_cells(last_row, sum((letter - 64) * 26**place for place, letter in letters))


def check_ods(archive: Archive) -> None:
    """One filled cell can be declared to repeat over any number of rows and columns."""
    row = column = widest = 0
    for part in _ODS_PARTS.finditer(archive.read("content.xml")):
        repeated = re.search(rb"-repeated\s*=\s*[\"']\+?(\d{1,18})", part[0])
        times = int(repeated[1]) if repeated else 1
        if part[1] == b"table":
            row = widest = 0
        elif part[1] == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value" in part[0] or not part[0].rstrip().endswith(b"/>"):
                widest = max(widest, column)
                check_cells(row, widest)


def _cell(value: Any) -> str | float:
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, str | float | int):
        return value if isinstance(value, str) else float(value)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    # Excel keeps times as fractions of a day, so 01:00 can come back as 00:59:59.999.
    if isinstance(value, dt.datetime) and value.microsecond >= 995_000 and value.year < 9999:
        value = value.replace(microsecond=0) + dt.timedelta(seconds=1)
    return str(value.isoformat())
