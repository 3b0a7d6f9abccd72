"""1,000 plots × 8,760 hours through the dust model, beside pvlib's HSU looped over the plots.

The weather is the PM and rain year that pvlib ships. The plots have ten orientations, and each
its own dust factor and twelve cleanings, which HSU has no way to take. Two paths are timed: the
hourly one of `dustline simulate` and notebooks, and the daily one that a park's runs take.
"""

from datetime import date, timedelta
from importlib.resources import files

import numpy as np
import pandas as pd
from pvlib.soiling import hsu

from benchmarks.report import peak_memory_mb, stopwatch, target
from dustline.estimation.daily import Cleaning, DailyModel, PlotArray, Site
from dustline.estimation.forecast import Forecaster, Present, project
from dustline.estimation.weather import prepare_weather
from dustline.intervals import Intervals
from dustline.physics import Air, Surface, Wash, simulate_plots

PLOTS, CLEANINGS_EACH = 1000, 12
FIRST, LAST = date(2015, 1, 1), date(2015, 12, 31)


def main() -> None:
    path = files("pvlib") / "data" / "soiling_hsu_example_inputs.csv"
    year = pd.read_csv(str(path), index_col=0, parse_dates=True).tz_localize("Etc/GMT+8")
    random = np.random.default_rng(0)
    tilts = 5.0 + 3 * (np.arange(PLOTS) % 10)
    factors = random.lognormal(0, 0.3, PLOTS)
    cleaning_days = random.integers(0, 365, (PLOTS, CLEANINGS_EACH)).tolist()

    with stopwatch() as ours:
        air = Air(1e6 * year["PM2_5"], 1e6 * year["PM10"], year["rain"], 50, 2)
        surfaces = [
            Surface(tilt, washes=[Wash(24 * day + 6) for day in days], dust_factor=factor)
            for tilt, days, factor in zip(tilts, cleaning_days, factors, strict=True)
        ]
        ratios = [run.soiling_ratio for run in simulate_plots(air, surfaces)]
    memory = peak_memory_mb()
    with stopwatch() as theirs:
        peer = [
            hsu(year["rain"], 2, tilt, factor * year["PM2_5"], factor * year["PM10"])
            for tilt, factor in zip(tilts, factors, strict=True)
        ]
    print(f"Dustline:  {len(ratios):,} plots × {len(ratios[0]):,} hours in {ours.cpu:.2f} CPU s")
    print(f"pvlib HSU: {len(peer):,} plots × {len(peer[0]):,} hours in {theirs.cpu:.2f} CPU s")
    print(f"The hourly path, which parks do not use, is {theirs.cpu / ours.cpu:.1f}× as fast")
    target("under 1 GB", f"{memory:.0f} MB", met=memory < 1024)
    speedup = theirs.cpu / time_daily_model(year, tilts, factors, cleaning_days)
    target("a park's path at least 10× faster than HSU", f"{speedup:.1f}×", met=speedup >= 10)


def time_daily_model(
    year: pd.DataFrame, tilts: np.ndarray, factors: np.ndarray, cleaning_days: list[list[int]]
) -> float:
    """CPU seconds for the same plots as a park runs them: with gap filling, sun and power."""
    columns = {"pm2_5": 1e6 * year["PM2_5"], "pm10": 1e6 * year["PM10"]}
    columns["precipitation"] = year["rain"]
    series = {name: Intervals.from_series(column, 3600) for name, column in columns.items()}
    cleanings = [
        Cleaning(plot, FIRST + timedelta(day))
        for plot, days in enumerate(cleaning_days)
        for day in days
    ]
    with stopwatch() as daily:
        weather = prepare_weather(series, Site(32.8, -115.5, "Etc/GMT+8"), FIRST, LAST)
        model = DailyModel(weather, [PlotArray(5000, 4000, tilt) for tilt in tilts])
        ratio = model.run(cleanings=cleanings, dust_factor=factors).physics_ratio
    with stopwatch() as ahead:
        present = Present(-np.log(ratio[:, -1]), dust_factor=factors)
        project(Forecaster(model).outlook(LAST, present, 30))
    print(f"Daily ratios and energy from raw weather: {daily.cpu:.2f} CPU s")
    print(f"A 30-day forecast in 40 scenarios: {ahead.cpu:.2f} CPU s")
    return daily.cpu


if __name__ == "__main__":
    main()
