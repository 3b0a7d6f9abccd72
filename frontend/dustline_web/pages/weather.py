"""The weather behind the estimate: what came from data, and what was filled in or assumed."""

import numpy as np
from fastapi import APIRouter, Request, Response

from dustline.services.jobs import kinds, queue
from dustline.services.weather import jobs, overview
from dustline_web import figures
from dustline_web.dependencies import CurrentUser, Database, OperatedPark, ViewedPark
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/parks/{slug}")

_COLOURS = {
    "pm10": figures.DUST,
    "precipitation": figures.BLUE,
    "ghi": figures.AMBER,
    "wind_speed": figures.GREEN,
    "relative_humidity": figures.RAIN,
    "temp_air": figures.PINK,
}
_DAY_MS = 86_400_000


@router.get("/weather")
def weather(request: Request, park: ViewedPark, db: Database) -> Response:
    found = overview.of_park(db, park)
    by_name = {quantity.name: quantity for quantity in found.quantities} if found else {}
    return render(
        request,
        "weather/weather.html",
        park=park,
        weather=found,
        charts=[(by_name[name], _chart(found, by_name[name])) for name in _COLOURS]
        if found
        else [],
        pull=next(iter(queue.recent(db, park, kind=kinds.PULL_WEATHER, limit=1)), None),
        credit=overview.credit(db, park),
    )


@router.post("/weather/pulls")
def pull(park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    jobs.request_pull(db, park, by=user)
    return redirect(f"/parks/{park.slug}/weather")


def _chart(found: overview.WeatherOverview, quantity: overview.WeatherQuantity) -> figures.Figure:
    """Days that come mostly from data are in colour, and the others in grey."""
    values, is_known = np.array(quantity.daily), np.array(quantity.known) >= 0.5
    days = {"x0": found.first_day, "dx": _DAY_MS}
    colour = _COLOURS[quantity.name]
    known = {**days, "y": np.where(is_known, values, np.nan), "name": "From data"}
    guessed = {**days, "y": np.where(is_known, np.nan, values), "name": "Filled or assumed"}
    if quantity.name == "precipitation":
        known |= {"type": "bar", "marker": {"color": colour, "line": {"color": colour, "width": 1}}}
    else:
        known |= {"mode": "lines", "line": {"color": colour, "width": 1.5}}
    guessed |= {"mode": "markers", "marker": {"color": figures.GREY, "size": 4}}
    return figures.figure(
        [known] if is_known.all() else [known, guessed],
        xaxis={"type": "date"},
        yaxis=figures.axis(quantity.unit, rangemode="tozero"),
    )
