"""One plot: how dirty it is, the evidence, and why."""

from typing import Literal

from fastapi import APIRouter, Request, Response

from dustline.csv_export import frame_text
from dustline.services.estimates import history, reading
from dustline.services.estimates.reasons import reasons
from dustline.services.plans import forecast_views
from dustline_web.dependencies import Database, ViewedPark, ViewedPlot
from dustline_web.pages import findings
from dustline_web.pages.loggers import devices
from dustline_web.pages.satellite import trends
from dustline_web.pages.soiling import charts
from dustline_web.rendering import download, render

router = APIRouter(prefix="/parks/{slug}/plots/{plot_id:int}")

# Other areas' parts of the page, by the folder that holds their plot_panel.html.
PANELS = {
    "production": findings.plot_panel,
    "loggers": devices.plot_panel,
    "satellite": trends.plot_panel,
}
SPANS = {"quarter": ("3 months", 92), "year": ("Year", 366), "all": ("All", 100_000)}


@router.get("")
def plot_page(
    request: Request,
    park: ViewedPark,
    plot: ViewedPlot,
    db: Database,
    span: Literal["quarter", "year", "all"] = "year",
) -> Response:
    known = history.of_plot(db, park, plot)
    ahead = forecast_views.plot_forecast(db, park, plot.id) if known else None
    if known and ahead and ahead.as_of != known.estimate.as_of:
        ahead = None  # A run is between its steps.
    return render(
        request,
        "soiling/plot.html",
        park=park,
        plot=plot,
        spec=plot.spec(park.config),
        history=known,
        ahead=ahead,
        reasons=known and reasons(known),
        chart=known and charts.plot_history(known, SPANS[span][1], ahead),
        spans=SPANS,
        span=span,
        panels={area: panel(db, park, plot) for area, panel in PANELS.items()},
    )


@router.get("/soiling.csv")
def plot_csv(park: ViewedPark, plot: ViewedPlot, db: Database) -> Response:
    rows = reading.table(db, park, plot=plot.name).drop(columns="plot")
    label = "-simulated" if park.simulated else ""
    name = f"{park.slug}-{plot.name}-soiling{label}.csv"
    return download(frame_text(rows), name, "text/csv")
