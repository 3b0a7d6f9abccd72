"""What the planner would have saved: history replayed under it and under simpler policies."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from dustline.errors import InputError
from dustline.estimation.outlook import Array, Outlook
from dustline.planning.layout import Layout, Pass
from dustline.planning.optimiser import search
from dustline.planning.problem import Problem
from dustline.planning.replay import Outcome, Past, Replay
from dustline.planning.rules import best_cycle, best_threshold, every, fixed_cycle
from dustline.planning.spells import Spells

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
) -> tuple[Outcome, ...]:
    """Replay `history`, whose outlook has a single scenario, under six policies.

    In order: dustline, never, fixed_14, best_fixed, best_threshold and hindsight. All keep to the
    same limits. `dustline` plans every `replan_days` from `forecast` and from how dirty the plots
    then are; it never sees `history`'s weather. The two best rules are chosen afterwards.
    """
    if len(history.outlook.depth) != 1:
        raise InputError("A backtest needs one history, not several scenarios.")
    if replan_days < 1:
        raise InputError("replan_days must be at least 1.")
    past = Past(history)
    planned = _follow_forecasts(past, forecast, replan_days, lambda share: progress(0.7 * share))
    outcomes = [planned, Replay(past).outcome("never"), fixed_cycle(past, "fixed_14", 14)]
    for done, policy in enumerate((best_cycle, best_threshold, _hindsight), start=8):
        outcomes.append(policy(past))
        progress(done / 10)
    # Hindsight's search is not exact, and it could always have copied a policy that did better.
    cheapest = min(reversed(outcomes), key=lambda outcome: outcome.total_cost)
    if cheapest is not outcomes[-1]:
        outcomes[-1] = replace(cheapest, policy="hindsight", setting="as the best of the others")
    return tuple(outcomes)


def _follow_forecasts(
    past: Past, forecast: Forecast, replan_days: int, progress: Callable[[float], None]
) -> Outcome:
    replay, layout = Replay(past), past.layout
    while (today := replay.day) < layout.days:
        crews = range(len(layout.rate))
        if layout.open[today] and any(replay.ledger.free_mw(m, today) > 1e-6 for m in crews):
            outlook = forecast(layout.dates[today] - timedelta(1), *_dust(replay))
            _plan(replay, outlook, replan_days)
            replay.advance(today + replan_days)
        else:
            replay.advance(today + 1)
        progress(replay.day / layout.days)
    return replay.outcome("dustline", f"re-planned {every(replan_days)}")


def _hindsight(past: Past) -> Outcome:
    replay, layout, truth = Replay(past), past.layout, past.problem.outlook
    while (today := replay.day) < layout.days:
        ahead, (depth, residue) = slice(today, today + HINDSIGHT_DAYS), _dust(replay)
        outlook = Outlook(
            start=layout.dates[today],
            depth=depth[None],
            residue=residue[None],
            kept=truth.kept[:, :, ahead],
            added=truth.added[:, :, ahead],
            energy_kwh=truth.energy_kwh[:, ahead],
            rain_mm=truth.rain_mm[:, ahead],
            residue_share=truth.residue_share,
        )
        final = ahead.stop >= layout.days
        kept_days = HINDSIGHT_DAYS if final else HINDSIGHT_KEEPS
        _plan(replay, outlook, kept_days, final=final)
        replay.advance(today + kept_days)
    return replay.outcome("hindsight")


def _dust(replay: Replay) -> tuple[Array, Array]:
    depth = -np.log(np.exp(-replay.loose - replay.residue).mean(axis=1))
    return depth, replay.residue.mean(axis=1)


def _plan(replay: Replay, outlook: Outlook, kept_days: int, *, final: bool = False) -> None:
    """Plan from today, and begin the tasks of the first `kept_days`."""
    layout, today = Layout(_as_of_today(replay, outlook)), replay.day
    under_way = []
    for one in replay.ledger.all_passes():
        if ahead := [i for i, day in enumerate(one.days) if today <= day < today + layout.days]:
            days, mw = tuple(one.days[i] - today for i in ahead), tuple(one.mw[i] for i in ahead)
            under_way.append(Pass(one.plot, one.method, days, mw))
    spells, deadline = Spells(layout, end_value=not final), time.monotonic() + SECONDS_PER_PLAN
    found = search(spells, under_way, TOLERANCE, deadline, thorough=False)
    days_left, unfinished = replay.layout.days - today, []
    for one in sorted(found.passes, key=lambda one: one.days):
        if one.days[0] >= min(kept_days, days_left) or one in under_way:
            continue
        if one.days[-1] < days_left and math.isclose(sum(one.mw), layout.mw[one.plot]):
            dated = one._replace(days=tuple(today + day for day in one.days))
            replay.ledger.book(dated)
            replay.follow(dated)
        else:
            unfinished.append(one)
    for one in unfinished:
        replay.begin(one.plot, one.method, today + one.days[0])


def _as_of_today(replay: Replay, outlook: Outlook) -> Problem:
    """The problem as it stands, with the cleanings so far and what they took of this month."""
    layout, today, history = replay.layout, replay.day, replay.past.problem
    plots = []
    for plot, passes in zip(history.plots, replay.ledger.passes, strict=True):
        done = [one.days[-1] for one in passes if one.days[-1] < today]
        plots.append(replace(plot, last_cleaned=layout.dates[done[-1]]) if done else plot)
    first = layout.month.index(layout.month[today])
    worked, limits = layout.worked(replay.ledger.all_passes())[:, first:today], history.limits
    spent = layout.cash @ worked.sum(axis=1) + layout.call_out @ (worked > 0).sum(axis=1)
    limits = replace(
        limits,
        water_litres_used=layout.litres @ worked.sum(axis=1)
        + limits.water_litres_used * (not first),
        budget_used=spent + limits.budget_used * (not first),
    )
    return replace(history, outlook=outlook, plots=tuple(plots), limits=limits)
