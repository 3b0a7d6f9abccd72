"""Which of a feed's files are read as one table, and that table as the reader takes it."""

import re
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from dustline.readers.tables import RawTable
from dustline.services.feeds.file_names import INVERTER
from dustline.services.feeds.raw_rows import Rows

Header = dict[str, Any]

_OF_THE_WHOLE_FILE = ("container", "separator", "units", "preamble")
# In these, the columns are those of whichever devices reported, and none is ever renamed.
_FIXED_NAMES = ("SmartLogger CSV", "meteocontrol XML")


def header_of(table: RawTable) -> Header:
    header = {name: getattr(table, name) for name in _OF_THE_WHOLE_FILE}
    container = table.container.removeprefix("zipped ")
    return header | {"container": container, "columns": table.columns, "unit": table.title_unit()}


def format_of(header: Header) -> tuple[object, ...]:
    """Equal for files whose rows can be put under each other as they are."""
    return *_form(header), *header["columns"], *header["units"].items()


def _form(header: Header) -> tuple[str, ...]:
    return header["container"], header["separator"], header.get("unit", "")


def fits(one: Header, other: Header) -> bool:
    """Whether the two differ only in columns or inverters that were added or dropped.

    A renamed column or a new unit starts a table of its own, since the reader would take the old
    and the new column for rivals, and read only one.
    """
    shared = set(one["columns"]) & set(other["columns"])
    kinds, other_kinds = _kinds(one["columns"]), _kinds(other["columns"])
    return (
        _form(one) == _form(other)
        and all(one["units"].get(name) == other["units"].get(name) for name in shared)
        and (kinds <= other_kinds or other_kinds <= kinds or one["container"] in _FIXED_NAMES)
    )


def widened(held: Header, new: Header) -> Header:
    """A header with the columns of both."""
    added = [name for name in new["columns"] if name not in held["columns"]]
    if not added:
        return held
    if set(held["columns"]) <= set(new["columns"]):
        return held | new
    return held | {"columns": held["columns"] + added, "units": new["units"] | held["units"]}


def table_of(header: Header, rows: Rows) -> RawTable:
    known = {field.name for field in fields(RawTable)}
    return RawTable(rows.frame(), **{name: header[name] for name in known & header.keys()})


def _kinds(columns: Iterable[str]) -> set[str]:
    return {re.sub(r"\d+$", "", INVERTER.sub("", name)) for name in columns}
