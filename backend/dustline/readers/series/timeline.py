"""When each row was measured, and for which plot or inverter."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.errors import InputError
from dustline.readers.names import words
from dustline.readers.questions import LeftOut, OpenQuestionError, Question
from dustline.readers.series.dialects import Dialect
from dustline.readers.series.layout import TableLayout
from dustline.readers.series.options import SeriesOptions
from dustline.readers.series.result import SeriesTable
from dustline.readers.series.row_sources import row_sources
from dustline.readers.tables import RawTable, read_numbers
from dustline.readers.tables.stamps import DAY, SECOND, Stamps
from dustline.readers.tables.times import (
    TimeColumns,
    find_time_columns,
    parse_zone,
    slot_seconds,
    stamps_of,
    to_utc,
    with_offset,
    with_their_date,
)

_NAMED_ZONE = re.compile(r"(?i)time[ _]?zone\W+((?:UTC|GMT)(?: ?[-+][\d:]+)?|[a-z]+/[\w/-]+)")


@dataclass(frozen=True)
class Timeline:
    """`rows` has, for each usable row of the file, these columns.

    `stamp` is in Unix seconds; `length` is in seconds, or NaN where the file does not say;
    `midnight` marks a stamp at the start of a local day; `source` indexes `sources`.
    """

    rows: pd.DataFrame
    stamped_at_end: bool
    sources: list[str | None]
    source_role: str = ""
    groups: dict[str, str] = field(default_factory=dict)
    """Where two columns name a source, as a plot and its inverter do: what the first says."""
    dates_only: bool = False
    """Whether the rows have dates without a time of day."""
    offsets: tuple[NDArray[np.int64], NDArray[np.int64]] | None = None
    """The times at which the file's clock changes its offset from UTC, and each offset."""

    def wall(self, times: NDArray[np.int64]) -> NDArray[np.int64]:
        """What the file's clock showed at these Unix times."""
        if self.offsets is None:
            return times
        since, offsets = self.offsets
        return times + offsets[np.maximum(np.searchsorted(since, times, side="right") - 1, 0)]


def read_timeline(
    table: RawTable,
    layout: TableLayout,
    dialect: Dialect,
    options: SeriesOptions,
    result: SeriesTable,
) -> Timeline:
    columns = _time_columns(table, layout)
    order = options.date_order or dialect.provider.date_order
    stamps = stamps_of(table, columns.start or columns.end, order)
    if dialect.utc_offset is not None:
        stamps = with_offset(stamps, dialect.utc_offset)
    past_the_hour = stamps.wall[np.isfinite(stamps.wall)] % (3600 * SECOND)
    if dialect.provider.stamped_at_half_past and (past_the_hour == 1800 * SECOND).all():
        stamps = Stamps(stamps.wall - 1800 * SECOND, stamps.offset)
    _report_zone(stamps, result)
    _compare_zone(table, stamps, options.timezone, result)
    sources = row_sources(table, layout, stamps)
    codes, names = sources.codes, sources.names
    kinds = pd.factorize(table.frame[layout.parameter])[0] if layout.parameter else 0
    utc = to_utc(stamps, parse_zone(options.timezone), codes + (len(names) + 1) * kinds)
    lengths = _stated_lengths(table, columns, stamps, dialect, options)
    _report_unusable(table, stamps, utc, options, result)
    # A typical year takes each of its months from another year.
    strays = _strays(utc) & (not dialect.provider.modelled)
    result.leave_out(LeftOut.at("rows dated years away from the rest", table.frame.index[strays]))
    utc[strays] = np.nan
    rows = pd.DataFrame(
        {
            "stamp": np.round(utc / SECOND),
            "length": lengths,
            "midnight": stamps.wall % DAY == 0,
            "source": codes + 1,
        },
        table.frame.index,
    )
    at_end = not columns.start or (
        not layout.mapped_to("time")
        and not columns.end
        and (dialect.provider.stamped_at_end or _ends_days_at_24(table, columns.start))
    )
    if at_end:
        for name in columns.start:
            layout.columns[name].use = "time_end"
    if flags := table.find("quality", "data quality", "opc quality"):
        is_bad = table.text(flags).str.match(r"(?i)bad|invalid", na=False) & (
            flags not in layout.targets
        )
        result.leave_out(LeftOut.at(f"rows whose '{flags}' is bad", table.frame.index[is_bad]))
        rows = rows[~is_bad]
    rows = rows.dropna(subset="stamp")
    has_clock = any(":" in layout.columns[name].example for name in columns.start + columns.end)
    return Timeline(
        rows,
        at_end,
        [None, *names],
        sources.role,
        groups=sources.groups,
        dates_only=bool(rows["midnight"].all()) and not has_clock,
        offsets=_offsets(stamps.wall, utc),
    )


def _offsets(
    wall: NDArray[np.float64], utc: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]] | None:
    order = np.argsort(utc)[: np.isfinite(utc).sum()]
    if not len(order):
        return None
    offsets = np.round((wall - utc)[order] / SECOND).astype(np.int64)
    changes = np.append(True, np.diff(offsets) != 0)
    return (utc[order[changes]] / SECOND).astype(np.int64), offsets[changes]


def _time_columns(table: RawTable, layout: TableLayout) -> TimeColumns:
    def mapped(role: str) -> tuple[str, ...]:
        others = [name for name, to in layout.targets.items() if to.quantity != role]
        free = replace(table, frame=table.frame.drop(columns=others, errors="ignore"))
        return with_their_date(free, tuple(filter(free.frame.__contains__, layout.mapped_to(role))))

    columns = TimeColumns(mapped("time"), mapped("time_end"))
    if not columns.start and not columns.end:
        free = [name for name in table.columns if name not in layout.targets]
        try:
            columns = find_time_columns(replace(table, frame=table.frame[free]))
        except InputError as error:
            question = Question("columns", f"{error} Which holds the time?", "--map 'COLUMN=time'")
            raise OpenQuestionError(question) from error
    for role, names in (("time", columns.start), ("time_end", columns.end)):
        for name in names:
            layout.columns[name].use = role
    return columns


def _strays(utc: NDArray[np.float64]) -> NDArray[np.bool_]:
    """A few rows from a clock that was reset, or a mistyped year, would stretch the history."""
    known = np.sort(utc[np.isfinite(utc)])
    breaks = known[1:][np.diff(known) > 5 * 365 * DAY]
    era = np.searchsorted(breaks, utc, side="right")
    sizes = np.bincount(era[np.isfinite(utc)], minlength=len(breaks) + 1)
    return np.asarray(np.isfinite(utc) & (sizes[era] < 0.1 * sizes.max()))


def _ends_days_at_24(table: RawTable, columns: tuple[str, ...]) -> bool:
    """Days that run from 01:00 to 24:00 are stamped at the end of each interval."""
    for name in columns:
        cells = pd.Series(table.text(name).head(5000).dropna().unique(), dtype=object)
        is_hour = words(name).startswith(("hour", "hr", "hora", "ora", "heure", "stunde"))
        if cells.str.contains(r"^24$|^24:00" if is_hour else r"(?:^|[ T])24:00").any():
            return not cells.str.contains(r"^0$|(?:^|[ T])00?:00").any()
    return False


def _report_zone(stamps: Stamps, result: SeriesTable) -> None:
    offsets = np.unique(stamps.offset[np.isfinite(stamps.wall)])
    if len(offsets) == 1 and np.isfinite(offsets[0]):
        hours, minutes = divmod(round(abs(offsets[0]) / SECOND / 60), 60)
        shift = f"{'-' if offsets[0] < 0 else '+'}{hours:02}:{minutes:02}" if offsets[0] else ""
        result.timezone = f"UTC{shift}, as the file states"
    elif np.isfinite(offsets).all():
        result.timezone = "the offsets that the file states"


def _compare_zone(table: RawTable, stamps: Stamps, timezone: str, result: SeriesTable) -> None:
    """A zone named in a title or a column may be the site's and not the clock's, so only warn."""
    column = table.find("timezone", "tz")
    said = [" ".join(row) for row in table.preamble]
    said += [f"timezone {cell}" for cell in table.text(column).head(1)] if column else []
    named = _NAMED_ZONE.search("\n".join(said))
    local = stamps.wall[np.isnan(stamps.offset)]
    if not named or not len(local):
        return
    sample = Stamps(local[[0, len(local) // 2, -1]], np.full(3, np.nan))
    with suppress(InputError):
        ours, theirs = (to_utc(sample, parse_zone(name)) for name in (timezone, named[1]))
        if (np.abs(ours - theirs) > 0).any():
            result.warnings.append(
                f"The file names the time zone {named[1]}, but its times were read in {timezone}."
            )


def _stated_lengths(
    table: RawTable, columns: TimeColumns, stamps: Stamps, dialect: Dialect, options: SeriesOptions
) -> NDArray[np.float64]:
    lengths = np.full(len(table.frame), np.nan)
    if columns.start and columns.end:
        try:
            ends = stamps_of(table, columns.end, options.date_order)
        except InputError:
            return lengths
        lengths = np.round((ends.wall - stamps.wall) / SECOND)
        # "1 to 7 May" includes its last day, unless another row starts on that day.
        dates_only = not np.nansum(stamps.wall % DAY) and not np.nansum(ends.wall % DAY)
        shared = np.isin(ends.wall, stamps.wall[lengths > 0]).any()
        if dates_only and not shared and len(lengths) > 1:
            lengths += 86_400
    elif len(columns.start) == 2 and (slot := slot_seconds(table, columns.start[1])):
        lengths[:] = slot
    elif (stated := dialect.provider.length) and stated[0] in table.frame:
        lengths = read_numbers(table, stated[0], ".").clip(upper=1e6).to_numpy() * stated[1]
    elif period := table.find("period"):
        parts = table.text(period).str.extract(r"^PT(?:(\d{1,4})H)?(?:(\d{1,5})M)?$").astype(float)
        lengths = parts.fillna(0).to_numpy() @ [3600, 60]
    return np.where(lengths > 0, lengths, np.nan)


def _report_unusable(
    table: RawTable,
    stamps: Stamps,
    utc: NDArray[np.float64],
    options: SeriesOptions,
    result: SeriesTable,
) -> None:
    index = table.frame.index
    skipped = np.isnan(utc) & np.isnan(stamps.offset) & (np.abs(stamps.wall) < 2.2e15)
    if np.isnan(utc).all() and not skipped.any():
        raise InputError("No row has a date and time that can be read.")
    result.leave_out(LeftOut.at("rows without a readable time", index[np.isnan(utc) & ~skipped]))
    result.leave_out(LeftOut.at("rows at a time that the clocks skipped", index[skipped]))
    if skipped.any():
        result.warnings.append(
            f"Some times do not exist in {options.timezone}, so the logger's clock probably "
            "ignores daylight saving. If so, use a fixed time zone such as UTC+01:00."
        )
