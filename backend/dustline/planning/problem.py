"""What the planner is asked: plots, ways to clean them, limits, and what people have decided."""

import math
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from dustline.errors import InputError
from dustline.estimation.outlook import Outlook
from dustline.prices import runs_on


def _require_amounts(owner: str, **amounts: float | None) -> None:
    for name, amount in amounts.items():
        if amount is not None and not (math.isfinite(amount) and amount >= 0):
            raise InputError(f"{owner}: {name} must be zero or more, not {amount}.")


@dataclass(frozen=True)
class Plot:
    """A plot of `mw` DC. `monthly_tariffs`, January first, replace `tariff_per_kwh`.

    Tariffs are not used if the outlook has a `revenue`.
    """

    name: str
    mw: float
    tariff_per_kwh: float
    monthly_tariffs: tuple[float, ...] | None = None
    last_cleaned: date | None = None
    """Routine passes apart."""
    records_since: date | None = None
    """Without a `last_cleaned`, the longest interval counts from here, or else from the day before
    the plan."""
    passes_this_month: tuple[str, ...] = ()
    """The method of each pass that began earlier in the month in which the plan starts."""

    def __post_init__(self) -> None:
        owner = f"Plot {self.name}"
        if not (math.isfinite(self.mw) and self.mw > 0):
            raise InputError(f"{owner}: its capacity must be above zero, not {self.mw} MW.")
        if self.monthly_tariffs is not None and len(self.monthly_tariffs) != 12:
            raise InputError(f"{owner}: monthly_tariffs needs twelve values.")
        for tariff in (self.tariff_per_kwh, *(self.monthly_tariffs or ())):
            _require_amounts(owner, tariff=tariff)

    def tariff_on(self, day: date) -> float:
        return self.monthly_tariffs[day.month - 1] if self.monthly_tariffs else self.tariff_per_kwh


@dataclass(frozen=True)
class Method:
    """A way to clean, with a crew of its own."""

    name: str
    cost_per_mw: float
    mw_per_day: float
    water_litres_per_mw: float = 0.0
    effectiveness: float = 1.0
    """The share of the dust that a pass removes."""
    plots: frozenset[str] | None = None
    """The plots that it can serve; None for all."""
    call_out_cost: float = 0.0
    """Paid once for each day on which the crew works."""
    wear_per_pass: float = 0.0
    """The share of a plot's output that a pass destroys for good."""
    wet: bool | None = None
    """Whether it removes the residue that rain leaves. By default, if it uses water."""
    routine_days: int | None = None
    """It runs by itself every so many days, as robots do, and is given no tasks."""
    routine_since: date | None = None
    """The day of the routine's first pass; None if it has always run."""
    included_per_month: int = 0
    """Passes over each plot in a calendar month that are already paid for, but for their water."""

    def __post_init__(self) -> None:
        owner = f"Method {self.name}"
        _require_amounts(
            owner,
            cost_per_mw=self.cost_per_mw,
            mw_per_day=self.mw_per_day,
            water_litres_per_mw=self.water_litres_per_mw,
            call_out_cost=self.call_out_cost,
            wear_per_pass=self.wear_per_pass,
            included_per_month=self.included_per_month,
        )
        if self.routine_days is not None and self.routine_days < 1:
            raise InputError(f"{owner}: routine_days must be at least 1.")
        if not 0 < self.effectiveness <= 1:
            raise InputError(f"{owner}: effectiveness must be above 0 and at most 1.")

    @property
    def removes_residue(self) -> bool:
        return self.water_litres_per_mw > 0 if self.wet is None else self.wet

    @property
    def share_left(self) -> tuple[float, float]:
        """The shares of loose dust and of residue that a pass leaves."""
        return 1 - self.effectiveness, 1 - self.effectiveness * self.removes_residue

    def serves(self, plot: str) -> bool:
        return self.plots is None or plot in self.plots

    def runs_on(self, day: date) -> bool:
        """Whether its routine makes a pass on `day`."""
        return self.routine_days is not None and runs_on(self.routine_days, self.routine_since, day)


@dataclass(frozen=True)
class Limits:
    """What no plan may exceed. None means no limit; months are calendar months."""

    water_litres_per_day: float | None = None
    water_litres_per_month: float | None = None
    water_price_per_litre: float = 0.0
    budget_per_month: float | None = None
    working_days: frozenset[int] = frozenset(range(7))
    """0 is Monday."""
    blackout_dates: frozenset[date] = frozenset()
    min_interval_days: int = 1
    """From the last day of one task on a plot to the first day of the next."""
    water_litres_used: float = 0.0
    """Earlier in the month in which the plan starts."""
    budget_used: float = 0.0
    """Earlier in the month in which the plan starts."""
    max_interval_days: int | None = None
    """The longest that a contract allows between tasks on a plot. Where the other limits do not
    permit it, the plan comes as near as it can and says so in `Plan.overdue`."""
    no_work_rain_mm: float | None = None
    """Crews do not work on a day for which this much rain is forecast, or more likely than not."""

    def __post_init__(self) -> None:
        _require_amounts(
            "Planning limits",
            water_litres_per_day=self.water_litres_per_day,
            water_litres_per_month=self.water_litres_per_month,
            water_price_per_litre=self.water_price_per_litre,
            budget_per_month=self.budget_per_month,
            min_interval_days=self.min_interval_days,
            water_litres_used=self.water_litres_used,
            budget_used=self.budget_used,
            no_work_rain_mm=self.no_work_rain_mm,
        )
        longest = self.max_interval_days
        if longest is not None and longest < max(self.min_interval_days, 1):
            raise InputError("max_interval_days must be at least 1, and min_interval_days or more.")

    def allows_work_on(self, day: date) -> bool:
        return day.weekday() in self.working_days and day not in self.blackout_dates


class Work(NamedTuple):
    """One working day of a task."""

    day: date
    mw: float


@dataclass(frozen=True)
class Task:
    """One pass of a method over a plot. Without `work`, it is laid out from `start` onwards."""

    plot: str
    method: str
    start: date
    work: tuple[Work, ...] = ()


@dataclass(frozen=True)
class Exclusion:
    """No work on `plot` from `first` through `last`, by `method` or (None) by any.

    A routine stops only for an exclusion that names its method.
    """

    plot: str
    first: date = date.min
    last: date = date.max
    method: str | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """`plots` are in the order of the outlook's, and the horizon is the outlook's length."""

    outlook: Outlook
    plots: tuple[Plot, ...]
    methods: tuple[Method, ...]
    limits: Limits = Limits()
    pinned: tuple[Task, ...] = ()
    excluded: tuple[Exclusion, ...] = ()
    current_cycle_days: int = 14

    def __post_init__(self) -> None:
        _, plots, days = self.outlook.added.shape
        if not (self.plots and self.methods and days):
            raise InputError("A plan needs at least one plot, one cleaning method and one day.")
        if plots != len(self.plots):
            raise InputError(f"The forecast covers {plots} plots, not {len(self.plots)}.")
        for kind, named in (("plots", self.plots), ("cleaning methods", self.methods)):
            if len({item.name for item in named}) < len(named):
                raise InputError(f"Two {kind} have the same name.")
        if self.current_cycle_days < 1:
            raise InputError("current_cycle_days must be at least 1.")
