"""From shares of plots to whole tasks that crews can follow, and then to better ones."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from dustline.planning.layout import Pass, Path
from dustline.planning.ledger import Ledger
from dustline.planning.paths import NEVER, Strips
from dustline.planning.programme import Programme
from dustline.planning.spells import Spells

MAX_SWEEPS = 6


def cost_of(ledger: Ledger, spells: Spells) -> float:
    return ledger.call_outs + sum(spells.plot_cost(*own) for own in enumerate(ledger.passes))


def _free_mw(ledger: Ledger) -> np.ndarray:
    methods, days = range(len(ledger.layout.rate)), range(ledger.layout.days)
    return np.array([[ledger.free_mw(method, day) for day in days] for method in methods])


def queue_shares(ledger: Ledger, shares: np.ndarray, point: float, *, eager: bool) -> None:
    """Book a pass for each whole plot's worth of `shares` (plots, methods, days).

    Passes queue by the day on which `point` of them is done in the relaxed plan. Each begins as
    soon as there is room from the day on which that plan, in effect, begins it. If `eager`, it
    may begin earlier, to close a hole in a run of days that the relaxed plan fills.
    """
    layout, queue = ledger.layout, []
    days = np.arange(layout.days)
    for plot in np.flatnonzero(shares.any(axis=(1, 2))).tolist():
        daily = shares[plot].sum(axis=0)
        done = np.r_[0, np.cumsum(daily)]
        for number in range(int(np.ceil(done[-1] - 1e-6))):
            part = np.diff(np.clip(done, number, number + 1))
            method = int((shares[plot] @ (part / np.maximum(daily, 1e-12))).argmax())
            length = part.sum() * layout.mw[plot] / layout.rate[method]
            if part.sum() < point and (length < 1 or layout.mw[plot] <= layout.rate[method]):
                continue
            due = int(np.searchsorted(np.cumsum(part), point * part.sum()))
            first = max(int(np.argmax(part > 1e-6)), due - int(np.ceil(length * point)))
            queue.append((due, float(part @ days / part.sum()), plot, method, first))
    full = (np.tensordot(layout.mw, shares, 1) >= 0.999 * _free_mw(ledger)) | ~layout.open
    for _, _, plot, method, first in sorted(queue):
        while eager and first and full[method, first - 1]:
            first -= 1
        ledger.book_first_fit(plot, method, range(first, layout.days))


def _book_path(ledger: Ledger, plot: int, path: Path) -> list[Pass]:
    """Book those of the path's cleanings that fit."""
    tried = (ledger.book_first_fit(plot, method, [day]) for day, method in path)
    return [one for one in tried if one]


def _neighbours(path: Path, days: int) -> Iterator[Path]:
    yield path
    for index, (day, method) in enumerate(path):
        yield path[:index] + path[index + 1 :]
        for moved in (day - 1, day + 1):
            if 0 <= moved < days:
                yield (*path[:index], (moved, method), *path[index + 1 :])


def _paths_into_gaps(ledger: Ledger, strips: Strips, count: int) -> dict[int, list[Path]]:
    """Each plot's best paths through the days that have room for it, were it alone to move."""
    layout = ledger.layout
    free = _free_mw(ledger)
    own = np.array([layout.worked(passes) for passes in ledger.passes])
    needed = np.minimum(layout.mw[:, None], layout.rate)[:, :, None]
    alone = np.array(ledger.visits) == (own > 0)
    prices = (layout.cash + layout.wear)[:, :, None] + alone * layout.call_out[
        :, None
    ] / np.maximum(needed, 1e-9)
    prices = np.where((free >= needed * 0.999) | (own > 0), prices, NEVER)
    _, paths = strips.cheapest(prices[strips.plot], count)
    return dict(zip(strips.plot.tolist(), paths, strict=True))


def improve(ledger: Ledger, strips: Strips, pins: Sequence[Pass], deadline: float) -> None:
    """Give each plot in turn its best schedule in the room that the others leave."""
    spells, pinned = strips.spells, set(pins)
    for _ in range(MAX_SWEEPS):
        before = cost_of(ledger, spells)
        for plot, paths in _paths_into_gaps(ledger, strips, 3).items():
            best = [one for one in ledger.passes[plot] if one not in pinned]
            least = ledger.call_outs + spells.plot_cost(plot, ledger.passes[plot])
            for one in best:
                ledger.cancel(one)
            current = tuple((one.days[0], one.method) for one in best)
            for path in dict.fromkeys([*paths, *_neighbours(current, ledger.layout.days)]):
                booked = _book_path(ledger, plot, path)
                cost = ledger.call_outs + spells.plot_cost(plot, ledger.passes[plot])
                if cost < least - 1e-9 * abs(least):
                    best, least = booked, cost
                for one in booked:
                    ledger.cancel(one)
            for one in best:
                ledger.book(one)
            if time.monotonic() > deadline:
                return
        if cost_of(ledger, spells) >= before * (1 - 1e-5):
            return


def recombine(
    schedules: Sequence[Ledger],
    strips: Strips,
    paths: Sequence[Sequence[Path]],
    pins: Sequence[Pass],
    gap: float,
    deadline: float,
) -> Ledger | None:
    """Let HiGHS choose for each plot among its part in `schedules` and its strips' `paths`.

    The search starts from the first schedule.
    """
    spells, layout = strips.spells, strips.spells.layout
    options = dict.fromkeys(own for ledger in schedules for own in enumerate(ledger.passes))
    empty = Ledger(layout, pins)
    for plot, candidates in zip(strips.plot.tolist(), paths, strict=True):
        for path in candidates:
            booked = _book_path(empty, plot, path)
            options[plot, empty.passes[plot]] = None
            for one in booked:
                empty.cancel(one)

    scale = max(spells.loss[:, 0, -1].mean(), 1.0)
    programme = Programme(layout.capacity, layout.capacity, len(layout.mw), scale)
    visitors: dict[tuple[int, int], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for plot, passes in options:
        entries: dict[int, float] = defaultdict(float, {len(layout.capacity) + plot: 1.0})
        for one in passes:
            for day, mw in zip(one.days, one.mw, strict=True):
                for row, per_mw, _ in layout.needs[one.method][day]:
                    entries[row] += mw * per_mw
                if layout.call_out[one.method]:
                    visitors[one.method, day][plot].append(programme.columns)
        programme.add_column(spells.plot_cost(plot, passes), entries)
    start = [float(schedules[0].passes[plot] == passes) for plot, passes in options]
    for (method, day), by_plot in visitors.items():
        uses = {row: amount for row, _, amount in layout.needs[method][day] if amount}
        call_out = programme.add_column(layout.call_out[method], uses)
        start.append(float(schedules[0].visits[method][day] > 0))
        for columns in by_plot.values():
            programme.add_row(dict.fromkeys(columns, 1.0) | {call_out: -1.0})

    values = programme.solve_whole(range(programme.columns), gap, deadline, np.array(start))
    if values is None:
        return None
    chosen = (passes for (_, passes), value in zip(options, values, strict=False) if value > 0.5)
    ledger = Ledger(layout, (one for passes in chosen for one in passes))
    # HiGHS accepts a slightly larger excess than a limit does.
    return ledger if np.all(ledger.room >= -1e-8 * layout.capacity) else None
