"""Figures of the estimate, its evidence and its calibration. They show losses, in percent."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dustline import formats
from dustline.services.estimates.details import PlotFit
from dustline.services.estimates.history import PlotHistory, Source
from dustline.services.plans.forecast_views import ForecastView
from dustline.store.estimates import Estimate
from dustline_web import figures
from dustline_web.figures import Figure, Trace

MOST_POINTS = 800
AIR = "#8a6d43"
LOSS_AXIS = "Soiling loss"
_COLOURS = figures.SOURCE_COLOURS | {"park_station": figures.RAIN}
_SYMBOLS = {"logger": "square", "classifier": "line-ew-open", "satellite": "diamond"}
_LOSS_HOVER = "%{y:.1f}%"


def plot_history(history: PlotHistory, days: int, ahead: ForecastView | None) -> Figure:
    """The last `days` of a plot: sources against the estimate, above rain and airborne dust."""
    shown = slice(max(history.estimate.days - days, 0), None)
    dates = _dates(history.estimate)[shown]
    fields = {name: values[shown] for name, values in history.fields.items()}
    kept = figures.thinned(fields["soiling_ratio"], MOST_POINTS)
    x = dates[kept]
    low, high = loss(fields["p90"][kept]), loss(fields["p10"][kept])
    estimate = figures.line(x, loss(fields["soiling_ratio"][kept]), "Estimate", figures.DUST)
    estimate["line"]["width"] = 2.5
    hovered = (fields[name][kept].tolist() for name in ("soiling_ratio", "p10", "p90", "dust_g_m2"))
    estimate |= {"text": list(map(_hover_text, *hovered)), "hovertemplate": "%{text}"}
    traces = figures.band(x, low, high, "Likely range", figures.DUST)
    if history.details.measured_plots:
        traces.append(_model_line(dates, fields["physics_ratio"], "Uncorrected model"))
    for source in history.all_sources:
        traces += _source_marks(source, dates, shown)
    forecast = list(_forecast(ahead)) if ahead else []
    traces += [estimate | {"legendrank": 1}, *forecast]

    # The axis suits the estimate: an outlier or an uncalibrated model must not flatten it.
    trusted = [loss(s.ratios[shown][~s.set_aside[shown]]) for s in history.all_sources]
    extent = np.concatenate([[0, 2], high, *trusted, *(trace["y"] for trace in forecast)])
    bottom, top = np.nanmin(extent), np.nanmax(extent)
    traces += [
        *_events(history, dates, fields["unlogged"], 1.07 * top),
        *_air(history, dates, shown),
    ]
    ends = np.array([dates[0], (forecast[-1]["x"] if forecast else dates)[-1]], "datetime64[D]")
    period = (ends + np.array([-1, 1])).astype(str)
    return figures.figure(
        traces,
        xaxis={"anchor": "y2", "type": "date", "range": period, "hoverformat": "%-d %b %Y"},
        yaxis=figures.axis(
            LOSS_AXIS,
            side="right",
            domain=[0.27, 1],
            range=[bottom - 0.02 * top, 1.12 * top],
            ticksuffix="%",
        ),
        yaxis2=figures.axis(
            "Rain (mm)", color=figures.BLUE, domain=[0, 0.21], rangemode="nonnegative", nticks=4
        ),
        yaxis3=figures.axis(
            "PM10 (µg/m³)",
            color=AIR,
            overlaying="y2",
            side="right",
            rangemode="tozero",
            showgrid=False,
            visible=any(value is not None for value in history.details.pm10[shown]),
            tickmode="auto",
            nticks=4,
        ),
        hoversubplots="axis",
    )


def fit(estimate: Estimate, plot: PlotFit) -> Figure:
    """Measured losses against the model without those days, before and after fitting."""
    dates = _dates(estimate)[: len(plot.measured)]
    measured, fitted = np.array(plot.measured, dtype=float), np.array(plot.fitted)
    kept = figures.thinned(fitted, MOST_POINTS)
    traces = [
        _marks(dates, measured, "Measured", {"color": figures.BLUE, "size": 4, "opacity": 0.7}),
        _model_line(dates, np.array(plot.default), "Before fitting"),
        figures.line(
            dates[kept], loss(fitted[kept]), "Fitted", figures.DUST, hovertemplate=_LOSS_HOVER
        ),
    ]
    return figures.figure(traces, yaxis=figures.axis(LOSS_AXIS, ticksuffix="%"))


def loss(ratio: ArrayLike) -> NDArray[np.float64]:
    return figures.rounded(100 * (1 - np.asarray(ratio, dtype=float)), 2)


def _hover_text(ratio: float, p10: float, p90: float, dust_g_m2: float) -> str:
    middle, likely = formats.loss(1 - ratio), formats.loss_range(1 - p90, 1 - p10, short=True)
    return middle if middle == likely else f"{middle} ({likely}), {dust_g_m2:.1f} g/m²"


def _dates(estimate: Estimate) -> NDArray[np.str_]:
    return (np.datetime64(estimate.first_day) + np.arange(estimate.days)).astype(str)


def _model_line(dates: NDArray, ratios: NDArray, name: str) -> Trace:
    kept = figures.thinned(ratios, MOST_POINTS)
    line = figures.line(dates[kept], loss(ratios[kept]), name, figures.GREY, "dot")
    return line | {"line": line["line"] | {"width": 1.3}, "hovertemplate": _LOSS_HOVER}


def _marks(dates: NDArray, ratios: NDArray, name: str, marker: dict) -> Trace:
    present = np.flatnonzero(np.isfinite(ratios))
    kept = present[figures.thinned(ratios[present], MOST_POINTS)]
    return {
        "x": dates[kept],
        "y": loss(ratios[kept]),
        "name": name,
        "mode": "markers",
        "marker": marker,
        "hovertemplate": _LOSS_HOVER,
    }


def _source_marks(source: Source, dates: NDArray, shown: slice) -> Iterator[Trace]:
    ratios, aside = source.ratios[shown], source.set_aside[shown]
    colour, symbol = _COLOURS[source.name], _SYMBOLS.get(source.name, "circle")
    marker = {"color": colour, "symbol": symbol, "size": 5, "opacity": 0.75}
    group = {"legendgroup": source.name}
    yield _marks(dates, np.where(aside, np.nan, ratios), source.label, marker) | group
    if aside.any():
        crosses = {"color": colour, "symbol": "x-thin-open", "size": 7}
        outliers = _marks(
            dates, np.where(aside, ratios, np.nan), f"{source.label}, set aside", crosses
        )
        yield outliers | group | {"showlegend": False}


def _forecast(ahead: ForecastView) -> Iterator[Trace]:
    x = [day.isoformat() for day in ahead.dates]
    dirty, likely, clean = loss(ahead.without_plan.park_ratio)
    for edge in figures.band(x, clean, dirty, "Likely range", figures.DUST):
        yield edge | {"showlegend": False}
    yield figures.line(x, likely, "Forecast", figures.DUST, "dash", hovertemplate=_LOSS_HOVER)
    if ahead.tasks:
        planned = loss(ahead.with_plan.park_ratio[1])
        yield figures.line(
            x, planned, "With the plan", figures.INK, "dash", hovertemplate=_LOSS_HOVER
        )


def _events(history: PlotHistory, dates: NDArray, unlogged: NDArray, y: float) -> Iterator[Trace]:
    logged = [str(one.date) for one in history.cleanings if str(one.date) >= dates[0]]
    for name, days, symbol in (
        ("Cleaning", logged, "triangle-down"),
        ("Unlogged recovery", dates[unlogged > 0].tolist(), "triangle-down-open"),
    ):
        if days:
            yield {
                "x": days,
                "y": [round(float(y), 2)] * len(days),
                "name": name,
                "mode": "markers",
                "marker": {"color": figures.INK, "symbol": symbol, "size": 9},
                "hovertemplate": f"{name}<extra></extra>",
            }


def _air(history: PlotHistory, dates: NDArray, shown: slice) -> Iterator[Trace]:
    rain = np.array(history.details.rain_mm)[shown]
    yield {
        "type": "bar",
        "x": dates[rain > 0],
        "y": rain[rain > 0],
        "width": 86_400_000 * max(1, len(dates) // 300),
        "name": "Rain",
        "showlegend": False,
        "yaxis": "y2",
        "marker": {"color": figures.BLUE},
        "hovertemplate": "%{y:.1f} mm",
    }
    pm10 = np.array(history.details.pm10, dtype=float)[shown]
    kept = figures.thinned(pm10, MOST_POINTS)
    line = figures.line(
        dates[kept], pm10[kept], "Dust in the air", AIR, yaxis="y3", showlegend=False
    )
    yield line | {"line": line["line"] | {"width": 1}, "hovertemplate": "%{y:.0f} µg/m³"}
