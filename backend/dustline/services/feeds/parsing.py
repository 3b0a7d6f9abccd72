"""From fetched files to their cells, through the reader of uploads."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dustline.errors import InputError
from dustline.readers.tables import RawTable, read_table
from dustline.readers.tables.body import add_date, lacks_date
from dustline.services.feeds import file_names, layouts
from dustline.services.feeds.file_records import Fetched
from dustline.services.feeds.layouts import Header

log = logging.getLogger(__name__)

_ROW_PER_LINE = ("CSV", "SmartLogger CSV")
# A line of names and a few whole lines that start with a digit, all in ASCII and without quotes.
_SHORT_CSV = re.compile(rb'([^\n\r"\x00]+\r?\n)((?:\d[\t !#-~]*\r?\n){1,20})')


@dataclass(frozen=True, eq=False)
class ParsedFile:
    file: Fetched
    header: Header
    cells: NDArray[np.object_]
    is_cut: bool = False
    """Whether its last row lacks a line break."""


def parse(files: Iterable[Fetched], sheet: str | None) -> list[ParsedFile]:
    """The files that are tables, in their order. Each of the others gets its `reason`."""
    files = [file for file in files if not file.reason]
    short: dict[bytes, list[Fetched]] = defaultdict(list)
    for file in files:
        if len(file.data) < 4096 and (found := _SHORT_CSV.fullmatch(file.data)):
            short[found[1]].append(file)
    done = {id(one.file): one for names, alike in short.items() for one in _together(names, alike)}
    parsed = (done.get(id(file)) or _alone(file, sheet) for file in files)
    return list(filter(None, parsed))


def read_file(name: str, data: bytes, sheet: str | None) -> RawTable:
    """Rows that have only clock times are of the day in their file's name."""
    table = read_table(data, sheet)
    if lacks_date(table) and (date := file_names.date_in(name)):
        add_date(table, date)
    return table


def _together(names: bytes, files: list[Fetched]) -> Iterator[ParsedFile]:
    """Short files with one header, read as one, since each reading costs some milliseconds.

    Nothing is yielded unless every line became a row, under the header that one file has alone.
    """
    if len(files) < 3:
        return
    try:
        first = read_table(files[0].data)
        mark = first.separator.encode()
        files = [f for f in files if f.data.count(mark) == names.count(mark) * f.data.count(b"\n")]
        whole = read_table(names + b"".join(file.data[len(names) :] for file in files))
    except Exception:
        # Read alone, the file at fault gives its reason.
        return
    header, counts = layouts.header_of(first), [file.data.count(b"\n") - 1 for file in files]
    if header == layouts.header_of(whole) and _is_line_by_line(whole, sum(counts)):
        blocks = np.split(whole.frame.to_numpy(object), np.cumsum(counts)[:-1])
        yield from (ParsedFile(file, header, at) for file, at in zip(files, blocks, strict=True))


def _is_line_by_line(table: RawTable, rows: int) -> bool:
    is_plain = table.container == "CSV" and not table.rearranged and not lacks_date(table)
    return is_plain and np.array_equal(table.frame.index, np.arange(rows) + 2)


def _alone(file: Fetched, sheet: str | None) -> ParsedFile | None:
    try:
        table = read_file(file.name, file.data, sheet)
    except InputError as refusal:
        file.reason = str(refusal)
        return None
    except Exception as error:
        # Not even a fault of ours may let one file hold up the others.
        log.exception("A feed's file could not be read.")
        file.reason = f"An internal fault ({type(error).__name__}); the log has the details."
        return None
    # Rows are numbered as lines, so only a last line without a break has this number.
    is_cut = (
        table.container in _ROW_PER_LINE
        and not table.rearranged
        and not file.data.startswith(b"\x1f\x8b")
        and table.frame.index[-1] == file.data.count(b"\n") + 1
    )
    return ParsedFile(file, layouts.header_of(table), table.frame.to_numpy(object), is_cut)
