"""Which of a wash log's columns say where, when, how and how much."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import pandas as pd

from dustline.errors import InputError
from dustline.readers.cleanings.cells import status_of
from dustline.readers.names import is_time_name, words
from dustline.readers.questions import OpenQuestionError, Question, listed
from dustline.readers.series.assignment import matching_plot
from dustline.readers.tables import RawTable
from dustline.readers.tables.header import is_date

ROLES = (
    *("plot", "date", "end_date", "method", "status", "share", "modules", "total_modules"),
    *("capacity", "cost", "water_litres", "ignore"),
)

_DONE = r"(cleaned|washed|done|completed?|covered)"
_MODULES = r"((no|nos|number|count|qty) (of )?)?(modules?|panels?)( (count|nos?|qty))?"
# For each role, whole names in order of preference.
_NAMES = {
    "plot": (
        r"plots?( name| id| no)?",
        rf"(blocks?|blk)( name| id| no| number| {_DONE})?",
        r"name",
        rf"(zones?|sections?|sectors?|arrays?|areas?|fields?|icr|bloque|bloco|feld)"
        rf"( name| id| no| {_DONE})?",
        r"location|inverter( name| id| no)?",
    ),
    "method": (
        r"(cleaning |wash )?method",
        r"(cleaning |wash )?(type|mode)( of (cleaning|wash))?|wet dry",
    ),
    "status": (rf"(\w+ )?status|state|estado|result|{_DONE}( y n| yes no)?",),
    "share": (
        r"share( of plot)?|fraction|portion|coverage|progress|completion",
        rf"(percent\w*|pct)( {_DONE})?",
    ),
    "modules": (
        rf"(total |actual )?({_MODULES} {_DONE}|{_DONE} {_MODULES})( today| nos?)?",
        rf"actual {_MODULES}",
        _MODULES,
    ),
    "total_modules": (rf"(total|installed) {_MODULES}|{_MODULES} (total|installed|in \w+)",),
    "capacity": (rf"(capacity |dc )?([km]wp? {_DONE}|{_DONE} (capacity )?[km]wp?)",),
    "cost": (r"(total |cleaning )?cost( (?!per)[a-z]{2,3})?",),
    "water_litres": (r"water( used| consumed| consumption)?( in)? (l|lit(re|er)s?|ltrs?|kl|m 3)",),
    "remark": (r"remarks?|comments?|notes?|reason|observations?",),
}
_PLANNED = re.compile(r"\b(plan\w*|sched\w*|due|target|next|propos\w+|expected|geplant\w*|soll)\b")
_CLERICAL = re.compile(
    r"\b(time ?stamp|created|submit\w+|entered|entry|updated|modified|report\w*|approv\w+|verif\w+"
    r"|inspect\w+|invoice\w*|paid|request\w*|order\w*|raised|previous|prev|commission\w*|rain)\b"
)
_END = re.compile(r"\b(end(ed)?|to|until|till|finish(ed)?|stop|bis|fin)\b")
_ACTUAL = re.compile(r"\b(actual|done|complet\w+|cleaned|washed|executed|performed|ist)\b")
_START = re.compile(r"\b(start(ed)?|from|begin|began|von|inicio)\b")
_CYCLE = re.compile(
    r"\d|\b(first|second|third|fourth|i+|iv|jan|feb|mar|apr|may|ju[nl]|aug|sep|oct|nov|dec)"
)


@dataclass(frozen=True)
class LogColumns:
    named: dict[str, str]
    """By role, but for the dates."""
    cycles: list[tuple[str, str | None]]
    """For each wash that a row can hold, the column of its first day and that of its last."""
    planned: list[str] = field(default_factory=list)
    """Columns of planned dates, beside those of the actual ones."""

    def used(self) -> set[str]:
        return {*self.named.values(), *(name for pair in self.cycles for name in pair if name)}


def with_plots_down(table: RawTable, known: Sequence[str]) -> RawTable:
    """A log with a row for each day and a column for each plot, as a row for each mark."""
    across = [name for name in table.columns if matching_plot(name, known)]
    if not across or "value" in table.frame or _by_name(table, "plot", set()):
        return table
    others = [name for name in table.columns if name not in across]
    long = table.frame.melt(others, across, "plot", "value").dropna(subset="value")
    return replace(table, frame=long.astype(object), rearranged=True)


def find_columns(table: RawTable, mapping: Mapping[str, str]) -> LogColumns:
    mapped = _mapped(table, mapping)
    dates = [name for name in table.columns if name not in mapped and _holds_dates(table, name)]
    named = {role: name for name, role in mapped.items() if role in _NAMES}
    for role in _NAMES:
        taken = {*mapped, *dates, *named.values()}
        if role not in named and (name := _by_name(table, role, taken)):
            named[role] = name
    _take_by_content(table, named, {*mapped, *dates})
    if "plot" not in named:
        raise InputError(
            f"The table has no 'plot' column. Its columns are {listed(table.columns)}. "
            "Name the one that holds the plots with --map 'COLUMN=plot'."
        )
    starts = [name for name, role in mapped.items() if role == "date"]
    ends = [name for name, role in mapped.items() if role == "end_date"]
    if starts:
        ends = ends or [name for name in dates if _END.search(words(name)) and len(starts) == 1]
        return LogColumns(
            named, _paired(starts, ends), [n for n in dates if _PLANNED.search(words(n))]
        )
    return _with_dates(table, named, dates, ends)


def _mapped(table: RawTable, mapping: Mapping[str, str]) -> dict[str, str]:
    mapped = {}
    for wanted, role in mapping.items():
        if role not in ROLES:
            raise InputError(f"'{role}' is not part of a wash log. Use one of {', '.join(ROLES)}.")
        mapped[table.require(wanted)] = role
    return mapped


def _by_name(table: RawTable, role: str, taken: set[str]) -> str | None:
    free = [name for name in table.columns if name not in taken]
    if role == "share" and (found := [n for n in free if "%" in n and _ACTUAL.search(words(n))]):
        return found[0]
    if role == "status":
        free = [name for name in free if "%" not in name]
    if role == "plot":
        free = [name for name in free if not re.search(r"(?i)\b(ha|m2|m²|acres?)\b", name)]
    matches = (name for form in _NAMES[role] for name in free if re.fullmatch(form, words(name)))
    return next(matches, None)


def _take_by_content(table: RawTable, named: dict[str, str], taken: set[str]) -> None:
    """A grid's marks are ticks or counts of modules; and words such as "Cancelled" are a status."""
    marks = [name for name in table.columns if name == "value" or name == named.get("status")]
    for name in marks:
        numbers = pd.to_numeric(table.frame[name], errors="coerce")
        if numbers.max() > 1 and "modules" not in named and name not in taken:
            named.pop("status", None)
            named["modules"] = name
        elif name not in taken:
            named.setdefault("status", name)
    for name in table.columns:
        cells = table.text(name).dropna().unique()[:50]
        is_free = name not in taken and name not in named.values() and "status" not in named
        says = [status_of(cell) for cell in cells if len(cell) > 3]
        if is_free and says and all(says) and len(says) == len(cells):
            named["status"] = name


def _holds_dates(table: RawTable, name: str) -> bool:
    cells = table.text(name).dropna().head(200)
    dated = cells.map(lambda cell: is_date(cell) and not re.match(r"\d\d?:\d\d", cell))
    is_named = bool(re.search(r"\b(date|datum|fecha)\b", words(name)))
    numbered = cells.str.fullmatch(r"[3-6]\d{4}(\.\d+)?|(19|20)\d{6}|1\d{9}")
    by_number = (is_named or is_time_name(name) or "cycle" in words(name)) and numbered.any()
    is_remark = re.fullmatch(_NAMES["remark"][0], words(name))
    return bool(dated.any() and not is_remark) or bool(by_number) or (is_named and cells.empty)


def _with_dates(
    table: RawTable, named: dict[str, str], dates: list[str], ends: list[str]
) -> LogColumns:
    def having(form: re.Pattern[str], names: list[str]) -> list[str]:
        return [name for name in names if form.search(words(name))]

    planned = having(_PLANNED, dates)
    real = [name for name in dates if name not in planned]
    real = [name for name in real if name not in having(_CLERICAL, real)] or (
        [] if planned else real[:1]
    )
    if not real and planned and "status" in named:
        real, planned = planned, []
    elif not real and planned:
        raise _ask_about(planned[0], "holds planned dates. Were the plots cleaned on those days?")
    if not real:
        return LogColumns(named, [])
    actual, begun = having(_ACTUAL, real), having(_START, real)
    ends = ends or having(_END, real) or (begun and [name for name in actual if name not in begun])
    starts = [name for name in real if name not in ends]
    if not starts:
        return LogColumns(named, [(name, None) for name in ends], planned)
    if done := having(_ACTUAL, starts):
        # Beside "Actual date", a plain date is the plan.
        planned += [name for name in starts if name not in done and not _CYCLE.search(words(name))]
        starts = [name for name in starts if name not in planned]
    others = [name for name in starts if not _CYCLE.search(words(name))]
    if len(starts) > 1 and len(others) > 1:
        raise _ask_about(
            others[1], f"holds dates, as '{others[0]}' does. Are they of cleanings?", others[0]
        )
    return LogColumns(named, _paired(starts, ends), planned)


def _paired(starts: list[str], ends: list[str]) -> list[tuple[str, str | None]]:
    if ends and len(ends) != len(starts):
        raise InputError(
            f"The end dates {listed(ends)} do not pair up with the dates {listed(starts)}. "
            "Say what each holds with --map 'COLUMN=date', 'COLUMN=end_date' or 'COLUMN=ignore'."
        )
    return list(zip_longest(starts, ends))


def _ask_about(name: str, problem: str, beside: str = "") -> OpenQuestionError:
    choices = {"date": "Yes, plots were cleaned on these days", "ignore": "No, leave it out"}
    if beside:
        choices["end_date"] = f"They are the last days of those that start on '{beside}'"
    option = " or ".join(f"--map '{name}={role}'" for role in choices)
    return OpenQuestionError(
        Question("unit", f"The column '{name}' {problem}", option, name, choices)
    )
