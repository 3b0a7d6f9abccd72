"""A table as its file has it, before anything is interpreted."""

import re
from dataclasses import dataclass, field

import pandas as pd

from dustline.errors import InputError
from dustline.readers.names import key, split_unit, tidy_label
from dustline.readers.questions import LeftOut, listed
from dustline.readers.units import is_unit

_TITLE_UNIT = re.compile(
    r"(?i)[(\[]([^()\[\]]{1,12})[)\]]|\b(?:units? ?[:=]|in) ?([^\s,;]{2,12}|(?<= )W\b)"
)


@dataclass
class RawTable:
    """Cells are stripped text, numbers where the file types them or is long, or NaN where empty.

    The frame's index is the row number in the file.
    """

    frame: pd.DataFrame
    container: str
    separator: str = ""
    units: dict[str, str] = field(default_factory=dict)
    """What a row of units says, by column."""
    preamble: list[list[str]] = field(default_factory=list)
    """Every row above the data, the header included."""
    sections: dict[str, tuple[int, int]] = field(default_factory=dict)
    """Where several tables are stacked: the first and last row that each column covers."""
    sheets: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    sheets_read: list[str] = field(default_factory=list)
    rearranged: bool = False
    """Whether the frame's rows are no longer the file's, so that their numbers mean nothing."""

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    def find(self, *names: str) -> str | None:
        """The column with the first of these names, whatever its case, spaces and unit."""
        for name in names:
            if name in self.frame:
                return name
            for column in self.columns:
                if key(column) == key(name):
                    return column
        return None

    def require(self, *names: str) -> str:
        column = self.find(*names)
        if column is None:
            raise InputError(
                f"The table has no '{names[0]}' column. Its columns are {listed(self.columns)}."
            )
        return column

    def text(self, column: str) -> pd.Series:
        """A column as text, so that a spreadsheet's 7.0 and a CSV's 7 name the same thing."""
        cells = self.frame[column]
        if self.separator and pd.api.types.infer_dtype(cells) == "string":
            return cells
        return cells.map(as_text, na_action="ignore").astype(object)

    def labels(self, column: str) -> pd.Series:
        """A column of names, such as those of plots."""
        names = self.text(column)
        return names.map(
            {name: tidy_label(name) or None for name in names.dropna().unique()}
        ).astype(object)

    def unit(self, column: str) -> str:
        return split_unit(column)[1] or self.units.get(column, "")

    def title_unit(self) -> str:
        """The one unit that the title names, for columns that state none."""
        names = set(self.columns)
        above = [
            row for row in self.preamble if not names.intersection(row) and sum(map(bool, row)) < 4
        ]
        text = " ".join(cell for row in above for cell in row)[:20_000]
        # A plant's size, as in "Dune (50 MW)", is no unit.
        units = {unit for pair in _TITLE_UNIT.findall(text) for unit in pair if is_unit(unit)}
        return units.pop() if len(units) == 1 else ""


def as_text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
