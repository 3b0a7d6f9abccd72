"""Thirty-day soiling forecasts through a year, beside persistence and pvlib's HSU.

The weather is Jaipur's as measured in 2025, with simulated sunlight. The dust is simulated, by
laws other than the model's. Each plot is read daily with 1% noise and washed every 45 days.
There is no weather forecast and no earlier year, so the climate is only the months so far.
"""

import argparse
from datetime import date, timedelta

import numpy as np
import pandas as pd

from benchmarks.report import real_file
from dustline.demo import true_plot
from dustline.demo.climate import with_sunlight
from dustline.demo.true_dust import LAWS
from dustline.estimation.daily import Cleaning, DailyModel, PlotArray, Site
from dustline.estimation.forecast import Forecaster, Present
from dustline.estimation.fusion import estimate_soiling
from dustline.estimation.scoring import PastForecast, compare, scores
from dustline.estimation.weather import prepare_weather
from dustline.intervals import Intervals
from dustline.readers.series import SeriesOptions, read_series

SITE = Site(26.9, 75.8, "Asia/Kolkata")
FIRST, LAST = date(2025, 1, 1), date(2025, 12, 31)
DUST_FACTORS = (0.8, 1.0, 1.3)
ARRAYS = [PlotArray(1000, 800)] * len(DUST_FACTORS)
WASHES = [
    Cleaning(plot, FIRST + timedelta(day))
    for plot in range(len(ARRAYS))
    for day in range(15 * (plot + 1), 365, 45)
]


def jaipur_hours() -> pd.DataFrame:
    data = real_file("weather/cpcb_jaipur_2025.csv").read_bytes()
    series = read_series(data, SeriesOptions(timezone=SITE.timezone)).of_park()
    hours = prepare_weather(series, SITE, FIRST, LAST).hours
    hours = hours.drop(columns=["ghi", "dni", "dhi", "poa_global", "temp_module"]).ffill().bfill()
    return with_sunlight(hours, SITE.latitude, SITE.longitude)


def true_ratios(hours: pd.DataFrame, law: str, seed: int) -> np.ndarray:
    site = true_plot.TrueSite(hours, SITE.latitude, SITE.longitude, law, seed)
    ratios = []
    for plot, factor in enumerate(DUST_FACTORS):
        washes = tuple(wash.day for wash in WASHES if wash.plot == plot)
        story = true_plot.PlotStory(1000, 800, dust_factor=factor, washes=washes, seed=seed + plot)
        ratios.append(true_plot.true_plot(site, story).daily["soiling_ratio"])
    return np.array(ratios)


def forecast_from(model: DailyModel, readings: np.ndarray) -> PastForecast:
    plot, day = np.indices((len(ARRAYS), len(model.dates))).reshape(2, -1)
    evidence = pd.DataFrame(
        {"plot_id": plot, "date": model.dates[day], "value": readings[plot, day]}
    ).assign(source="station", origin="station", sigma=0.01)
    estimate = estimate_soiling(model, WASHES, evidence)
    forecaster = Forecaster(model, estimate.calibration.parameters)
    outlook = forecaster.outlook(model.dates[-1].date(), Present(**vars(estimate.present)), 30)
    return PastForecast(outlook, range(len(ARRAYS)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the dust's chance and the noise")
    seed = parser.parse_args().seed
    hours = jaipur_hours()
    series = {name: Intervals.from_series(hours[name], 3600) for name in hours}
    ends = [*(FIRST + timedelta(day) for day in range(30, 350, 15)), LAST]
    *so_far, year = (DailyModel(prepare_weather(series, SITE, FIRST, end), ARRAYS) for end in ends)
    tables = []
    for number, law in enumerate(LAWS):
        truth = true_ratios(hours, law, seed)
        readings = truth + np.random.default_rng(seed + number).normal(0, 0.01, truth.shape)
        forecasts = [forecast_from(model, readings) for model in so_far]
        tables.append(compare(year, WASHES, forecasts, truth, np.full_like(truth, np.nan))[0])
    print("RMSE in points against the simulated truth. Persistence starts from that truth,")
    print("and HSU is given the weather as it turned out.")
    print(pd.DataFrame(scores(pd.concat(tables), relative=False)).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
