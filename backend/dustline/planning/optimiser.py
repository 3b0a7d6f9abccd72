"""The search for the best schedule: relax, round, improve, and recombine if a gap remains."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dustline.planning.builder import ScheduleBuilder
from dustline.planning.indexed import Pass
from dustline.planning.interval_costs import IntervalCosts
from dustline.planning.relaxation import Relaxation
from dustline.planning.rounding import cost_of, improve, queue_shares, recombine
from dustline.planning.rules import book_current_cycle
from dustline.planning.shortest_paths import ShortestPathPricer

# The `point` and `eager` of each attempt to queue the relaxed plan.
ROUNDINGS = ((0.5, True), (0.5, False), (0.25, True), (0.75, True), (0.05, False))
# How many paths HiGHS may choose from, over all plots, when it recombines.
RECOMBINED_PATHS = 300
# Recombining takes seconds, so it waits for a gap of this many times the tolerance.
WORTH_RECOMBINING = 2


@dataclass(frozen=True)
class SearchResult:
    passes: list[Pass]
    bound: float
    resource_values: np.ndarray
    """What each resource is worth at its shadow price."""


def search(
    intervals: IntervalCosts,
    pins: Sequence[Pass],
    tolerance: float,
    deadline: float,
    *,
    thorough: bool = True,
) -> SearchResult:
    """The best schedule found that includes `pins`, which must break no limit.

    Stops when within `tolerance` of the bound, at `deadline` (on the monotonic clock), or when it
    has nothing left to try. Unless `thorough`, it leaves out the integer programme.
    """
    indexed = intervals.indexed

    def part_of_the_time(share: float) -> float:
        return deadline - (1 - share) * max(deadline - time.monotonic(), 0)

    def cost(builder: ScheduleBuilder) -> float:
        return cost_of(builder, intervals)

    pinned, pricer = ScheduleBuilder(indexed, pins), ShortestPathPricer(intervals, pins)
    relaxation = Relaxation(pricer, pinned)
    relaxation.solve(max(tolerance / 5, 1e-9), part_of_the_time(0.6))
    bound = relaxation.bound + float(indexed.spent(pins).sum()) + intervals.totals(pins).wear_cost

    def good_enough(builder: ScheduleBuilder, gap: float = tolerance) -> bool:
        penalty = sum(intervals.penalty(*own) for own in enumerate(builder.passes))
        return (
            cost(builder) - bound <= (gap + 1e-9) * abs(cost(builder) - penalty)
            or time.monotonic() > deadline
        )

    relaxation.fix_call_out_days(tolerance / 2, part_of_the_time(0.5))
    shares = relaxation.cleaned_shares()
    surcharge = relaxation.included_prices(relaxation.prices)
    schedules = [pinned]
    if thorough:
        schedules.append(book_current_cycle(ScheduleBuilder(indexed, pins)))
    for point, eager in ROUNDINGS if thorough else ROUNDINGS[:1]:
        builder = ScheduleBuilder(indexed, pins)
        queue_shares(builder, shares, point, eager=eager)
        improve(builder, pricer, surcharge, deadline)
        schedules = sorted([*schedules, builder], key=cost)
        if good_enough(schedules[0]):
            break
    if thorough and not good_enough(schedules[0], WORTH_RECOMBINING * tolerance):
        count = max(2, RECOMBINED_PATHS // len(pricer.plot))
        _, paths = pricer.cheapest(relaxation.cleaning_prices(relaxation.prices), count)
        if mixed := recombine(schedules, pricer, paths, pins, tolerance, part_of_the_time(0.8)):
            improve(mixed, pricer, surcharge, deadline)
            schedules.append(mixed)
    best = min(schedules, key=cost)
    penalty = sum(intervals.penalty(*own) for own in enumerate(best.passes))
    return SearchResult(best.all_passes(), bound - penalty, relaxation.resource_values())
