"""Figures of a device's days, signals and models."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dustline.classifier import LEVELS, UNKNOWN
from dustline.classifier.levels import NAMES
from dustline.quantities import QUANTITIES
from dustline.services.loggers.history import History
from dustline.services.loggers.signals import Signals
from dustline.store.loggers import MEASURED, Burst, Label, ModelVersion, unpack_samples
from dustline.store.parks import Park
from dustline_web import figures
from dustline_web.figures import Figure, Trace

COLOURS = {"CLN": figures.BLUE, "MAL": figures.AMBER, "HAL": figures.DUST, UNKNOWN: figures.GREY}
SYMBOLS = {"CLN": "circle", "MAL": "diamond", "HAL": "square", UNKNOWN: "x-thin-open"}
LONGEST_JOINED_STEPS = 5
ROW_HEIGHT = 0.08


def days_chart(park: Park, past: History, labels: Sequence[Label] = ()) -> Figure | None:
    """Loss by day, with cleanings, over a strip of the classifier's levels and any labels."""
    traces = [
        _strip([day.date for day in past.days if day.level == level], level, "Classified")
        for level in NAMES
    ]
    for level in LEVELS:
        traces.append(_strip(_labelled_days(park, past, labels, level), level, f"Labelled {level}"))
    traces = [trace for trace in traces if trace["x"]]
    for place, trace in enumerate(traces):
        trace["showlegend"] = all(other["name"] != trace["name"] for other in traces[:place])
    rows = len({trace["y"][0] for trace in traces})
    strip = {"domain": [0, ROW_HEIGHT * rows if len(past.ratios) else 1], "showgrid": False}
    layout = {"yaxis2": strip | {"automargin": True}} if traces else {}
    if len(past.ratios):
        traces = [*_loss_traces(past), *traces]
        layout["yaxis"] = figures.axis(
            "Soiling loss (%)", domain=[ROW_HEIGHT * rows + 0.04 * (rows > 0), 1]
        )
    if not traces:
        return None
    days: dict[str, object] = {
        "type": "date",
        "anchor": "y2" if rows else "y",
        "hoverformat": "%-d %b %Y",
    }
    if len(past.days) < 7:
        days |= {"dtick": 86_400_000, "tickformat": "%-d %b"}
    return figures.figure(traces, xaxis=days, **layout)


def _loss_traces(past: History) -> list[Trace]:
    loss = 100 * (1 - past.ratios["ratio"].asfreq("D"))
    dates = loss.index.strftime("%Y-%m-%d").tolist()
    marks = {"mode": "lines+markers", "marker": {"size": 4}, "hovertemplate": "%{y:.1f}%"}
    traces = [figures.line(dates, loss, "Measured loss", figures.GREEN) | marks]
    if washes := [day for day in past.cleanings if past.days[0].date <= day <= past.days[-1].date]:
        marker = {"symbol": "triangle-up", "size": 10, "color": figures.INK}
        points = {"x": washes, "y": [0] * len(washes), "mode": "markers", "marker": marker}
        traces.append(points | {"name": "Cleaning", "hoverinfo": "x+name"})
    return traces


def _labelled_days(park: Park, past: History, labels: Sequence[Label], level: str) -> list[object]:
    periods = [(label.start, label.end) for label in labels if label.level == level]
    spans = [(day.date, park.start_of(day.date), park.end_of(day.date)) for day in past.days]
    return [day for day, dawn, dusk in spans if any(a < dusk and b > dawn for a, b in periods)]


def _strip(dates: Sequence[object], level: str, row: str) -> Trace:
    return {
        "x": dates,
        "y": [row] * len(dates),
        "yaxis": "y2",
        "name": NAMES[level],
        "legendgroup": level,
        "mode": "markers",
        "marker": {"color": COLOURS[level], "symbol": SYMBOLS[level], "size": 8},
        "hovertemplate": f"{row}: {NAMES[level]}<extra></extra>",
    }


def signal_charts(park: Park, recent: Signals) -> dict[str, Figure]:
    """A small chart for each quantity, in the park's time. The line breaks at gaps."""
    charts = {}
    for name in recent.values:
        times, values = recent.known(name)
        steps = np.diff(times)
        usual = np.median(steps) if len(steps) else 0
        after = np.flatnonzero(steps > LONGEST_JOINED_STEPS * usual) + 1
        kept = np.union1d(figures.thinned(values, 600), np.concatenate([after - 1, after]))
        places = np.searchsorted(kept, after)
        times = np.insert(times[kept], places, times[after])
        local = pd.to_datetime(times, unit="ms", utc=True).tz_convert(park.timezone)
        trace = figures.line(
            local.strftime("%Y-%m-%d %H:%M:%S").tolist(),
            np.insert(values[kept], places, np.nan),
            QUANTITIES[name].label,
            figures.BLUE,
            mode="lines+markers",
            marker={"size": 3},
        )
        charts[name] = figures.figure([trace], showlegend=False)
    return charts


def burst_charts(burst: Burst | None) -> dict[str, Figure]:
    if burst is None or burst.samples is None:
        return {}
    charts = {}
    samples = unpack_samples(burst.samples, burst.signals)
    for name in sorted(samples, key=MEASURED.index):
        values = samples[name]
        kept = figures.thinned(values, 600)
        trace = figures.line(
            kept / burst.rate_hz, values[kept], QUANTITIES[name].label, figures.BLUE
        )
        charts[name] = figures.figure([trace], showlegend=False, xaxis={"ticksuffix": " s"})
    return charts


def plane_chart(version: ModelVersion) -> Figure:
    traces = [
        {
            "x": version.plane[level][0],
            "y": version.plane[level][1],
            "name": NAMES[level],
            "mode": "markers",
            "marker": {"color": COLOURS[level], "symbol": SYMBOLS[level], "opacity": 0.7},
            "hoverinfo": "name",
        }
        for level in LEVELS
    ]
    return figures.figure(
        traces,
        hovermode="closest",
        xaxis=figures.axis("First axis (more dust →)"),
        yaxis=figures.axis("Second axis"),
    )
