"""Which columns tell the time, and their wall-clock times as UTC."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.errors import InputError
from dustline.readers.names import DATE_PATTERN, is_time_name, words
from dustline.readers.questions import OpenQuestionError, listed
from dustline.readers.tables.numbers import read_numbers
from dustline.readers.tables.raw import RawTable
from dustline.readers.tables.stamps import DAY, SECOND, DateOrder, Stamps, parse_clock, parse_stamps

_END = re.compile(r"\b(to|end|ending|until|stop|bis|^he$)\b")
_NOT_THE_ROWS_TIME = re.compile(r"\b(sunrise|sunset|created|updated|issued?|export\w*|coverage)\b")
_OFFSET = re.compile(r"(?i)(?:UTC|GMT)? ?([-+])(\d\d?)(?::?([0-5]\d))?")
_SLOT = re.compile(
    r"(time |15 min\w* |settlement |trading )?(block|slot|period|interval|tb)( no| number| id)?"
)
_CLOCK_RANGE = re.compile(
    r"(?i)(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?|\d{4}) ?(?:[-–]|to) ?\d\d?:?\d\d.*"
)
# Stations name their clock's column after its zone. CST and IST each stand for several.
_STANDARD_TIMES = {"EST": -5, "MST": -7, "PST": -8, "AKST": -9, "HST": -10, "JST": 9, "AEST": 10}


@dataclass(frozen=True)
class TimeColumns:
    """The columns that together give a row's start and its end. One of the two may be empty."""

    start: tuple[str, ...] = ()
    end: tuple[str, ...] = ()


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def parse_zone(name: str) -> dt.tzinfo:
    """A zone by its IANA name, or a fixed offset such as UTC+05:30."""
    offset = _OFFSET.fullmatch(name.strip())
    if offset and int(offset[2]) <= 14:
        size = dt.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return dt.timezone(size if offset[1] == "+" else -size)
    if name.strip().upper() in ("UTC", "GMT", "Z"):
        return dt.UTC
    if known := _zone_names().get(name.strip().lower()):
        return ZoneInfo(known)
    raise InputError(
        f"Unknown time zone '{name}'. Use a name like Asia/Kolkata or an offset like UTC+05:30."
    )


def read_times(
    table: RawTable, timezone: str = "UTC", date_order: DateOrder | None = None
) -> pd.Series:
    """Each row's time in UTC, NaT where it has none that can be read."""
    columns = find_time_columns(table, elapsed=True)
    stamps = stamps_of(table, columns.start or columns.end, date_order, elapsed=True)
    utc = to_utc(stamps, parse_zone(timezone))
    return pd.Series(_as_times(utc).tz_localize("UTC"), table.frame.index)


def find_time_columns(table: RawTable, *, elapsed: bool = False) -> TimeColumns:
    usable = [name for name in table.columns if not _NOT_THE_ROWS_TIME.search(words(name))]
    named = [name for name in usable if is_time_name(name)]
    dates = [name for name in named if _holds_dates(table, name, False)]
    if not dates and (parts := _date_parts(table)):
        return TimeColumns(parts)
    dates = dates or [name for name in named if elapsed and _holds_dates(table, name, True)]
    # Without a telling name, a number is more likely a meter reading than a time.
    dates = dates or [
        name for name in usable if _holds_dates(table, name, False) and not _is_numeric(table, name)
    ]
    if not dates:
        if named:
            example = listed(list(_sample(table, named[0])[:1])) or "nothing"
            raise InputError(f"The column '{named[0]}' holds {example}, which is not a date.")
        raise InputError(
            f"The table has no column of dates and times. Its columns are {listed(table.columns)}."
        )
    clocks = [name for name in table.columns if name not in dates and _holds_clocks(table, name)]
    starts, ends = _by_side(dates)
    if len(starts) > 1 and (varying := [n for n in starts if _sample(table, n).nunique() > 1]):
        # One time in every row is that of the report, or a bound of its query.
        starts, ends = varying, [name for name in ends if _sample(table, name).nunique() > 1]
    if (
        not clocks
        and not _has_clock(table, dates[0])
        and table.frame[dates[0]].head(500).ffill().duplicated().any()
    ):
        others = [name for name in usable if name not in dates]
        clocks = [name for name in others if _holds_times_of_day(table, name)]
        clocks = (clocks or [name for name in others if holds_slots(table, name)])[:2]
    start_clocks, end_clocks = _by_side(clocks)
    if starts and _has_clock(table, starts[0]):
        return TimeColumns((starts[0],), tuple(ends[:1]))
    if starts and end_clocks and not start_clocks:
        return TimeColumns(end=(starts[0], end_clocks[0]))
    return TimeColumns(
        (starts[0], *start_clocks[:1]) if starts else (),
        (ends[0], *end_clocks[:1]) if ends else (),
    )


def with_their_date(table: RawTable, named: tuple[str, ...]) -> tuple[str, ...]:
    """The columns that a user named as the time, date first, with the one that they leave out."""
    dates = [name for name in named if _holds_dates(table, name, False)]
    clocks = [name for name in named if name not in dates]
    if not named or (dates and clocks) or {*named} <= {*_date_parts(table)}:
        return _date_parts(table) if named and not dates else (*dates, *clocks)
    with suppress(InputError):
        others = table.frame.drop(columns=clocks)
        found = find_time_columns(replace(table, frame=others))
        whole = found.start or found.end
        if clocks:
            return (whole[0], clocks[0])
        if whole[:1] == named:
            return whole
    return named


def _by_side(names: list[str]) -> tuple[list[str], list[str]]:
    ends = [name for name in names if _END.search(words(name))]
    return [name for name in names if name not in ends], ends


def _sample(table: RawTable, column: str) -> pd.Series:
    cells = table.frame[column]
    spread = cells.iloc[:: max(1, len(cells) // 47)].dropna()
    spread = spread if len(spread) > 5 else cells.dropna().head(50)
    return replace(table, frame=spread.to_frame()).text(column)


def _is_numeric(table: RawTable, column: str) -> bool:
    return bool(_sample(table, column).str.fullmatch(r"[\d.,]+(?<!\.\d{4})").mean() > 0.5)


def _holds_dates(table: RawTable, column: str, elapsed: bool) -> bool:
    sample = _sample(table, column)
    if sample.empty:
        return False
    elapsed = elapsed and words(column).startswith("time")
    try:
        return bool(np.isfinite(parse_stamps(sample, None, elapsed=elapsed).wall).mean() >= 0.5)
    except InputError:
        return True


def _has_clock(table: RawTable, column: str) -> bool:
    try:
        return bool(np.nansum(parse_stamps(_sample(table, column), None).wall % DAY))
    except InputError:
        return bool(_sample(table, column).str.contains(r"[1-9]\d?:\d\d|:[1-9]").any())


def _holds_clocks(table: RawTable, column: str) -> bool:
    if _SLOT.fullmatch(words(column)) and _is_numeric(table, column):
        return False
    if not (is_time_name(column) or re.match(r"(hours?|hr|he|hh ?mm|hhmm)\b", words(column))):
        return False
    sample = _sample(table, column)
    if words(column) in ("day", "year", "period", "interval") and _is_numeric(table, column):
        return False
    return not sample.empty and np.isfinite(_clocks(sample).wall).mean() >= 0.5


def _holds_times_of_day(table: RawTable, column: str) -> bool:
    """Whatever its name, where the dates repeat."""
    sample = _sample(table, column)
    return sample.nunique() > 1 and bool(sample.str.match(r"\d\d?:\d\d").mean() > 0.8)


def holds_slots(table: RawTable, column: str) -> bool:
    """Numbered parts of the day. A park's blocks are numbered too, but do not run to 96."""
    if not _SLOT.fullmatch(words(column)) or not _is_numeric(table, column):
        return False
    numbers = read_numbers(table, column, ".")
    if re.fullmatch(r"block( no| number)?", words(column)):
        return bool(numbers.max() == 96 or (numbers.min() > 10 and 48 < numbers.max() < 96))
    return bool(numbers.min() >= 0 and 3 < numbers.max() <= 288)


def slot_seconds(table: RawTable, column: str) -> int | None:
    """How long the numbered parts of the day last, if that is what a time column holds."""
    if not _SLOT.fullmatch(words(column)) or not _is_numeric(table, column):
        return None
    last = read_numbers(table, column, ".").max()
    if "block" in words(column) and last <= 100:
        return 900
    if "settlement" in words(column) and last <= 50:
        return 1800
    # A day on which the clocks go back has an hour more.
    return next((step for step in (3600, 1800, 900) if last * step <= 25 * 3600), 300)


def _slots(table: RawTable, column: str, seconds: int) -> Stamps:
    numbers = read_numbers(table, column, ".")
    since = (numbers - (0 if numbers.min() == 0 else 1)).to_numpy() * seconds
    wall = np.where((since >= 0) & (since < 86_400), since * SECOND, np.nan)
    return Stamps(wall, np.full(len(wall), np.nan))


def _clocks(cells: pd.Series) -> Stamps:
    codes, distinct = pd.factorize(cells)
    texts = [found[1] if (found := _CLOCK_RANGE.fullmatch(text)) else text for text in distinct]
    if any(re.fullmatch(r"\d{3,4}( ?[A-Z]+)?", text) for text in texts):
        texts = [re.sub(r"^\d{1,4}(?![\d:])", _with_colon, text) for text in texts]
    if any(re.fullmatch(r"\d\d\.[1-5][05]", text) for text in texts) and all(
        re.fullmatch(r"\d\d\.[0-5]\d(\.\d\d)?", text) for text in texts
    ):
        texts = [text.replace(".", ":") for text in texts]
    parsed = [
        (round(float(text.replace(",", ".")) * 86_400) * SECOND, np.nan)
        if re.fullmatch(r"0[.,]\d+", text)  # Excel's fraction of a day
        else parse_clock(text)
        for text in texts
    ]
    clocks = np.array([*parsed, (np.nan, np.nan)], dtype=float)[codes]
    return Stamps(clocks[:, 0], clocks[:, 1])


def _with_colon(digits: re.Match[str]) -> str:
    hours, minutes = divmod(int(digits[0]), 100)
    return f"{hours}:{minutes:02}"


_PARTS = {
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "mo", "mon", "mm"),
    "day": ("day", "dy", "dd"),
    "doy": ("doy", "day of year", "julian day"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute", "min", "mn"),
    "second": ("second", "sec"),
}


def _part_columns(table: RawTable) -> dict[str, str]:
    return {part: column for part, names in _PARTS.items() if (column := table.find(*names))}


def _date_parts(table: RawTable) -> tuple[str, ...]:
    parts = _part_columns(table)
    whole = parts.keys() >= {"year", "doy"} or parts.keys() >= {"year", "month", "day"}
    if not whole:
        return ()
    clocks = [name for name in table.columns if _holds_clocks(table, name)]
    return (*parts.values(), *([] if "hour" in parts else clocks[:1]))


def _of_parts(table: RawTable, columns: tuple[str, ...]) -> Stamps:
    names = _part_columns(table)
    part = {name: read_numbers(table, column, ".").clip(-1, 9999) for name, column in names.items()}
    year = part["year"].where(part["year"].between(1901, 2199))
    by_month = "month" in part and "day" in part
    month, day = (part["month"], part["day"]) if by_month else (1, 1)
    digits = (year * 10_000 + month * 100 + day).fillna(0).astype(int).astype(str)
    dates = pd.to_datetime(digits, format="%Y%m%d", errors="coerce")
    wall = _as_numbers(pd.DatetimeIndex(dates))
    if not by_month:
        wall += (part["doy"].where(part["doy"].between(1, 366.999)).to_numpy() - 1) * DAY
    for name, seconds in (("hour", 3600), ("minute", 60), ("second", 1)):
        if name in part:
            wall += part[name].where(part[name].between(0, 60)).to_numpy() * seconds * SECOND
    if columns[-1] not in names.values():
        wall += _clocks(table.text(columns[-1])).wall
    return Stamps(wall, np.full(len(wall), np.nan))


def stamps_of(
    table: RawTable, columns: tuple[str, ...], order: DateOrder | None, *, elapsed: bool = False
) -> Stamps:
    """The time that these columns give together: one stamp, a date and a clock, or parts."""
    if columns == _date_parts(table):
        return _of_parts(table, columns)
    title = f"{' '.join(columns)} {table.units.get(columns[0], '')}"
    cells = table.text(columns[0])
    if len(columns) > 1 and cells.isna().mean() > 0.5:
        # A report gives each date once, beside the day's first clock time.
        cells = cells.ffill()
    try:
        stamps = parse_stamps(cells, order, elapsed=elapsed)
    except OpenQuestionError:
        if not (pattern := DATE_PATTERN.search(title)):
            raise
        stamps = parse_stamps(cells, "month-first" if pattern[1].lower() == "mm" else "day-first")
    if len(columns) > 1:
        slot = slot_seconds(table, columns[1])
        clocks = _slots(table, columns[1], slot) if slot else _clocks(table.text(columns[1]))
        stamps = Stamps(stamps.wall // DAY * DAY + clocks.wall, clocks.offset)
        if columns[1] in _STANDARD_TIMES:
            return with_offset(stamps, _STANDARD_TIMES[columns[1]] * 3600)
    if stated := re.search(r"(?i)(?<![a-z])(?:UTC|GMT)( ?[-+]\d\d?(?::?\d\d)?)?(?![a-z])", title):
        offset = parse_zone(stated[0]).utcoffset(None) or dt.timedelta()
        return with_offset(stamps, offset.total_seconds())
    return stamps


def with_offset(stamps: Stamps, seconds: float) -> Stamps:
    """Stamps of which those that state no offset take this one."""
    return Stamps(stamps.wall, np.where(np.isnan(stamps.offset), seconds * SECOND, stamps.offset))


def to_utc(
    stamps: Stamps, zone: dt.tzinfo, groups: NDArray[np.intp] | None = None
) -> NDArray[np.float64]:
    """Microseconds since 1970; NaN for a time that the clocks skipped."""
    wall = np.where((stamps.wall > -2.2e15) & (stamps.wall < 7.3e15), stamps.wall, np.nan)
    utc = wall - stamps.offset
    local = np.isfinite(wall) & np.isnan(stamps.offset)
    if not local.any():
        return utc
    wall = wall[local]
    skipped: Literal["shift_forward", "NaT"] = "NaT" if (wall % DAY).any() else "shift_forward"

    def placed(walls: NDArray[np.float64], ambiguous: Any) -> NDArray[np.float64]:
        times = _as_times(walls).tz_localize(zone, ambiguous=ambiguous, nonexistent=skipped)
        return _as_numbers(times.tz_convert(None))

    found = placed(wall, "NaT")
    if (twice := np.isnan(found)).any():
        forwards = slice(None, None, 1 if np.sign(np.diff(wall)).sum() >= 0 else -1)
        own = 0 if groups is None else groups[local][twice]
        found[twice] = placed(wall[twice], _before_clocks_go_back(wall[twice], own, forwards))
    utc[local] = found
    return utc


def _before_clocks_go_back(
    wall: NDArray[np.float64], groups: NDArray[np.intp] | int, forwards: slice
) -> NDArray[np.bool_]:
    """In the hour that comes twice, a time is the later one if it repeats or steps back."""
    rows = pd.DataFrame({"wall": wall, "group": groups}).iloc[forwards]
    behind = rows.groupby("group")["wall"].cummax() - rows["wall"]
    is_second = rows.duplicated() | behind.between(0, 3600 * SECOND, inclusive="neither")
    return ~is_second.to_numpy()[forwards]


def _as_times(microseconds: NDArray[np.float64]) -> pd.DatetimeIndex:
    known = np.isfinite(microseconds)
    times = np.where(known, microseconds, 0).astype(np.int64).astype("datetime64[us]")
    return pd.DatetimeIndex(np.where(known, times, np.datetime64("NaT", "us")))


def _as_numbers(times: pd.DatetimeIndex) -> NDArray[np.float64]:
    return np.where(times.isna(), np.nan, times.as_unit("us").asi8)
