"""Telling kinds of file apart by their content, since names and extensions mislead."""

import re

import pandas as pd

from dustline.errors import InputError
from dustline.readers.encoding import decode
from dustline.readers.limits import (
    MEGABYTE,
    Archive,
    check_cells,
    check_size,
    gunzip,
    is_zip,
    memory_guarded,
)
from dustline.readers.questions import listed
from dustline.readers.tables import plant_loggers
from dustline.readers.tables.delimited import read_delimited
from dustline.readers.tables.numbers import packable, packed
from dustline.readers.tables.raw import RawTable
from dustline.readers.tables.records import read_json
from dustline.readers.tables.weather_years import is_epw, read_epw
from dustline.readers.tables.web_table import is_web_table, read_web_table
from dustline.readers.tables.workbook import XLS_SIGNATURE, check_ods, check_xlsx, read_workbook

_FORMATS = "Use CSV, TSV, XLSX, XLS, ODS, JSON or a zip of CSV files."
_NOT_TABLES = {
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"SQLite format": "a database",
}
_SHAPES = (
    (plant_loggers.is_smartlogger, plant_loggers.read_smartlogger),
    (plant_loggers.is_meteocontrol_csv, plant_loggers.read_meteocontrol_csv),
    (plant_loggers.is_meteocontrol_xml, plant_loggers.read_meteocontrol_xml),
    (is_epw, read_epw),
    (is_web_table, read_web_table),
)


@memory_guarded()
def read_table(data: bytes, sheet: str | None = None) -> RawTable:
    """The table in a file of text, a workbook or JSON, which may be zipped."""
    check_size(data)
    if data.startswith(b"\x1f\x8b"):
        return _read_text(gunzip(data))
    if data.startswith(XLS_SIGNATURE):
        return read_workbook(data, "XLS", sheet)
    if not is_zip(data):
        return _read_text(data)
    archive = Archive(data)
    if "xl/workbook.xml" in archive.names:
        check_xlsx(archive)
        return read_workbook(data, "XLSX", sheet)
    if {"mimetype", "content.xml"} <= set(archive.names):
        check_ods(archive)
        return read_workbook(data, "ODS", sheet)
    return _read_archive(archive)


def _read_text(data: bytes) -> RawTable:
    for signature, kind in _NOT_TABLES.items():
        if data.startswith(signature):
            raise InputError(f"The file is {kind}. {_FORMATS}")
    text, warnings = decode(data)
    del data  # What was unpacked would stay in memory beside its text.
    table = next((read(text) for fits, read in _SHAPES if fits(text)), None) or _read_plain(text)
    table.warnings += warnings
    return table


def _read_plain(text: str) -> RawTable:
    if re.match(r"\s*<[?!a-zA-Z]", text):
        raise InputError(f"The file is a web page or XML, not a table. {_FORMATS}")
    if re.match(r"\s*//.*\n\s*[\[{]", text):
        raise InputError("The JSON starts with a comment, which JSON does not allow.")
    return read_json(text) if re.match(r"\s*(\{|\[\s*[\[{\]])", text) else read_delimited(text)


def _read_archive(archive: Archive) -> RawTable:
    """Files with the same columns, such as one for each month, are read as one table."""
    names = [
        name for name in archive.names if re.search(r"(?i)\.(csv|tsv|dat|json|xml|epw)$", name)
    ]
    names = sorted(names or [name for name in archive.names if name.lower().endswith(".txt")])
    if not names:
        held = listed(archive.names) or "nothing"
        raise InputError(f"The archive holds no CSV file, only {held}. {_FORMATS}")
    table = _read_text(archive.read(names[0]))
    frames = [table.frame]
    marks = packable(table.frame) if archive.size > 10 * MEGABYTE else {}
    for name in names[1:]:
        part = _read_text(archive.read(name))
        by_device = (
            part.container == table.container and "inverter" in part.frame and not part.preamble
        )
        if not by_device and (part.columns, part.units) != (table.columns, table.units):
            raise InputError(
                f"'{names[0]}' and '{name}' in the archive have different columns. "
                "Import them one by one."
            )
        frame = packed(part.frame, marks) if marks else part.frame
        frames.append(frame.set_axis(frame.index + frames[-1].index[-1]))
        check_cells(sum(map(len, frames)), len(table.columns))
        table.left_out += part.left_out
        table.sections = {}
    table.frame = pd.concat(frames)
    table.container = f"zipped {table.container}"
    return table
