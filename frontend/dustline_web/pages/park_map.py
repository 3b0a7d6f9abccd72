"""A park's first page: what dust costs on a day, and where."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np
from fastapi import APIRouter, Request, Response

from dustline.errors import NotEnoughDataError
from dustline.services import basemap, overview, plots
from dustline.services.alerts import inbox
from dustline.services.freshness import ages
from dustline.services.jobs import queue
from dustline.services.jobs.kinds import RUN
from dustline.services.memo import Memo
from dustline.services.plans import lookup
from dustline.store import estimates
from dustline.store.estimates import Estimate
from dustline.store.parks import Park
from dustline_web import layers, maps
from dustline_web.dependencies import CurrentUser, Database, ViewedPark
from dustline_web.rendering import json_response, redirect, render, templates

router = APIRouter(prefix="/parks/{slug}")


class Row(NamedTuple):
    plot_id: int
    name: str
    colour: str | None
    loss: float
    low: float
    high: float
    rate: float
    money: float
    money_low: float
    money_high: float
    planned: lookup.PlannedTask | None


class ShownPlots(NamedTuple):
    ids: list[int]
    names: list[str]
    estimated_sizes: int
    drawing: maps.Drawing


_shown: Memo[ShownPlots] = Memo(size=64)


@router.get("")
def park_map(
    request: Request,
    park: ViewedPark,
    db: Database,
    user: CurrentUser,
    date: dt.date | None = None,
    layer: str = "loss",
) -> Response:
    estimate = estimates.current(db, park)
    if estimate is None:
        if user.can(park, "operator"):
            return redirect(f"/parks/{park.slug}/setup")
        return render(request, "parks/no_estimate.html", park=park)
    shown = _shown_plots(db, park)
    context = _day(db, park, estimate, shown, date, layer)
    colours = zip(shown.ids, context["painting"].colours, strict=True)
    return render(
        request,
        "parks/map.html",
        estimate=estimate,
        plan=lookup.summary(db, park),
        unread=inbox.unread_counts(db, [park]).get(park.id),
        freshness=ages.of_park(db, park),
        days_stale=overview.days_stale(park, estimate),
        run=next(iter(queue.recent(db, park, kind=RUN, limit=1)), None),
        fills={plot_id: colour for plot_id, colour in colours if colour},
        drawing=shown.drawing,
        basemap=basemap.current(db),
        estimated_sizes=shown.estimated_sizes,
        **context,
    )


@router.get("/map")
def repaint(
    park: ViewedPark, db: Database, date: dt.date | None = None, layer: str = "loss"
) -> Response:
    """The parts of the page that follow the slider and the choice of layer."""
    estimate = estimates.current(db, park)
    if estimate is None:
        raise NotEnoughDataError(f"{park.name} has no estimate yet.")
    context = _day(db, park, estimate, _shown_plots(db, park), date, layer)
    parts = templates.get_template("parks/map_parts.html").make_module(
        context | {"base": f"/parks/{park.slug}"}
    )
    html = {name: str(getattr(parts, name)()) for name in ("stats", "legend", "table_rows")}
    painting = context["painting"]
    return json_response({"html": html, "colours": painting.colours, "tips": painting.tips})


def _shown_plots(db: Database, park: Park) -> ShownPlots:
    def load() -> ShownPlots:
        shown = plots.of_park(db, park)
        return ShownPlots(
            [plot.id for plot in shown],
            [plot.name for plot in shown],
            sum(plot.spec(park.config).dc_kw_estimated for plot in shown),
            maps.draw_park(park, shown),
        )

    return _shown.get(park.id, park.changed_at, load)


def _day(
    db: Database,
    park: Park,
    estimate: Estimate,
    shown: ShownPlots,
    day: dt.date | None,
    layer: str,
) -> dict[str, Any]:
    day = min(max(day or estimate.as_of, estimate.first_day), estimate.as_of)
    sources = overview.sources_of(estimate)
    choices = layers.choices(sources)
    layer = layer if layer in choices else "loss"
    ids, names = shown.ids, shown.names
    painted = [name for name in sources if name == f"source_{layer}"]
    view = overview.park_day(db, park, estimate, ids, day, painted)
    to_come = [task for task in lookup.planned(db, park) if task.last_day >= day]
    # What is approved stands until a proposal that moves it is approved too.
    to_come.sort(key=lambda task: not task.approved)
    next_tasks = {task.plot_id: task for task in reversed(to_come)}
    planned = [next_tasks.get(plot_id) for plot_id in ids]
    loss, low, high = (1 - view.fields[name] for name in ("soiling_ratio", "p90", "p10"))
    money = view.fields["lost_money"], *overview.money_range(view.fields)
    columns = (values.tolist() for values in (loss, low, high, view.fields[overview.RATE], *money))
    rows = list(map(Row, ids, names, layers.LOSS.colours_of(100 * loss), *columns, planned))
    return {
        "park": park,
        "day": day,
        "layer": layer,
        "choices": choices,
        "totals": view.totals,
        "measured": (measured := overview.is_measured(db, estimate)),
        "painting": layers.paint(layer, view, planned, measured=measured and view.totals.has_data),
        "rows": [rows[index] for index in np.argsort(-loss, kind="stable")],
    }
