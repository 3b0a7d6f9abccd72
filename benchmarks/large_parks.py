"""Simulated parks of any size, for the scale benchmarks.

Each 2 MW plot has its own dust, a logged wash every 45 days and 15-minute power. The park has
hourly weather, one 15-minute sensor in the plots' plane and a Sentinel-2 median for each month.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from math import ceil, sqrt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import shapely
from sqlalchemy import delete
from sqlalchemy.orm import Session

from dustline.demo.climate import LATITUDE, LONGITUDE, TIMEZONE, bhadla_weather
from dustline.demo.layout import DrawnPlot
from dustline.demo.true_park import WASH_ROUND_DAYS, TruePark
from dustline.demo.true_plot import PlotStory, TruePlot, TrueSite, true_plot
from dustline.demo.true_scenes import OVERPASS_HOUR, Camera
from dustline.imagery import Scene
from dustline.intervals import Intervals
from dustline.park_config import ParkConfig
from dustline.quantities import QUANTITIES
from dustline.services import cleanings, parks, plots, series
from dustline.services.access import SYSTEM
from dustline.services.satellite import scenes
from dustline.services.satellite.survey import Survey
from dustline.store.jobs import Job, JobState
from dustline.store.parks import Park

DC_KW, AC_KW = 2000, 1480
PITCH_DEGREES = 0.002
PLOTS_PER_BATCH = 50
ORIGIN = series.Origin("demo", "simulated")


def today() -> date:
    return datetime.now(ZoneInfo(TIMEZONE)).date()


@dataclass(frozen=True)
class Size:
    plots: int
    years: float

    def __str__(self) -> str:
        return f"{self.plots:,} plots × {self.years:g} y"

    @property
    def key(self) -> str:
        return f"{self.plots}x{self.years:g}".replace(".", "_")


def add_parks(db: Session, size: Size, count: int = 1) -> None:
    """Parks "park-1", "park-2", ... that are alike, with data through yesterday and no run yet."""
    last = today() - timedelta(days=1)
    first = last - timedelta(days=int(365 * size.years) - 1)
    site = TrueSite(bhadla_weather(first, last), LATITUDE, LONGITUDE)
    drawn = _draw(size.plots)
    added = [_add_park(db, f"park-{number}", drawn) for number in range(1, count + 1)]
    ids = {park: [plot.id for plot in plots.of_park(db, park)] for park in added}
    at_overpass = site.weather.index.hour == OVERPASS_HOUR
    seen: dict[str, TruePlot] = {}
    for start in range(0, size.plots, PLOTS_PER_BATCH):
        places = range(start, min(start + PLOTS_PER_BATCH, size.plots))
        truths = {n: true_plot(site, _story(drawn[n], n, first, last)) for n in places}
        power = {n: _power(truth) for n, truth in truths.items()}
        for park in added:
            metered: series.Series = {(ids[park][n], "ac_power"): power[n] for n in places}
            series.store(db, park, metered, ORIGIN, by=SYSTEM)
            washes = [(ids[park][n], day) for n in places for day in truths[n].story.washes]
            cleanings.record(db, park, [cleanings.NewCleaning(*wash) for wash in washes], by=SYSTEM)
        seen |= {drawn[n].name: replace(t, hourly=t.hourly[at_overpass]) for n, t in truths.items()}
    weather = _weather(site)
    medians = list(
        _scenes(TruePark(first, last, site, {plot.name: plot for plot in drawn}, seen, last))
    )
    for park in added:
        series.store(db, park, weather, ORIGIN, by=SYSTEM)
        scenes.store(db, Survey(db, park), medians, "demo", by=SYSTEM)


def add_today(db: Session, park: Park) -> None:
    """The next day's weather and power, which repeat yesterday's."""
    start, metered = park.start_of(today() - timedelta(days=1)), plots.of_park(db, park)
    stack = series.layers(db, park, QUANTITIES, start=start)
    stack += series.layers(db, park, QUANTITIES, start=start, plot_ids=[p.id for p in metered])
    repeated = {
        key: Intervals(day.start + 86_400, day.end + 86_400, day.values)
        for key, day in series.flatten(stack).items()
    }
    series.store(db, park, repeated, ORIGIN, by=SYSTEM)
    # The benchmark asks for the run itself, once its worker is ready.
    db.execute(delete(Job).where(Job.state == JobState.QUEUED))
    db.commit()


def _draw(count: int) -> list[DrawnPlot]:
    """Octagons of about four hectares, in a square."""
    across, chance = ceil(sqrt(count)), np.random.default_rng(count)
    drawn = []
    for place in range(count):
        row, column = divmod(place, across)
        centre = shapely.Point(LONGITUDE + PITCH_DEGREES * column, LATITUDE - PITCH_DEGREES * row)
        square = centre.buffer(0.35 * PITCH_DEGREES, cap_style="square")
        outline = square.buffer(0.1 * PITCH_DEGREES, join_style="bevel")
        dust = float(np.exp(0.3 - 0.6 * column / across + chance.normal(0, 0.08)))
        drawn.append(DrawnPlot(f"P{place + 1}", outline, DC_KW, AC_KW, 25, 180, "fixed", dust))
    return drawn


def _add_park(db: Session, slug: str, drawn: list[DrawnPlot]) -> Park:
    """Its crew could wash every plot in a month, and has water for three quarters of that."""
    mw_per_day = len(drawn) * DC_KW / 1000 / 26
    method = {"cost_per_mw": 4500, "water_litres_per_mw": 7000, "mw_per_day": mw_per_day}
    settings = {
        "slug": slug,
        "name": slug.replace("-", " ").title(),
        "timezone": TIMEZONE,
        "currency": "INR",
        "tariff_per_kwh": 2.6,
        "planning": {
            "water_litres_per_day": 0.75 * 7000 * mw_per_day,
            "working_days": ["mon", "tue", "wed", "thu", "fri", "sat"],
            "current_cycle_days": WASH_ROUND_DAYS,
        },
        "cleaning_methods": [{"name": "tractor wash", **method}],
    }
    label = "This park is simulated, for a benchmark."
    park = parks.create(db, ParkConfig.model_validate(settings), by=SYSTEM, simulated=label)
    stated = {"dc_kw": DC_KW, "ac_kw": AC_KW, "tilt": 25, "azimuth": 180}
    plots.save(db, park, [plots.NewPlot(p.name, p.outline, stated) for p in drawn], by=SYSTEM)
    return park


def _story(plot: DrawnPlot, place: int, first: date, last: date) -> PlotStory:
    days_ago = range(place % WASH_ROUND_DAYS, (last - first).days, WASH_ROUND_DAYS)
    washes = tuple(last - timedelta(days=ago) for ago in reversed(days_ago))
    return PlotStory(DC_KW, AC_KW, dust_factor=plot.dust_factor, washes=washes, seed=place)


def _quarter_hours(hourly: pd.Series, seed: int, ceiling: float = np.inf) -> Intervals:
    """No two quarters are equal, as repeated values would compress better than real ones."""
    hours = Intervals.from_series(hourly, 3600)
    start = (hours.start[:, None] + 900 * np.arange(4)).ravel()
    values = np.repeat(hours.values, 4)
    scattered = values * np.random.default_rng(seed).normal(1, 0.005, len(values))
    return Intervals(start, start + 900, np.where(values < ceiling, scattered, values).round(1))


def _power(truth: TruePlot) -> Intervals:
    return _quarter_hours(truth.hourly["ac_power"], truth.story.seed, AC_KW)


def _weather(site: TrueSite) -> series.Series:
    plane = site.plane(25, 180, "fixed")
    hourly = {name: Intervals.from_series(site.weather[name], 3600) for name in site.weather}
    sensed = {name: _quarter_hours(plane[name], 2**20) for name in ("poa_global", "temp_module")}
    return {(None, name): values for name, values in (hourly | sensed).items()}


def _scenes(truth: TruePark) -> Iterator[Scene]:
    """One clear view from the middle of each month stands in for its median."""
    months = pd.date_range(truth.first, truth.last - timedelta(days=31), freq="MS")
    for view in Camera(truth, "sentinel-2").views([day.replace(day=15) for day in months.date]):
        yield replace(view, date=view.date.replace(day=1), composite=True)
