"""Sheets of one workbook that make one table: a sheet for each month, or for each inverter."""

import re
from dataclasses import replace

import pandas as pd

from dustline.readers.limits import check_cells
from dustline.readers.names import is_time_name, key, split_unit, tidy_label, words
from dustline.readers.tables.header import is_date
from dustline.readers.tables.raw import RawTable, as_text

_EQUIPMENT = re.compile(r"(inv(erter)?|wr|block|plot|icr|pcs|pcu|zone) (\d+|[a-z])\b.*")
_NOT_MEASURED = re.compile(
    r"\b(budget|plan(ned)?|schedule|target|forecast|expected|summary|overview|total)\b"
)
_LABELS = ("plot", "block", "zone", "inverter")


def joined_sheets(tables: dict[str, RawTable]) -> tuple[RawTable, list[str]]:
    """The table, and the names of the sheets in it."""

    def merit(name: str) -> tuple[bool, bool]:
        return bool(_timed(tables[name])), not _NOT_MEASURED.search(words(name))

    first = max(tables, key=merit)
    alike = {
        name: frame
        for name, table in tables.items()
        if merit(name) == merit(first) and (frame := _as_in(table, tables[first])) is not None
    }
    when = _timed(tables[first])
    if len(alike) < 2 or not when:
        return tables[first], [first]
    devices = [name for name in alike if _EQUIPMENT.fullmatch(words(name))]
    label = tables[first].find(*_LABELS)
    if len(devices) > 1 and not label:
        role = "Plot" if re.match(r"block|plot|zone", words(devices[0])) else "Inverter"
        frames = {name: alike[name].assign(**{role: tidy_label(name)}) for name in devices}
    else:
        frames = _without_overlaps(alike, when, label)
    if len(frames) < 2:
        return tables[first], [first]
    columns = {column for frame in frames.values() for column in frame}
    check_cells(sum(map(len, frames.values())), len(columns))
    frame = pd.concat(frames.values(), ignore_index=True).astype(object)
    table = replace(
        tables[first], frame=frame.set_axis(frame.index + 1), sections={}, rearranged=True
    )
    # A column that only some sheets have covers only their rows, so another can go on from it.
    last = 0
    for part in frames.values():
        for column in part.columns:
            table.sections[column] = (table.sections.get(column, (last + 1,))[0], last + len(part))
        last += len(part)
    table.left_out = [omitted for name in frames for omitted in tables[name].left_out]
    return table, list(frames)


def _timed(table: RawTable) -> list[str]:
    named = [name for name in table.columns if is_time_name(name)]
    return (
        named or [name for name, cell in table.frame.iloc[0].items() if is_date(as_text(cell))][:1]
    )


def _as_in(table: RawTable, first: RawTable) -> pd.DataFrame | None:
    """The table with its columns spelled as in `first`, if it has mostly the same ones."""
    spelled = {(key(name), first.unit(name)): name for name in first.columns}
    names = [spelled.get((key(name), table.unit(name)), name) for name in table.columns]
    if table.columns == first.columns:
        names = first.columns
    shared = {*names} & {*first.columns}
    units_agree = all(table.unit(name) == first.unit(name) for name in shared)
    units_agree &= table.title_unit() == first.title_unit() or not table.title_unit()
    kin = {key(name) for name in table.columns if split_unit(name)[1]} & {*map(key, first.columns)}
    alike = len({*map(key, shared), *kin})
    if max(alike, len(shared)) < max(2, 0.6 * len(first.columns)) or len({*names}) < len(names):
        return None
    return (
        table.frame.set_axis(names, axis=1) if units_agree and {*_timed(first)} <= shared else None
    )


def _without_overlaps(
    frames: dict[str, pd.DataFrame], when: list[str], label: str | None
) -> dict[str, pd.DataFrame]:
    """A sheet that covers the same times again is another version, not a continuation."""
    seen: set[tuple[object, ...]] = set()
    kept = {}
    for name, frame in frames.items():
        times = set(frame.filter([*when, label]).dropna().itertuples(index=False, name=None))
        times = {time for time in times if re.search(r"\d", str(time[0]))}
        if len(times & seen) <= 0.3 * len(times):
            kept[name] = frame
            seen |= times
    return kept
