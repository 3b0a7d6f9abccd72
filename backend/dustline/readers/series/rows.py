"""When each row of a table was measured and what it is of, without reading any values."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dustline.errors import InputError
from dustline.readers.series.dialects import recognise
from dustline.readers.series.layout import lay_out
from dustline.readers.series.options import SeriesOptions
from dustline.readers.series.result import SeriesTable
from dustline.readers.series.timeline import read_timeline
from dustline.readers.tables import RawTable
from dustline.readers.tables.stamps import DateOrder


@dataclass(frozen=True)
class RowTimes:
    seconds: NDArray[np.float64]
    """Unix seconds for each row of the frame; NaN where the time cannot be read."""
    time_columns: list[str]
    labels: list[str]
    """The columns that say which plot, inverter or quantity a row is of."""


def locate_rows(table: RawTable, options: SeriesOptions) -> RowTimes:
    """Raises `OpenQuestionError` if the times cannot be settled, and `InputError` if none reads."""
    dialect = recognise(table)
    layout = lay_out(table, dialect, options)
    timeline = read_timeline(table, layout, dialect, options, SeriesTable("", 0, ""))
    uses = {name: column.use for name, column in layout.columns.items() if name in table.frame}
    return RowTimes(
        timeline.rows["stamp"].reindex(table.frame.index).to_numpy(float),
        [name for name, use in uses.items() if use in ("time", "time_end")],
        [
            name
            for name, use in uses.items()
            if use in ("plot", "inverter") or name == layout.parameter
        ],
    )


def proven_date_order(table: RawTable, options: SeriesOptions) -> DateOrder | None:
    """The order of day and month, if the table's dates can be read in that order only."""
    orders: tuple[DateOrder, ...] = ("day-first", "month-first")
    possible = []
    for order in orders:
        try:
            locate_rows(table, replace(options, date_order=order))
        except InputError:
            continue
        possible.append(order)
    return possible[0] if len(possible) == 1 else None
