"""What the reader found in a table."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from dustline.intervals import Intervals
from dustline.quantities import QUANTITIES
from dustline.readers.questions import LeftOut, OpenQuestionError, Question


@dataclass
class Column:
    """How a column was read. `use` is a quantity, or a role such as "time" or "ignore"."""

    name: str
    example: str
    use: str = "ignore"
    unit: str = ""
    counter: bool = False
    values: int = 0
    gaps: int = 0
    """Rows in which it is empty, or marked as having no value."""
    note: str = ""
    in_long_layout: bool = False
    """Whether it holds the names, values or units of a table with a row per quantity."""


@dataclass(frozen=True)
class Part:
    """What one inverter or sensor gave, before it is combined with the others of its plot."""

    source: str | None
    quantity: str
    readings: Intervals
    plot: str | None = None
    percent_of_ac: bool = False
    """An export limit that is still to be multiplied by its plot's rating."""


@dataclass
class SeriesTable:
    format: str
    rows: int
    timezone: str
    series: dict[tuple[str | None, str], Intervals] = field(default_factory=dict)
    """By plot (None for the whole park) and quantity, in the stored units."""
    parts: list[Part] = field(default_factory=list)
    """What `series` was combined from."""
    columns: list[Column] = field(default_factory=list)
    sources: dict[str, str | None] = field(default_factory=dict)
    """The inverters or plots that the file names, each with the plot that it was given to."""
    sheets: list[str] = field(default_factory=list)
    sheets_read: list[str] = field(default_factory=list)
    location: tuple[float, float] | None = None
    modelled: bool = False
    """Whether its provider works the values out, and does not measure them."""
    wind_height: float | None = None
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)

    def require_answers(self) -> None:
        if self.questions:
            raise OpenQuestionError(*self.questions)

    def unused(self) -> list[str]:
        return [c.name for c in self.columns if c.use == "ignore" and not c.in_long_layout]

    def of_park(self) -> dict[str, Intervals]:
        return {name: found for (plot, name), found in self.series.items() if plot is None}

    def to_frame(self) -> pd.DataFrame:
        """`time` (the start, as ISO 8601 in UTC), `plot` if any is named, and the quantities."""
        parts = []
        for plot in dict.fromkeys(plot for plot, _ in self.series):
            found = {name: self.series.get((plot, name)) for name in QUANTITIES}
            columns = {name: pd.Series(one.values, one.start) for name, one in found.items() if one}
            parts.append(pd.DataFrame(columns).assign(plot=plot))
        frame = pd.concat(parts).sort_index(kind="stable")
        times = np.datetime_as_string(frame.index.to_numpy().astype("datetime64[s]"))
        frame = frame.assign(time=np.char.add(times, "+00:00")).dropna(axis=1, how="all")
        return frame[[name for name in ("time", "plot", *QUANTITIES) if name in frame]]

    def leave_out(self, omitted: LeftOut) -> None:
        """Count these together with any that were left out for the same reason."""
        for position, earlier in enumerate(self.left_out):
            if earlier.reason == omitted.reason:
                rows = tuple(sorted({*earlier.rows, *omitted.rows}))[:5]
                self.left_out[position] = LeftOut(
                    omitted.reason, earlier.count + omitted.count, rows
                )
                return
        if omitted.count:
            self.left_out.append(omitted)
