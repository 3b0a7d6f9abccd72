"""Figures of a park's or a plot's views over time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dustline.imagery.change import MIN_VALID_FRACTION
from dustline_web import figures
from dustline_web.figures import Figure, axis, figure, label, line, rounded
from dustline_web.pages.satellite.layers import LAYERS

MOST_PLOTS = 60
_PAD = np.array([-0.005, 0.005])
_DOTTED = {"mode": "lines+markers", "marker": {"size": 5}}


def clear(views: pd.DataFrame) -> pd.DataFrame:
    return views[views["valid_fraction"] >= MIN_VALID_FRACTION]


def percent_brighter(change: pd.Series) -> pd.Series:
    return 100 * np.expm1(change.astype(float))


def index_series(views: pd.DataFrame, measure: str) -> Figure:
    """The mean over all the pixels of `views`, within one standard deviation of them."""
    mean = _by_date(views, views[measure])
    square = _by_date(views, views[measure].astype(float) ** 2 + views[f"{measure}_std"] ** 2)
    spread, days = np.sqrt((square - mean**2).clip(lower=0)), _days(mean.index)
    traces = figures.band(days, mean - spread, mean + spread, "Spread of pixels", figures.DUST)
    traces.append(line(days, mean, "Mean", figures.DUST) | _DOTTED)
    return figure(traces, yaxis=axis(_title(measure)), xaxis={"type": "date"})


def soiled_area(views: pd.DataFrame) -> Figure:
    share = 100 * _by_date(views, views["soiled_fraction"])
    trace = line(_days(share.index), share, "Over the threshold (%)", figures.DUST) | _DOTTED
    scale = axis("Share of the clear area (%)", range=[-2, 102])
    return figure([trace], yaxis=scale, xaxis={"type": "date"})


def change_series(views: pd.DataFrame) -> Figure | None:
    """One plot's change from clean, with its standard error and its clean views marked."""
    known = views.dropna(subset="brightness_change")
    if known.empty:
        return None
    change, days = percent_brighter(known["brightness_change"]), _days(known["date"])
    error, colour = 100 * known["brightness_change_sigma"], figures.SOURCE_COLOURS["satellite"]
    traces = figures.band(days, change - error, change + error, "Standard error", colour)
    traces.append(line(days, change, "Change (%)", colour) | _DOTTED)
    clean = known["clean_view"]
    marks = {"mode": "markers", "marker": {"symbol": "diamond", "size": 9, "color": figures.BLUE}}
    name = "After cleaning or rain"
    traces.append(line(_days(known["date"][clean]), change[clean], name, figures.BLUE) | marks)
    scale = axis("Brighter than when clean (%)", zeroline=True)
    return figure(traces, yaxis=scale, xaxis={"type": "date"})


def seasons(
    views: pd.DataFrame, measure: str, dry: Sequence[int], wet: Sequence[int]
) -> Figure | None:
    """Each plot's mean and spread over the dates of either season."""
    traces = []
    for name, months, colour in (("Dry", dry, figures.DUST), ("Wet", wet, figures.BLUE)):
        season = views[views["date"].dt.month.isin(months)].dropna(subset=measure)
        by_plot = season.groupby("plot_id")
        mean, spread = by_plot[measure].mean(), by_plot[measure].std()
        if len(mean):
            whiskers = {"array": rounded(spread), "thickness": 1, "width": 0}
            traces.append(
                {
                    "x": [label(plot) for plot in by_plot["plot"].first()],
                    "y": rounded(mean),
                    "error_y": whiskers | {"visible": len(mean) <= MOST_PLOTS},
                    "name": f"{name} season",
                    "mode": "markers",
                    "marker": {"color": colour, "symbol": "circle" if name == "Dry" else "diamond"},
                }
            )
    if not traces:
        return None
    # Grouped markers would otherwise be drawn on an axis from zero, like bars.
    scale = axis(
        _title(measure), range=rounded([views[measure].min(), views[measure].max()]) + _PAD
    )
    layout = {"scattermode": "group", "showlegend": True, "xaxis": {"type": "category"}}
    return figure(traces, yaxis=scale, **layout)


def _by_date(views: pd.DataFrame, values: pd.Series) -> pd.Series:
    weights = (views["pixels"] * views["valid_fraction"]).astype(float).where(values.notna())
    totals = (values * weights).groupby(views["date"]).sum()
    return (totals / weights.groupby(views["date"]).sum()).dropna()


def _days(dates: pd.Series | pd.Index) -> list[str]:
    return list(pd.DatetimeIndex(dates).strftime("%Y-%m-%d"))


def _title(measure: str) -> str:
    layer = LAYERS[measure]
    return f"{layer.label} ({layer.unit})" if layer.unit else layer.label
