"""Which plot, inverter or monitor each row of a table is of."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.readers.names import guess_quantity, words
from dustline.readers.series.layout import PRODUCTION, TableLayout
from dustline.readers.tables import RawTable
from dustline.readers.tables.stamps import Stamps
from dustline.readers.tables.times import holds_slots

_NAMES = {
    "plot": ("plot", "plot name", "plot id", "block", "block id", "block name", "block no"),
    "inverter": (
        *("inverter", "inverter id", "inverter name", "inverter no", "inv", "inv id", "inv no"),
        *("source key", "device", "device id", "device name", "serial", "serial number"),
        "meter id",
    ),
}
_IDENTIFIER = re.compile(
    r"(id|no|number|name|key|code|poc|site|station|monitor|sensor|location|mast|icr)$"
)


@dataclass(frozen=True)
class RowSources:
    codes: NDArray[np.intp]
    """For each row, its place in `names`, or -1."""
    names: list[str]
    role: str = ""
    columns: tuple[str, ...] = ()
    groups: dict[str, str] = field(default_factory=dict)


def row_sources(table: RawTable, layout: TableLayout, stamps: Stamps) -> RowSources:
    """From the columns that are named or mapped so, and any more that tell repeated times apart."""
    named = {role: _named(table, layout, role) for role in _NAMES}
    if named["plot"] and len(np.unique(stamps.wall)) > 0.9 * len(stamps.wall):
        # Beside a clock, "Block 37" is the same time again.
        named["plot"] = [name for name in named["plot"] if not holds_slots(table, name)]
    first = next((names[:1] for names in named.values() if names), [])
    role = next((role for role, names in named.items() if names), "")
    columns = first + _telling(table, layout, stamps, first, [*named["plot"], *named["inverter"]])
    if not columns:
        return RowSources(np.full(len(table.frame), -1), [])
    if not role:
        is_device = re.search(r"(?i)inv", columns[0] + layout.columns[columns[0]].example)
        role = "inverter" if is_device or not _has_production(layout) else "plot"
    for name in columns:
        layout.columns[name].use = role if name == columns[0] else "inverter"
    labels = [table.labels(name) for name in columns]
    if len(columns) == 1:
        codes, names = pd.factorize(labels[0])
        return RowSources(codes, list(names), role, tuple(columns))
    codes, combined = pd.MultiIndex.from_arrays([one.fillna("") for one in labels]).factorize()
    groups = {f"{group} ({' '.join(rest)})": group for group, *rest in combined}
    return RowSources(
        codes,
        [f"{one} ({' '.join(rest)})" for one, *rest in combined],
        role,
        tuple(columns),
        groups,
    )


def _named(table: RawTable, layout: TableLayout, role: str) -> list[str]:
    if mapped := layout.mapped_to(role):
        return list(mapped)
    if role == "plot" and layout.mapped_to("inverter") and not table.find("plot"):
        return []
    column = table.find(*_NAMES[role])
    if column is None or column in layout.targets or table.unit(column):
        return []
    is_free = layout.columns[column].use == "ignore"
    return [column] if is_free and table.frame[column].notna().any() else []


def _has_production(layout: TableLayout) -> bool:
    guesses = (guess_quantity(one.column.name, one.stated_unit) for one in layout.channels)
    held = [target.quantity for target in layout.targets.values()]
    held += [guess.quantity for guess in guesses if guess]
    return not {*held}.isdisjoint((*PRODUCTION, "soiling_ratio"))


def _telling(
    table: RawTable, layout: TableLayout, stamps: Stamps, first: list[str], named: list[str]
) -> list[str]:
    """Where times repeat, the columns of a few names that tell those rows apart."""
    if (np.diff(stamps.wall) > 0).all():
        return []
    keys = pd.factorize(stamps.wall)[0].astype(np.int64)
    timed = keys >= 0

    def split(by: NDArray[np.int64], name: str) -> NDArray[np.int64]:
        codes, names = pd.factorize(table.frame[name])
        return np.asarray(pd.factorize(by * (len(names) + 1) + codes + 1)[0])

    def repeats(by: NDArray[np.int64]) -> int:
        return int(timed.sum()) - len(pd.unique(by[timed]))

    for name in filter(None, [layout.parameter, *first]):
        keys = split(keys, name)
    before = repeats(keys)
    if not before or len({*table.sections.values()}) > 1:
        return []
    candidates = [name for name in named if name not in first]
    if before >= 0.2 * len(keys):
        # Rows that a second column such as "actual or budget" tells apart must not be added up.
        lenient = not first or not _has_production(layout)
        candidates += [name for name in table.columns if _may_name(table, layout, name, lenient)]
    candidates = [name for name in dict.fromkeys(candidates) if name not in first][:12]
    for name in candidates:
        if repeats(split(keys, name)) < 0.05 * before:
            return [name]
    chosen: list[str] = []
    for name in candidates:
        is_identifier = name in named or _IDENTIFIER.search(words(name))
        if is_identifier and repeats(finer := split(keys, name)) < repeats(keys):
            keys, chosen = finer, [*chosen, name]
    return chosen if repeats(keys) < 0.05 * before else []


def _may_name(table: RawTable, layout: TableLayout, name: str, lenient: bool) -> bool:
    column = layout.columns[name]
    if name in layout.targets or column.use != "ignore" or column.in_long_layout:
        return False
    is_text = re.search(r"[^\d.,:eE+-]", column.example)
    is_name = (
        _IDENTIFIER.search(words(name)) or is_text if lenient else "inv" in column.example.lower()
    )
    return bool(is_name) and table.frame[name].nunique() <= len(table.frame) / 2
