"""Logs that hold several washes in a row, or one in several columns, as a row for each."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from dustline.readers.cleanings.columns import by_name, holds_dates
from dustline.readers.names import words
from dustline.readers.series.assignment import matching_plot
from dustline.readers.tables import RawTable

_CYCLE = re.compile(
    r"(?i)(?:(?:cycle|round|wash|cleaning|c)[ _#-]*(\d\d?)|(\d\d?)(?:st|nd|rd|th)"
    r"(?: (?:cycle|round|wash|cleaning))?)(?![^\W_])"
)
_DITTO = re.compile(r'(?i)-+ ?do ?-+|ditto|dito|idem|same as above|-*["”〃]-*')


def as_rows(table: RawTable, known: Sequence[str], mapped: Collection[str]) -> RawTable:
    table = _with_plots_down(_with_plot_ranges(_without_dittos(table)), known)
    return _with_cycles_down(table, mapped)


def _without_dittos(table: RawTable) -> RawTable:
    """A mark such as "-do-" stands for the cell above it."""
    is_ditto = table.frame.map(lambda cell: isinstance(cell, str) and bool(_DITTO.fullmatch(cell)))
    above = table.frame.mask(is_ditto).ffill()
    return replace(table, frame=table.frame.mask(is_ditto & above.notna(), above))


def _with_plot_ranges(table: RawTable) -> RawTable:
    first, last = (
        table.find("from block", "block from", "block"),
        table.find("to block", "block to"),
    )
    if not first or not last:
        return table
    ranges = (table.text(first) + " to " + table.text(last)).fillna(table.text(first))
    ranges = ranges.mask(table.text(first) == table.text(last), table.text(first))
    return replace(table, frame=table.frame.drop(columns=[first, last]).assign(Block=ranges))


def _with_plots_down(table: RawTable, known: Sequence[str]) -> RawTable:
    """From a row for each day and a column for each plot."""
    across = [name for name in table.columns if matching_plot(name, known)]
    if not across or "value" in table.frame or by_name(table, "plot", set()):
        return table
    others = [name for name in table.columns if name not in across]
    long = table.frame.melt(others, across, "plot", "value").dropna(subset="value")
    return replace(table, frame=long.astype(object), rearranged=True)


def _with_cycles_down(table: RawTable, mapped: Collection[str]) -> RawTable:
    """Where each cycle has its own status or count beside its date."""
    cycles: dict[str, dict[str, str]] = defaultdict(dict)
    for name in table.columns:
        if found := _CYCLE.search(name):
            rest = name.replace(found[0], "", 1).strip(" :_-")
            cycles[found[1] or found[2]][name] = rest or "Date"
    own = [name for names in cycles.values() for name in names]
    has_facts = any(
        table.frame[name].notna().any() and not holds_dates(table, name) for name in own
    )
    is_grouped = len(cycles) > 1 and all(len({*n.values()}) == len(n) > 1 for n in cycles.values())
    if not (is_grouped and has_facts) or any(table.find(name) in own for name in mapped):
        return table
    renamed = {new for names in cycles.values() for new in names.values()}
    # What the row gives once, such as its cost, is not that of each cycle.
    shared = table.frame.drop(columns=own).rename(
        columns=lambda name: (
            f"{name} (all cycles)"
            if name in renamed or re.search(r"\b(cost|water)\b", words(name))
            else name
        )
    )
    parts = [
        table.frame[list(names)].rename(columns=names).dropna(how="all").join(shared)
        for names in cycles.values()
    ]
    return replace(table, frame=pd.concat(parts).sort_index(kind="stable").astype(object))
