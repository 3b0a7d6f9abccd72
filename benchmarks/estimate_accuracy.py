"""The estimate against a simulated truth, beside pvlib's HSU and Kimber and RdTools' SRR.

python -m benchmarks.estimate_accuracy [--seeds 3] [--first-seed 0] [--srr 1]

Each seed gives one park per dust law and one that is always clean. SRR takes up to a minute of
CPU for each series, so `--srr` says how many it gets.
"""

import argparse
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product

import numpy as np
import pandas as pd

from benchmarks import simulated_parks as parks
from benchmarks import soiling_peers as peers
from benchmarks.report import real_file, stopwatch, target
from benchmarks.simulated_parks import METERED, SimulatedPark
from dustline.demo.true_dust import LAWS
from dustline.estimation.findings import Finding
from dustline.estimation.forecast import Forecaster, Present
from dustline.estimation.fusion import SoilingEstimate, estimate_soiling
from dustline.planning import Method, Plot, Problem, optimise

GROUPS = {"metered": slice(None, METERED), "unmetered": slice(METERED, None)}


@dataclass(frozen=True)
class Trial:
    """One park's errors, in points of soiling ratio, as (plots, days)."""

    park: SimulatedPark
    error: np.ndarray
    error_with_noise: np.ndarray
    covered: np.ndarray
    cpu_per_metered_plot: float
    findings: dict[int, tuple[Finding, ...]]
    weather_only: SoilingEstimate


def rmse(error: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.square(error), axis=-1))


def run_trial(park: SimulatedPark) -> Trial:
    cleanings = parks.logged_cleanings(park)
    with stopwatch() as took:
        model, evidence = parks.daily_model(park), parks.production_evidence(park)
        result = estimate_soiling(model, cleanings, evidence)
    noisy = pd.concat([evidence, parks.satellite_noise(park.site.seed)])
    return Trial(
        park,
        error=100 * (result.ratio - park.truth),
        error_with_noise=100 * (estimate_soiling(model, cleanings, noisy).ratio - park.truth),
        covered=(result.p10 <= park.truth) & (park.truth <= result.p90),
        cpu_per_metered_plot=took.cpu / METERED,
        findings=result.findings,
        weather_only=estimate_soiling(model, cleanings),
    )


def clean_plant(park: SimulatedPark) -> tuple[float, int]:
    """The worst plot's mean loss (%), and the washes planned at the end of the dry season."""
    model = parks.daily_model(park)
    result = estimate_soiling(model, [], parks.production_evidence(park))
    forecaster = Forecaster(model, result.calibration.parameters)
    outlook = forecaster.outlook(parks.LAST, Present(**vars(result.present)), 30)
    plots = tuple(Plot(str(n), plot.story.dc_kw / 1000, 2.6) for n, plot in enumerate(park.plots))
    plan = optimise(Problem(outlook, plots, (Method("tractor", 2500, 50, 7000),)))
    return 100 * float(1 - result.ratio.mean(axis=1).min()), len(plan.tasks)


def report_accuracy(trials: list[Trial]) -> None:
    for (name, plots), limit in zip(GROUPS.items(), (1.0, 2.0), strict=True):
        errors = np.array([rmse(trial.error[plots]) for trial in trials])
        figure = f"worst {errors.max():.2f}, mean {errors.mean():.2f}, "
        figure += f"{(errors > limit).sum()} of {errors.size} plots over"
        target(
            f"daily RMSE at most {limit} on every {name} plot", figure, met=errors.max() <= limit
        )
        share = np.mean([trial.covered[plots] for trial in trials])
        target(f"80% interval covers 70-90%, {name}", f"{share:.0%}", met=0.7 <= share <= 0.9)
    harm = max((rmse(trial.error_with_noise) - rmse(trial.error)).max() for trial in trials)
    target("satellite noise does no harm", f"worst plot {harm:+.3f} points", met=harm < 0.02)


def report_pvlib(trials: list[Trial]) -> None:
    ours = np.array([rmse(trial.error) for trial in trials])
    truth = np.array([trial.park.truth for trial in trials])
    low, middle, high = (
        np.array([getattr(trial.weather_only, name) for trial in trials])
        for name in ("p10", "ratio", "p90")
    )
    within = ((low <= truth) & (truth <= high)).mean()
    print(f"With weather only: {rmse(100 * (middle - truth)).mean():.2f}; band holds {within:.0%}.")
    for name, peer in (("HSU", peers.hsu), ("Kimber", peers.kimber)):
        ratios = [[peer(t.park.site, plot) for plot in t.park.plots] for t in trials]
        theirs = rmse(100 * (np.array(ratios) - truth))
        for group, plots in GROUPS.items():
            mine, other = ours[:, plots].mean(), theirs[:, plots].mean()
            figure = f"{mine:.2f} against {other:.2f}"
            target(f"lower RMSE than pvlib's {name}, {group}", figure, met=mine < other)


def report_srr(trials: list[Trial], series: int) -> None:
    """SRR is scored by the better of its two daily profiles."""
    ours, theirs, speeds = [], [], []
    for number in range(series):
        trial, plot = trials[number % len(trials)], number % METERED
        site = trial.park.site
        found = peers.srr(parks.read(site, trial.park.plots[plot]).daily, parks.daily_rain(site))
        if not found.profiles:
            print(f"SRR found no valid interval in series {number + 1}.")
            continue
        ours.append(rmse(trial.error[plot]))
        theirs.append(rmse(100 * (np.array(found.profiles) - trial.park.truth[plot])).min())
        speeds.append((trial.cpu_per_metered_plot, found.cpu))
    if ours:
        figure = f"{np.mean(ours):.2f} against {np.mean(theirs):.2f} on {len(ours)} series"
        target("lower RMSE than RdTools SRR", figure, met=np.mean(ours) < np.mean(theirs))
        mine, other = np.mean(speeds, axis=0)
        figure = f"{other / mine:.0f}× ({mine:.3f} against {other:.1f} CPU-seconds a metered plot, "
        figure += "which bears the cost of an unmetered one too)"
        target("at least 100× SRR's speed", figure, met=other >= 100 * mine)


def report_findings(trials: list[Trial]) -> None:
    """How often faults and unlogged washes (those that gained 4 points) are found, or imagined."""
    real, caught, imagined = {"fault": 0, "cleaning": 0}, {"fault": 0, "cleaning": 0}, 0
    for trial, number in product(trials, range(METERED)):
        plot = trial.park.plots[number]
        story, gain = plot.story, plot.daily["soiling_ratio"].diff()
        found = [(one.kind, one.first) for one in trial.findings[number]]
        events = [("cleaning", day) for day in story.unlogged_washes]
        events += [("fault", story.string_fault[0])] if story.string_fault else []
        imagined += sum(not _among(one, events) for one in found)
        for kind, day in events:
            if kind == "fault" or gain[str(day)] > 0.04:
                real[kind] += 1
                caught[kind] += _among((kind, day), found)
    print(
        f"Found {caught['fault']} of {real['fault']} string faults and {caught['cleaning']} of "
        f"{real['cleaning']} unlogged washes; {imagined} false findings in "
        f"{METERED * len(trials)} plot-years."
    )


def _among(event: tuple[str, date], events: list[tuple[str, date]]) -> bool:
    return any(kind == event[0] and abs(day - event[1]) <= timedelta(3) for kind, day in events)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--srr", type=int, default=1, help="series given to RdTools")
    options = parser.parse_args()
    weather = parks.jaipur_weather(real_file("weather/cpcb_jaipur_2025.csv"))
    seeds = range(options.first_seed, options.first_seed + options.seeds)

    print("Simulated soiling under measured weather; errors in points of soiling ratio.")
    trials = []
    for seed in seeds:
        for number, law in enumerate(LAWS):
            trial = run_trial(parks.simulated_park(weather, law, len(LAWS) * seed + number))
            trials.append(trial)
            errors = " ".join(f"{value:.2f}" for value in rmse(trial.error))
            print(f"{law:>9} {seed}: {errors}; covered {trial.covered.mean():.0%}", flush=True)
    report_accuracy(trials)
    losses, washes = zip(
        *(clean_plant(parks.simulated_park(weather, LAWS[0], seed, dusty=False)) for seed in seeds),
        strict=True,
    )
    target(
        "a clean plant shows under 0.3% loss", f"worst {max(losses):.2f}%", met=max(losses) < 0.3
    )
    target("a clean plant gets no cleaning", f"{sum(washes)} planned", met=not any(washes))
    report_findings(trials)
    report_pvlib(trials)
    report_srr(trials, options.srr)


if __name__ == "__main__":
    main()
