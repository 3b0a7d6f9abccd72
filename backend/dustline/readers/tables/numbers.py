"""Cells to numbers: decimal commas, thousands marks, units in cells and marks for no value."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dustline.readers.questions import OpenQuestionError, Question
from dustline.readers.tables.raw import RawTable
from dustline.readers.units import is_unit

_MISSING = re.compile(
    r"(?i)n[./]?[ad]\.?|#n/a|nan\w*|none|null|nil|missing|no ?data|[-–—*?.]+|<na>|undefined|m"
)
_PLAIN = re.compile(r"-?[0-9.,]{0,40}[0-9]")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    # Indian usage groups by two digits above the thousands: 12,34,567.
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?"),
}
_MULTIPLES = [{base: 1, f"k{base}": 1e3, f"M{base}": 1e6, f"G{base}": 1e9} for base in ("W", "Wh")]
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d)\s*([^\d\s.,].*)")


@dataclass(frozen=True)
class Numbers:
    values: pd.Series
    unreadable: pd.Series
    """The cells that are neither a number nor a mark for no value."""
    unit: str
    """The unit typed beside the numbers, if any."""


def is_no_value(cell: str) -> bool:
    text = cell.strip()
    return (
        not text
        or bool(_MISSING.fullmatch(text))
        or text.lower() in ("tbd", "tbc", "unknown", "<null>")
    )


def read_numbers(table: RawTable, column: str, decimal: str | None = None) -> pd.Series:
    """A column as floats, NaN where it has no number."""
    return parse_numbers(table, table.frame[column], decimal).values


def parse_numbers(table: RawTable, cells: pd.Series, decimal: str | None = None) -> Numbers:
    if cells.dtype == float:
        return Numbers(cells.where(np.isfinite(cells)), cells.iloc[:0], "")
    codes, distinct = pd.factorize(cells)
    values = np.full(len(distinct) + 1, np.nan)
    texts: dict[int, str] = {}
    for position, cell in enumerate(distinct.tolist()):
        if not isinstance(cell, str):
            values[position] = cell
        elif _PLAIN.fullmatch(cell):
            texts[position] = cell
        elif not _MISSING.fullmatch(cell):
            texts[position] = _tidied(cell)
    unit, factors = _strip_unit(texts)
    mark = decimal or _decimal_mark(table, str(cells.name), texts.values())
    for position, text in texts.items():
        values[position] = _number(text, mark) * factors.get(position, 1)
    values[~np.isfinite(values)] = np.nan
    failed = [position for position in np.flatnonzero(np.isnan(values)) if position in texts]
    return Numbers(pd.Series(values[codes], cells.index), cells[np.isin(codes, failed)], unit)


def packable(frame: pd.DataFrame) -> dict[str, str]:
    """The columns of many different numbers whose decimal mark is beyond doubt, with that mark.

    As text, each such cell takes eight times the memory of a number.
    """
    marks = {}
    for name in frame.columns:
        cells = frame[name].dropna().unique()
        sample = [cell for cell in cells[:: max(1, len(cells) // 300)] if isinstance(cell, str)]
        if len(cells) < len(frame) / 50 or sum(
            map(bool, map(_PLAIN.fullmatch, sample))
        ) < 0.9 * len(sample):
            continue
        mark = _evident_mark(cells[:5000])
        if mark or not any(re.search(r"[.,]|^0\d|\d{15}", cell) for cell in sample):
            marks[name] = mark or ""
    return marks


def packed(frame: pd.DataFrame, marks: dict[str, str]) -> pd.DataFrame:
    """The frame with the plain numbers of these columns as floats. Other cells stay as they are."""
    columns = {name: frame[name].to_numpy(copy=True) for name in frame.columns}
    for name in marks.keys() & {name for name, cells in columns.items() if cells.dtype == object}:
        mark = marks[name]
        is_plain = re.compile(rf"-?[0-9]+([{mark}][0-9]+)?" if mark else r"-?[0-9]+").fullmatch
        codes, distinct = pd.factorize(columns[name])
        cells = [
            cell
            if not isinstance(cell, str)
            else float(cell.replace(",", "."))
            if is_plain(cell)
            else np.nan
            if _MISSING.fullmatch(cell)
            else cell
            for cell in distinct.tolist()
        ]
        kind = object if any(isinstance(cell, str) for cell in cells) else float
        columns[name] = np.array([*cells, np.nan], dtype=kind)[codes]
    return pd.DataFrame(
        {name: pd.Series(cells, frame.index, cells.dtype) for name, cells in columns.items()}
    )


def _tidied(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell[:60]).replace("−", "-").removeprefix("'")
    text = re.sub(r"^\(([\d., ]+)\)$|^([\d., ]+)-$", r"-\1\2", text)  # accountants' negatives
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)


def _strip_unit(texts: dict[int, str]) -> tuple[str, dict[int, float]]:
    """Remove the commonest unit from the cells, and give the factor that brings each into it.

    Dashboards switch between kW and MW from cell to cell. One in any other unit stays unreadable.
    """
    split = {
        position: match
        for position, text in texts.items()
        if not _PLAIN.fullmatch(text)
        and (match := _WITH_UNIT.fullmatch(text))
        and is_unit(match[2])
    }
    if len(split) <= len(texts) / 2:
        return "", {}
    unit = Counter(match[2] for match in split.values()).most_common(1)[0][0]
    sizes = next((kind for kind in _MULTIPLES if unit in kind), {unit: 1})
    factors = {
        at: sizes[match[2]] / sizes[unit] for at, match in split.items() if match[2] in sizes
    }
    texts.update({position: split[position][1] for position in factors})
    return unit, factors


def _number(text: str, mark: str) -> float:
    for tried in (mark, "," if mark == "." else "."):
        if _WRITTEN_WITH[tried].fullmatch(text):
            plain = text.replace(",", "") if tried == "." else text.replace(".", "")
            try:
                return float(plain.replace(",", "."))
            except ValueError:
                break
    return np.nan


def _evident_mark(texts: Iterable[object]) -> str | None:
    votes: Counter[str] = Counter()
    for text in texts:
        if isinstance(text, str) and ("." in text or "," in text):
            fitting = [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(text[:60])]
            if len(fitting) == 1 and text[-1].isdigit():
                votes[fitting[0]] += 1
            if votes.total() > 200:
                break
    return votes.most_common(1)[0][0] if votes else None


def _decimal_mark(table: RawTable, column: str, texts: Iterable[str]) -> str:
    """1,234 is settled by the column's other numbers, then by the other columns, then by asking."""
    if mark := _evident_mark(texts):
        return mark
    doubtful = next((text for text in texts if _EITHER_WAY.fullmatch(text)), None)
    if doubtful is None or ("." in doubtful and table.separator == ","):
        return "."
    sample = table.frame.iloc[:: max(1, table.frame.size // 50_000)]
    if mark := _evident_mark(sample.to_numpy().ravel()):
        return mark
    if "." in doubtful and table.separator != ";":
        return "."
    raise OpenQuestionError(
        Question(
            "decimal",
            f"Numbers such as {doubtful} in '{column}' can be read two ways. "
            "Which is the decimal mark?",
            "--decimal point or --decimal comma",
            choices={".": "A point: 1,234.5", ",": "A comma: 1.234,5"},
        )
    )
