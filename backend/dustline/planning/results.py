"""What the planner answers. Money is in the tariff's currency, and expected over the scenarios."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from dustline.errors import InputError
from dustline.planning.problem import Task

Limit = Literal[
    "crew",
    "water_per_day",
    "water_per_month",
    "budget",
    "working_days",
    "min_interval",
    "method_plots",
    "excluded",
    "rain",
    "max_interval",
]


class PinConflictError(InputError):
    """The tasks that people have pinned cannot all be done within the limits."""


@dataclass(frozen=True)
class WorkDay:
    """A task's part of one day. `cost` includes water and its share of the day's call-out."""

    day: date
    mw: float
    cost: float
    water_litres: float
    gain: float


@dataclass(frozen=True)
class ValuedTask:
    """A task, and the reasons for it."""

    task: Task
    days: tuple[WorkDay, ...]
    share: float
    """Of the plot; below 1 if the work runs on past the horizon."""
    loss_now: float
    """1 − soiling ratio when the plan starts."""
    loss_at_start: float
    """1 − soiling ratio expected when the task starts."""
    loss_per_day: float
    """Revenue that the plot loses on the plan's first day if it is not cleaned."""
    gain: float
    """Revenue lost if this task alone were dropped, during the horizon and after it."""
    cost: float
    wear_cost: float
    water_litres: float
    payback_days: int | None
    """From the task's start until its gain covers cost and wear; None if it never does."""
    chance_pays: float
    """The share of the scenarios in which its gain covers cost and wear."""
    included: bool = False
    """Whether the contract has already paid for it, so that it costs only its water."""
    required: bool = False
    """Whether the plot would pass the contract's longest interval without it."""


@dataclass(frozen=True)
class Totals:
    """Of a schedule's tasks. Routine passes and a contract's fee are the same for every schedule,
    and are left out."""

    cleanings: int
    cleaning_cost: float
    wear_cost: float
    soiling_cost: float
    """Revenue lost to dust during the horizon."""
    end_cost: float
    """What the dust left at the horizon's end will cost afterwards, and the passes that will
    have to be bought because the schedule uses a contract's passes early."""
    water_litres: float

    @property
    def total_cost(self) -> float:
        return self.cleaning_cost + self.wear_cost + self.soiling_cost + self.end_cost


@dataclass(frozen=True)
class Breach:
    """A limit that a schedule breaks, and the positions in it of the tasks that take part."""

    limit: Limit
    day: date
    message: str
    tasks: tuple[int, ...]


@dataclass(frozen=True)
class Assessment:
    tasks: tuple[ValuedTask, ...]
    totals: Totals
    breaches: tuple[Breach, ...]
    overdue: tuple[Breach, ...] = ()
    """The plots that pass the longest interval."""


@dataclass(frozen=True)
class Saving:
    """How much less a plan takes than `baseline`; negative if it takes more."""

    money: float
    water_litres: float
    baseline: Totals


@dataclass(frozen=True)
class BindingLimit:
    """A limit that holds the plan back on `days` (for a monthly limit, the month's first)."""

    limit: Limit
    method: str | None
    days: tuple[date, ...]
    worth: float
    """At most this is saved by raising the limit by a tenth, judging by its shadow price."""
    message: str


@dataclass(frozen=True)
class Plan:
    tasks: tuple[ValuedTask, ...]
    """In order of start, pinned tasks included."""
    totals: Totals
    bound: float
    """No schedule within the limits has a lower total cost, unless it is more overdue."""
    against_cycle: Saving
    against_nothing: Saving
    binding: tuple[BindingLimit, ...]
    """The costliest first."""
    timed_out: bool
    overdue: tuple[Breach, ...] = ()
    """The plots that pass the longest interval, because the limits or the pins allow no better."""

    @property
    def gap(self) -> float:
        """The share of the total cost that a better plan could save at most."""
        total = self.totals.total_cost
        return max(0.0, 1 - self.bound / total) if total > 0 else 0.0
