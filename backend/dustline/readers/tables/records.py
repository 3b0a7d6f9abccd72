"""JSON as a table: a list of records, parallel lists, or values keyed by time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dustline.errors import InputError, TooLargeError
from dustline.readers.limits import check_cells, load_json
from dustline.readers.names import guess_quantity, is_time_name, key, tidy_label
from dustline.readers.tables.raw import RawTable
from dustline.readers.units import UNITS, find_unit

_FACTS = ("latitude", "longitude", "utc_offset_seconds")
_ABOUT = ("meta", "metadata", "header", "info")
_UNIT_NAMES = ("unit", "units", "uom", "unitofmeasure", "unitofmeasurement")


def read_json(text: str) -> RawTable:
    document = _document(text)
    parts = list(_tables(document))
    if not parts:
        reason = document.get("reason") if isinstance(document, dict) else None
        raise InputError(
            f"The file is a provider's error message, not data: {tidy_label(str(reason))[:200]}"
            if reason
            else "The JSON holds no table: no list of records, and no lists beside a list of times."
        )
    if len({str(part.preamble[-1][-1:]) for part in parts if part.preamble}) > 1:
        raise InputError("The JSON holds replies in different time zones. Import them one by one.")
    return _stacked(parts)


def _document(text: str) -> Any:
    try:
        return load_json(text)
    except TooLargeError:
        raise
    except InputError:
        lines = [line for line in text.split("\n") if line.strip()]
        if len(lines) < 2 or not all(line.rstrip().endswith("}") for line in lines):
            raise
        return load_json(f"[{','.join(lines)}]")


def _tables(node: Any) -> Iterator[RawTable]:
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        if any(block in node[0] for block in ("hourly", "daily", "minutely_15")):
            for item in node:
                yield from _tables(item)
        else:
            yield _of_records(node)
    elif isinstance(node, dict):
        if node.get("type") == "FeatureCollection":
            raise InputError("The file holds outlines, not a table. Import it as plots.")
        if isinstance(node.get("properties"), dict) and "parameter" in node["properties"]:
            yield from _of_nasa_power(node)
        elif _is_parallel(node):
            yield _with_unit(_of_columns(node), node)
        else:
            for name, child in node.items():
                if isinstance(child, dict) and _is_parallel(child):
                    yield _with_unit(_with_unit(_of_block(node, name), child), node)
                else:
                    yield from (_with_unit(table, node) for table in _tables(child))


def _with_unit(table: RawTable, around: dict[str, Any]) -> RawTable:
    """A unit stated beside a list of records is that of their values."""
    places = [around, *(child for name, child in around.items() if key(name) in _ABOUT)]
    facts = (fact for place in places if isinstance(place, dict) for fact in place.items())
    stated = next((unit for name, unit in facts if key(name) in _UNIT_NAMES), None)
    measured = [name for name in table.columns if not is_time_name(name)]
    if isinstance(stated, dict):
        table.units |= {name: tidy_label(str(stated[name])) for name in measured if name in stated}
    elif isinstance(stated, str):
        for name in measured:
            guess = guess_quantity(name)
            fits = guess and guess.quantity in UNITS and find_unit(guess.quantity, stated)
            if fits or len(measured) == 1 or key(name) in ("value", "values"):
                table.units.setdefault(name, tidy_label(stated))
    return table


def _is_parallel(node: dict[str, Any]) -> bool:
    lists = (cells for name, cells in node.items() if is_time_name(name))
    return any(
        isinstance(cells, list) and cells and not isinstance(cells[0], dict) for cells in lists
    )


def _of_columns(node: dict[str, Any]) -> RawTable:
    columns = {name: cells for name, cells in node.items() if isinstance(cells, list)}
    lengths = {len(cells) for cells in columns.values()}
    if len(lengths) > 1:
        raise InputError("The JSON's lists of times and values differ in length.")
    check_cells(max(lengths, default=0), len(columns))
    cells = {
        tidy_label(name): [_cell(value) for value in values] for name, values in columns.items()
    }
    return RawTable(pd.DataFrame(cells, dtype=object), "JSON")


def _of_block(reply: dict[str, Any], name: str) -> RawTable:
    """Open-Meteo's form: `hourly` beside `hourly_units`, with the place and offset above both."""
    table = _of_columns(reply[name])
    if isinstance(units := reply.get(f"{name}_units"), dict):
        table.units = {tidy_label(name): tidy_label(str(unit)) for name, unit in units.items()}
    if facts := [fact for fact in _FACTS if fact in reply]:
        table.preamble = [facts, [str(reply[fact]) for fact in facts]]
    return table


def _of_records(records: list[dict[str, Any]]) -> RawTable:
    flat = [dict(_flattened(record)) for record in records]
    names = list(dict.fromkeys(name for record in flat for name in record))
    check_cells(len(flat), len(names))
    return _of_columns({name: [record.get(name) for record in flat] for name in names})


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _of_nasa_power(reply: dict[str, Any]) -> Iterator[RawTable]:
    """Rewritten with the header lines of the same service's CSV, so that one dialect reads both."""
    try:
        parameters = reply["properties"]["parameter"]
        stamps = sorted({stamp for values in parameters.values() for stamp in values})
        check_cells(len(stamps), len(parameters))
        columns = {name: [*map(values.get, stamps)] for name, values in parameters.items()}
        longitude, latitude = reply["geometry"]["coordinates"][:2]
        standard = reply.get("header", {}).get("time_standard", "LST")
        units = {
            name: tidy_label(str(about["units"])) for name, about in reply["parameters"].items()
        }
    except (AttributeError, KeyError, TypeError, ValueError):
        return
    table = _of_columns({"time": stamps, **columns})
    table.units = units
    table.preamble = [[f"NASA/POWER in {standard} latitude {latitude} longitude {longitude}"]]
    yield table


def _cell(value: Any) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if abs(value) < 1e300 else np.nan
    text = "" if value is None else str(value).strip()
    return (text if text.isprintable() else tidy_label(text)) or np.nan


def _stacked(parts: list[RawTable]) -> RawTable:
    timed = [part for part in parts if any(map(is_time_name, part.columns))] or parts[:1]
    columns = {column for part in timed for column in part.columns}
    check_cells(sum(len(part.frame) for part in timed), len(columns))
    frame = pd.concat([part.frame for part in timed], ignore_index=True)
    if frame.empty:
        raise InputError("The JSON's table has no rows of data.")
    frame.index += 1
    table = RawTable(frame, "JSON", preamble=timed[0].preamble)
    first = 1
    for part in timed:
        last = first + len(part.frame) - 1
        table.units |= part.units
        for column in part.columns:
            table.sections[column] = (table.sections.get(column, (first,))[0], last)
        first = last + 1
    return table
