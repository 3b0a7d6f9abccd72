"""Files that plant loggers push, as one table with a row for each time and device."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from dustline.errors import InputError
from dustline.readers.limits import check_cells, check_text, parse_xml
from dustline.readers.names import tidy_label
from dustline.readers.questions import LeftOut
from dustline.readers.tables.raw import RawTable

Record = tuple[int, dict[str, Any]]

# meteocontrol uses one code for an inverter's power and a diesel generator's.
_OF_THE_PLANT = ("inverter", "meteo", "power-plant-controller")


def is_smartlogger(text: str) -> bool:
    return bool(re.search(r'(?m)^\s?"?# ?(SmartLogger|INV\d+)\s+ESN:', text[:2000]))


def read_smartlogger(text: str) -> RawTable:
    """Huawei's: for each device, a line that names it, a header and its rows."""
    separator = max(";,\t", key=text[:5000].count)
    check_text(text, separator)
    incomplete: list[int] = []
    table = _table(_smartlogger_rows(text, separator, incomplete), "SmartLogger CSV", separator)
    if incomplete:
        table.left_out.append(LeftOut.at("rows that do not fit their header", incomplete))
    return table


def _smartlogger_rows(text: str, separator: str, incomplete: list[int]) -> Iterator[Record]:
    device = ""
    names: list[str] = []
    for number, cells in _cells(text, separator):
        if named := re.match(r"# ?(\S+)\s+ESN:\s*(\S*)", cells[0]):
            device, names = tidy_label(f"{named[1]} ({named[2]})" if named[2] else named[1]), []
        elif cells[0].startswith("#"):
            names = [name for name in (tidy_label(cell.lstrip("#")) for cell in cells) if name]
        elif not device:
            continue
        elif not names or len(cells) < len(names) or any(cells[len(names) :]):
            incomplete.append(number)
        else:
            # Some firmware writes the year in two digits, but still first.
            cells[0] = re.sub(r"^(?=\d\d-\d\d-\d\d )", "20", cells[0])
            yield number, {"inverter": device, **dict(zip(names, cells, strict=False))}


def is_meteocontrol_csv(text: str) -> bool:
    return bool(
        re.match(
            r'(?is)\s*(sep=.\s*)?"?datalogger"?[,;\t].*\n"?abbreviation"?[,;\t]', text[:200_000]
        )
    )


def read_meteocontrol_csv(text: str) -> RawTable:
    """Rows above the data give each column's type of device, name, uid, unit and code."""
    separator = max(",;\t", key=text[:5000].count)
    check_text(text, separator)
    rows = _cells(text, separator)
    about: dict[str, list[str]] = {}
    for _, cells in rows:
        about[cells[0].lower()] = cells[1:]
        if "abbreviation" in about:
            break
    codes = about.get("abbreviation", [])
    check_cells(1, len(codes))
    kinds, names, uids, units = (
        (about.get(row, []) + [""] * len(codes))[: len(codes)]
        for row in ("type", "name", "uid", "unit")
    )
    devices = [_device(*facts) for facts in zip(kinds, names, uids, strict=True)]
    columns = [
        _column(kind, code) + (f" ({tidy_label(unit)})" if unit else "")
        for kind, code, unit in zip(kinds, codes, units, strict=True)
    ]

    def records() -> Iterator[Record]:
        for number, cells in rows:
            found: dict[str, dict[str, str]] = {}
            for device, column, cell in zip(devices, columns, cells[1:], strict=False):
                found.setdefault(device, {"time": cells[0], "inverter": device})[column] = cell
            yield from ((number, record) for record in found.values())

    return _renumbered(_table(records(), "meteocontrol CSV", separator))


def is_meteocontrol_xml(text: str) -> bool:
    return bool(re.search(r"<(\w+:)?mii\b", text[:2000]))


def read_meteocontrol_xml(text: str) -> RawTable:
    root = parse_xml(text, "XML")
    devices = {
        node.get("id"): (
            node.get("type", ""),
            node.findtext("{*}name") or node.get("id", ""),
            node.findtext("{*}uid") or "",
        )
        for node in root.iterfind(".//{*}devices/{*}device")
    }

    def records() -> Iterator[Record]:
        for point in root.iterfind(".//{*}datapoint"):
            for node in point.iterfind("{*}device"):
                named = node.get("id", "")
                kind, name, uid = devices.get(named, (re.sub(r"-\w+$", "", named), named, ""))
                record = {"time": point.get("timestamp"), "interval": point.get("interval")}
                record["inverter"] = _device(kind, name, uid)
                for value in node.iterfind("{*}mv"):
                    record[_column(kind, value.get("t", ""))] = value.get("v")
                yield 0, record

    return _renumbered(_table(records(), "meteocontrol XML", ","))


def _device(kind: str, name: str, uid: str) -> str:
    kind = kind.lower()
    name = name or kind
    name = f"meter {name}" if kind == "meter" and not name.lower().startswith("meter") else name
    return tidy_label(f"{name} ({uid})" if uid else name)


def _column(kind: str, code: str) -> str:
    return tidy_label(
        code.upper() if kind.lower() in _OF_THE_PLANT else f"{kind.lower()} {code.upper()}"
    )


def _cells(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = (found[0] for found in re.finditer(r"(?m)^.*$", text))
    try:
        for number, row in enumerate(csv.reader(lines, delimiter=separator), start=1):
            if any(cells := [cell.strip() for cell in row]):
                yield number, cells
    except csv.Error as error:
        raise InputError("The file has a quotation mark that is never closed.") from error


def _table(records: Iterable[Record], container: str, separator: str) -> RawTable:
    columns: dict[str, list[Any]] = {}
    numbers: list[int] = []
    shared: dict[str | None, Any] = {"": np.nan, None: np.nan}
    for number, record in records:
        for name, cell in record.items():
            cells = columns.setdefault(name, [])
            if len(cells) < len(numbers):
                check_cells(len(numbers), len(columns))
                cells += [np.nan] * (len(numbers) - len(cells))
            cells.append(shared.setdefault(cell, cell))
        numbers.append(number)
    if not numbers:
        raise InputError("The logger's file has no rows of data that fit its header.")
    check_cells(len(numbers), len(columns))
    block = np.full((len(numbers), len(columns)), np.nan, dtype=object)
    for position, cells in enumerate(columns.values()):
        block[: len(cells), position] = cells
    return RawTable(pd.DataFrame(block, numbers, list(columns), dtype=object), container, separator)


def _renumbered(table: RawTable) -> RawTable:
    table.frame.index, table.rearranged = pd.RangeIndex(1, len(table.frame) + 1), True
    return table
