"""A first look at a table's values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dustline.intervals import Intervals
from dustline.quantities import QUANTITIES
from dustline.readers.series import SeriesTable
from dustline_web import figures

_PLOTS_DRAWN = 4
_COLOURS = (figures.DUST, figures.BLUE, figures.GREEN, figures.PINK)


@dataclass(frozen=True)
class Glance:
    title: str
    summary: str
    figure: figures.Figure


def glances(table: SeriesTable, timezone: str) -> list[Glance]:
    """A small chart for each quantity, on the park's clock."""
    found = []
    for name, quantity in QUANTITIES.items():
        held = {plot: one for (plot, kind), one in table.series.items() if kind == name}
        if not held:
            continue
        values = np.concatenate([one.values for one in held.values()])
        summary = f"{values.min():,.6g} to {values.max():,.6g}"
        if quantity.aggregation == "total":
            summary += f", {values.sum():,.1f} in all"
        elif quantity.aggregation == "mean":
            summary += f", mean {values.mean():,.2f}"
        if len(held) > _PLOTS_DRAWN:
            summary += f"; {_PLOTS_DRAWN} of {len(held):,} plots drawn"
        traces = [
            (_dots if quantity.aggregation == "direction" else _line)(
                one, plot or quantity.label, colour, timezone
            )
            for (plot, one), colour in zip(held.items(), _COLOURS, strict=False)
        ]
        title = f"{quantity.label}, {quantity.unit}".removesuffix(", ")
        found.append(Glance(title, summary, figures.figure(traces, showlegend=None not in held)))
    return found


def _line(found: Intervals, name: str, colour: str, timezone: str) -> figures.Trace:
    shown = found.where(figures.thinned(found.values, 600))
    # A line across a long gap would suggest data.
    longest = max(3 * np.median(shown.end - shown.start), (found.end[-1] - found.start[0]) / 60)
    gaps = np.flatnonzero(shown.start[1:] - shown.end[:-1] > longest) + 1
    local = _local(np.insert(shown.start, gaps, shown.end[gaps - 1]), timezone)
    trace = figures.line(local, np.insert(shown.values, gaps, np.nan), name, colour)
    mode = "lines+markers" if len(shown) < 40 else "lines"
    return trace | {"mode": mode, "line": {"color": colour, "width": 1}}


def _dots(found: Intervals, name: str, colour: str, timezone: str) -> figures.Trace:
    shown = found.where(slice(None, None, len(found) // 600 + 1))
    trace = figures.line(_local(shown.start, timezone), shown.values, name, colour)
    return trace | {"mode": "markers", "marker": {"color": colour, "size": 3}}


def _local(seconds: np.ndarray, timezone: str) -> list[str]:
    times = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(timezone)
    return list(times.strftime("%Y-%m-%d %H:%M"))
