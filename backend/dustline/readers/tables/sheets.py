"""Sheets of one workbook that make one table: a sheet for each month, or for each inverter."""

import re
from dataclasses import replace

import pandas as pd

from dustline.readers.limits import check_cells
from dustline.readers.names import is_time_name, key, tidy_label, words
from dustline.readers.tables.raw import RawTable

_EQUIPMENT = re.compile(r"(inv(erter)?|wr|block|plot|icr|pcs|pcu|zone) (\d+|[a-z])\b.*")
_NOT_MEASURED = re.compile(r"\b(budget|plan(ned)?|target|forecast|expected|summary|total)\b")


def joined_sheets(tables: dict[str, RawTable]) -> tuple[RawTable, list[str]]:
    """The table, and the names of the sheets in it."""

    def merit(name: str) -> tuple[bool, bool]:
        timed = any(map(is_time_name, tables[name].columns))
        return timed, not _NOT_MEASURED.search(words(name))

    first = max(tables, key=merit)
    alike = {
        name: frame
        for name, table in tables.items()
        if merit(name) == merit(first) and (frame := _as_in(table, tables[first])) is not None
    }
    when = [name for name in tables[first].columns if is_time_name(name)]
    if len(alike) < 2 or not when:
        return tables[first], [first]
    devices = [name for name in alike if _EQUIPMENT.fullmatch(words(name))]
    if len(devices) > 1 and not tables[first].find("inverter", "plot", "block"):
        role = "Plot" if re.match(r"block|plot|zone", words(devices[0])) else "Inverter"
        frames = {name: alike[name].assign(**{role: tidy_label(name)}) for name in devices}
    else:
        frames = _without_overlaps(alike, when)
    if len(frames) < 2:
        return tables[first], [first]
    columns = {column for frame in frames.values() for column in frame}
    check_cells(sum(map(len, frames.values())), len(columns))
    frame = pd.concat(frames.values(), ignore_index=True).astype(object)
    table = replace(
        tables[first], frame=frame.set_axis(frame.index + 1), sections={}, rearranged=True
    )
    table.left_out = [omitted for name in frames for omitted in tables[name].left_out]
    return table, list(frames)


def _as_in(table: RawTable, first: RawTable) -> pd.DataFrame | None:
    """The table with its columns spelled as in `first`, if it has mostly the same ones."""
    spelled = {(key(name), first.unit(name)): name for name in first.columns}
    names = [spelled.get((key(name), table.unit(name)), name) for name in table.columns]
    if table.columns == first.columns:
        names = first.columns
    shared = {*names} & {*first.columns}
    units_agree = all(table.units.get(name) == first.units.get(name) for name in shared)
    timed = {name for name in first.columns if is_time_name(name)} <= shared
    if len(shared) < max(2, 0.6 * len(first.columns)) or len({*names}) < len(names):
        return None
    return table.frame.set_axis(names, axis=1) if units_agree and timed else None


def _without_overlaps(frames: dict[str, pd.DataFrame], when: list[str]) -> dict[str, pd.DataFrame]:
    """A sheet that covers the same times again is another version, not a continuation."""
    seen: set[tuple[object, ...]] = set()
    kept = {}
    for name, frame in frames.items():
        times = set(frame[when].dropna().itertuples(index=False, name=None))
        times = {time for time in times if re.search(r"\d", str(time[0]))}
        if len(times & seen) <= 0.3 * len(times):
            kept[name] = frame
            seen |= times
    return kept
