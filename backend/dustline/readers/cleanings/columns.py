"""Which of a wash log's columns say where, when, how and how much."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from dustline.errors import InputError
from dustline.readers.cleanings.cells import plots_in, status_of
from dustline.readers.names import is_time_name, words
from dustline.readers.questions import OpenQuestionError, Question, listed
from dustline.readers.tables import RawTable
from dustline.readers.tables.header import is_date

ROLES = (
    *("plot", "date", "end_date", "method", "status", "share", "modules", "total_modules"),
    *("capacity", "cost", "water_litres", "ignore"),
)

_DONE = r"(cleaned|washed|done|completed?|covered|achieved|limpi\w+|limpos|gereinigte?|nettoyes)"
MODULES = re.compile(r"\b(modul(e|es|os|i)|pane(ls?|les|is)|panneaux)\b")
_NUMBER_OF = r"((no|nos|number|count|qty|anzahl|n|numero) (of |de )?)?"
# Only modules have a known size. Of the others, a count tells a day without work, or a share.
_COUNTED = (
    rf"{_NUMBER_OF}(pv |solar )?({MODULES.pattern}|tables|rows|strings|trackers)"
    r"( (count|nos?|qty))?"
)
_WHOLE = rf"({_COUNTED}|area( m 2| sqm| ha)?)"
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
    "share": (
        r"share( of plot)?|fraction|portion|coverage|(cum\w* )?progress|completion",
        rf"(percent\w*|pct)( {_DONE})?",
    ),
    "modules": (
        rf"(total |actual )?({_COUNTED} {_DONE}|{_DONE} {_COUNTED})( today| nos?)?",
        rf"actual {_COUNTED}|{_NUMBER_OF}{_DONE}( qty| nos?)?|actual( qty)?",
        rf"area {_DONE}( in)? (m 2|sqm|ha)",
        rf"{_COUNTED}|qty|quantity",
    ),
    "total_modules": (
        rf"(total|installed) {_WHOLE}|{_COUNTED} (total|installed|in \w+)",
        _COUNTED,
    ),
    "capacity": (rf"(capacity |dc )?([km]wp? {_DONE}|{_DONE} (capacity )?[km]wp?)",),
    "cost": (r"(total |cleaning )?cost( (?!per)[a-z]{2,3})?",),
    "water_litres": (r"water( used| consumed| consumption)?( in)? (l|lit(re|er)s?|ltrs?|kl|m 3)",),
}
_STATUS = re.compile(
    r"(\w+ ){0,2}status( \w+)?|state|stage|progress|result|outcome|estado|estatus|situacao|statut"
    rf"|etat|stato|durum|状态|(is |was |work |cleaning |wash )?({_DONE}|executed|performed|finished"
    r"|carried out|erledigt|realizad[oa])( y n| yes no)?"
)
NEGATED = re.compile(r"\b(cancel\w*|skipped|postponed|deferred|missed|aborted|not (done|clean\w*))")
REMARK = re.compile(
    r"(\w+ )?(remarks?|comments?|notes?|notas?|reason|observa\w+|bemerkung\w*|comentarios?"
    r"|remarques?|details|备注)"
)
LABOUR = re.compile(
    rf"{_NUMBER_OF}(man ?power|workers|labou?r(ers|s)?|crew size)( deployed| nos?)?"
)
_PLANNED = re.compile(
    r"\b(plan(?!t)\w*|sched\w*|due|target|next|propos\w+|expected|tentative|forecast|estimated"
    r"|geplant\w*|soll\w*|programad\w+|programmat\w+|previst\w+|prevue?|agendad\w+)\b|计划"
)
_CLERICAL = re.compile(
    r"\b(time ?stamp|created|submit\w+|entered|entry|updated|modified|report\w*|approv\w+|verif\w+"
    r"|inspect\w+|invoice\w*|paid|request\w*|order\w*|raised|previous|prev|commission\w*|rain)\b"
)
# Steps that follow a wash can be pending though it was done, and a few rows can be left out of it.
_PAPERWORK = re.compile(
    r"\b(pay\w*|paid|invoic\w+|bill\w*|permit|ptw|inspect\w+|quality|qc|audit|verif\w+"
    r"|(modules|panels|rows|tables|strings) (skipped|missed|not \w+))\b"
)
_OF_THE_WASH = re.compile(r"((work|job|cleaning|wash) )?status")
_END = re.compile(
    r"\b(end(ed?)?|to|until|till|finish(ed)?|stop|bis|fi[nm]|fine|final|termino|hasta)\b|结束"
)
_ACTUAL = re.compile(
    r"\b(actual|done|complet\w+|cleaned|washed|executed|performed|ist|re[ae]l(le)?|realiz\w+"
    r"|e[jx]ecu\w+)\b|实际"
)
_START = re.compile(r"\b(start(ed)?|from|beginn?|began|von|ini[cz]io|debut|desde)\b|开始")
_CYCLE = re.compile(
    r"\d|\b(first|second|third|fourth|i+\b|iv\b|jan|feb|mar|apr|may|ju[nl]|aug|sep|oct|nov|dec)"
)


@dataclass(frozen=True)
class LogColumns:
    named: dict[str, str]
    """By role, but for the dates."""
    cycles: list[tuple[str, str | None]]
    """For each wash that a row can hold, the column of its first day and that of its last."""
    planned: list[str] = field(default_factory=list)
    """Columns of planned dates, beside those of the actual ones."""

    statuses: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Other columns of text, in which a crew may say that a wash did not happen."""

    def used(self) -> set[str]:
        dates = (name for pair in self.cycles for name in pair if name)
        remarks = (name for name in self.notes if REMARK.fullmatch(words(name)))
        return {*self.named.values(), *self.statuses, *dates, *remarks}


def find_columns(table: RawTable, mapping: Mapping[str, str], known: Sequence[str]) -> LogColumns:
    mapped = _mapped(table, mapping)
    dates = [name for name in table.columns if name not in mapped and holds_dates(table, name)]
    named = {role: name for name, role in mapped.items() if role in _NAMES}
    statuses = [name for name, role in mapped.items() if role == "status"]

    def free() -> list[str]:
        taken = {*mapped, *dates, *statuses, *named.values()}
        return [name for name in table.columns if name not in taken]

    if "plot" not in named:
        named["plot"] = _plot_column(table, free(), known)
    found = [name for name in free() if _is_status(table, name)]
    # Beside the wash's own status, that of a robot or an approval does not count.
    own = [name for name in found if _OF_THE_WASH.fullmatch(words(name))]
    others = [name for name in found if own and name not in own and not NEGATED.search(words(name))]
    mapped |= dict.fromkeys(others, "ignore")
    statuses += [name for name in found if name not in others]
    if "value" in free():  # the marks of a grid, where they are not ticks
        named.setdefault("modules", "value")
    for role in _NAMES:
        if role not in named and (name := by_name(table, role, {*table.columns} - {*free()})):
            named[role] = name
    notes = [
        name
        for name in filter(None, [*free(), named.get("method")])
        if not _PAPERWORK.search(words(name))
        and (not _is_numeric(table, name) or LABOUR.fullmatch(words(name)))
    ]
    starts = [name for name, role in mapped.items() if role == "date"]
    ends = [name for name, role in mapped.items() if role == "end_date"]
    columns = LogColumns(named, [], statuses=statuses, notes=notes)
    if starts:
        ends = ends or [name for name in dates if _END.search(words(name)) and len(starts) == 1]
        planned = [name for name in dates if _PLANNED.search(words(name))]
        return replace(columns, cycles=_paired(starts, ends), planned=planned)
    return _with_dates(table, columns, dates, ends)


def _plot_column(table: RawTable, free: list[str], known: Sequence[str]) -> str:
    """By its name; or, where that one names no plot, by its cells."""

    def names_plots(name: str) -> bool:
        cells = table.labels(name).dropna().unique()[:30]
        return any({*plots_in(cell, known, {})} <= {*known} for cell in cells)

    titled = by_name(table, "plot", {*table.columns} - {*free})
    # Any column of small numbers would pass for numbered blocks.
    worded = [name for name in free if not _is_numeric(table, name)]
    found = next(filter(names_plots, filter(None, [titled, *worded])), titled)
    if found is None:
        raise InputError(
            f"The table has no 'plot' column. Its columns are {listed(table.columns)}. "
            "Name the one that holds the plots with --map 'COLUMN=plot'."
        )
    return found


def _is_numeric(table: RawTable, name: str) -> bool:
    cells = table.text(name).dropna().head(200)
    return bool(cells.str.fullmatch(r"[\d., ]+%?").mean() >= 0.5)


def _is_status(table: RawTable, name: str) -> bool:
    """By its name, unless it holds amounts; or by a word such as "Completed" among its cells."""
    title, cells = words(name), table.text(name).dropna().unique()[:50]
    if _PAPERWORK.search(title) or REMARK.fullmatch(title) or "%" in name:
        return False
    if _is_numeric(table, name) and not {*cells} <= {"0", "1"}:
        return title.endswith("status")
    if name == "value" or _STATUS.fullmatch(title) or NEGATED.search(title):
        return True
    worded = (cell for cell in cells if len(cell) > 3 and cell.lower() != "true")
    return not _CLERICAL.search(title) and any(status_of(cell) == "done" for cell in worded)


def _mapped(table: RawTable, mapping: Mapping[str, str]) -> dict[str, str]:
    mapped = {}
    for wanted, role in mapping.items():
        if role not in ROLES:
            raise InputError(f"'{role}' is not part of a wash log. Use one of {', '.join(ROLES)}.")
        mapped[table.require(wanted)] = role
    return mapped


def by_name(table: RawTable, role: str, taken: set[str]) -> str | None:
    free = [name for name in table.columns if name not in taken]
    if role == "share" and (found := [n for n in free if "%" in n and _ACTUAL.search(words(n))]):
        return found[0]
    if role == "plot":
        free = [name for name in free if not re.search(r"(?i)\b(ha|m2|m²|sqm|acres?)\b", name)]
    matches = (
        name
        for form in _NAMES[role]
        for name in free
        if re.fullmatch(form, words(name)) or re.fullmatch(form, words_with_unit(table, name))
    )
    if role.endswith("modules"):
        # "Rows" may as well list which were cleaned.
        matches = (n for n in matches if MODULES.search(words(n)) or _is_numeric(table, n))
    return next(matches, None)


def words_with_unit(table: RawTable, name: str) -> str:
    """A unit in the row under the header counts as part of the name."""
    return words(f"{name} {table.units.get(name, '')}")


def holds_dates(table: RawTable, name: str) -> bool:
    cells = table.text(name).dropna().head(200)
    dated = cells.map(lambda cell: is_date(cell) and not re.match(r"\d\d?:\d\d", cell))
    is_named = bool(re.search(r"\b(date|datum|fecha)\b", words(name)))
    numbered = cells.str.fullmatch(r"[3-6]\d{4}(\.\d+)?|(19|20)\d{6}|1\d{9}")
    is_timed = is_time_name(name) or re.search(
        r"\b(cycle|start\w*|end\w*|finish\w*|on)\b", words(name)
    )
    by_number = (is_named or is_timed) and numbered.any()
    is_remark = REMARK.fullmatch(words(name))
    return bool(dated.any() and not is_remark) or bool(by_number) or (is_named and cells.empty)


def _with_dates(
    table: RawTable, columns: LogColumns, dates: list[str], ends: list[str]
) -> LogColumns:
    def having(form: re.Pattern[str], names: list[str]) -> list[str]:
        return [name for name in names if form.search(words(name))]

    planned = having(_PLANNED, dates)
    real = [name for name in dates if name not in planned]
    real = [name for name in real if name not in having(_CLERICAL, real)] or (
        [] if planned else real[:1]
    )
    title = words(
        " ".join(cell for row in table.preamble[:-1] for cell in row if sum(map(bool, row)) < 3)
    )
    is_schedule = _PLANNED.search(title) and not re.search(r"\b(actual|log|record|report)", title)
    if is_schedule and not having(_ACTUAL, real) and "modules" not in columns.named:
        real, planned = [], planned + real
    if not real and planned and columns.statuses:
        real, planned = planned, []
    elif not real and planned:
        problem = "holds planned dates. Were the plots cleaned on those days?"
        starts = [name for name in planned if name not in having(_END, planned)] or planned
        raise OpenQuestionError(*(_ask_about(name, problem) for name in starts[:12]))
    if not real:
        return columns
    actual, begun = having(_ACTUAL, real), having(_START, real)
    ends = ends or having(_END, real) or (begun and [name for name in actual if name not in begun])
    starts = [name for name in real if name not in ends]
    if not starts:
        return replace(columns, cycles=[(name, None) for name in ends], planned=planned)
    if done := having(_ACTUAL, starts):
        # Beside "Actual date", a plain date is the plan.
        planned += [name for name in starts if name not in done and not _CYCLE.search(words(name))]
        starts = [name for name in starts if name not in planned]
    others = [name for name in starts if not _CYCLE.search(words(name))]
    if len(starts) > 1 and len(others) > 1:
        problem = f"holds dates, as '{others[0]}' does. Are they of cleanings?"
        raise OpenQuestionError(_ask_about(others[1], problem, others[0]))
    return replace(columns, cycles=_paired(starts, ends), planned=planned)


def _paired(starts: list[str], ends: list[str]) -> list[tuple[str, str | None]]:
    if ends and len(ends) != len(starts):
        raise InputError(
            f"The end dates {listed(ends)} do not pair up with the dates {listed(starts)}. "
            "Say what each holds with --map 'COLUMN=date', 'COLUMN=end_date' or 'COLUMN=ignore'."
        )
    return list(zip_longest(starts, ends))


def _ask_about(name: str, problem: str, beside: str = "") -> Question:
    choices = {"date": "Yes, plots were cleaned on these days", "ignore": "No, leave it out"}
    if beside:
        choices["end_date"] = f"They are the last days of those that start on '{beside}'"
    option = " or ".join(f"--map '{name}={role}'" for role in choices)
    return Question("unit", f"The column '{name}' {problem}", option, name, choices)
