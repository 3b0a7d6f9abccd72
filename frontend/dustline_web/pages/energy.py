"""A park's energy, what dust has cost it, and the monthly report."""

from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, Form, Request, Response

from dustline import formats
from dustline.services import overview
from dustline.services.production import findings
from dustline.services.reports import closing, months, workbook
from dustline.services.reports.months import Energy
from dustline.store import estimates
from dustline.store.parks import Park
from dustline_web import figures
from dustline_web.dependencies import CurrentUser, Database, ManagedPark, ViewedPark
from dustline_web.figures import Figure
from dustline_web.rendering import download, redirect, render

router = APIRouter(prefix="/parks/{slug}")

SPANS = {"3": "Last 3 months", "12": "Last 12 months", "all": "All months"}
MOST_PLOTS_SHOWN = 100

Month = Annotated[str, Form(max_length=20)]


@router.get("/energy")
def energy_page(
    request: Request, park: ViewedPark, db: Database, span: Literal["3", "12", "all"] = "12"
) -> Response:
    energy = months.energy(db, park, newest=None if span == "all" else int(span))
    estimate = estimates.current(db, park)
    if energy is None or estimate is None:
        return render(
            request, "production/no_run.html", park=park, title="Energy", estimate=estimate
        )
    return render(
        request,
        "production/energy.html",
        park=park,
        energy=energy,
        notes=estimate.notes,
        measured=overview.is_measured(db, estimate),
        span=span,
        spans=SPANS,
        daily=_daily_energy(energy),
        monthly=_monthly_loss(park, energy),
    )


@router.get("/report")
def report_page(
    request: Request, park: ViewedPark, db: Database, month: str | None = None
) -> Response:
    available = months.available(db, park)
    estimate = estimates.current(db, park)
    if not available or estimate is None:
        return render(
            request, "production/no_run.html", park=park, title="Monthly report", estimate=estimate
        )
    latest = ([one for one in available if not one.partial] or available)[-1]
    report = months.report(db, park, month or latest.month)
    return render(
        request,
        "production/report.html",
        park=park,
        report=report,
        choices=[(one.month, one.title) for one in reversed(available)],
        chart=_daily_loss(report.energy),
        titles=findings.TITLES,
        most=MOST_PLOTS_SHOWN,
    )


@router.post("/report/closing")
def close_month(month: Month, park: ManagedPark, db: Database, user: CurrentUser) -> Response:
    closing.close(db, park, month, by=user)
    return redirect(f"/parks/{park.slug}/report?month={month}", "The month is closed.")


@router.post("/report/reopening")
def reopen_month(month: Month, park: ManagedPark, db: Database, user: CurrentUser) -> Response:
    closing.reopen(db, park, month, by=user)
    return redirect(f"/parks/{park.slug}/energy", f"{month} is open, and follows the latest run.")


@router.get("/report.xlsx")
def report_workbook(park: ViewedPark, db: Database, month: str) -> Response:
    report = months.report(db, park, month, with_cleanings=True)
    content = workbook.monthly_workbook(park, report)
    return download(content, workbook.filename(park, report), workbook.XLSX)


def _daily_energy(energy: Energy) -> Figure:
    mwh = {name: np.array(values, dtype=float) / 1000 for name, values in energy.days.items()}
    clean, soiled, points = mwh["clean_kwh"], mwh["clean_kwh"] - mwh["lost_kwh"], []
    if energy.whole.days_compared:
        shown = np.where(mwh["compared_clean_kwh"] > 0, 1, np.nan)
        clean, soiled = shown * mwh["compared_clean_kwh"], shown * mwh["compared_soiled_kwh"]
        measured = figures.line(energy.dates, shown * mwh["measured_kwh"], "Measured", figures.BLUE)
        points = [measured | {"mode": "markers", "marker": {"size": 4, "color": figures.BLUE}}]
    lines = [
        figures.line(energy.dates, clean, "Modelled, clean", figures.GREY),
        figures.line(energy.dates, soiled, "Modelled, with dust", figures.DUST),
    ]
    for line in lines:
        line["line"]["width"] = 1.25
    axis = figures.axis("MWh a day", rangemode="tozero", hoverformat=",.1f")
    return figures.figure([*lines, *points], yaxis=axis)


def _monthly_loss(park: Park, energy: Energy) -> Figure:
    starts = [one.first.replace(day=1) for one in energy.months]

    def bars(name: str, colour: str, values: list[float]) -> figures.Trace:
        return {"type": "bar", "name": name, "x": starts, "y": values, "marker": {"color": colour}}

    traces = [bars("Lost to dust", figures.DUST, [one.lost_money for one in energy.months])]
    if energy.whole.recovered_money > 0:
        recovered = [one.recovered_money for one in energy.months]
        traces.append(bars("Would also have been lost without cleaning", "#cfd3d7", recovered))
    step = -(-len(starts) // 4)
    axis = figures.axis(f"{formats.currency_sign(park.currency)} a month", hoverformat=",.0f")
    return figures.figure(
        traces,
        barmode="stack",
        yaxis=axis,
        xaxis={"tickformat": "%b %Y", "hoverformat": "%B %Y", "tickangle": 0, "dtick": f"M{step}"},
        legend={"traceorder": "normal"},
    )


def _daily_loss(energy: Energy) -> Figure:
    lost, clean = (np.array(energy.days[name], dtype=float) for name in ("lost_kwh", "clean_kwh"))
    loss = 100 * lost / np.maximum(clean, 1e-9)
    bars = {"type": "bar", "name": "Loss (%)", "x": energy.dates, "y": figures.rounded(loss, 2)}
    return figures.figure([bars], yaxis=figures.axis("Soiling loss", ticksuffix="%"))
