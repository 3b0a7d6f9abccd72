"""From shares of plots to whole tasks that crews can follow, and then to better ones."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from dustline.planning.builder import ScheduleBuilder
from dustline.planning.indexed import Pass, Path
from dustline.planning.interval_costs import IntervalCosts
from dustline.planning.linear_programme import LinearProgramme
from dustline.planning.shortest_paths import INFEASIBLE, ShortestPathPricer

MAX_SWEEPS = 6


def cost_of(builder: ScheduleBuilder, intervals: IntervalCosts) -> float:
    return builder.call_outs + sum(intervals.plot_cost(*own) for own in enumerate(builder.passes))


def _free_mw(builder: ScheduleBuilder) -> np.ndarray:
    methods, days = range(len(builder.indexed.rate)), range(builder.indexed.days)
    return np.array([[builder.free_mw(method, day) for day in days] for method in methods])


def queue_shares(
    builder: ScheduleBuilder, shares: np.ndarray, point: float, *, eager: bool
) -> None:
    """Book a pass for each whole plot's worth of `shares` (plots, methods, days).

    Passes queue by the day on which `point` of them is done in the relaxed plan. Each begins as
    soon as there is room from the day on which that plan, in effect, begins it. If `eager`, it
    may begin earlier, to close a hole in a run of days that the relaxed plan fills.
    """
    indexed, queue = builder.indexed, []
    days = np.arange(indexed.days)
    for plot in np.flatnonzero(shares.any(axis=(1, 2))).tolist():
        daily = shares[plot].sum(axis=0)
        done = np.r_[0, np.cumsum(daily)]
        for number in range(int(np.ceil(done[-1] - 1e-6))):
            part = np.diff(np.clip(done, number, number + 1))
            method = int((shares[plot] @ (part / np.maximum(daily, 1e-12))).argmax())
            length = part.sum() * indexed.mw[plot] / indexed.rate[method]
            if part.sum() < point and (length < 1 or indexed.mw[plot] <= indexed.rate[method]):
                continue
            due = int(np.searchsorted(np.cumsum(part), point * part.sum()))
            first = max(int(np.argmax(part > 1e-6)), due - int(np.ceil(length * point)))
            queue.append((due, float(part @ days / part.sum()), plot, method, first))
    full = (np.tensordot(indexed.mw, shares, 1) >= 0.999 * _free_mw(builder)) | ~indexed.open
    for _, _, plot, method, first in sorted(queue):
        while eager and first and full[method, first - 1]:
            first -= 1
        builder.book_first_fit(plot, method, range(first, indexed.days))


def _book_path(builder: ScheduleBuilder, plot: int, path: Path) -> list[Pass]:
    """Book those of the path's cleanings that fit."""
    tried = (builder.book_first_fit(plot, method, [day]) for day, method in path)
    return [one for one in tried if one]


def _neighbours(path: Path, days: int) -> Iterator[Path]:
    yield path
    for index, (day, method) in enumerate(path):
        yield path[:index] + path[index + 1 :]
        for moved in (day - 1, day + 1):
            if 0 <= moved < days:
                yield (*path[:index], (moved, method), *path[index + 1 :])


def _paths_through_free_days(
    builder: ScheduleBuilder, pricer: ShortestPathPricer, surcharge: np.ndarray, count: int
) -> dict[int, list[Path]]:
    """Each plot's best paths through the days that have room for it, were it alone to move."""
    indexed = builder.indexed
    free = _free_mw(builder)
    own = np.array([indexed.worked(passes) for passes in builder.passes])
    same_crew = np.equal.outer(indexed.crew, indexed.crew)
    needed = np.minimum(indexed.mw[:, None], indexed.rate)[:, :, None]
    alone = np.array(builder.visits) == (own > 0)
    prices = (indexed.cost_per_mw + indexed.wear)[:, :, None] + alone * indexed.call_out[
        :, None
    ] / np.maximum(needed, 1e-9)
    prices = np.where((free >= needed * 0.999) | (same_crew @ own > 0), prices, INFEASIBLE)
    _, paths = pricer.cheapest(prices[pricer.plot] + surcharge, count)
    return dict(zip(pricer.plot.tolist(), paths, strict=True))


def improve(
    builder: ScheduleBuilder, pricer: ShortestPathPricer, surcharge: np.ndarray, deadline: float
) -> None:
    """Give each plot in turn its best schedule in the room that the others leave.

    `surcharge` (strips, methods, days) is money per MW that keeps the paths tried near the number
    of included passes.
    """
    intervals, pinned = pricer.intervals, set(pricer.pins)
    for _ in range(MAX_SWEEPS):
        before = cost_of(builder, intervals)
        for plot, paths in _paths_through_free_days(builder, pricer, surcharge, 3).items():
            best = [one for one in builder.passes[plot] if one not in pinned]
            least = builder.call_outs + intervals.plot_cost(plot, builder.passes[plot])
            for one in best:
                builder.cancel(one)
            current = tuple((one.days[0], one.method) for one in best)
            for path in dict.fromkeys([*paths, *_neighbours(current, builder.indexed.days)]):
                booked = _book_path(builder, plot, path)
                cost = builder.call_outs + intervals.plot_cost(plot, builder.passes[plot])
                if cost < least - 1e-9 * abs(least):
                    best, least = booked, cost
                for one in booked:
                    builder.cancel(one)
            for one in best:
                builder.book(one)
            if time.monotonic() > deadline:
                return
        if cost_of(builder, intervals) >= before * (1 - 1e-5):
            return


def recombine(
    schedules: Sequence[ScheduleBuilder],
    pricer: ShortestPathPricer,
    paths: Sequence[Sequence[Path]],
    pins: Sequence[Pass],
    gap: float,
    deadline: float,
) -> ScheduleBuilder | None:
    """Let HiGHS choose for each plot among its part in `schedules` and its strips' `paths`.

    The search starts from the first schedule.
    """
    intervals, indexed = pricer.intervals, pricer.intervals.indexed
    options = dict.fromkeys(own for builder in schedules for own in enumerate(builder.passes))
    empty = ScheduleBuilder(indexed, pins)
    for plot, candidates in zip(pricer.plot.tolist(), paths, strict=True):
        for path in candidates:
            booked = _book_path(empty, plot, path)
            options[plot, empty.passes[plot]] = None
            for one in booked:
                empty.cancel(one)

    scale = max(intervals.loss[:, 0, -1].mean(), 1.0)
    programme = LinearProgramme(indexed.capacity, indexed.capacity, len(indexed.mw), scale)
    visitors: dict[tuple[int, int], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for plot, passes in options:
        entries: dict[int, float] = defaultdict(float, {len(indexed.capacity) + plot: 1.0})
        for one in passes:
            for day, mw in zip(one.days, one.mw, strict=True):
                for row, per_mw, _ in indexed.needs[one.method][day]:
                    entries[row] += mw * per_mw
                if indexed.call_out[one.method]:
                    visitors[one.method, day][plot].append(programme.columns)
        programme.add_column(intervals.plot_cost(plot, passes), entries)
    start = [float(schedules[0].passes[plot] == passes) for plot, passes in options]
    for (method, day), by_plot in visitors.items():
        uses = {row: amount for row, _, amount in indexed.needs[method][day] if amount}
        call_out = programme.add_column(indexed.call_out[method], uses)
        start.append(float(schedules[0].visits[method][day] > 0))
        for columns in by_plot.values():
            programme.add_row(dict.fromkeys(columns, 1.0) | {call_out: -1.0})

    values = programme.solve_whole(range(programme.columns), gap, deadline, np.array(start))
    if values is None:
        return None
    chosen = (passes for (_, passes), value in zip(options, values, strict=False) if value > 0.5)
    builder = ScheduleBuilder(indexed, (one for passes in chosen for one in passes))
    # HiGHS accepts a slightly larger excess than a limit does.
    return builder if np.all(builder.remaining >= -1e-8 * indexed.capacity) else None
