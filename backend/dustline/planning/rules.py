"""The simple rules that a plan has to beat: a fixed cycle, and a threshold on the loss."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from dustline.planning.builder import ScheduleBuilder
from dustline.planning.indexed import IndexedProblem
from dustline.planning.problem import Problem
from dustline.planning.replay import Outcome, Replay, ReplayInputs

LONGEST_CYCLE = 365
DAYS_IN_MONTH = 365 / 12
# Cycles are first ranked on this many starting days; the best few are then run on all of theirs.
SAMPLED_STARTS = 4
FINALISTS = 4
THRESHOLDS = np.r_[np.arange(0.005, 0.12, 0.005), np.arange(0.12, 0.3, 0.02), 0.3, 0.4, 0.5]


def _methods_by_plot(indexed: IndexedProblem, preferred: int) -> dict[int, int]:
    """The preferred method where it can be used, and elsewhere the first that can."""
    return {
        plot: preferred if usable[preferred] else int(usable.argmax())
        for plot, usable in enumerate(indexed.allowed.any(axis=2))
        if usable.any()
    }


def book_cycle(
    builder: ScheduleBuilder, cycle_days: int, first: Sequence[int], preferred: int = 0
) -> ScheduleBuilder:
    """Clean each plot on its `first` day and then every `cycle_days`, or soon after."""
    methods = _methods_by_plot(builder.indexed, preferred)
    due = {plot: first[plot] for plot in methods}
    for day in range(builder.indexed.days):
        for plot in sorted((plot for plot in due if due[plot] <= day), key=due.__getitem__):
            if builder.book_first_fit(plot, methods[plot], [day]):
                due[plot] = day + cycle_days
    return builder


def current_cycle(problem: Problem) -> int:
    """The days of the park's own cycle, which a contract's longest interval may shorten."""
    cycle = problem.current_cycle_days
    return min(cycle, problem.limits.max_interval_days or cycle)


def book_current_cycle(builder: ScheduleBuilder) -> ScheduleBuilder:
    """The park's own cycle. Plots whose last cleaning is not known are spread evenly over it."""
    indexed, cycle = builder.indexed, current_cycle(builder.indexed.problem)
    first = [
        indexed.day_number(plot.last_cleaned) + cycle
        if plot.last_cleaned
        else number * cycle // len(indexed.mw)
        for number, plot in enumerate(indexed.problem.plots)
    ]
    if indexed.latest_day is not None:
        first = np.minimum(first, indexed.latest_day[:, 0]).tolist()
    return book_cycle(builder, cycle, first)


def round_days(indexed: IndexedProblem, cycle_days: int, preferred: int = 0) -> int | None:
    """The days in which the crews really go round the park, when they aim at `cycle_days`.

    Parameters
    ----------
    indexed
        The park. Its crews, working days, water and budget count; rain and blackout dates do not.
    cycle_days
        The cycle aimed at.
    preferred
        The method used wherever it can be. Other plots get the first that serves them.

    Returns
    -------
    `cycle_days` or more, or None if the limits allow no cleaning at all.
    """
    limits, mw = indexed.problem.limits, np.zeros(len(indexed.rate))
    for_good = {r.plot for r in indexed.problem.excluded if r.last == date.max and not r.method}
    for plot, serves in zip(indexed.problem.plots, indexed.serves, strict=True):
        if serves.any() and plot.name not in for_good:
            mw[preferred if serves[preferred] else serves.argmax()] += plot.mw
    week = len(limits.working_days) / 7
    crew_days = mw / np.maximum(indexed.rate, 1e-12)
    money = mw * indexed.cost_per_mw + np.ceil(crew_days) * indexed.call_out
    included = [
        money[number] * indexed.methods[number].included_per_month
        for number in indexed.included_method
    ]
    needed = [float(cycle_days), indexed.min_interval, crew_days.max() / max(week, 1e-12)]
    for allowed, extra, days, used in (
        (limits.water_litres_per_day, 0, 1 / max(week, 1e-12), mw @ indexed.litres),
        (limits.water_litres_per_month, 0, DAYS_IN_MONTH, mw @ indexed.litres),
        (limits.budget_per_month, sum(included), DAYS_IN_MONTH, money.sum()),
    ):
        if allowed is not None:
            needed.append(days * used / max(allowed + extra, 1e-12))
    return round(max(needed)) if mw.any() and max(needed) < 100 * LONGEST_CYCLE else None


def scheduled_methods(indexed: IndexedProblem) -> list[int]:
    """The numbers of the methods that can be given tasks, or else of the first."""
    return np.flatnonzero(
        indexed.serves[:, : len(indexed.problem.methods)].any(axis=0)
    ).tolist() or [0]


def _setting(indexed: IndexedProblem, rule: str, preferred: int) -> str:
    name = indexed.methods[preferred].name
    return f"{rule}, {name}" if len(scheduled_methods(indexed)) > 1 else rule


def every(days: int) -> str:
    return "every day" if days == 1 else f"every {days} days"


def fixed_cycle(
    past: ReplayInputs,
    policy: str,
    cycle_days: int,
    preferred: int | None = None,
    sampled: int = LONGEST_CYCLE,
) -> Outcome:
    """The mean over the cycle's starting days, or over `sampled` evenly spread ones."""
    preferred = scheduled_methods(past.indexed)[0] if preferred is None else preferred
    runs, count = [], min(sampled, cycle_days)
    for number in range(count):
        replay, start = Replay(past), int((number + 0.5) * cycle_days / count)
        book_cycle(replay.builder, cycle_days, [start] * len(past.indexed.mw), preferred)
        for one in replay.builder.all_passes():
            replay.follow(one)
        runs.append(replay.outcome(policy))
    cleanings = sum(run.cleanings for run in runs) / count
    real = round_days(past.indexed, cycle_days, preferred)
    rule = every(real) if real else "never"
    if real and real != cycle_days and policy != "best_fixed":
        rule += f" (the limits do not allow {cycle_days})"
    return Outcome(
        policy=policy,
        setting=_setting(past.indexed, rule, preferred),
        cleanings=cleanings,
        cleaning_cost=sum(run.cleaning_cost for run in runs) / count,
        soiling_cost=sum(run.soiling_cost for run in runs) / count,
        water_litres=sum(run.water_litres for run in runs) / count,
        daily_cost=np.mean([run.daily_cost for run in runs], axis=0),
    )


def best_cycle(past: ReplayInputs) -> Outcome:
    """The cheapest cycle, from every length to 30 days and steps of about a tenth beyond."""
    indexed = past.indexed
    longer = np.geomspace(30, LONGEST_CYCLE, 26).round().astype(int).tolist()
    cycles = sorted({14, *(n for n in (*range(1, 30), *longer) if n <= indexed.days)})
    if (longest := indexed.problem.limits.max_interval_days) is not None:
        cycles = sorted({min(cycle, longest) for cycle in cycles})
    ranked, methods = [], scheduled_methods(indexed)
    for method in methods:
        least = np.inf
        for cycle in reversed(cycles):
            outcome = fixed_cycle(past, "", cycle, method, SAMPLED_STARTS)
            ranked.append((outcome.total_cost, -cycle, method))
            least = min(least, outcome.total_cost)
            if outcome.cleaning_cost > least:
                break  # shorter cycles spend still more
    finalists = {(-cycle, method) for _, cycle, method in sorted(ranked)[:FINALISTS]}
    finalists |= {(min(14, longest or 14), methods[0]), (current_cycle(past.problem), methods[0])}
    outcomes = (fixed_cycle(past, "best_fixed", *pair) for pair in sorted(finalists, reverse=True))
    return min(outcomes, key=lambda outcome: outcome.total_cost)


def threshold_rule(past: ReplayInputs, threshold: float, preferred: int = 0) -> Outcome:
    """Each morning, clean the plots that have lost `threshold` or more, the dirtiest first.

    Before them come the plots that the contract's longest interval makes due.
    """
    latest = past.indexed.latest_day
    replay, methods = Replay(past), _methods_by_plot(past.indexed, preferred)
    for day in range(past.indexed.days):
        loss = (1 - np.exp(-replay.loose - replay.residue).mean(axis=1)).tolist()
        if latest is not None:
            for plot, passes in enumerate(replay.builder.passes):
                if day >= latest[plot, passes[-1].days[0] + 1 if passes else 0]:
                    loss[plot] += 1
        for plot in sorted((p for p in methods if loss[p] >= threshold), key=lambda p: -loss[p]):
            replay.begin(plot, methods[plot], day)
        replay.advance(day + 1)
    setting = _setting(past.indexed, f"at {threshold:.1%} loss", preferred)
    return replay.outcome("best_threshold", setting)


def best_threshold(past: ReplayInputs) -> Outcome:
    methods = scheduled_methods(past.indexed)
    outcomes = (threshold_rule(past, level, method) for method in methods for level in THRESHOLDS)
    return min(outcomes, key=lambda outcome: outcome.total_cost)
