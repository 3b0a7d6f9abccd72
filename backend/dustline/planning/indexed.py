"""A problem as arrays, with plots, methods and days by number."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dustline.planning.problem import Problem
from dustline.planning.results import Limit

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


class Resource(NamedTuple):
    """Something that plots compete for, on one day or in the month that includes it."""

    limit: Limit
    day: int
    method: int | None
    capacity: float


# (day, method) of each cleaning of the same modules, in order.
Path = tuple[tuple[int, int], ...]


class IndexedProblem:
    """Arrays are indexed by plot, method and day, in that order."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        plots, methods, limits = problem.plots, problem.methods, problem.limits
        self.days = problem.outlook.added.shape[2]
        self.dates = [problem.outlook.start + timedelta(day) for day in range(self.days)]
        self.plot_number = {plot.name: number for number, plot in enumerate(plots)}
        self.method_number = {method.name: number for number, method in enumerate(methods)}
        first = self.dates[0]
        self.month = [(day.year - first.year) * 12 + day.month - first.month for day in self.dates]
        self.min_interval = max(1, limits.min_interval_days)
        self.mw = np.array([plot.mw for plot in plots], float)
        self.tariff = np.array([[plot.tariff_on(day) for day in self.dates] for plot in plots])
        self.litres = np.array([method.water_litres_per_mw for method in methods], float)
        self.call_out = np.array([method.call_out_cost for method in methods], float)
        self.cost_per_mw = self.litres * limits.water_price_per_litre + [
            m.cost_per_mw for m in methods
        ]
        self.wear = self._wear_per_mw()
        # The shares of loose dust and of residue that each method leaves.
        self.share_left = np.array(
            [(1 - m.effectiveness, 1 - m.effectiveness * m.removes_residue) for m in methods], float
        )
        self.rate = self._daily_rate()
        self.open = np.array([limits.allows_work_on(day) for day in self.dates])
        self.serves = np.array(
            [[m.plots is None or plot.name in m.plots for m in methods] for plot in plots]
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

    def _wear_per_mw(self) -> np.ndarray:
        daily_revenue = (self.problem.outlook.energy_kwh[:, :, -1] * self.tariff).mean(axis=1)
        shares = [method.wear_per_pass for method in self.problem.methods]
        return np.outer(daily_revenue / self.mw * 365 * WEAR_YEARS, shares)

    def _daily_rate(self) -> np.ndarray:
        """MW that each crew can clean in a day that it has the water to itself."""
        rate = np.array([method.mw_per_day for method in self.problem.methods], float)
        water, wet = self.problem.limits.water_litres_per_day, self.litres > 0
        if water is not None:
            rate[wet] = np.minimum(rate[wet], water / self.litres[wet])
        return rate

    def _excluded(self) -> np.ndarray:
        excluded = np.zeros((*self.serves.shape, self.days), bool)
        for rule in self.problem.excluded:
            if rule.plot in self.plot_number:
                methods = [rule.method in (None, name) for name in self.method_number]
                days = [rule.first <= day <= rule.last for day in self.dates]
                excluded[self.plot_number[rule.plot]] |= np.outer(methods, days)
        return excluded

    def _list_resources(self) -> None:
        """Sets `resources`, and what a MW (`use`) and a call-out take of each.

        The crews come first, so that resource `method * days + day` is that crew's day.
        """
        methods, limits = self.problem.methods, self.problem.limits
        self.resources = [
            Resource("crew", day, number, method.mw_per_day)
            for number, method in enumerate(methods)
            for day in range(self.days)
        ]
        if (daily := limits.water_litres_per_day) is not None:
            self.resources += [Resource("water_per_day", d, None, daily) for d in range(self.days)]
        monthly: list[tuple[Limit, float | None, float]] = [
            ("water_per_month", limits.water_litres_per_month, limits.water_litres_used),
            ("budget", limits.budget_per_month, limits.budget_used),
        ]
        for limit, amount, used in monthly:
            if amount is not None:
                for month in sorted(set(self.month)):
                    left = amount if month else max(0.0, amount - used)
                    self.resources.append(Resource(limit, self.month.index(month), None, left))
        self.capacity = np.array([resource.capacity for resource in self.resources], float)
        self.use = np.zeros((len(methods), self.days, len(self.resources)))
        self.call_out_use = np.zeros_like(self.use)
        for row, (limit, day, method, _) in enumerate(self.resources):
            if limit == "crew":
                self.use[method, day, row] = 1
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
