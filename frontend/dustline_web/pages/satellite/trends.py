"""Indices over time and by season, for the park or one plot."""

import calendar
from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session

from dustline.csv_export import frame_text
from dustline.services import plots
from dustline.services.satellite import scenes, views
from dustline.store.parks import Park, Plot
from dustline_web.dependencies import Database, ViewedPark
from dustline_web.pages.satellite import charts
from dustline_web.pages.satellite.layers import LAYERS, MEASURES
from dustline_web.pages.satellite.map import chosen_kind
from dustline_web.rendering import download, render

router = APIRouter(prefix="/parks/{slug}/satellite")


@router.get("/trends")
def trends(
    request: Request,
    park: ViewedPark,
    db: Database,
    kind: str = "",
    measure: str = "dbsi",
    plot: int = 0,
) -> Response:
    park_plots, config = plots.of_park(db, park), park.config.satellite
    kinds = {
        k: v for k, v in scenes.by_kind(scenes.of_park(db, park)).items() if not k.is_reference
    }
    if not kinds or not park_plots:
        return render(request, "satellite/empty.html", park=park, has_plots=bool(park_plots))
    shown = chosen_kind(kinds, kind)
    clear = charts.clear(views.of_kind(views.current(db, park), shown))
    measures = [name for name in MEASURES if clear[name].notna().any()] or ["dbsi"]
    measure = measure if measure in measures else measures[0]
    one = next((candidate for candidate in park_plots if candidate.id == plot), None)
    subject = clear[clear["plot_id"] == one.id] if one else clear
    return render(
        request,
        "satellite/trends.html",
        park=park,
        kinds=[(other.key, other.label) for other in kinds],
        kind=shown,
        measures=[(name, LAYERS[name].label) for name in measures],
        measure=measure,
        plots=[(0, "Whole park"), *((other.id, other.name) for other in park_plots)],
        plot=one,
        seen=len(subject) > 0,
        series=charts.index_series(subject, measure),
        soiled=charts.soiled_area(subject),
        change=charts.change_series(subject) if one else None,
        seasons=charts.seasons(clear, measure, config.dry_months, config.wet_months),
        dry=_month_names(config.dry_months),
        wet=_month_names(config.wet_months),
    )


@router.get("/indices.csv")
def indices_csv(park: ViewedPark, db: Database) -> Response:
    table = views.exported(views.current(db, park))
    name = f"{park.slug}_indices{'_simulated' if park.simulated else ''}.csv"
    return download(frame_text(table), name, "text/csv")


def plot_panel(db: Session, park: Park, plot: Plot) -> dict[str, Any]:
    """The context of satellite/plot_panel.html: the plot's latest clear view and its history."""
    kinds = scenes.by_kind(scenes.of_park(db, park))
    table = views.current(db, park) if kinds else None
    for kind in kinds:
        assert table is not None
        clear = charts.clear(views.of_kind(table[table["plot_id"] == plot.id], kind))
        if len(clear):
            latest = clear.assign(percent=charts.percent_brighter(clear["brightness_change"]))
            return {
                "kind": kind,
                "plot_id": plot.id,
                "latest": latest.iloc[-1].to_dict(),
                "change": charts.change_series(clear),
            }
    return {"latest": None}


def _month_names(months: list[int]) -> str:
    return ", ".join(calendar.month_abbr[month] for month in months) or "no months"
