"""The illustrative Bhadla park, given only what its operator would know of the simulated truth."""

from collections.abc import Callable
from datetime import timedelta

import pandas as pd
from sqlalchemy.orm import Session

from dustline.demo import forecasts, loggers, satellite
from dustline.demo.climate import TIMEZONE, bhadla_weather
from dustline.demo.true_park import WASH_ROUND_DAYS, TruePark, bhadla_truth
from dustline.demo.uploads import upload_cleanings, upload_plots, upload_series
from dustline.park_config import ParkConfig
from dustline.services import parks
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
    _add_weather(db, park, truth)
    upload_cleanings(db, park, "simulated-cleanings.csv", _log(truth))
    upload_series(db, park, "simulated-production.csv", _production(truth))
    say(f"{park.name}: adding loggers and satellite scenes")
    loggers.add_to_demo(db, park, truth)
    satellite.add_to_demo(db, park, truth)
    say(f"{park.name}: making past forecasts, to score them")
    forecasts.add_to_demo(db, park, truth)
    return park


def _add_weather(db: Session, park: Park, truth: TruePark) -> None:
    upload_series(db, park, "simulated-weather.csv", truth.site.weather)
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
