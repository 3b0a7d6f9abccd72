"""The look that all Plotly figures share.

Figures are plain dictionaries: Plotly's own objects validate every property, which takes longer
than the rest of a page.
"""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Figure = dict[str, Any]
Trace = dict[str, Any]

# Okabe and Ito's colours, which stay apart for colour-blind readers, with our ink and grey.
INK = "#1f2a33"
GREY = "#8a9199"
DUST = "#b4530a"
RAIN = "#56b4e9"
BLUE = "#0072b2"
GREEN = "#009e73"
AMBER = "#e69f00"
PINK = "#cc79a7"
SOURCE_COLOURS = {
    "station": BLUE,
    "logger": GREEN,
    "classifier": PINK,
    "production": AMBER,
    "satellite": "#6f4ca5",
    "physics": GREY,
}

_AXIS = {"gridcolor": "#ece8e1", "zeroline": False, "automargin": True, "linecolor": "#d8d2c7"}
_TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "colorway": [DUST, BLUE, GREEN, AMBER, PINK, GREY, RAIN],
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hovermode": "x unified",
        "xaxis": _AXIS | {"showgrid": False},
        "yaxis": _AXIS | {"title": {"standoff": 8}},
    }
}


def figure(traces: Sequence[Trace], **layout: Any) -> Figure:
    return {"data": list(traces), "layout": {"template": _TEMPLATE, **layout}}


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **settings}


def label(text: str) -> str:
    """Users' text for a name or a hover: Plotly would read tags and %{fields} in it."""
    return html.escape(text, quote=False).replace("%{", "&#37;{")


def line(x: Any, y: ArrayLike, name: str, colour: str, dash: str = "solid", **more: Any) -> Trace:
    style = {"color": colour, "width": 2, "dash": dash}
    return {"x": x, "y": rounded(y), "name": label(name), "mode": "lines", "line": style, **more}


def band(x: Any, low: ArrayLike, high: ArrayLike, name: str, colour: str) -> list[Trace]:
    edge = {"x": x, "mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "legendgroup": name}
    fill = {"fill": "tonexty", "fillcolor": f"{colour}2e", "name": label(name)}
    return [edge | {"y": rounded(low), "showlegend": False}, edge | {"y": rounded(high)} | fill]


def rounded(values: ArrayLike, digits: int = 3) -> NDArray[np.float64]:
    return np.asarray(values, dtype=float).round(digits)


def thinned(values: ArrayLike, most: int = 1500) -> NDArray[np.intp]:
    """The positions of at most `most` points that keep every stretch's lowest and highest."""
    series = np.asarray(values, dtype=float)
    if len(series) <= most:
        return np.arange(len(series))
    width = -(-len(series) // (most // 2 - 1))
    stretches = np.pad(series, (0, -len(series) % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    lowest = np.where(np.isnan(stretches), np.inf, stretches).argmin(axis=1)
    highest = np.where(np.isnan(stretches), -np.inf, stretches).argmax(axis=1)
    return np.unique(np.concatenate([[0, len(series) - 1], starts + lowest, starts + highest]))
