"""Rows as their files had them, and what a row that is sent again does to its earlier self."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic_core import from_json, to_json


@dataclass(frozen=True, eq=False)
class Rows:
    """`FeedRows` describes the arrays. Empty cells are NaN."""

    columns: list[str]
    cells: NDArray[np.object_]
    seconds: NDArray[np.int64]
    repeat: NDArray[np.int64]
    modified: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.seconds)

    def where(self, keep: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return type(self)(
            self.columns,
            self.cells[keep],
            self.seconds[keep],
            self.repeat[keep],
            self.modified[keep],
        )

    def with_columns(self, columns: list[str]) -> Self:
        if columns == self.columns:
            return self
        cells = np.full((len(self), len(columns)), np.nan, dtype=object)
        for position, name in enumerate(columns):
            if name in self.columns:
                cells[:, position] = self.cells[:, self.columns.index(name)]
        return type(self)(columns, cells, self.seconds, self.repeat, self.modified)

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.cells, np.arange(len(self)) + 2, self.columns, dtype=object)

    def identities(self, labels: Sequence[str]) -> NDArray[np.intp]:
        """Equal for rows of one time and one inverter, and in the order in which to read them.

        The hour that comes twice in autumn is told apart by order, so its repeats follow it.
        """
        keys = [self.seconds // 3600, self.repeat, self.seconds]
        for name in labels:
            if name in self.columns:
                keys.append(np.unique(self.column(name).astype(str), return_inverse=True)[1])
        return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()

    def column(self, name: str) -> NDArray[np.object_]:
        return self.cells[:, self.columns.index(name)]

    def has_cells_of(self, other: "Rows") -> bool:
        mine, theirs = self.cells, other.with_columns(self.columns).cells
        if mine.shape != theirs.shape:
            return False
        return bool(((mine == theirs) | (pd.isna(mine) & pd.isna(theirs))).all())

    def pack(self) -> bytes:
        arrays = {name: np.asarray(array).tolist() for name, array in vars(self).items()}
        return zlib.compress(to_json(arrays, inf_nan_mode="null", fallback=str), 1)

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        stored = from_json(zlib.decompress(data))
        cells = np.array(stored["cells"], dtype=object)
        cells[pd.isna(cells)] = np.nan
        numbers = (np.array(stored[name]) for name in ("seconds", "repeat", "modified"))
        return cls(stored["columns"], cells, *numbers)


def stacked(parts: Sequence[Rows], columns: list[str]) -> Rows:
    aligned = [part.with_columns(columns) for part in parts]
    names = ("cells", "seconds", "repeat", "modified")
    return Rows(
        columns, *(np.concatenate([vars(part)[name] for part in aligned]) for name in names)
    )


def without_resent(rows: Rows, labels: Sequence[str]) -> Rows:
    """One row for each time and inverter, whose cells are those of the latest file that has them.

    Between files of the same age, the row that comes later in `rows` counts.
    """
    identities = rows.identities(labels)
    order = np.lexsort((-np.arange(len(rows)), -rows.modified, identities))
    rows, identities = rows.where(order), identities[order]
    latest = rows.where(np.append(True, np.diff(identities) > 0))
    if len(latest) < len(rows):
        for position in np.flatnonzero(pd.isna(latest.cells).any(axis=0)):
            filled = np.flatnonzero(pd.notna(rows.cells[:, position]))
            targets, firsts = np.unique(identities[filled], return_index=True)
            latest.cells[targets, position] = rows.cells[filled[firsts], position]
    return latest


def contradictions(rows: Rows, labels: Sequence[str]) -> int:
    """How many rows differ in some cell from the first one of their time and inverter."""
    identities = rows.identities(labels)
    firsts = rows.cells[np.unique(identities, return_index=True)[1][identities]]
    return int(((rows.cells != firsts) & pd.notna(rows.cells) & pd.notna(firsts)).any(axis=1).sum())


def latest_first(rows: Rows) -> Rows:
    """Of rows for one time that differ in a remark, the reader takes the first: the latest."""
    return rows.where(np.lexsort((-rows.modified, rows.seconds, rows.repeat, rows.seconds // 3600)))
