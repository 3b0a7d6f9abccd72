"""Crew time, water and money as a schedule is put together. What it offers breaks no limit."""

import math
from collections.abc import Iterable

import numpy as np

from dustline.planning.layout import NO_WORK, Layout, Pass

# A crew does not move to another plot for less than this share of the plot or of its day.
WORTH_STARTING = 0.05
# A pass may give way to others for whole days, up to this share of its own length.
LONGEST_PAUSE = 0.25


class Ledger:
    def __init__(self, layout: Layout, passes: Iterable[Pass] = ()) -> None:
        self.layout = layout
        self.room: list[float] = layout.capacity.tolist()
        self.passes: list[tuple[Pass, ...]] = [() for _ in layout.mw]
        self.visits = [[0] * layout.days for _ in layout.rate]
        self.call_outs = 0.0
        for one in passes:
            self.book(one)

    def all_passes(self) -> list[Pass]:
        return [one for own in self.passes for one in own]

    def book(self, one: Pass) -> None:
        self.passes[one.plot] = tuple(sorted((*self.passes[one.plot], one), key=lambda p: p.days))
        for day, mw in zip(one.days, one.mw, strict=True):
            self._enter(one.method, day, mw, 1)

    def cancel(self, one: Pass) -> None:
        self.passes[one.plot] = tuple(p for p in self.passes[one.plot] if p != one)
        for day, mw in zip(one.days, one.mw, strict=True):
            self._enter(one.method, day, mw, -1)

    def _enter(self, method: int, day: int, mw: float, sign: int) -> None:
        visits = self.visits[method]
        called = (visits[day] + sign > 0) - (visits[day] > 0)
        visits[day] += sign
        self.call_outs += called * self.layout.call_out.item(method)
        for row, per_mw, per_call_out in self.layout.needs[method][day]:
            self.room[row] -= sign * mw * per_mw + called * per_call_out

    def free_mw(self, method: int, day: int) -> float:
        """The most that a crew can still clean on a day."""
        fresh, most = not self.visits[method][day], math.inf
        for row, per_mw, per_call_out in self.layout.needs[method][day]:
            room = self.room[row] - per_call_out * fresh
            if per_mw:
                most = min(most, room / per_mw)
            elif room < 0:
                return 0.0
        return most

    def fit(self, plot: int, method: int, start: int) -> Pass | None:
        """A pass that begins on `start` and takes what is free until it is done, if there is one.

        A plot that is no more than a day's work is finished by the next working day. A larger one
        may pause briefly or wait for next month, and may still be unfinished when the
        horizon ends.
        """
        layout = self.layout
        size, rate = layout.mw.item(plot), layout.rate.item(method)
        stop = self._must_end_before(plot, start)
        if start >= stop or not layout.allowed.item(plot, method, start):
            return None
        if self.free_mw(method, start) < WORTH_STARTING * min(size, rate):
            return None
        large, left = size > rate * (1 + NO_WORK), size
        working = np.flatnonzero(layout.allowed[plot, method, start:stop]) + start
        work: dict[int, float] = {}
        pauses_left = LONGEST_PAUSE * size / rate
        for day in working[: None if large else 2].tolist():
            free = self.free_mw(method, day)
            mw = left if free >= left - NO_WORK * min(size, rate) else free
            if mw == left or mw > rate * 1e-4:
                work[day] = mw
                # Entered for the time being, as the days of a month share its water and money.
                self._enter(method, day, mw, 1)
                left -= mw
            elif self._day_is_full(method, day):
                pauses_left -= 1
            if not left or pauses_left < 0:
                break
        for day, mw in work.items():
            self._enter(method, day, mw, -1)
        if not work or (left and not (large and stop == layout.days and pauses_left >= 0)):
            return None
        return Pass(plot, method, tuple(work), tuple(work.values()))

    def _day_is_full(self, method: int, day: int) -> bool:
        """As opposed to the month's water or money being spent."""
        layout = self.layout
        return any(
            layout.resources[row].limit in ("crew", "water_per_day")
            and self.room[row] <= 1e-4 * layout.capacity.item(row)
            for row, _, _ in layout.needs[method][day]
        )

    def _must_end_before(self, plot: int, start: int) -> int:
        """The first day too near the plot's next pass; 0 if `start` is too near its last one."""
        layout = self.layout
        for other in self.passes[plot]:
            if other.days[0] > start:
                return other.days[0] - layout.interval + 1
            if other.days[-1] + layout.interval > start:
                return 0
        return layout.days

    def book_first_fit(self, plot: int, method: int, starts: Iterable[int]) -> Pass | None:
        for start in starts:
            if one := self.fit(plot, method, start):
                self.book(one)
                return one
        return None
