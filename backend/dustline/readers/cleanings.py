"""A log of cleanings: plot, date and perhaps method."""

import datetime as dt
import re
from dataclasses import dataclass, field, replace

import pandas as pd

from dustline.errors import InputError
from dustline.readers.questions import LeftOut
from dustline.readers.tables import RawTable, read_table, read_times
from dustline.readers.tables.stamps import DateOrder
from dustline.readers.tables.times import parse_zone


@dataclass(frozen=True)
class LoggedCleaning:
    plot: str
    date: dt.date
    method: str | None
    row: int = field(compare=False, default=0)


@dataclass(frozen=True)
class CleaningLog:
    cleanings: list[LoggedCleaning]
    warnings: list[str]
    left_out: list[LeftOut]


def _with_one_date(table: RawTable) -> RawTable:
    """A form's export also has the time at which each row was typed in."""
    if not table.find("date") or not (typed := table.find("timestamp")):
        return table
    return replace(table, frame=table.frame.drop(columns=typed))


def read_cleanings(
    data: bytes, timezone: str = "UTC", date_order: DateOrder | None = None
) -> CleaningLog:
    """A row that cannot be read refuses the file: a lost cleaning would look like a fault."""
    table = read_table(data)
    plots = table.labels(table.require("plot", "plot name", "plot id", "block", "name"))
    method = table.find("method", "cleaning method")
    methods = table.labels(method) if method else pd.Series(None, plots.index, dtype=object)
    days = read_times(_with_one_date(table), timezone, date_order).dt.tz_convert(
        parse_zone(timezone)
    )
    if table.left_out:
        raise InputError(f"The log cannot be read whole. {table.left_out[0]}")
    found: dict[tuple[str, dt.date], LoggedCleaning] = {}
    repeats, totals = [], []
    for row, plot, day, name in zip(plots.index, plots, days, methods, strict=True):
        if pd.isna(day) and re.match(
            r"(?i)total|sum\b", str(table.frame.at[row, table.columns[0]])
        ):
            totals.append(row)
        elif pd.isna(plot):
            raise InputError(f"Row {row} names no plot.")
        elif pd.isna(day) or day.year <= 1970:
            raise InputError(f"Row {row} (plot '{plot}') has no date that can be read.")
        elif (plot, day.date()) in found:
            repeats.append(row)
        else:
            cleaning = LoggedCleaning(plot, day.date(), None if pd.isna(name) else name, row)
            found[plot, day.date()] = cleaning
    omitted = (("rows that repeat a plot and day", repeats), ("rows of totals", totals))
    left_out = [LeftOut.at(reason, rows) for reason, rows in omitted if rows]
    return CleaningLog(list(found.values()), table.warnings, left_out)
