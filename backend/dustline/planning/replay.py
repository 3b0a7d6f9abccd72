"""A park's dust and costs under past weather, for any way of choosing its cleanings."""

from dataclasses import dataclass

import numpy as np

from dustline.planning.builder import ScheduleBuilder
from dustline.planning.dust_costs import daily_losses, read_curves
from dustline.planning.indexed import IndexedProblem, Pass
from dustline.planning.problem import Problem

# A plot is followed as this many equal strips, each cleaned on the day a pass reaches its middle.
STRIPS = 20


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a policy came to. A cycle's figures are means over its starting days."""

    policy: str
    setting: str
    """The cycle or threshold, where one was chosen afterwards."""
    cleanings: float
    """Routine passes apart."""
    cleaning_cost: float
    """With water, call-outs, wear and routine passes, but without a contract's fee."""
    soiling_cost: float
    water_litres: float
    daily_cost: np.ndarray
    """(days,): cleaning and soiling together."""

    @property
    def total_cost(self) -> float:
        return self.cleaning_cost + self.soiling_cost


class ReplayInputs:
    """A problem whose outlook has one scenario: what happened."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.indexed = problem, IndexedProblem(problem)
        self.losses = daily_losses(self.indexed)
        routine = self.indexed.routine
        days, own = self.indexed.days, len(problem.methods)
        wear = np.einsum("p,pm,pmd->d", self.indexed.mw, self.indexed.wear[:, :own], routine.passes)
        self.routine_cost = routine.cost[:days] + wear
        self.routine_litres = float(routine.water_litres[:days].sum())
        self.routine_days = set(np.flatnonzero(routine.passes.any(axis=(0, 1))).tolist())


class Replay:
    """Book passes in `builder`, on `day` or later, and then `advance`."""

    def __init__(self, past: ReplayInputs) -> None:
        self.past, self.indexed, self.builder = past, past.indexed, ScheduleBuilder(past.indexed)
        outlook = past.problem.outlook
        self.day = 0
        self.residue = np.repeat(outlook.residue[0, :, None], STRIPS, axis=1).astype(float)
        self.loose = outlook.depth[0, :, None] - self.residue
        self._seen = np.zeros((self.indexed.days, *self.loose.shape))
        self._due: list[list[tuple[int, slice, int]]] = [[] for _ in self.indexed.dates]

    def begin(self, plot: int, method: int, day: int) -> bool:
        """Begin a pass on `day`, if the limits allow it."""
        one = self.builder.book_first_fit(plot, method, [day])
        if one:
            self.follow(one)
        return one is not None

    def follow(self, one: Pass) -> None:
        """Have a pass that is already in the builder clean its strips."""
        done, first = 0.0, 0
        for day, mw in zip(one.days, one.mw, strict=True):
            done += mw
            last = round(STRIPS * done / self.indexed.mw.item(one.plot))
            self._due[day].append((one.plot, slice(first, last), one.method))
            first = last

    def advance(self, until: int) -> None:
        """Simulate the days before `until`."""
        outlook, left = self.past.problem.outlook, self.indexed.share_left.tolist()
        for day in range(self.day, min(until, self.indexed.days)):
            for plot, strips, method in self._due[day]:
                self.loose[plot, strips] *= left[method][0]
                self.residue[plot, strips] *= left[method][1]
            if day in self.past.routine_days:
                self.loose *= self.indexed.routine.share_left[0, :, day, None]
                self.residue *= self.indexed.routine.share_left[1, :, day, None]
            after = outlook.step(day, self.loose[..., None], self.residue[..., None])
            self.loose, self.residue, self._seen[day] = (depth[..., 0] for depth in after)
            self.day = day + 1

    def outcome(self, policy: str, setting: str = "") -> Outcome:
        indexed, losses, passes = self.indexed, self.past.losses, self.builder.all_passes()
        self.advance(indexed.days)
        lost = read_curves(losses.reshape(-1, losses.shape[2]), self._seen.reshape(-1, STRIPS))
        soiling = lost.reshape(indexed.days, -1).sum(axis=1) / STRIPS
        worked = indexed.worked(passes)
        cleaning = indexed.spent(passes) + self.past.routine_cost
        for one in passes:
            cleaning[one.days[0]] += sum(one.mw) * indexed.wear.item(one.plot, one.method)
        return Outcome(
            policy=policy,
            setting=setting,
            cleanings=len(passes),
            cleaning_cost=float(cleaning.sum()),
            soiling_cost=float(soiling.sum()),
            water_litres=float(indexed.litres @ worked.sum(axis=1)) + self.past.routine_litres,
            daily_cost=cleaning + soiling,
        )
