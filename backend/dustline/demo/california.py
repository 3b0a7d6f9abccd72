"""An invented park under the year of measured dust and rain that pvlib ships."""

from collections.abc import Callable
from datetime import date, timedelta
from importlib.resources import files

import pandas as pd
from shapely.geometry import box
from sqlalchemy.orm import Session

from dustline.demo import plant_feed
from dustline.demo.layout import DrawnPlot
from dustline.demo.uploads import upload_plots, upload_series
from dustline.park_config import ParkConfig
from dustline.services import parks
from dustline.services.access import SYSTEM
from dustline.store.parks import Park

SIMULATED = (
    "The place, plots and prices are invented. Dust and rain are the public year 2015 that pvlib "
    "ships, replayed on the past twelve months."
)
SETTINGS = {
    "name": "California (pvlib's example year)",
    "timezone": "America/Los_Angeles",
    "currency": "USD",
    "tariff_per_kwh": 0.06,
    "planning": {"current_cycle_days": 90, "time_limit_s": 5},
    "cleaning_methods": [
        {"name": "truck wash", "cost_per_mw": 300, "water_litres_per_mw": 4000, "mw_per_day": 4}
    ],
}
WEST, NORTH = -115.68, 32.76
# Name, tilt and mount, from the north-west corner in rows of three.
PLOTS = (
    ("North 1", 30, "fixed"),
    ("North 2", 30, "fixed"),
    ("North 3", 20, "fixed"),
    ("South 1", 10, "fixed"),
    ("South 2", 0, "tracker"),
    ("South 3", 0, "tracker"),
)


def build(db: Session, slug: str, say: Callable[[str], None]) -> Park:
    config = ParkConfig.model_validate(SETTINGS | {"slug": slug})
    park = parks.create(db, config, by=SYSTEM, simulated=SIMULATED)
    say(f"{park.name}: importing dust and rain")
    upload_plots(db, park, [_plot(place, *plot) for place, plot in enumerate(PLOTS)])
    year = replayed_year(park.today(), park.timezone)
    history, recent = plant_feed.split_history(year, park.today())
    upload_series(db, park, "pvlib-2015-replayed.csv", history)
    plant_feed.deliver(db, park, {"pvlib-2015-replayed": recent})
    return park


def catch_up(db: Session, park: Park, first: date) -> None:
    days = replayed_year(park.today(), park.timezone, days=(park.today() - first).days + 1)
    plant_feed.deliver(db, park, {"pvlib-2015-replayed": days})


def replayed_year(last: date, timezone: str, days: int = 365) -> pd.DataFrame:
    """The days to `last`, each hour with the values of the same date and hour in 2015."""
    with (files("pvlib") / "data" / "soiling_hsu_example_inputs.csv").open() as file:
        year = pd.read_csv(file, index_col="TimeStamp", parse_dates=True)
    first, end = last - timedelta(days=days - 1), last + timedelta(days=1)
    times = pd.date_range(first, end, freq="h", tz=timezone, inclusive="left")
    # 2015 had no 29 February, which therefore repeats the 28th.
    day = times.day_of_year - (times.is_leap_year & (times.day_of_year > 59))
    rows = year.iloc[24 * (day - 1) + times.hour].set_axis(times)
    micrograms = 1e6 * rows[["PM2_5", "PM10"]].set_axis(["pm2_5", "pm10"], axis=1)
    return micrograms.assign(precipitation=rows["rain"])


def _plot(place: int, name: str, tilt: float, mount: str) -> DrawnPlot:
    west, north = WEST + 0.0036 * (place % 3), NORTH - 0.0026 * (place // 3)
    outline = box(west, north - 0.0023, west + 0.0033, north)
    return DrawnPlot(name, outline, 4000, 3200, tilt, 180, mount, dust_factor=1)
