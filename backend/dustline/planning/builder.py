"""Crew time, water and money as a schedule is put together. What it offers breaks no limit."""

import math
from collections.abc import Iterable

import numpy as np

from dustline.planning.indexed import NO_WORK, IndexedProblem, Pass

# A crew does not move to another plot for less than this share of the plot or of its day.
WORTH_STARTING = 0.05
# A pass may give way to others for whole days, up to this share of its own length.
LONGEST_PAUSE = 0.25


class ScheduleBuilder:
    """Passes by plot, and what `remaining` they leave of each of the problem's resources."""

    def __init__(self, indexed: IndexedProblem, passes: Iterable[Pass] = ()) -> None:
        self.indexed = indexed
        self.remaining: list[float] = indexed.capacity.tolist()
        self.passes: list[tuple[Pass, ...]] = [() for _ in indexed.mw]
        self.visits = [[0] * indexed.days for _ in indexed.rate]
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
        self.call_outs += called * self.indexed.call_out.item(method)
        for row, per_mw, per_call_out in self.indexed.needs[method][day]:
            self.remaining[row] -= sign * mw * per_mw + called * per_call_out

    def free_mw(self, method: int, day: int) -> float:
        """The most that a crew can still clean on a day."""
        fresh, most = not self.visits[method][day], math.inf
        for row, per_mw, per_call_out in self.indexed.needs[method][day]:
            room = self.remaining[row] - per_call_out * fresh
            if per_mw:
                most = min(most, room / per_mw)
            elif room < 0:
                return 0.0
        return most

    def fit(self, plot: int, method: int, start: int) -> Pass | None:
        """A pass that begins on `start` and takes what is free until it is done, if there is one.

        A plot that is no more than a day's work is finished by the next working day. A larger one
        may pause briefly or wait for next month, and may still be unfinished when the
        horizon ends. It is one of the contract's included passes, if the month has one left.
        """
        indexed, method = self.indexed, self.billed_as(plot, method, start)
        size, rate = indexed.mw.item(plot), indexed.rate.item(method)
        stop = self._must_end_before(plot, start)
        if start >= stop or not indexed.allowed.item(plot, method, start):
            return None
        if self.free_mw(method, start) < WORTH_STARTING * min(size, rate):
            return None
        large, left = size > rate * (1 + NO_WORK), size
        working = np.flatnonzero(indexed.allowed[plot, method, start:stop]) + start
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
        if not work or (left and not (large and stop == indexed.days and pauses_left >= 0)):
            return None
        return Pass(plot, method, tuple(work), tuple(work.values()))

    def billed_as(self, plot: int, method: int, start: int) -> int:
        """The method, paid or included, that a further pass by its crew from `start` counts as."""
        indexed = self.indexed
        crew = indexed.crew[method]
        if (included := indexed.included_method.get(crew)) is None:
            return crew
        return included if self.included_left(plot, included, indexed.month[start]) else crew

    def included_left(self, plot: int, method: int, month: int) -> int:
        used = sum(
            one.method == method and self.indexed.month[one.days[0]] == month and not one.under_way
            for one in self.passes[plot]
        )
        return max(0, self.indexed.included_allotted.item(plot, method, month) - used)

    def _day_is_full(self, method: int, day: int) -> bool:
        """As opposed to the month's water or money being spent."""
        indexed = self.indexed
        return any(
            indexed.resources[row].limit in ("crew", "water_per_day")
            and self.remaining[row] <= 1e-4 * indexed.capacity.item(row)
            for row, _, _ in indexed.needs[method][day]
        )

    def _must_end_before(self, plot: int, start: int) -> int:
        """The first day too near the plot's next pass; 0 if `start` is too near its last one."""
        indexed = self.indexed
        for other in self.passes[plot]:
            if other.days[0] > start:
                return other.days[0] - indexed.min_interval + 1
            if other.days[-1] + indexed.min_interval > start:
                return 0
        return indexed.days

    def book_first_fit(self, plot: int, method: int, starts: Iterable[int]) -> Pass | None:
        for start in starts:
            if one := self.fit(plot, method, start):
                self.book(one)
                return one
        return None
