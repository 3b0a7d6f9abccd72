"""Small simulated planning problems, and a plain day-by-day valuation to check the planner by."""

from datetime import date, timedelta

import numpy as np

from dustline.estimation.outlook import RATIO_KNOTS, Outlook
from dustline.planning import Limits, Method, Plot, Problem

START = date(2026, 1, 26)  # a Monday, so that a week spans two months
KWH_PER_MW = 5000
TARIFF = 2.5
TRACTOR = Method("tractor", cost_per_mw=2500, mw_per_day=50, water_litres_per_mw=7000)


def day(number):
    return START + timedelta(number)


def make_problem(
    sizes=(10,),
    days=30,
    *,
    depth=0.1,
    added=0.004,
    kept=1.0,
    scenarios=1,
    methods=(TRACTOR,),
    clipped_above=1.0,
    residue_share=0.0,
    limits=None,
    **more,
):
    """`depth`, `added` and `kept` are broadcast to the outlook's shapes."""
    shape = (scenarios, len(sizes), days)
    energy = np.multiply.outer(sizes, KWH_PER_MW * np.minimum(RATIO_KNOTS, clipped_above))
    depth = np.broadcast_to(depth, shape[:2]).astype(float)
    outlook = Outlook(
        start=START,
        depth=depth,
        residue=depth * residue_share,
        kept=np.broadcast_to(kept, shape).astype(float),
        added=np.broadcast_to(added, shape).astype(float),
        energy_kwh=np.repeat(energy[:, None], days, axis=1),
        rain_mm=np.zeros((scenarios, days)),
        residue_share=residue_share,
    )
    plots = tuple(Plot(f"P{number}", mw, TARIFF) for number, mw in enumerate(sizes))
    return Problem(outlook, plots, tuple(methods), limits or Limits(), **more)


def random_problem(seed, sizes, days, scenarios=4, **more):
    rng = np.random.default_rng(seed)
    rain = rng.random((scenarios, 1, days)) < 0.05
    return make_problem(
        sizes,
        days,
        scenarios=scenarios,
        depth=rng.uniform(0, 0.15, len(sizes)),
        added=rng.uniform(0.002, 0.008, (len(sizes), 1)) * rng.lognormal(0, 0.5, rain.shape),
        kept=np.where(rain, rng.uniform(0.1, 0.9, rain.shape), 1.0),
        **more,
    )


def revenue_lost(problem, plot, cleanings):
    """Mean over the scenarios, within the horizon, of a plot cleaned on {day number: Method}."""
    outlook, total = problem.outlook, 0.0
    for scenario in range(len(outlook.depth)):
        residue = outlook.residue[scenario, plot]
        loose = outlook.depth[scenario, plot] - residue
        for number in range(outlook.added.shape[2]):
            if method := cleanings.get(number):
                loose *= 1 - method.effectiveness
                residue *= 1 - method.effectiveness * (method.water_litres_per_mw > 0)
            morning, added = loose + residue, outlook.added[scenario, plot, number]
            loose = loose * outlook.kept[scenario, plot, number] + added * (
                1 - outlook.residue_share
            )
            residue += added * outlook.residue_share
            energy = outlook.energy_kwh[plot, number]
            made = np.interp(np.exp(-(morning + loose + residue) / 2), RATIO_KNOTS, energy)
            total += (energy[-1] - made) * problem.plots[plot].tariff_on(day(number))
    return total / len(outlook.depth)
