"""A problem as arrays, with plots, methods and days by number."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dustline.planning.contracts import included_passes, latest_days
from dustline.planning.problem import Problem
from dustline.planning.results import Limit
from dustline.planning.routines import routine_passes
from dustline.prices import price

# Wear is a loss for the rest of the modules' life, counted as this many years of today's revenue.
WEAR_YEARS = 10
# Less than this (MW) is rounding error.
NO_WORK = 1e-9


class Pass(NamedTuple):
    """A task by number: `mw[i]` is cleaned on `days[i]`."""

    plot: int
    method: int
    days: tuple[int, ...]
    mw: tuple[float, ...]
    under_way: bool = False
    """It began before the horizon, so it is already counted among the contract's passes."""


class Resource(NamedTuple):
    """Something that plots compete for, on one day or in the month that includes it."""

    limit: Limit
    day: int
    method: int | None
    capacity: float


# (day, method) of each cleaning of the same modules, in order.
Path = tuple[tuple[int, int], ...]


class IndexedProblem:
    """Arrays are indexed by plot, method and day, in that order.

    A method with passes that are already paid for stands twice in `methods`: in its own place at
    its price, and after the others at the price of an included pass. The two share one crew.

    Attributes
    ----------
    mw : (plots,), DC capacity.
    revenue : (plots, days, knots), money earned at each of `RATIO_KNOTS`.
    cost_per_mw, litres, call_out, rate : (methods,); cost includes water, and rate is MW a day.
    share_left : (methods, 2), the shares of loose dust and of residue that a pass leaves.
    wear : (plots, methods), money per MW.
    serves : (plots, methods), where a method can be given tasks.
    open, rained_off : (days,), whether crews work, and whether rain is why they do not.
    allowed : (plots, methods, days), where a task may have work.
    crew : for each method, the number of the problem's method that it stands for.
    included_method : by the number of a method that has included passes, the number of those.
    included_left, included_allotted : (plots, methods, months); see `contracts.included_passes`.
    latest_day : (plots, nodes) or None; see `contracts.latest_days`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        plots, limits = problem.plots, problem.limits
        self.days = problem.outlook.added.shape[2]
        self.dates = [problem.outlook.start + timedelta(day) for day in range(self.days)]
        self.plot_number = {plot.name: number for number, plot in enumerate(plots)}
        self.method_number = {method.name: number for number, method in enumerate(problem.methods)}
        first = self.dates[0]
        self.month = [(day.year - first.year) * 12 + day.month - first.month for day in self.dates]
        self.min_interval = max(1, limits.min_interval_days)
        self.latest_day = latest_days(problem, self.days)
        self.routine = routine_passes(problem, self.dates)
        self._list_methods()
        methods = self.methods
        self.mw = np.array([plot.mw for plot in plots], float)
        self.revenue = self._revenue()
        self.cost_per_mw, self.litres = np.array(
            [price(method, 1.0, limits.water_price_per_litre) for method in methods]
        ).T
        self.call_out = np.array([method.call_out_cost for method in methods], float)
        self.wear = self._wear_per_mw()
        self.share_left = np.array([method.share_left for method in methods], float)
        self.rate = self._daily_rate()
        self.rained_off = self._rained_off()
        self.open = np.array([limits.allows_work_on(day) for day in self.dates]) & ~self.rained_off
        self.serves = np.array(
            [[m.serves(plot.name) and not m.routine_days for m in methods] for plot in plots]
        )
        self.excluded = self._excluded()
        self.earliest_day = np.array([self._first_day_after(plot.last_cleaned) for plot in plots])
        self.allowed = (
            (self.serves & (self.rate > 0))[:, :, None]
            & self.open
            & ~self.excluded
            & (np.arange(self.days) >= self.earliest_day[:, None, None])
        )
        self._list_resources()
        # For each method and day: (resource, use per MW, use per call-out).
        self.needs: list[list[list[tuple[int, float, float]]]] = [
            [[] for _ in self.dates] for _ in methods
        ]
        for m, d, row in np.argwhere(self.use + self.call_out_use).tolist():
            self.needs[m][d].append(
                (row, self.use.item(m, d, row), self.call_out_use.item(m, d, row))
            )

    def day_number(self, day: date) -> int:
        return (day - self.dates[0]).days

    def _first_day_after(self, cleaned: date | None) -> int:
        return 0 if cleaned is None else max(0, self.day_number(cleaned) + self.min_interval)

    def _list_methods(self) -> None:
        own = self.problem.methods
        contracted = [n for n, m in enumerate(own) if m.included_per_month and not m.routine_days]
        self.crew = [*range(len(own)), *contracted]
        self.included_method = {number: at for at, number in enumerate(contracted, len(own))}
        self.methods = [
            *own,
            *(replace(own[n], cost_per_mw=0, call_out_cost=0) for n in contracted),
        ]
        shape = (2, len(self.problem.plots), len(self.methods), self.month[-1] + 1)
        self.included_left, self.included_allotted = counts = np.zeros(shape, int)
        for number, included in self.included_method.items():
            counts[:, :, included] = included_passes(self.problem.plots, own[number], self.dates)

    def _revenue(self) -> np.ndarray:
        outlook = self.problem.outlook
        if outlook.revenue is not None:
            return np.asarray(outlook.revenue, float)
        tariff = [[plot.tariff_on(day) for day in self.dates] for plot in self.problem.plots]
        return outlook.energy_kwh * np.array(tariff, float)[:, :, None]

    def _rained_off(self) -> np.ndarray:
        outlook, limit_mm = self.problem.outlook, self.problem.limits.no_work_rain_mm
        if limit_mm is None:
            return np.zeros(self.days, bool)
        # Forecasts are stored in single precision and summed from hours.
        least = max(limit_mm * (1 - 1e-5), 1e-9)
        likely = np.mean(outlook.rain_mm >= least, axis=0) > 0.5
        stated = outlook.forecast_rain_mm
        return likely if stated is None else likely | (stated >= least)

    def _wear_per_mw(self) -> np.ndarray:
        daily_revenue = np.maximum(self.revenue[:, :, -1].mean(axis=1), 0)
        shares = [method.wear_per_pass for method in self.methods]
        return np.outer(daily_revenue / self.mw * 365 * WEAR_YEARS, shares)

    def _daily_rate(self) -> np.ndarray:
        """MW that each crew can clean in a day that it has the water to itself."""
        rate = np.array([method.mw_per_day for method in self.methods], float)
        water, wet = self.problem.limits.water_litres_per_day, self.litres > 0
        if water is not None:
            rate[wet] = np.minimum(rate[wet], water / self.litres[wet])
        return rate

    def _excluded(self) -> np.ndarray:
        excluded = np.zeros((*self.serves.shape, self.days), bool)
        for rule in self.problem.excluded:
            if rule.plot in self.plot_number:
                methods = [rule.method in (None, method.name) for method in self.methods]
                days = [rule.first <= day <= rule.last for day in self.dates]
                excluded[self.plot_number[rule.plot]] |= np.outer(methods, days)
        return excluded

    def _list_resources(self) -> None:
        """Sets `resources`, and what a MW (`use`) and a call-out take of each.

        The crews come first, so that resource `method * days + day` is that crew's day.
        """
        methods, limits, routine = self.methods, self.problem.limits, self.routine
        # An included pass takes from its own row and, with the paid ones, from a shared row.
        crews = [*range(len(methods)), *self.included_method]
        self.resources = [
            Resource("crew", day, number, methods[number].mw_per_day)
            for number in crews
            for day in range(self.days)
        ]
        if (daily := limits.water_litres_per_day) is not None:
            self.resources += [
                Resource("water_per_day", day, None, max(0.0, daily - routine.water_litres[day]))
                for day in range(self.days)
            ]
        monthly: list[tuple[Limit, float | None, float, np.ndarray]] = [
            (
                "water_per_month",
                limits.water_litres_per_month,
                limits.water_litres_used,
                routine.water_litres,
            ),
            ("budget", limits.budget_per_month, limits.budget_used, routine.cost),
        ]
        firsts = [self.month.index(month) for month in sorted(set(self.month))]
        for limit, amount, used, by_routine in monthly:
            if amount is not None:
                for day, taken in zip(firsts, np.add.reduceat(by_routine, firsts), strict=True):
                    left = max(0.0, amount - taken - used * (day == 0))
                    self.resources.append(Resource(limit, day, None, left))
        self.capacity = np.array([resource.capacity for resource in self.resources], float)
        self.use = np.zeros((len(methods), self.days, len(self.resources)))
        self.call_out_use = np.zeros_like(self.use)
        for row, (limit, day, method, _) in enumerate(self.resources):
            if method is not None:
                shared = row >= len(methods) * self.days
                self.use[np.equal(self.crew, method) if shared else method, day, row] = 1
            elif limit == "water_per_day":
                self.use[:, day, row] = self.litres
            else:
                in_month = np.equal(self.month, self.month[day])
                per_mw = self.cost_per_mw if limit == "budget" else self.litres
                self.use[:, in_month, row] = per_mw[:, None]
                if limit == "budget":
                    self.call_out_use[:, in_month, row] = self.call_out[:, None]

    def worked(self, passes: Sequence[Pass]) -> np.ndarray:
        """MW cleaned by each method on each day."""
        worked = np.zeros((len(self.rate), self.days))
        for one in passes:
            for day, mw in zip(one.days, one.mw, strict=True):
                worked[one.method, day] += mw
        return worked

    def spent(self, passes: Sequence[Pass]) -> np.ndarray:
        """(days,): the money that `passes` take, with water and call-outs."""
        worked = self.worked(passes)
        return self.cost_per_mw @ worked + self.call_out @ (worked > 0)

    def billed(self, passes: Sequence[Pass], included: np.ndarray) -> list[Pass]:
        """`passes`, of which the first on each plot in each month are the `included` ones."""
        billed, count = list(passes), Counter[tuple[int, int, int]]()
        for at, one in sorted(enumerate(passes), key=lambda pair: pair[1].days):
            crew = self.crew[one.method]
            if crew in self.included_method and one.days and not one.under_way:
                key = (one.plot, self.included_method[crew], self.month[one.days[0]])
                count[key] += 1
                billed[at] = one._replace(method=key[1] if count[key] <= included[key] else crew)
        return billed

    def days_overdue(self, plot: int, path: Path) -> int:
        """The days of the horizon on which the longest interval has run out."""
        if self.latest_day is None:
            return 0
        stops = [*(day for day, _ in path), self.days]
        nodes = [0, *(day + 1 for day, _ in path)]
        latest = self.latest_day.item
        return sum(max(0, stop - latest(plot, n)) for n, stop in zip(nodes, stops, strict=True))

    def mean_days_overdue(self, plot: int, passes: Sequence[Pass]) -> float:
        """As `days_overdue`, over all the parts of a plot that `passes` clean."""
        if self.latest_day is None:
            return 0.0
        strips = strip_paths(self.mw.item(plot), passes)
        return sum(share * self.days_overdue(plot, path) for share, path in strips)

    def by_plot(self, passes: Sequence[Pass]) -> list[tuple[Pass, ...]]:
        grouped: list[list[Pass]] = [[] for _ in self.mw]
        for one in sorted(passes, key=lambda one: one.days):
            grouped[one.plot].append(one)
        return [tuple(group) for group in grouped]


def cut_into_strips(plot_mw: float, passes: Sequence[Pass]) -> list[tuple[float, list[int | None]]]:
    """Cut a plot into the parts that are always cleaned together.

    Every pass crosses the plot in the same direction. Returns each part's share of the plot and,
    for each pass, the day on which it reaches that part, if it does.
    """
    reached = [np.cumsum(one.mw).tolist() if len(one.mw) > 1 else one.mw for one in passes]
    cuts = sorted({0.0, plot_mw, *(min(end, plot_mw) for ends in reached for end in ends)})
    strips = []
    for near, far in pairwise(cuts):
        if far - near > NO_WORK * plot_mw:
            middle = (near + far) / 2
            days = [
                next((day for day, end in zip(one.days, ends, strict=True) if end > middle), None)
                for one, ends in zip(passes, reached, strict=True)
            ]
            strips.append(((far - near) / plot_mw, days))
    return strips


def strip_paths(plot_mw: float, passes: Sequence[Pass]) -> list[tuple[float, Path]]:
    """The share of the plot and the cleanings of each of its strips."""
    paths = []
    for share, days in cut_into_strips(plot_mw, passes):
        pairs = zip(days, passes, strict=True)
        paths.append((share, tuple(sorted((d, one.method) for d, one in pairs if d is not None))))
    return paths
