"""The simple rules that a plan has to beat: a fixed cycle, and a threshold on the loss."""

from collections.abc import Sequence

import numpy as np

from dustline.planning.builder import ScheduleBuilder
from dustline.planning.indexed import IndexedProblem
from dustline.planning.replay import Outcome, Replay, ReplayInputs

LONGEST_CYCLE = 365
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


def book_current_cycle(builder: ScheduleBuilder) -> ScheduleBuilder:
    """The park's own cycle. Plots whose last cleaning is not known are spread evenly over it."""
    indexed, cycle = builder.indexed, builder.indexed.problem.current_cycle_days
    first = [
        indexed.day_number(plot.last_cleaned) + cycle
        if plot.last_cleaned
        else number * cycle // len(indexed.mw)
        for number, plot in enumerate(indexed.problem.plots)
    ]
    return book_cycle(builder, cycle, first)


def _setting(indexed: IndexedProblem, rule: str, preferred: int) -> str:
    methods = indexed.problem.methods
    return f"{rule}, {methods[preferred].name}" if len(methods) > 1 else rule


def every(days: int) -> str:
    return "every day" if days == 1 else f"every {days} days"


def fixed_cycle(
    past: ReplayInputs,
    policy: str,
    cycle_days: int,
    preferred: int = 0,
    sampled: int = LONGEST_CYCLE,
) -> Outcome:
    """The mean over the cycle's starting days, or over `sampled` evenly spread ones."""
    runs, count = [], min(sampled, cycle_days)
    for number in range(count):
        replay, start = Replay(past), int((number + 0.5) * cycle_days / count)
        book_cycle(replay.builder, cycle_days, [start] * len(past.indexed.mw), preferred)
        for one in replay.builder.all_passes():
            replay.follow(one)
        runs.append(replay.outcome(policy))
    cleanings = sum(run.cleanings for run in runs) / count
    kept_up = cleanings >= 0.8 * len(past.indexed.mw) * past.indexed.days / cycle_days
    rule = every(cycle_days) + ("" if kept_up else " or as limits allow")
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
    ranked = []
    for method in range(len(indexed.rate)):
        least = np.inf
        for cycle in reversed(cycles):
            outcome = fixed_cycle(past, "", cycle, method, SAMPLED_STARTS)
            ranked.append((outcome.total_cost, -cycle, method))
            least = min(least, outcome.total_cost)
            if outcome.cleaning_cost > least:
                break  # shorter cycles spend still more
    finalists = {(14, 0), *((-cycle, method) for _, cycle, method in sorted(ranked)[:FINALISTS])}
    outcomes = (fixed_cycle(past, "best_fixed", *pair) for pair in sorted(finalists, reverse=True))
    return min(outcomes, key=lambda outcome: outcome.total_cost)


def threshold_rule(past: ReplayInputs, threshold: float, preferred: int = 0) -> Outcome:
    """Each morning, clean the plots that have lost `threshold` or more, the dirtiest first."""
    replay, methods = Replay(past), _methods_by_plot(past.indexed, preferred)
    for day in range(past.indexed.days):
        loss = (1 - np.exp(-replay.loose - replay.residue).mean(axis=1)).tolist()
        for plot in sorted((p for p in methods if loss[p] >= threshold), key=lambda p: -loss[p]):
            replay.begin(plot, methods[plot], day)
        replay.advance(day + 1)
    setting = _setting(past.indexed, f"at {threshold:.1%} loss", preferred)
    return replay.outcome("best_threshold", setting)


def best_threshold(past: ReplayInputs) -> Outcome:
    methods = range(len(past.indexed.rate))
    outcomes = (threshold_rule(past, level, method) for method in methods for level in THRESHOLDS)
    return min(outcomes, key=lambda outcome: outcome.total_cost)
