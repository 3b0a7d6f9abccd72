"""Every CSV that Dustline writes. No text in it can be taken for a formula by a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    import pandas as pd

Rows = Iterable[Sequence[Any]]

# Where the list separator is a semicolon, a spreadsheet also starts a cell in mid-text.
_FORMULA_START = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@＝＋－＠])')
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(stream: TextIO, columns: Sequence[str], rows: Rows, newline: str = "\n") -> None:
    """None and NaN are written as empty cells."""
    writer = csv.writer(stream, lineterminator=newline)
    writer.writerow(map(_guarded, columns))
    writer.writerows(["" if cell != cell else _guarded(cell) for cell in row] for row in rows)


def csv_text(columns: Sequence[str], rows: Rows, newline: str = "\n") -> str:
    text = io.StringIO()
    write_csv(text, columns, rows, newline)
    return text.getvalue()


def frame_text(frame: "pd.DataFrame", float_format: str | None = None) -> str:
    """The frame's columns, without its index."""
    safe = frame.rename(columns=_guarded)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":
            column = frame.iloc[:, position].astype(object)
            changed = {text: new for text in column.unique() if (new := _guarded(text)) is not text}
            if changed:
                safe.isetitem(position, column.replace(changed))
    return safe.to_csv(index=False, lineterminator="\n", float_format=float_format)


def _guarded(cell: Any) -> Any:
    """An apostrophe makes a spreadsheet read what follows as text. Numbers stay numbers."""
    if isinstance(cell, str) and _FORMULA_START.search(cell) and not _NUMBER.fullmatch(cell):
        return _FORMULA_START.sub("'", cell)
    return cell
