"""From a wash log's rows to the cleanings that were done."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from dustline.errors import InputError
from dustline.readers.cleanings.cells import plots_in, says_not_done, status_of
from dustline.readers.cleanings.columns import MODULES, LogColumns, find_columns, words_with_unit
from dustline.readers.cleanings.layouts import as_rows
from dustline.readers.cleanings.statuses import read_statuses
from dustline.readers.names import words
from dustline.readers.questions import LeftOut, OpenQuestionError, Question, listed
from dustline.readers.tables import RawTable, read_table, read_times
from dustline.readers.tables.numbers import parse_numbers
from dustline.readers.tables.stamps import SECOND, DateOrder
from dustline.readers.tables.times import parse_zone, stamps_of, to_utc

NO_COUNT = "(no count)"

_AMOUNTS = ("share", "modules", "kw", "cost", "water_litres")
_DAY_TO_DAY = re.compile(r"^(\d\d?) ?(?:-|–|to) ?(\d\d?)([/.]\d\d?[/.]\d{2,4}| \w{3,9},? \d{4})$")
_FROM_TO = re.compile(r"(.{6,}?\d) (?:to|till|until|-|–) (\d.{5,})")
_NO_ENTRY = r"(?i)(grand |sub.?)?total|sum\b|(prepared|checked|approved|verified) by|signature"
_NO_DATE = re.compile(r"(?i)n[./]?a\.?|nil|none|[-–—x?]+")


@dataclass(frozen=True)
class LoggedCleaning:
    """`share`, `modules` and `kw` each say how much of the plot was cleaned, if the log does."""

    plot: str
    date: dt.date
    method: str | None
    row: int = field(compare=False, default=0)
    end_date: dt.date | None = None
    share: float | None = None
    modules: float | None = None
    kw: float | None = None
    cost: float | None = None
    water_litres: float | None = None


@dataclass(frozen=True)
class CleaningLog:
    cleanings: list[LoggedCleaning]
    warnings: list[str]
    left_out: list[LeftOut]
    method_column: str = ""


def read_cleanings(
    data: bytes,
    timezone: str = "UTC",
    date_order: DateOrder | None = None,
    *,
    known_plots: Sequence[str] | None = None,
    mapping: Mapping[str, str] | None = None,
    assign: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> CleaningLog:
    """A row that cannot be read refuses the file: a lost cleaning would look like a fault.

    `mapping` gives columns their roles. `assign` says which plot a name stands for, and whether a
    status means "done" or "ignore".
    """
    table = read_table(data, sheet)
    if table.left_out:
        raise InputError(f"The log cannot be read whole. {table.left_out[0]}")
    table = as_rows(table, known_plots or (), mapping or {})
    numbers = list(table.frame.index)
    table = replace(table, frame=table.frame.reset_index(drop=True))
    columns = find_columns(table, mapping or {}, known_plots or ())
    rows = _rows(table, columns, assign or {}, decimal).assign(number=numbers)
    count = columns.named.get("modules", "value")
    is_of_modules = count == "value" or count in (mapping or {}) or MODULES.search(words(count))
    if not is_of_modules and rows["share"].isna().all():
        rows["modules"] = rows["modules"].where(rows["modules"] == 0, None)
        table.warnings.append(
            f"'{count}' does not say what share of a plot was cleaned, so each row counts as all "
            f"of it. Add a column of the plot's total, or for modules --map '{count}=modules'."
        )
    cycles = _days(table, columns, timezone, date_order)
    omitted: dict[str, list[int]] = defaultdict(list)
    found: dict[tuple[str, dt.date], LoggedCleaning] = {}
    plots = {
        cell: plots_in(cell, known_plots, assign or {}) for cell in rows["plot"].dropna().unique()
    }
    for at, row in enumerate(rows.to_dict("records")):
        days = [cycle[at] for cycle in cycles]
        if reason := _why_not_a_wash(row, days, columns):
            omitted[reason].append(row["number"])
            continue
        if row["uncounted"] and not _counts_as_done(row["number"], assign or {}):
            omitted["rows that do not say how much was cleaned"].append(row["number"])
            continue
        for one in _cleanings_in(row, days, plots[row["plot"]]):
            earlier = found.get((one.plot, one.date))
            is_part = earlier and not row["repeats"] and (one.share or one.modules or one.kw)
            if one.plot == "ignore":
                omitted["rows of plots that are ignored"].append(one.row)
            elif earlier and not is_part:
                omitted["rows that repeat a plot and day"].append(one.row)
            else:
                found[one.plot, one.date] = _together(earlier, one) if earlier else one
    left_out = [LeftOut.at(reason, at) for reason, at in omitted.items()]
    if table.rearranged:
        left_out = [replace(one, rows=()) for one in left_out]
    unused = (
        [name for name in table.columns if name not in columns.used()] if columns.cycles else []
    )
    warnings = table.warnings + [f"Not used: {listed(unused, 20)}."] * bool(unused)
    return CleaningLog(list(found.values()), warnings, left_out, columns.named.get("method", ""))


def _rows(
    table: RawTable, columns: LogColumns, assign: Mapping[str, str], decimal: str | None
) -> pd.DataFrame:
    """Each row's plot, method, status and amounts; None where it has none."""
    named = columns.named
    rows = pd.DataFrame(index=table.frame.index)
    for role in ("plot", "method"):
        rows[role] = table.labels(named[role]) if role in named else None
    for role in ("share", "modules", "total_modules", "capacity", "cost", "water_litres"):
        rows[role] = _numbers(table, named[role], role, decimal) if role in named else np.nan
    rows["kw"] = rows.pop("capacity")
    rows["share"] = rows["share"].fillna(
        rows["modules"] / rows["total_modules"].where(rows["total_modules"] > 0)
    )
    if re.search(r"progress|completion|cum", words(named.get("share", ""))):
        rows["share"] = _daily_shares(rows["share"], rows["plot"])
    rows["repeats"] = table.frame.duplicated()
    rows["is_total"] = pd.concat(
        [table.text(name).fillna("").str.match(_NO_ENTRY) for name in table.columns[:3]], axis=1
    ).any(axis=1)
    amounts = rows[["share", "modules", "kw"]]
    rows["counted"] = counted = amounts.notna().any(axis=1)
    rows["in_use"] = rows["plot"].notna() & ~rows["is_total"] & ~(amounts == 0).any(axis=1)
    rows = rows.join(read_statuses(table, columns, rows, assign))
    # Where most rows say how much was cleaned, one that does not may be a day without work.
    is_usual = counted.mean() >= 0.5 and len(columns.cycles) < 2 and "share" not in named
    rows["uncounted"] = ~counted & is_usual & ~rows["confirmed"]
    return rows.astype(object).where(rows.notna(), None)


def _numbers(table: RawTable, name: str, role: str, decimal: str | None) -> pd.Series:
    cells = table.frame[name]
    if role.endswith("modules"):
        # Modules are whole, so a point or a comma before three digits marks thousands.
        cells = table.text(name).replace(r"(?<=\d)[.,](?=\d{2,3}(,|$))(?!00$)", "", regex=True)
    if role == "cost":
        cells = table.text(name).replace(
            r"^(?:[$€£¥₹]|Rs\.?|[A-Z]{3}) ?| ?(?:€|/-|[A-Z]{3})$", "", regex=True
        )
        cells = cells.mask(cells == "")
    numbers = parse_numbers(table, cells, decimal)
    values = numbers.values.mask(cells.map(lambda cell: str(cell).lower() == "nil"), 0.0)
    wrong = [*numbers.unreadable.items(), *values[values < 0].items()]
    if wrong:
        raise InputError(
            f"The column '{name}' holds '{str(wrong[0][1])[:30]}', which is not an amount. "
            f"Correct it, or leave the column out with --map '{name}=ignore'."
        )
    if role == "share" and ("%" in name + numbers.unit or values.max() > 1):
        # A spreadsheet keeps 50% as 0.5.
        return (
            values
            if values.max() <= 1 and not table.separator and not numbers.unit
            else values / 100
        )
    is_thousands = re.search(r"\b(mwp?|kl|m 3)\b", words_with_unit(table, name)) and role in (
        "capacity",
        "water_litres",
    )
    return values * 1000 if is_thousands else values


def _daily_shares(progress: pd.Series, plots: pd.Series) -> pd.Series:
    """25%, 60% and 100% on three days are one wash, if every plot's progress only grows so."""
    before = progress.groupby(plots).shift().where(lambda share: share < 1).fillna(0)
    is_running = not (progress < before).any() and ((progress == 1) & (before > 0)).any()
    return (progress - before).round(6) if is_running else progress


# A wash's first and last day: None for an empty cell, and the text of one that cannot be read.
Days = tuple[dt.date | str | None, dt.date | str | None]


def _days(
    table: RawTable, columns: LogColumns, timezone: str, order: DateOrder | None
) -> list[list[Days]]:
    """By cycle and row. All dates are read together, since one settles the order of the others."""
    zone = parse_zone(timezone)
    if not columns.cycles:
        times = read_times(table, timezone, order).dt.tz_convert(zone)
        return [[(None if pd.isna(time) else time.date(), None) for time in times]]
    texts = {name: table.text(name) for name in columns.used() | {*columns.planned}}
    sides = []
    for first, last in columns.cycles:
        spelled_out = (
            texts[first].astype("string").str.replace(_DAY_TO_DAY, r"\1\3 to \2\3", regex=True)
        )
        spans = spelled_out.str.extract(_FROM_TO).astype(object)
        spans = spans.where(spans.notna(), np.nan)
        ends = texts[last].fillna(spans[1]) if last else spans[1]
        sides.append((spans[0].fillna(texts[first]), ends))
    every = pd.concat(
        [*(side for pair in sides for side in pair), *map(texts.get, columns.planned)]
    )
    cells = [cell for cell in every.dropna().unique() if re.search(r"\d", cell)]
    read: dict[str, dt.date] = {}
    # Excel's day numbers and written dates may stand side by side.
    numeric = {cell for cell in cells if cell.replace(".", "", 1).isdigit()}
    for kind in filter(None, (numeric, {*cells} - numeric)):
        read |= _dates(sorted(kind), columns.cycles[0][0], timezone, order)

    def day(cell: object) -> dt.date | str | None:
        if (
            not isinstance(cell, str)
            or _NO_DATE.fullmatch(cell)
            or (cell not in read and status_of(cell) == "not done")
            or _is_struck_out(cell)
        ):
            return None
        return read.get(cell, cell)

    return [[(day(a), day(b)) for a, b in zip(*pair, strict=True)] for pair in sides]


def _is_struck_out(cell: str) -> bool:
    """As in "26/03/2025 (planned)"."""
    note = re.sub(r"^.*\d", "", cell)
    return bool(says_not_done(note, is_remark=True)) or (
        len(words(note)) > 3 and status_of(note) == "not done"
    )


def _dates(
    cells: list[str], name: str, timezone: str, order: DateOrder | None
) -> dict[str, dt.date]:
    column = RawTable(pd.DataFrame({name: cells}, dtype=object), "", ",")
    zone = parse_zone(timezone)
    seconds = to_utc(stamps_of(column, (name,), order), zone) / SECOND
    return {
        cell: dt.datetime.fromtimestamp(at, zone).date()
        for cell, at in zip(cells, seconds, strict=True)
        if at > 366 * 86_400
    }


def _why_not_a_wash(row: dict[str, Any], days: list[Days], columns: LogColumns) -> str:
    is_dated = any(isinstance(day, dt.date) for pair in days for day in pair)
    if row["is_total"] and not is_dated:
        return "rows of totals or signatures"
    if row["denied_by"]:
        return f"rows whose '{row['denied_by']}' says that the wash was not done"
    amounts = [row[name] for name in ("share", "modules", "kw") if row[name] is not None]
    if (amounts and not all(amounts)) or (row["uncounted"] and row["plot"] is None):
        return "rows in which nothing was cleaned"
    if row["plot"] is None:
        raise InputError(f"Row {row['number']} names no plot.")
    is_blank = all(day is None for pair in days for day in pair)
    if is_blank and not row["confirmed"] and (columns.planned or len(days) > 1):
        return "rows with no date on which the wash was done"
    unread = [day for pair in days for day in pair if isinstance(day, str)]
    if is_blank or unread:
        such = f": '{unread[0][:40]}'" if unread else ""
        raise InputError(
            f"Row {row['number']} (plot '{row['plot']}') has no date that can be read{such}."
        )
    return ""


def _counts_as_done(number: int, assign: Mapping[str, str]) -> bool:
    if assign.get(NO_COUNT) not in ("done", "ignore"):
        raise OpenQuestionError(
            Question(
                "name",
                f"Row {number} does not say how much was cleaned, as the others do. "
                "Was the plot cleaned in such rows?",
                f"--assign '{NO_COUNT}=done' or --assign '{NO_COUNT}=ignore'",
                NO_COUNT,
                {"done": "Yes, all of it", "ignore": "No, leave them out"},
            )
        )
    return assign[NO_COUNT] == "done"


def _cleanings_in(
    row: dict[str, Any], days: list[Days], plots: list[str]
) -> Iterator[LoggedCleaning]:
    """What a row gives for several plots or cycles together is shared equally among them."""
    spans = [[day for day in pair if isinstance(day, dt.date)] for pair in days]
    spans = [span for span in spans if span]
    amounts = {name: row[name] and row[name] / len(plots) for name in _AMOUNTS}
    amounts["share"] = row["share"]
    if len(days) > 1:
        # Beside a column for each cycle, a count of modules is the plot's size.
        amounts = dict.fromkeys(_AMOUNTS)
    if (row["share"] or 0) > 1.05:
        raise InputError(f"Row {row['number']} cleans {row['share']:.0%} of plot '{row['plot']}'.")
    for span in spans:
        if span[-1] < span[0]:
            raise InputError(f"Row {row['number']} (plot '{row['plot']}') ends before it starts.")
        last = span[-1] if span[-1] > span[0] else None
        for plot in plots:
            yield LoggedCleaning(plot, span[0], row["method"], row["number"], last, **amounts)


def _together(one: LoggedCleaning, other: LoggedCleaning) -> LoggedCleaning:
    """Two crews, or two shifts, on one plot and day."""
    pairs = {name: (getattr(one, name), getattr(other, name)) for name in _AMOUNTS}
    sums: dict[str, Any] = {
        name: None if None in pair else sum(pair) for name, pair in pairs.items()
    }
    last = max(filter(None, (one.end_date, other.end_date)), default=None)
    return replace(one, end_date=last, **sums)
