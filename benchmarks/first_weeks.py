"""The estimate when instruments are new and have never seen their plots clean.

python -m benchmarks.first_weeks [--seeds 3]
"""

import argparse
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import product

import numpy as np
import pandas as pd

from benchmarks import simulated_parks as parks
from benchmarks.report import real_file, target
from dustline.demo.climate import with_sunlight
from dustline.demo.true_dust import LAWS
from dustline.demo.true_plot import PlotStory, TruePlot, TrueSite, true_plot
from dustline.estimation.fusion import estimate_soiling
from dustline.estimation.logger_ratio import DayResponse, soiling_ratios

PLOTS, MEASURED = 4, 2
LAST_DAYS = (date(2025, 4, 5), date(2025, 12, 31))  # both deep in a dry spell
RECORD_DAYS = (20, 50)


def unwashed_park(weather: pd.DataFrame, law: str, seed: int, dust: float) -> parks.SimulatedPark:
    place = parks.LATITUDE, parks.LONGITUDE
    site = TrueSite(with_sunlight(weather, *place, seed), *place, law, seed)
    factors = dust * np.exp(np.random.default_rng(seed).normal(0, 0.2, PLOTS))
    stories = [PlotStory(10_000, 7_400, dust_factor=f, seed=n) for n, f in enumerate(factors)]
    return parks.SimulatedPark(site, [true_plot(site, story) for story in stories])


def logger(site: TrueSite, plot: TruePlot, days: pd.DatetimeIndex) -> pd.DataFrame:
    noise = np.random.default_rng([site.seed, plot.story.seed]).normal(1, 0.01, len(days))
    currents = 8 * plot.daily["soiling_ratio"].loc[days] * noise
    ratios = soiling_ratios(
        {d.date(): DayResponse("current", v, 0.01) for d, v in currents.items()}
    )
    return ratios.rename(columns={"ratio": "value"}).reset_index().assign(source="logger")


def meter(site: TrueSite, plot: TruePlot, days: pd.DatetimeIndex) -> pd.DataFrame:
    return parks.meter_evidence(site, parks.read(site, plot, *days[[0, -1]].date))


def last_days(park: parks.SimulatedPark) -> Iterator[pd.DataFrame]:
    """For each case, every plot's errors on the last day, in points."""
    for last in LAST_DAYS:
        model, truth = parks.daily_model(park, last), park.truth[:, (last - parks.FIRST).days]
        for length, instrument in product(RECORD_DAYS, (logger, meter)):
            days = pd.date_range(last - timedelta(length - 1), last)
            evidence = pd.concat(
                instrument(park.site, plot, days).assign(plot_id=number, origin="instrument")
                for number, plot in enumerate(park.plots[:MEASURED])
            )
            result = estimate_soiling(model, [], evidence)
            naive = estimate_soiling(model, [], evidence.assign(relative=False))
            yield pd.DataFrame(
                {
                    "days": length,
                    "true loss": 100 * (1 - truth),
                    "error": 100 * abs(result.ratio[:, -1] - truth),
                    "loss understated by": 100 * (result.ratio[:, -1] - truth),
                    "best days as clean": 100 * abs(naive.ratio[:, -1] - truth),
                    "dust model": 100 * abs(result.physics_ratio[:, -1] - truth),
                    "covered": (result.p10[:, -1] <= truth) & (truth <= result.p90[:, -1]),
                }
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)
    weather = parks.jaipur_weather(real_file("weather/cpcb_jaipur_2025.csv"))

    def cases(laws: Iterable[str], dust: float) -> pd.DataFrame:
        made = (unwashed_park(weather, law, seed, dust) for law, seed in product(laws, seeds))
        return pd.concat(case for park in made for case in last_days(park))

    dusty, clean = cases(LAWS, 1), cases(["settling"], 0)
    print("Simulated soiling. Means, and errors in points:")
    print(dusty.groupby("days").mean().round(2).to_string())
    print("The loss shown for parks that are always clean:")
    shown = clean.groupby("days")[["error", "best days as clean"]]
    print(shown.agg(["mean", "max"]).round(2).to_string())
    covered = dusty["covered"].mean()
    target("The 80% interval covers 70 to 90%", f"{covered:.0%}", met=0.7 <= covered <= 0.9)


if __name__ == "__main__":
    main()
