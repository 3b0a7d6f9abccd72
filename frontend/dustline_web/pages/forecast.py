"""The next thirty days, and how earlier forecasts fared."""

import numpy as np
from fastapi import APIRouter, Request, Response

from dustline.csv_export import csv_text
from dustline.services.forecasts import record
from dustline.services.overview import is_measured
from dustline.services.plans import forecast_views
from dustline.services.weather import overview
from dustline.store import estimates
from dustline_web import figures
from dustline_web.dependencies import Database, ViewedPark
from dustline_web.rendering import download, render

router = APIRouter(prefix="/parks/{slug}")

MOST_PLOTS_LISTED = 50


@router.get("/forecast")
def forecast(request: Request, park: ViewedPark, db: Database) -> Response:
    if (view := forecast_views.of_park(db, park)) is None:
        return render(request, "forecasts/forecast.html", park=park, view=None)
    lines = forecast_views.plot_lines(db, park, view)
    estimate = estimates.current(db, park)
    per_unit, unit = (1000, "MWh") if view.with_plan.park_kwh.max() > 10_000 else (1, "kWh")
    return render(
        request,
        "forecasts/forecast.html",
        park=park,
        view=view,
        per_unit=per_unit,
        unit=unit,
        lines=lines[:MOST_PLOTS_LISTED],
        regained_kwh=sum(line.regained_kwh for line in lines),
        plan_money=forecast_views.plan_money(db, park),
        generation_chart=_generation(view, per_unit, unit),
        loss_chart=_loss(view),
        credit=overview.credit(db, park),
        measured=estimate is not None and is_measured(db, estimate),
    )


@router.get("/forecast.csv")
def forecast_file(park: ViewedPark, db: Database) -> Response:
    view = forecast_views.required(db, park)
    rows = view.rows()
    text = csv_text(list(rows[0]), (list(row.values()) for row in rows))
    name = f"{park.slug}{'-simulated' if park.simulated else ''}-forecast-{view.as_of}.csv"
    return download(text, name, "text/csv")


@router.get("/accuracy")
def accuracy(request: Request, park: ViewedPark, db: Database) -> Response:
    found = record.of_park(db, park)
    chart = _scored_days(found.days) if found.days else None
    return render(request, "forecasts/accuracy.html", park=park, accuracy=found, chart=chart)


def _futures(
    view: forecast_views.ForecastView, without: np.ndarray, planned: np.ndarray
) -> list[figures.Trace]:
    """A median line in a band of P10 to P90, without the plan and, if there is one, with it."""
    shown = [
        ("Routine only" if view.has_routine else "Without cleaning", figures.DUST, "dash", without)
    ]
    if view.tasks:
        shown.append(("With the plan", figures.BLUE, "solid", planned))
    traces = []
    for name, colour, dash, (low, middle, high) in shown:
        band = figures.band(view.dates, low, high, name, colour)
        traces += [edge | {"showlegend": False} for edge in band]
        traces.append(figures.line(view.dates, middle, name, colour, dash, legendgroup=name))
    return traces


def _generation(view: forecast_views.ForecastView, per_unit: float, unit: str) -> figures.Figure:
    daily = (future.park_kwh / per_unit for future in (view.without_plan, view.with_plan))
    axis = figures.axis(f"{unit} a day", hoverformat=",.0f")
    return figures.figure(_futures(view, *daily), yaxis=axis, showlegend=True)


def _loss(view: forecast_views.ForecastView) -> figures.Figure:
    losses = (100 * (1 - future.park_ratio) for future in (view.without_plan, view.with_plan))
    rain = {
        "type": "bar",
        "x": view.dates,
        "y": figures.rounded(100 * np.array(view.rain_chance), 0),
        "name": "Chance of rain",
        "marker": {"color": figures.RAIN},
        "yaxis": "y2",
    }
    percent = {"ticksuffix": "%", "hoverformat": ".1f"}
    return figures.figure(
        [*_futures(view, *losses), rain],
        yaxis=figures.axis("Soiling loss", rangemode="tozero", domain=[0.26, 1], **percent),
        yaxis2=figures.axis("Rain", range=[0, 100], domain=[0, 0.17], dtick=100, **percent),
        xaxis={"anchor": "y2"},
    )


def _scored_days(days: record.ScoredDays) -> figures.Figure:
    def loss(ratios: list[float]) -> np.ndarray:
        return 100 * (1 - np.array(ratios))

    measured = figures.line(days.date, loss(days.measured), "Measured", figures.INK)
    return figures.figure(
        [
            measured | {"mode": "markers", "marker": {"color": figures.INK, "size": 6}},
            figures.line(days.date, loss(days.p50), "Dustline", figures.DUST),
            figures.line(days.date, loss(days.persistence), "Persistence", figures.GREY, "dot"),
            figures.line(days.date, loss(days.hsu), "HSU", figures.BLUE, "dash"),
        ],
        yaxis=figures.axis("Soiling loss", rangemode="tozero", ticksuffix="%", hoverformat=".1f"),
    )
