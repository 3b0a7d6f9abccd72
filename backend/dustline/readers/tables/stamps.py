"""Dates and clock times, however they are spelled, as microseconds since 1970."""

import datetime as dt
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.errors import InputError
from dustline.readers.questions import OpenQuestionError, Question

DateOrder = Literal["day-first", "month-first"]

SECOND = 1_000_000
DAY = 86_400 * SECOND
_EXCEL_DAYS_TO_1970 = 25_569
_MANY_ROWS = 200_000
_EPOCH = dt.date(1970, 1, 1).toordinal()
_MONTHS = {
    spelling: number
    for number, spellings in enumerate(
        (
            "jan ene",
            "feb fev fév",
            "mar mär mrz",
            "apr abr avr",
            "may mai",
            "jun juin",
            "jul juil",
            "aug ago aoû",
            "sep set",
            "oct okt out",
            "nov",
            "dec dez dic déc",
        ),
        start=1,
    )
    for spelling in spellings.split()
}
_USUAL = re.compile(r"([0-9./-]{8,10})[ T]([0-9]{2}:[0-9:]{2,5})")
_CLOCK_START = re.compile(r"(?<![\d:])(?<!\d[+])\d\d?:\d\d|(?<![\d:])\d\d? ?[AaPp][Mm]$")
_CLOCK = re.compile(
    r"(?i)(\d\d?)(?:[:h](\d\d))?(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.? ?m\.?)? ?(?:hrs?|uhr)? ?"
    r"(z|utc|gmt)? ?(?:([-+])(\d\d?):?(\d\d)?)?(?: ?\[[\w/+-]+\])?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T :_]?(\d\d)(\d\d)?(\d\d)?(Z|[-+]\d+)?)?")
_CLOCK_WITHOUT_COLON = re.compile(r"(?<=[-/.]\d{4}) (\d\d?)[h.](\d\d)$")
_ZONE_NAME = re.compile(r" (?![AP]M$|UTC$|GMT$)[A-Z]{3,4}$")


@dataclass(frozen=True)
class Stamps:
    """Times as the wall clock showed them, and its offset from UTC where the cell states one.

    Both are microseconds, held as floats (exact until the year 2255) so that NaN can mean unknown.
    """

    wall: NDArray[np.float64]
    offset: NDArray[np.float64]


def parse_stamps(cells: pd.Series, order: DateOrder | None, *, elapsed: bool = False) -> Stamps:
    """`elapsed` admits small numbers, as seconds from the start of a recording."""
    if len(cells) > _MANY_ROWS and cells.head(1000).is_unique:
        # Looking for repeats among millions of times takes more memory than reading them all.
        filled = cells.notna().to_numpy()
        codes = np.where(filled, np.cumsum(filled) - 1, -1)
        distinct = pd.Index(cells.to_numpy()[filled], dtype=object)
    else:
        codes, distinct = pd.factorize(cells)
    as_numbers = _of_numbers(distinct, elapsed)
    stamps = as_numbers or _of_texts(distinct, order)
    unread = np.flatnonzero(np.isnan(stamps.wall))
    if 0 < len(unread) < len(distinct) and not elapsed:
        # A workbook shows a date as its day number wherever the cell has lost its format.
        others = distinct[unread]
        again = _of_texts(others, order) if as_numbers else _of_numbers(others, elapsed=False)
        if again and np.isnan(again.offset).all():
            stamps.wall[unread], stamps.offset[unread] = again.wall, np.nan
    return Stamps(np.append(stamps.wall, np.nan)[codes], np.append(stamps.offset, np.nan)[codes])


def _of_numbers(texts: pd.Index, elapsed: bool) -> Stamps | None:
    """Unix times or Excel's day numbers, if that is what the column holds."""
    sample = texts[:: max(1, len(texts) // 50)]
    if (
        sum(bool(re.fullmatch(r"\d+([.,]\d+)?([eE]\+?\d+)?", text)) for text in sample)
        <= len(sample) / 2
    ):
        return None
    if all(_COMPACT.fullmatch(text) and _split(text)[0][5:7] <= "12" for text in sample):
        return None
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").to_numpy(float, copy=True)
    numbers[~(np.abs(numbers) < 1e19)] = np.nan
    if np.isnan(numbers).all():
        return None
    middle = np.nanmedian(numbers)
    if 25_569 < middle < 73_000 and not (elapsed and np.nanmin(numbers) < 25_569):
        seconds = np.round((numbers - _EXCEL_DAYS_TO_1970) * 86_400)
        # Day numbers cut to five decimals miss the minute by up to half a second.
        minutes = np.round(seconds / 60) * 60
        wall = minutes if np.nanmax(np.abs(seconds - minutes)) <= 1 else seconds
        return Stamps(wall * SECOND, np.full(len(texts), np.nan))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 < middle / per_second < 4.2e9 or (elapsed and middle < 3e8):
            return Stamps(np.round(numbers * (SECOND / per_second)), np.zeros(len(texts)))
    return None


def _of_texts(texts: pd.Index, order: DateOrder | None) -> Stamps:
    # A long series has few distinct dates and few distinct clock times: each is parsed once.
    dates: dict[str, int] = {}
    clocks: dict[str, int] = {}
    places = (
        (dates.setdefault(date, len(dates)), clocks.setdefault(clock, len(clocks)))
        for date, clock in map(_split, texts.to_numpy(object))
    )
    on, at = np.fromiter(places, np.dtype((np.int32, 2)), len(texts)).T
    days = _days(set(dates), order)
    midnights = np.array([days[date] for date in dates], dtype=float) * DAY
    times = np.array([*map(parse_clock, clocks)], dtype=float).reshape(-1, 2)
    return Stamps(midnights[on] + times[at, 0], times[at, 1])


def _split(text: str) -> tuple[str, str]:
    if len(text) > 60:
        return "", ""
    if usual := _USUAL.fullmatch(text):
        return usual[1], usual[2]
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        text = re.sub(
            r"(\d\d?)[时時](\d\d)分(?:(\d\d)秒)?$",
            lambda m: ":".join(filter(None, m.groups())),
            text,
        )
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups("")
        return f"{year}-{month}-{day}", f"{hour or 0}:{minute or '00'}:{second or '00'}{zone}"
    text = _CLOCK_WITHOUT_COLON.sub(r" \1:\2", text)
    clock = _CLOCK_START.search(text)
    if clock is None:
        hour_only = re.fullmatch(r"(\d{4}-\d\d-\d\d)[T ](\d\d(?:\.\d\d){0,2}Z?)", text)
        return (hour_only[1], hour_only[2].replace(".", ":")) if hour_only else (text, "")
    if clock.start() == 0:
        time, _, date = text.rpartition(" ")
        return (date, time) if time else ("", text)
    return text[: clock.start()].rstrip("T ,_-:"), text[clock.start() :]


def parse_clock(text: str) -> tuple[float, float]:
    """Microseconds since midnight, and the stated offset from UTC."""
    if not text:
        return 0, np.nan
    # Abbreviations such as IST name several zones, so the zone that the user gives applies.
    match = _CLOCK.fullmatch(_ZONE_NAME.sub("", text))
    if not match:
        return np.nan, np.nan
    hours, minutes, seconds, half, utc, sign, zone_hours, zone_minutes = match.groups()
    hour, minute, second = int(hours), int(minutes or 0), float((seconds or "0").replace(",", "."))
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half.lower() == "p")
    since_midnight = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 60 or since_midnight > 86_400 or int(zone_hours or 0) > 14:
        return np.nan, np.nan
    offset = 0 if utc else np.nan
    if sign:
        offset = int(f"{sign}1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60)
    return round(since_midnight * SECOND), offset * SECOND


def _days(dates: set[str], order: DateOrder | None) -> dict[str, float]:
    if order is None and (year_first := _if_year_first(dates)):
        return year_first
    readings = {date: _readings(date) for date in sorted(dates)}
    only_day_first = [date for date, (a, b) in readings.items() if a is not None and b is None]
    only_month_first = [date for date, (a, b) in readings.items() if a is None and b is not None]
    if order is None and only_day_first and only_month_first:
        raise InputError(
            f"The dates mix two orders: {only_day_first[0]} has the day first and "
            f"{only_month_first[0]} the month. A spreadsheet may have changed some of them."
        )
    contrary = only_month_first if order == "day-first" else only_day_first
    if order and contrary:
        raise InputError(f"The date {contrary[0]} cannot be read {order}.")
    if order is None and not only_day_first and not only_month_first:
        _ask_if_ambiguous(readings)
    month_first = order == "month-first" or bool(only_month_first)
    chosen = {date: both[month_first] for date, both in readings.items()}
    return {date: np.nan if day is None else day - _EPOCH for date, day in chosen.items()}


def _if_year_first(dates: set[str]) -> dict[str, float] | None:
    """25-03-14, 25-03-15, 25-03-16 are three days, not the same day of three years."""
    parts = {
        date: [int(number) for number in match.groups()]
        for date in dates
        if (match := re.fullmatch(r"(\d\d)[-/.](\d\d)[-/.](\d\d)", date))
    }
    days = {date: _ordinal(*numbers) for date, numbers in parts.items()}
    firsts, lasts = ({numbers[at] for numbers in parts.values()} for at in (0, 2))
    if len(lasts) < 3 * max(len(firsts), 1) or not all(days.values()):
        return None
    return {date: day - _EPOCH if (day := days.get(date)) else np.nan for date in dates}


def _ask_if_ambiguous(readings: dict[str, tuple[int | None, int | None]]) -> None:
    for date, (day_first, month_first) in readings.items():
        # No country writes the month first between dots.
        if day_first and month_first and day_first != month_first and "." not in date:
            one, other = (dt.date.fromordinal(day) for day in (day_first, month_first))
            raise OpenQuestionError(
                Question(
                    "date_order",
                    f"The dates are ambiguous: is {date} {one.day} {one:%B} (day first) "
                    f"or {other.day} {other:%B} (month first)?",
                    "--date-order day-first or --date-order month-first",
                    choices={
                        "day-first": f"{one.day} {one:%B %Y}",
                        "month-first": f"{other.day} {other:%B %Y}",
                    },
                )
            )


def _readings(date: str) -> tuple[int | None, int | None]:
    """The day's ordinal if the day comes first, and if the month does."""
    digits = re.findall(r"\d+", date)
    numbers = [int(number) for number in digits]
    named = [
        month
        for word in re.findall(r"[^\W\d_]{3,}", date.lower())
        if (month := _MONTHS.get(word[:4]) or _MONTHS.get(word[:3]))
    ]
    if named and len(numbers) == 2:
        day, year = numbers[::-1] if len(digits[0]) == 4 else numbers
        ordinal = _ordinal(year, named[-1], day)
        return ordinal, ordinal
    if len(numbers) != 3:
        return None, None
    first, second, third = numbers
    if len(digits[0]) == 4:
        return _ordinal(first, second, third), _ordinal(first, second, third)
    if len(digits[2]) not in (2, 4):
        return None, None
    return _ordinal(third, second, first), _ordinal(third, first, second)


def month_in(text: str) -> dt.date | None:
    """The first day of the month in a text such as "Report, March 2025", "Mar-25" or "2025-03"."""
    for word, year in re.findall(r"([^\W\d_]{3,9})[ ,'_-]{0,2}(\d{4}|\d\d)\b", text[:200].lower()):
        if (month := _MONTHS.get(word[:4]) or _MONTHS.get(word[:3])) and (
            ordinal := _ordinal(int(year), month, 1)
        ):
            return dt.date.fromordinal(ordinal)
    numbered = re.search(r"\b((?:19|20)\d\d)-(0[1-9]|1[0-2])\b", text[:200])
    return dt.date(int(numbered[1]), int(numbered[2]), 1) if numbered else None


def _ordinal(year: int, month: int, day: int) -> int | None:
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return dt.date(year, month, day).toordinal() if 1900 < year < 2200 else None
    except (ValueError, OverflowError):
        return None
