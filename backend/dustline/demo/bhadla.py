"""The illustrative Bhadla park, given only what its operator would know of the simulated truth."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
from sqlalchemy.orm import Session

from dustline.demo import forecasts, loggers, plant_feed, satellite
from dustline.demo.climate import TIMEZONE, bhadla_weather
from dustline.demo.true_park import WASH_ROUND_DAYS, TruePark, bhadla_truth
from dustline.demo.uploads import upload_cleanings, upload_plots, upload_series
from dustline.park_config import ParkConfig
from dustline.services import cleanings, parks, plots
from dustline.services.access import SYSTEM
from dustline.store.parks import Park

SIMULATED = "This park is simulated: its plots, weather, dust, readings and scenes are not real."
FORECAST_DAYS = 7
SETTINGS = {
    "name": "Bhadla (illustrative)",
    "timezone": TIMEZONE,
    "currency": "INR",
    "tariff_per_kwh": 2.6,
    "planning": {
        "water_litres_per_day": 160_000,
        "water_price_per_litre": 0.1,
        "working_days": ["mon", "tue", "wed", "thu", "fri", "sat"],
        "current_cycle_days": WASH_ROUND_DAYS,
        "time_limit_s": 5,
    },
    "cleaning_methods": [
        {"name": "tractor wash", "cost_per_mw": 4500, "water_litres_per_mw": 7000, "mw_per_day": 22}
    ],
}


def build(db: Session, slug: str, say: Callable[[str], None]) -> Park:
    config = ParkConfig.model_validate(SETTINGS | {"slug": slug})
    park = parks.create(db, config, by=SYSTEM, simulated=SIMULATED)
    say(f"{park.name}: simulating 18 months")
    truth = bhadla_truth(park.today())
    upload_plots(db, park, list(truth.drawn.values()))
    upload_cleanings(db, park, "simulated-cleanings.csv", _log(truth))
    recent = {}
    for kind, table in _measurements(truth).items():
        history, recent[kind] = plant_feed.split_history(table, truth.last)
        upload_series(db, park, f"simulated-{kind}.csv", history)
    plant_feed.deliver(db, park, recent)
    _add_forecast(db, park, truth)
    say(f"{park.name}: adding loggers and satellite scenes")
    loggers.add_to_demo(db, park, truth)
    satellite.add_to_demo(db, park, truth)
    say(f"{park.name}: making past forecasts, to score them")
    forecasts.add_to_demo(db, park, truth)
    return park


def catch_up(db: Session, park: Park, first: date) -> None:
    """Let the days from `first` through today happen, with the washes that users have logged."""
    names = {plot.id: plot.name for plot in plots.of_park(db, park, with_retired=True)}
    logged = {(names[done.plot_id], done.date) for done in cleanings.of_park(db, park)}
    opened = park.created_at.astimezone(ZoneInfo(park.timezone)).date()
    truth = bhadla_truth(park.today(), opened, logged)
    in_use = {plot.name for plot in plots.of_park(db, park)}
    log = _log(truth)
    is_new = [wash not in logged for wash in zip(log["plot"], log["date"], strict=True)]
    new = log[(log["date"] >= first) & log["plot"].isin(in_use) & pd.Series(is_new)]
    if len(new):
        has_method = park.config.method(new["method"].iloc[0])
        name = f"simulated-cleanings-{truth.last}.csv"
        upload_cleanings(db, park, name, new if has_method else new.drop(columns="method"))
    loggers.catch_up(db, park, truth)
    satellite.catch_up(db, park, truth, first)
    _add_forecast(db, park, truth)
    tables = _measurements(replace(truth, metered=tuple(sorted(in_use & {*truth.metered}))))
    # Last, since the weather's end is what tells the next start where to go on.
    plant_feed.deliver(db, park, {k: one[one.index.date >= first] for k, one in tables.items()})


def _measurements(truth: TruePark) -> dict[str, pd.DataFrame]:
    production = {"production": _production(truth)} if truth.metered else {}
    return production | {"weather": truth.site.weather}


def _add_forecast(db: Session, park: Park, truth: TruePark) -> None:
    ahead = bhadla_weather(truth.last + timedelta(1), truth.last + timedelta(FORECAST_DAYS))
    upload_series(db, park, "simulated-forecast.csv", ahead, issued=park.start_of(truth.last))


def _log(truth: TruePark) -> pd.DataFrame:
    washes = [(name, day) for name, plot in truth.plots.items() for day in plot.story.washes]
    return pd.DataFrame(washes, columns=["plot", "date"]).assign(method="tractor wash")


def _production(truth: TruePark) -> pd.DataFrame:
    """Each metered plot's daylight hours, with a pyranometer and a thermometer of its own."""
    recorded = ["ac_power", "poa_global", "temp_module"]
    table = pd.concat(
        truth.plots[name].hourly[recorded].assign(plot=name) for name in truth.metered
    )
    return table[(table.index.hour >= 5) & (table.index.hour <= 19)]
