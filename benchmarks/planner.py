"""The planner on 1,000 simulated plots, beside a plain MILP that is given the same time."""

import argparse
from dataclasses import replace
from datetime import date, timedelta

import highspy
import numpy as np
from scipy import sparse

from benchmarks.report import peak_memory_mb, stopwatch, target
from dustline.estimation.outlook import RATIO_KNOTS, Outlook
from dustline.planning import Limits, Method, Plot, Problem, optimise
from dustline.planning.indexed import IndexedProblem
from dustline.planning.interval_costs import IntervalCosts

SCENARIOS = 30


def simulated_park(plots: int, days: int, *, mixed: bool) -> Problem:
    """Plots of 1–5 MW whose crews and water allow about half the cleaning that would pay."""
    rng = np.random.default_rng(0)
    mw = rng.uniform(1, 5, plots)
    rain = (rng.random((SCENARIOS, 1, days)) < 0.04) * rng.exponential(6, (SCENARIOS, 1, days))
    added = rng.uniform(0.002, 0.005, (plots, 1)) * rng.lognormal(0, 0.5, rain.shape)
    depth = np.tile(rng.uniform(0, 0.1, plots), (SCENARIOS, 1))
    energy = np.multiply.outer(mw, 5000 * np.interp(RATIO_KNOTS, [0, 0.9, 1], [0, 0.9, 0.98]))
    outlook = Outlook(
        start=date(2026, 3, 12),
        depth=depth,
        residue=np.zeros_like(depth),
        kept=np.broadcast_to(np.exp(-np.maximum(rain - 2, 0) / 3), added.shape),
        added=added,
        energy_kwh=np.repeat(energy[:, None], days, axis=1),
        rain_mm=rain[:, 0],
    )
    total, names = mw.sum(), [f"P{number}" for number in range(plots)]
    methods = [Method("tractor", 2500, total / 25, 7000)]
    if mixed:
        methods += [
            Method("manual", 3500, total / 60, 3000, effectiveness=0.95, call_out_cost=5000),
            Method("robot", 900, total / 50, 0, 0.75, frozenset(names[::3]), wear_per_pass=2e-5),
        ]
    limits = Limits(
        water_litres_per_day=total * 270,
        water_litres_per_month=total * 5000,
        working_days=frozenset(range(6)),
        min_interval_days=3,
    )
    park = tuple(Plot(name, size, 2.6) for name, size in zip(names, mw.tolist(), strict=True))
    return Problem(outlook, park, tuple(methods), limits)


def under_contract(plots: int) -> dict[str, Problem]:
    """The same park with a crew three times the size and no water limit, bought in other ways."""
    park = simulated_park(plots, 30, mixed=False)
    start, crew = (
        park.outlook.start,
        replace(park.methods[0], mw_per_day=3 * park.methods[0].mw_per_day),
    )
    washed = [
        replace(p, last_cleaned=start - timedelta(1 + n % 10)) for n, p in enumerate(park.plots)
    ]
    limits = replace(park.limits, water_litres_per_day=None, water_litres_per_month=None)
    park = replace(park, plots=tuple(washed), limits=limits)
    film = replace(park.outlook, residue=0.3 * park.outlook.depth, residue_share=0.1)
    robot = Method("robot", 50, 1e6, effectiveness=0.9, routine_days=1)
    return {
        "two included passes a month": replace(
            park, methods=(replace(crew, included_per_month=2),)
        ),
        "a longest interval of 12 days": replace(
            park,
            methods=(replace(crew, cost_per_mw=9000),),
            limits=replace(limits, max_interval_days=12),
        ),
        "nightly robots": replace(park, outlook=film, methods=(crew, robot)),
    }


def plain_milp(problem: Problem, seconds: float) -> tuple[float, float]:
    """The cost and bound that HiGHS reaches with a binary for each plot and pair of cleanings.

    This textbook form needs one method that cleans completely, and whole plots on single days.
    """
    indexed = IndexedProblem(problem)
    plots, days = len(indexed.mw), indexed.days
    node, stop = np.indices((days + 1, days + 1)).reshape(2, -1)
    rested = (node == 0) | (stop >= node - 1 + indexed.min_interval)
    arcs = (stop == days) | (rested & np.r_[indexed.open, False][stop])
    node, stop = node[arcs], stop[arcs]
    cleans = stop < days
    cost = IntervalCosts(indexed).loss[:, node, np.where(cleans, stop, -1)]
    cost += np.outer(indexed.mw * indexed.cost_per_mw[0], cleans)
    flow = np.eye(days + 2)[:-1, node] - np.eye(days + 2)[:-1, stop + 1]
    use = np.vstack([indexed.use[0], np.zeros(len(indexed.capacity))])[stop].T
    matrix = sparse.vstack(
        [
            sparse.kron(sparse.eye(plots), sparse.csr_array(flow)),
            sparse.kron(indexed.mw[None], sparse.csr_array(use / indexed.capacity[:, None])),
        ],
        format="csr",
    )
    supply, count = np.tile(np.eye(days + 1)[0], plots), cost.size
    highs = highspy.Highs()
    for option, value in (("output_flag", False), ("threads", 1), ("time_limit", seconds)):
        highs.setOptionValue(option, value)
    columns = np.arange(count, dtype=np.int32)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, columns, cost.ravel())
    highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
    lower = np.r_[supply, np.full(len(use), -highspy.kHighsInf)]
    upper = np.r_[supply, np.ones(len(use))]
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.run()
    return highs.getInfo().objective_function_value, highs.getInfo().mip_dual_bound


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30.0, help="each solver's time limit")
    seconds = parser.parse_args().seconds
    cases = (
        (1000, 30, False),
        (1000, 30, True),
        (1000, 60, False),
        (40, 30, False),
        (40, 30, True),
    )
    for plots, days, mixed in cases:
        problem = simulated_park(plots, days, mixed=mixed)
        with stopwatch() as took:
            plan = optimise(problem, time_limit_s=seconds)
        target(
            f"{plots:,} plots × {days} days, {len(problem.methods)} method(s), within 1%",
            f"gap {plan.gap:.2%}, cost {plan.totals.total_cost:,.0f}, {len(plan.tasks)} tasks, "
            f"{took.wall:.1f} s ({took.cpu:.1f} s CPU)",
            met=plan.gap <= 0.01,
        )
    for name, problem in under_contract(1000).items():
        with stopwatch() as took:
            plan = optimise(problem, time_limit_s=seconds)
        target(
            f"1,000 plots × 30 days, {name}, within 1%",
            f"gap {plan.gap:.2%}, {len(plan.overdue)} plots overdue, {took.cpu:.1f} s CPU",
            met=plan.gap <= 0.01 and not plan.overdue,
        )
    print(f"The planner's peak memory: {peak_memory_mb():.0f} MB")
    with stopwatch() as took:
        cost, bound = plain_milp(simulated_park(1000, 30, mixed=False), seconds)
    print(
        f"Plain MILP on the first case: cost {cost:,.0f} (inf: no plan found), bound {bound:,.0f}, "
        f"{took.wall:.1f} s ({took.cpu:.1f} s CPU)"
    )


if __name__ == "__main__":
    main()
