"""Whether each row's wash was done, by all that its statuses and remarks say."""

import re
from collections.abc import Mapping

import pandas as pd

from dustline.readers.cleanings.cells import (
    Status,
    is_other_work,
    names_cleaning,
    says_not_done,
    status_of,
)
from dustline.readers.cleanings.columns import LABOUR, NEGATED, REMARK, LogColumns
from dustline.readers.names import words
from dustline.readers.questions import OpenQuestionError, Question
from dustline.readers.tables import RawTable

EMPTY_STATUS = "(empty)"

_ANSWERS: dict[str, Status] = {"done": "done", "ignore": "not done"}
_ACTIVITY = re.compile(r"\b(activity|task|job|work|type|description)\b")
_KIND_OF_WORK = re.compile(r"((type|nature) of )?(activity|task|job|work)( (type|name|done))?")


def read_statuses(
    table: RawTable, columns: LogColumns, rows: pd.DataFrame, assign: Mapping[str, str]
) -> pd.DataFrame:
    """`denied_by` names the column that says a wash was not done; `confirmed` is for the opposite.

    `rows` has `counted`, where a row says how much was cleaned, and `in_use`, where it matters.
    """
    denied_by = pd.Series(None, rows.index, dtype=object)
    confirmed = pd.Series(False, rows.index)
    doubts: list[tuple[str, pd.Series]] = []
    for name in [*columns.statuses, *columns.notes]:
        cells = table.labels(name).fillna(EMPTY_STATUS)
        spelled = list(cells.unique())
        if spelled == [EMPTY_STATUS]:
            continue
        is_status = name in columns.statuses
        meanings = (_as_statuses if is_status else _as_notes)(name, spelled)
        answered = {
            cell: _ANSWERS[assign[cell]] for cell in spelled if assign.get(cell) in _ANSWERS
        }
        if not is_status:
            answered = {cell: answered[cell] for cell in answered if meanings[cell] != "nothing"}
        said = cells.map(meanings | answered)
        if not is_status:
            # Against a status or a count, a denial raises a question and a mere doubt does not.
            is_firm = (confirmed | rows["counted"]) & ~cells.isin(answered)
            said = said.mask(is_firm & (said == "doubt"), "nothing")
            said = said.mask(is_firm & (said == "not done"), "doubt")
            said = said.mask(said == "other work", "not done")
            # A status says that the work was done, but not that it was a wash.
            said = said.mask(said == "unknown work", "doubt")
        denied_by = denied_by.mask(denied_by.isna() & (said == "not done"), name)
        confirmed |= said.isin(["done", "partly"])
        doubts.append((name, cells[(said == "doubt") | ((said == "partly") & ~rows["counted"])]))
    is_open = rows["in_use"] & denied_by.isna()
    if questions := [
        _ask(name, cell) for name, cells in doubts for cell in cells[is_open].unique()
    ]:
        raise OpenQuestionError(*questions[:10])
    return pd.DataFrame({"denied_by": denied_by, "confirmed": confirmed})


def _as_statuses(name: str, cells: list[str]) -> dict[str, str]:
    if NEGATED.search(words(name)):
        # Under "Cancelled" or "Reason not done", anything but a plain no calls the wash off.
        is_no = re.compile(rf"(?i)no?|false|0|nil|none|n/?a|nein|-+|{re.escape(EMPTY_STATUS)}")
        return {cell: "nothing" if is_no.fullmatch(cell) else "not done" for cell in cells}
    if {cell.lower() for cell in cells} - {EMPTY_STATUS} == {"x"}:
        return {cell: "not done" if cell == EMPTY_STATUS else "done" for cell in cells}
    return {cell: status_of(cell) or "doubt" for cell in cells}


def _as_notes(name: str, cells: list[str]) -> dict[str, str]:
    is_remark, is_activity = bool(REMARK.fullmatch(words(name))), _ACTIVITY.search(words(name))
    # Where some rows name their work as cleaning, the others may be of any work.
    lists_work = _KIND_OF_WORK.fullmatch(words(name)) and any(map(names_cleaning, cells))
    # Robots need no workers, so none is a doubt only among rows that have some.
    counts_workers = LABOUR.fullmatch(words(name)) and {*cells} - {"0", EMPTY_STATUS}

    def meaning(cell: str) -> str:
        if is_activity and is_other_work(cell):
            return "other work"
        if (is_denied := says_not_done(cell, is_remark=is_remark)) is not False:
            return "not done" if is_denied else "doubt"
        is_unnamed = lists_work and cell != EMPTY_STATUS and not names_cleaning(cell)
        return (
            "unknown work"
            if is_unnamed
            else "doubt"
            if counts_workers and cell == "0"
            else "nothing"
        )

    return {cell: meaning(cell) for cell in cells}


def _ask(name: str, cell: str) -> Question:
    which = "marked" if name == "value" else f"whose '{name}' is"
    return Question(
        "name",
        f"Were the plots cleaned in the rows {which} '{cell[:60]}'?",
        f"--assign '{cell}=done' or --assign '{cell}=ignore'",
        cell,
        {"done": "Yes", "ignore": "No, leave them out"},
    )
