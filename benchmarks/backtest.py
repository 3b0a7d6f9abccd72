"""Ten plots through Jaipur's measured weather of 2025. Dust, and so every saving, is modelled.

The planner has no weather forecasts and no earlier year: only the days of 2025 that have passed.
"""

import argparse
from datetime import date

import numpy as np

from benchmarks.report import real_file, stopwatch, target
from dustline.estimation.daily import DailyModel
from dustline.estimation.park import PlotArray, Site
from dustline.estimation.weather import prepare_weather
from dustline.physics import Parameters
from dustline.planning import Method, Plot, Problem, backtest
from dustline.planning.history import forecasts_as_known, what_happened
from dustline.readers.series import SeriesOptions, read_series

JAIPUR = Site(26.91, 75.79, "Asia/Kolkata")
PLOT_MW = 10
DUST_FACTORS = np.geomspace(0.7, 1.4, 10)
# MW a day, and the saving to reach. The crews go round the park in 1, 10 and 20 days.
CREWS = {"ample": (100, 0.13), "tight": (10, 0.10), "tighter": (5, 0.10)}


def jaipur_model() -> DailyModel:
    data = real_file("weather/cpcb_jaipur_2025.csv").read_bytes()
    series = read_series(data, SeriesOptions(timezone=JAIPUR.timezone)).of_park()
    weather = prepare_weather(series, JAIPUR, date(2025, 1, 1), date(2025, 12, 31))
    return DailyModel(weather, [PlotArray(dc_kw=PLOT_MW * 1000)] * len(DUST_FACTORS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--costs", type=float, nargs="+", default=[1500, 2500, 4000], help="₹/MW")
    parser.add_argument("--crews", nargs="+", choices=list(CREWS), default=list(CREWS))
    options = parser.parse_args()
    model, parameters = jaipur_model(), Parameters()
    truth = what_happened(model, parameters, DUST_FACTORS, date(2025, 1, 2))
    forecast = forecasts_as_known(model, parameters, DUST_FACTORS, horizon_days=30)
    plots = tuple(Plot(f"P{number}", PLOT_MW, 2.6) for number in range(len(DUST_FACTORS)))
    slowest = 0.0
    for crew in options.crews:
        mw_per_day, wanted = CREWS[crew]
        for cost in options.costs:
            history = Problem(truth, plots, (Method("tractor", cost, mw_per_day, 7000),))
            with stopwatch() as took:
                outcomes = {outcome.policy: outcome for outcome in backtest(history, forecast)}
            slowest, fixed = max(slowest, took.cpu), outcomes["best_fixed"].total_cost
            for outcome in outcomes.values():
                print(
                    f"    {outcome.policy:15}{outcome.total_cost:13,.0f}"
                    f"{1 - outcome.total_cost / fixed:+9.1%}{outcome.cleanings:6.0f} cleanings"
                    f"  {outcome.setting}"
                )
            saving = 1 - outcomes["dustline"].total_cost / fixed
            what = f"{crew} crew, ₹{cost:,.0f} per MW, {wanted:.0%} below the best fixed cycle"
            target(what, f"{saving:.1%}", met=saving >= wanted)
    target("a year of ten plots in under a minute", f"{slowest:.0f} s CPU", met=slowest < 60)


if __name__ == "__main__":
    main()
