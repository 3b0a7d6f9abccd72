"""Eighteen months in the life of the illustrative Bhadla park."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

from dustline.demo.climate import LATITUDE, LONGITUDE, bhadla_weather
from dustline.demo.layout import DrawnPlot, bhadla_plots
from dustline.demo.true_plot import PlotStory, TruePlot, TrueSite, true_plot

HISTORY_DAYS = 548
WASH_ROUND_DAYS = 45
METERED = ("A1", "A3", "A5", "A8", "B1", "B4", "B6", "C1", "C5", "C9", "D2", "D8")
FAULTY_PLOT = "B6"
WASHED_UNLOGGED = ("A5", "C1")


@dataclass(frozen=True, eq=False)
class TruePark:
    """Everything that happened from `first` to `last`. Only `metered` plots report production."""

    first: date
    last: date
    site: TrueSite
    drawn: dict[str, DrawnPlot]
    plots: dict[str, TruePlot]
    opened: date
    """The day on which the demo was first built, from which its story is dated."""
    metered: tuple[str, ...] = METERED


def bhadla_truth(
    today: date, opened: date | None = None, logged: Collection[tuple[str, date]] = ()
) -> TruePark:
    """The park up to the end of `today`. Its crew washes the plots in turn, dirty or not.

    With the same `opened` (default: today), a later `today` continues the same history.
    `logged` are further washes, each a plot and a day.
    """
    opened = opened or today
    first = opened - timedelta(days=HISTORY_DAYS - 1)
    site = TrueSite(bhadla_weather(first, today), LATITUDE, LONGITUDE, law="gusty")
    drawn = bhadla_plots()
    plots = {
        plot.name: true_plot(site, _story(plot, place, len(drawn), opened, today, logged))
        for place, plot in enumerate(drawn)
    }
    return TruePark(first, today, site, {plot.name: plot for plot in drawn}, plots, opened)


def _story(
    plot: DrawnPlot,
    place: int,
    plots: int,
    opened: date,
    today: date,
    logged: Collection[tuple[str, date]],
) -> PlotStory:
    # The round began with the first plot, so the dustiest corner has also waited longest.
    latest = WASH_ROUND_DAYS - 1 - place * (WASH_ROUND_DAYS - 2) // plots
    days_ago = range(latest, HISTORY_DAYS, WASH_ROUND_DAYS)
    washes = [opened - timedelta(days=ago) for ago in days_ago]
    unlogged = washes[1:8:3] if plot.name in WASHED_UNLOGGED else []
    days_on = range(WASH_ROUND_DAYS - latest, (today - opened).days + 1, WASH_ROUND_DAYS)
    washes += [opened + timedelta(days=days) for days in days_on]
    washes += [day for name, day in logged if name == plot.name and opened <= day <= today]
    fault = (opened - timedelta(days=24), today, 0.08) if plot.name == FAULTY_PLOT else None
    return PlotStory(
        dc_kw=plot.dc_kw,
        ac_kw=plot.ac_kw,
        tilt=plot.tilt,
        azimuth=plot.azimuth,
        mount=plot.mount,
        dust_factor=plot.dust_factor,
        washes=tuple(sorted(set(washes) - set(unlogged))),
        unlogged_washes=tuple(sorted(unlogged)),
        string_fault=fault,
        seed=place,
    )
