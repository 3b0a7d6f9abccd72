"""In plain words, what a plan leaves out and why."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from dustline import formats, planning
from dustline.estimation.outlook import RATIO_KNOTS
from dustline.planning.assumptions import LEAST_LOSS
from dustline.planning.indexed import IndexedProblem
from dustline.planning.routines import days_until_wet_wash
from dustline.services.plans.situation import Situation

MOST_NAMED = 3
# This search only finds words for an empty plan, so it need not be a good one.
SECONDS_TO_EXPLAIN = 5


def notes(situation: Situation, rained_off: Sequence[str]) -> Iterator[str]:
    """What every version says above its figures."""
    config = situation.park.config
    for plot_id, reason in situation.findings.items():
        name = situation.plots[plot_id].name
        if plot_id in situation.on_hold:
            yield f"{name} gets no new task until its finding is reviewed. {reason}"
        else:
            yield f"{name} is planned although it has a finding that nobody has reviewed. {reason}"
    if rain := situation.rain:
        yield (
            f"This plan counts on rain washing the plots on {formats.day(rain.day)}, which is "
            f"{formats.percent(rain.chance, 0)} likely. If it fails, a new version follows."
        )
    if rained_off:
        yield (
            f"No new work is planned on {formats.first_few(rained_off, 5)}, when "
            f"{config.planning.no_work_rain_mm:g} mm of rain or more is expected."
        )
    if config.planning.max_interval_days and (
        unknown := [plot.name for plot in situation.problem.plots if plot.last_cleaned is None]
    ):
        yield (
            f"No cleaning of {formats.first_few(unknown, MOST_NAMED)} is logged, so the contract's "
            "interval counts from the start of the records. Log the last one to correct that."
        )
    if guessed := sum(plot.spec(config).dc_kw_estimated for plot in situation.plots.values()):
        yield (
            f"The capacity of {guessed:,} of {len(situation.plots):,} plots is estimated from "
            "their area, and their costs and gains with it."
        )


def why_empty(situation: Situation, asked: planning.Problem) -> tuple[str, ...]:
    """Why the planner found no task when it was `asked` this problem, with its exclusions."""
    problem = situation.problem
    routines = [method for method in problem.methods if method.routine_days]
    crews = [method for method in problem.methods if not method.routine_days]
    served = [plot for plot in problem.plots if any(crew.serves(plot.name) for crew in crews)]
    if not served:
        if routines:
            return ("The park has only routines. Add a wet method to see when a wash pays on top.",)
        return ("No cleaning method serves any of the park's plots.",)
    stalled = tuple(rule for rule in problem.excluded if rule.method)
    no_limits = planning.Limits(water_price_per_litre=problem.limits.water_price_per_litre)
    free = replace(problem, limits=no_limits, excluded=stalled)
    wanted = planning.optimise(free, time_limit_s=SECONDS_TO_EXPLAIN, tolerance=0.05).tasks
    best = {one.task.plot: one for one in sorted(wanted, key=lambda one: one.gain - one.cost)}
    most = sorted(best.values(), key=lambda one: one.cost - one.gain)[:MOST_NAMED]
    reasons = [_why_not(situation, asked, one) for one in most]
    if not reasons:
        reasons.append(_best_case(situation, free, served, crews))
        reasons += _wet_wash_ahead(free) if routines else ()
    if routines and not (problem.outlook.residue_share or problem.outlook.residue.any()):
        reasons.append(
            "The estimate knows of no film that dry passes leave. A meter or a soiling station "
            "on a plot would show one."
        )
    return tuple(reasons)


def _why_not(situation: Situation, asked: planning.Problem, valued: planning.ValuedTask) -> str:
    """For a task that would pay if nothing held it back."""
    task, currency = replace(valued.task, work=()), situation.park.currency
    plot_id = situation.plot_ids[task.plot]
    if plot_id in situation.on_hold:
        obstacle = "It waits until its finding is reviewed."
    elif plot_id in situation.left_alone:
        obstacle = f"But its loss will probably stay under {LEAST_LOSS:.0%}, too little to measure."
    elif breaches := planning.assess(asked, [task]).breaches:
        obstacle = breaches[0].message
    else:
        obstacle = "It does not pay on the days and at the pace that the limits allow."
    return (
        f"Cleaning {task.plot} on {formats.day(task.start)} would gain about "
        f"{formats.rough_money(valued.gain, currency)} for {formats.money(valued.cost, currency)}. "
        f"{obstacle}"
    )


def _best_case(
    situation: Situation,
    free: planning.Problem,
    served: Sequence[planning.Plot],
    crews: Sequence[planning.Method],
) -> str:
    """What the nearest thing to a paying task would bring."""
    dust = dict(zip(free.plots, np.mean(free.outlook.depth, axis=0).tolist(), strict=True))
    plot, currency = max(served, key=dust.__getitem__), situation.park.currency
    tasks = [
        planning.Task(plot.name, m.name, free.outlook.start) for m in crews if m.serves(plot.name)
    ]
    valued = max(
        (planning.assess(free, [task]).tasks[0] for task in tasks),
        key=lambda one: one.gain - one.cost - one.wear_cost,
    )
    loss = situation.losses_now.get(situation.plot_ids[plot.name], (valued.loss_now, 0))[0]
    on_top = " on top of the routine" if len(crews) < len(free.methods) else ""
    return (
        f"No cleaning{on_top} gains more than it costs. The dirtiest plot, {plot.name}, has lost "
        f"{formats.loss(loss)}; cleaning it on {formats.day(valued.task.start)} would gain "
        f"about {formats.rough_money(valued.gain, currency)} for "
        f"{formats.money(valued.cost + valued.wear_cost, currency)}."
    )


def _wet_wash_ahead(problem: planning.Problem) -> Iterator[str]:
    """When, after the plan's last day, the first wet wash should pay on top of the routine."""
    indexed, outlook = IndexedProblem(problem), problem.outlook
    wet = indexed.serves & (indexed.share_left[:, 1] < 1)
    per_mw = np.where(
        wet, indexed.cost_per_mw + indexed.call_out / np.maximum(indexed.rate, 1e-9), np.inf
    )
    loss = np.diff(indexed.revenue[..., -2:]).mean(axis=(1, 2)) / np.diff(RATIO_KNOTS)[-1]
    days = list(
        map(
            days_until_wet_wash,
            outlook.residue.mean(axis=0),
            outlook.added.mean(axis=(0, 2)) * outlook.residue_share,
            loss,
            per_mw.min(axis=1) * indexed.mw,
        )
    )
    if indexed.days <= min(days) < 730:
        plot, day = problem.plots[np.argmin(days)], outlook.start + timedelta(min(days))
        yield (
            f"As the film that dry passes leave grows, a wet wash of {plot.name} should pay from "
            f"about {day:%B %Y}."
        )
