"""What the planner would have saved: history replayed under it and under simpler policies."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from dustline.errors import InputError
from dustline.estimation.outlook import Array, Outlook
from dustline.planning.indexed import IndexedProblem, Pass
from dustline.planning.interval_costs import IntervalCosts
from dustline.planning.optimiser import search
from dustline.planning.problem import Problem
from dustline.planning.replay import Outcome, Replay, ReplayInputs
from dustline.planning.rules import best_cycle, best_threshold, current_cycle, every, fixed_cycle

# Given the last day that is known, and each plot's depth and residue at its end, the days after.
Forecast = Callable[[date, Array, Array], Outlook]

# Hindsight sees this far ahead without error, and keeps the first part of each plan.
HINDSIGHT_DAYS = 75
HINDSIGHT_KEEPS = 25
TOLERANCE = 0.005
SECONDS_PER_PLAN = 60


def backtest(
    history: Problem,
    forecast: Forecast,
    *,
    replan_days: int = 1,
    progress: Callable[[float], None] = lambda share: None,
    with_current_cycle: bool = False,
) -> tuple[Outcome, ...]:
    """Replay a park's history under the planner and under simpler policies.

    Parameters
    ----------
    history
        The park, with an outlook of a single scenario: what happened.
    forecast
        Given the last day that is known and each plot's depth and residue at its end, both
        (plots,), it returns the outlook for the days after.
    replan_days
        How often the `dustline` policy plans, from `forecast` and from how dirty the plots then
        are. It never sees `history`'s weather.
    progress
        Called with the share of the work that is done.
    with_current_cycle
        Whether to add a seventh policy, `current_cycle`, if the park's own cycle is not 14 days.

    Returns
    -------
    The outcomes of dustline, never, fixed_14, best_fixed, best_threshold and hindsight, in that
    order. All keep to the same limits and have the same routine passes, except that `never` and
    `fixed_14` ignore a longest interval. The two best rules are chosen afterwards.
    """
    if len(history.outlook.depth) != 1:
        raise InputError("A backtest needs one history, not several scenarios.")
    if replan_days < 1:
        raise InputError("replan_days must be at least 1.")
    past = ReplayInputs(history)
    planned = _follow_forecasts(past, forecast, replan_days, lambda share: progress(0.7 * share))
    outcomes = [planned, Replay(past).outcome("never"), fixed_cycle(past, "fixed_14", 14)]
    for done, policy in enumerate((best_cycle, best_threshold, _hindsight), start=8):
        outcomes.append(policy(past))
        progress(done / 10)
    # Hindsight's search is not exact, and it could always have copied a policy that did better.
    rivals = [planned, *outcomes[3:]] if history.limits.max_interval_days else outcomes
    cheapest = min(reversed(rivals), key=lambda outcome: outcome.total_cost)
    if cheapest is not outcomes[-1]:
        outcomes[-1] = replace(cheapest, policy="hindsight", setting="as the best of the others")
    if with_current_cycle and (cycle := current_cycle(history)) != 14:
        outcomes.append(fixed_cycle(past, "current_cycle", cycle))
    return tuple(outcomes)


def _follow_forecasts(
    past: ReplayInputs, forecast: Forecast, replan_days: int, progress: Callable[[float], None]
) -> Outcome:
    replay, indexed = Replay(past), past.indexed
    while (today := replay.day) < indexed.days:
        crews = np.flatnonzero(indexed.serves.any(axis=0)).tolist()
        if indexed.open[today] and any(replay.builder.free_mw(m, today) > 1e-6 for m in crews):
            outlook = forecast(indexed.dates[today] - timedelta(1), *_dust(replay))
            _plan(replay, outlook, replan_days)
            replay.advance(today + replan_days)
        else:
            replay.advance(today + 1)
        progress(replay.day / indexed.days)
    return replay.outcome("dustline", f"re-planned {every(replan_days)}")


def _hindsight(past: ReplayInputs) -> Outcome:
    replay, indexed, truth = Replay(past), past.indexed, past.problem.outlook
    while (today := replay.day) < indexed.days:
        ahead, (depth, residue) = slice(today, today + HINDSIGHT_DAYS), _dust(replay)
        outlook = replace(truth.part(days=ahead), depth=depth[None], residue=residue[None])
        final = ahead.stop >= indexed.days
        kept_days = HINDSIGHT_DAYS if final else HINDSIGHT_KEEPS
        _plan(replay, outlook, kept_days, final=final)
        replay.advance(today + kept_days)
    return replay.outcome("hindsight")


def _dust(replay: Replay) -> tuple[Array, Array]:
    depth = -np.log(np.exp(-replay.loose - replay.residue).mean(axis=1))
    return depth, replay.residue.mean(axis=1)


def _plan(replay: Replay, outlook: Outlook, kept_days: int, *, final: bool = False) -> None:
    """Plan from today, and begin the tasks of the first `kept_days`."""
    indexed, today = IndexedProblem(_as_of_today(replay, outlook)), replay.day
    under_way = []
    for one in replay.builder.all_passes():
        if ahead := [i for i, day in enumerate(one.days) if today <= day < today + indexed.days]:
            days, mw = tuple(one.days[i] - today for i in ahead), tuple(one.mw[i] for i in ahead)
            under_way.append(Pass(one.plot, one.method, days, mw, one.days[0] < today))
    intervals, deadline = (
        IntervalCosts(indexed, end_value=not final),
        time.monotonic() + SECONDS_PER_PLAN,
    )
    found = search(intervals, under_way, TOLERANCE, deadline, thorough=False)
    days_left, unfinished = replay.indexed.days - today, []
    for one in sorted(found.passes, key=lambda one: one.days):
        if one.days[0] >= min(kept_days, days_left) or one in under_way:
            continue
        dated = one._replace(days=tuple(today + day for day in one.days))
        if (
            one.days[-1] < days_left
            and math.isclose(sum(one.mw), indexed.mw[one.plot])
            # The forecast may have missed rain, and the plan's last month is not the history's.
            and replay.indexed.open[list(dated.days)].all()
            and replay.builder.billed_as(one.plot, one.method, dated.days[0]) == one.method
        ):
            replay.builder.book(dated)
            replay.follow(dated)
        else:
            unfinished.append(one)
    for one in unfinished:
        replay.begin(one.plot, one.method, today + one.days[0])


def _as_of_today(replay: Replay, outlook: Outlook) -> Problem:
    """The problem as it stands, with the cleanings so far and what they took of this month."""
    indexed, today, history = replay.indexed, replay.day, replay.past.problem
    first, limits, plots = indexed.month.index(indexed.month[today]), history.limits, []
    for plot, own in zip(history.plots, replay.builder.passes, strict=True):
        done = [one.days[-1] for one in own if one.days[-1] < today]
        begun = [indexed.methods[p.method].name for p in own if first <= p.days[0] < today]
        plots.append(
            replace(
                plot,
                last_cleaned=indexed.dates[done[-1]] if done else plot.last_cleaned,
                records_since=plot.records_since or indexed.dates[0] - timedelta(1),
                passes_this_month=(*(() if first else plot.passes_this_month), *begun),
            )
        )
    month, passes, routine = slice(first, today), replay.builder.all_passes(), indexed.routine
    litres = (indexed.litres @ indexed.worked(passes))[month] + routine.water_litres[month]
    spent = indexed.spent(passes)[month] + routine.cost[month]
    limits = replace(
        limits,
        water_litres_used=litres.sum() + limits.water_litres_used * (not first),
        budget_used=spent.sum() + limits.budget_used * (not first),
    )
    return replace(history, outlook=outlook, plots=tuple(plots), limits=limits)
