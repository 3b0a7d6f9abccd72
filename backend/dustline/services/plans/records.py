"""What a version of a plan says, as it is stored.

These are kept as JSON for good, so a field may be added with a default but never renamed. Money
is in the park's currency, and expected over the forecast's scenarios.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any, Literal, TypeVar

from pydantic import TypeAdapter

from dustline.store.plans import Plan, Task

Key = tuple[int, date]


@dataclass(frozen=True)
class EntryDay:
    day: date
    mw: float
    cost: float
    water_litres: float
    gain: float

    def times(self, factor: float) -> "EntryDay":
        amounts = (self.mw, self.cost, self.water_litres, self.gain)
        return EntryDay(self.day, *(amount * factor for amount in amounts))


@dataclass(frozen=True)
class PlanEntry:
    """A task in a version, with its reasons: see `planning.ValuedTask`."""

    plot_id: int
    plot: str
    method: str
    days: tuple[EntryDay, ...]
    share: float
    effectiveness: float
    loss_now: float
    loss_at_start: float
    loss_per_day: float
    wear_cost: float
    payback_days: int | None
    chance_pays: float
    measured: bool
    """Whether this plot's soiling had been measured lately."""
    task_id: int | None = None
    """Set if it was approved in an earlier version."""
    replaces: int | None = None
    """The approved task that it moves or continues."""
    pinned_by: str | None = None
    included: bool = False
    required: bool = False

    @property
    def first_day(self) -> date:
        return self.days[0].day

    @property
    def last_day(self) -> date:
        return self.days[-1].day

    @property
    def key(self) -> Key:
        """Unique in a schedule, and the same in every version that keeps the task."""
        return self.plot_id, self.first_day

    @property
    def mw(self) -> float:
        return sum(day.mw for day in self.days)

    @property
    def plot_mw(self) -> float:
        """The capacity that the plot had when this was planned."""
        return self.mw / self.share

    @property
    def cost(self) -> float:
        return sum(day.cost for day in self.days)

    @property
    def water_litres(self) -> float:
        return sum(day.water_litres for day in self.days)

    @property
    def gain(self) -> float:
        return sum(day.gain for day in self.days)

    @property
    def rise(self) -> float:
        """How far the cleaning is expected to lift the soiling ratio."""
        before = 1 - self.loss_at_start
        return before ** (1 - self.effectiveness) - before


@dataclass(frozen=True)
class Change:
    """A difference from the schedule that stood before this version."""

    kind: Literal["added", "moved", "dropped"]
    plot: str
    before: date | None
    after: date | None
    method: str
    was_approved: bool = False
    reason: str = ""


@dataclass(frozen=True)
class Drop:
    """A task that a person took out, and the days on which no other is to take its place."""

    plot_id: int
    first_day: date
    last_day: date
    by: str
    task_id: int | None = None


@dataclass(frozen=True)
class Schedule:
    entries: tuple[PlanEntry, ...]
    """In order of their first day."""
    changes: tuple[Change, ...] = ()
    drops: tuple[Drop, ...] = ()
    cancels: tuple[int, ...] = ()
    """The approved tasks that approving this version cancels."""


@dataclass(frozen=True)
class Costs:
    """What a schedule comes to: see `planning.Totals`."""

    cleanings: int
    cleaning_cost: float
    wear_cost: float
    soiling_cost: float
    end_cost: float
    water_litres: float

    @property
    def total_cost(self) -> float:
        return self.cleaning_cost + self.wear_cost + self.soiling_cost + self.end_cost


@dataclass(frozen=True)
class Binding:
    """A limit that holds the plan back; a tenth more of it would save at most `worth`."""

    limit: str
    message: str
    worth: float


@dataclass(frozen=True)
class Basis:
    """What the estimate behind a version rested on."""

    plots: int
    measured_plots: int
    sources: tuple[str, ...]
    """Those that measured lately; a station of the whole park counts for no one plot."""
    notes: tuple[str, ...]


@dataclass(frozen=True)
class RoutineWork:
    """The passes that run by themselves in a version's days, whatever is decided."""

    passes: int
    cost: float
    water_litres: float


@dataclass(frozen=True)
class Figures:
    currency: str
    plan: Costs
    cycle: Costs
    nothing: Costs
    cycle_days: int
    basis: Basis
    before: Costs | None = None
    """The schedule that stood before this version, on this version's forecast."""
    gap: float | None = None
    """The share of the total cost that a better plan could save at most; None after an edit."""
    timed_out: bool = False
    binding: tuple[Binding, ...] = ()
    notes: tuple[str, ...] = ()
    cycle_takes_days: int | None = None
    """The days that the cycle really takes, where the limits stretch it; 0 if they allow none."""
    routine: RoutineWork | None = None
    rain_chance: tuple[float, ...] = ()
    """For each of the version's days, as the forecast gave it."""
    rained_off: tuple[date, ...] = ()
    days_off: tuple[date, ...] = ()
    overdue: tuple[str, ...] = ()
    """A sentence for each plot that passes the contract's longest interval."""
    why_empty: tuple[str, ...] = ()

    @property
    def cycle_name(self) -> str:
        return f"{self.cycle_takes_days or self.cycle_days}-day cycle"

    @property
    def revenue_regained(self) -> float:
        """Within the version's days, against no task at all, and before the cost of cleaning."""
        return self.nothing.soiling_cost - self.plan.soiling_cost

    @property
    def saving(self) -> float:
        """Against the park's current cycle."""
        return self.cycle.total_cost - self.plan.total_cost

    @property
    def saving_against_nothing(self) -> float:
        return self.nothing.total_cost - self.plan.total_cost

    @property
    def extra_cost(self) -> float | None:
        """How much more this version costs in all than the schedule before it."""
        return None if self.before is None else self.plan.total_cost - self.before.total_cost


@dataclass(frozen=True)
class Decision:
    """What was approved or rejected. The rest of what the person saw is the version itself."""

    user_id: int | None
    reason: str
    tasks: int
    cost: float
    water_litres: float
    out_of_date: bool
    """Whether the version's first day had passed, of which its page gives warning."""
    left_out: tuple[Key, ...] = ()


Record = TypeVar("Record")
_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


def packed(record: Any) -> dict[str, Any]:
    return _adapter(type(record)).dump_python(record, mode="json")


def _unpacked(kind: type[Record], stored: dict[str, Any]) -> Record:
    return _adapter(kind).validate_python(stored)


def figures_of(plan: Plan) -> Figures:
    return _unpacked(Figures, plan.figures)


def schedule_of(plan: Plan) -> Schedule:
    return _unpacked(Schedule, plan.schedule)


def decision_on(plan: Plan) -> Decision | None:
    return _unpacked(Decision, plan.decision) if plan.decision else None


def promise_of(task: Task) -> PlanEntry:
    """As it was approved, but under its method's present name."""
    return replace(_unpacked(PlanEntry, task.promise), method=task.method)


def task_row(park_id: int, plan_id: int, entry: PlanEntry) -> dict[str, Any]:
    """The columns of an approved task."""
    return {
        "park_id": park_id,
        "plan_id": plan_id,
        "plot_id": entry.plot_id,
        "method": entry.method,
        "first_day": entry.first_day,
        "last_day": entry.last_day,
        "share": entry.share,
        "promise": packed(entry),
    }
