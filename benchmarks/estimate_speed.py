"""The estimate for 1,000 plots over a year, and for one more day, beside pvlib's HSU model.

python -m benchmarks.estimate_speed [--plots 1000]

Weather and soiling are simulated. Plots face ten ways, and every one has a daily measurement.
"""

import argparse
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pvlib

from benchmarks.report import peak_memory_mb, stopwatch, target
from dustline.demo import true_plot as simulator
from dustline.demo.climate import LATITUDE, LONGITUDE, TIMEZONE, bhadla_weather
from dustline.estimation.daily import Cleaning, DailyModel, PlotArray, Site
from dustline.estimation.fusion import Checkpoint, SoilingEstimate, estimate_soiling
from dustline.estimation.weather import prepare_weather
from dustline.intervals import Intervals

FIRST, LAST = date(2025, 1, 1), date(2026, 1, 1)
STORIES, PEER_PLOTS = 100, 50


@dataclass(frozen=True)
class Park:
    weather: pd.DataFrame
    stories: list[simulator.PlotStory]
    truth: np.ndarray
    evidence: pd.DataFrame


def simulated_park(plots: int) -> Park:
    """A hundred different plots, repeated with fresh noise; one in ten has an unlogged wash."""
    weather, chance = bhadla_weather(FIRST, LAST), np.random.default_rng(0)
    site = simulator.TrueSite(weather, LATITUDE, LONGITUDE)
    stories = []
    for number in range(STORIES):
        washes = tuple(FIRST + timedelta(days=day) for day in range(number % 40, 365, 40))
        unlogged = washes[2:3] if number % 10 == 3 else ()
        stories.append(
            simulator.PlotStory(
                dc_kw=5000,
                ac_kw=4000,
                tilt=12 + 2 * (number % 10),
                dust_factor=float(chance.lognormal(0, 0.2)),
                washes=tuple(day for day in washes if day not in unlogged),
                unlogged_washes=unlogged,
                seed=number,
            )
        )
    ratios = [simulator.true_plot(site, story).daily["soiling_ratio"] for story in stories]
    truth, days = np.array(ratios)[np.arange(plots) % STORIES], ratios[0].index
    evidence = pd.DataFrame(
        {
            "plot_id": np.repeat(np.arange(plots), len(days)),
            "date": np.tile(days, plots),
            "source": "production",
            "origin": "meter",
            "value": (truth * chance.normal(1, 0.01, truth.shape)).ravel(),
            "sigma": 0.01,
        }
    )
    return Park(weather, [stories[n % STORIES] for n in range(plots)], truth, evidence)


def estimate(park: Park, last: date, resume: Checkpoint | None = None) -> SoilingEstimate:
    """Everything from hourly weather on."""
    series = {name: Intervals.from_series(values, 3600) for name, values in park.weather.items()}
    weather = prepare_weather(series, Site(LATITUDE, LONGITUDE, TIMEZONE), FIRST, last)
    model = DailyModel(weather, [PlotArray(s.dc_kw, s.ac_kw, s.tilt) for s in park.stories])
    cleanings = [Cleaning(n, day) for n, story in enumerate(park.stories) for day in story.washes]
    return estimate_soiling(model, cleanings, park.evidence, resume=resume)


def hsu_seconds(park: Park) -> float:
    """CPU time of pvlib's HSU looped over the plots, scaled up from a few of them."""
    rain, dust = park.weather["precipitation"], park.weather[["pm2_5", "pm10"]] * 1e-6
    with stopwatch() as took:
        for story in park.stories[:PEER_PLOTS]:
            pvlib.soiling.hsu(rain, 2, story.tilt, dust["pm2_5"], dust["pm10"])
    return took.cpu * len(park.stories) / len(park.stories[:PEER_PLOTS])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", type=int, default=1000)
    park = simulated_park(parser.parse_args().plots)
    with stopwatch() as year:
        whole = estimate(park, LAST - timedelta(days=1))
    with stopwatch() as day:
        resumed = estimate(park, LAST, whole.checkpoint)

    took = f"{year.cpu:.1f} CPU-seconds ({year.wall:.1f} s by the clock)"
    target(f"{len(park.stories)} plots × one year within 30 s", took, met=year.cpu <= 30)
    share = day.cpu / year.cpu
    target("one more day a small part", f"{day.cpu:.1f} CPU-seconds, {share:.0%}", met=share < 0.25)
    for name, result, truth in (
        ("the year", whole.ratio, park.truth[:, :-1]),
        ("the added day", resumed.ratio[:, -1], park.truth[:, -1]),
    ):
        print(f"RMSE over {name}: {100 * np.sqrt(np.mean((result - truth) ** 2)):.2f} points")
    print(f"pvlib's HSU, which reads no measurement: {hsu_seconds(park):.1f} CPU-seconds")
    print(f"Peak memory: {peak_memory_mb():.0f} MB")


if __name__ == "__main__":
    main()
