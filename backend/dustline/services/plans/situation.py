"""A park as the planner needs it: the forecast, the settings, and what people have decided."""

import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from sqlalchemy.orm import Session

from dustline import formats, planning
from dustline.errors import NotEnoughDataError
from dustline.estimation.outlook import Outlook
from dustline.planning import assumptions
from dustline.services import cleanings, plots, routines
from dustline.services.forecasts.outlooks import load_outlook
from dustline.services.plans import (
    adapting,
    basis,
    exclusions,
    lookup,
    recent,
    records,
    tasks,
    terms,
)
from dustline.services.plans.lookup import ONE_DAY
from dustline.services.plans.records import Basis, Key, PlanEntry, Schedule
from dustline.services.production.findings import plots_on_hold
from dustline.store import estimates
from dustline.store.parks import Park, Plot
from dustline.store.plans import Plan, PlanState

# A measured loss to dust of this much is worth a wash, whatever else is wrong with the plot.
HEAVY_DUST = 0.1


@dataclass(frozen=True)
class Situation:
    park: Park
    plots: Mapping[int, Plot]
    """By id, in the problem's order."""
    problem: planning.Problem
    """With people's exclusions, and as yet no pinned task."""
    approved: tuple[PlanEntry, ...]
    """The open tasks that have work within the horizon, at their plots' present capacity."""
    resized: frozenset[int]
    """The ids of those whose plot had another capacity when they were approved."""
    latest: Plan | None
    latest_state: str | None
    """As it was when read: `latest` is refreshed by later queries."""
    basis: Basis
    measured: frozenset[int]
    losses_now: Mapping[int, tuple[float, float]]
    findings: Mapping[int, str]
    """By plot id, a large loss that is not dust and that nobody has reviewed."""
    rain_chance: tuple[float, ...]
    rain: assumptions.LikelyRain | None
    """The rain that the problem takes for certain."""
    fingerprint: str

    @property
    def first_day(self) -> date:
        return self.problem.outlook.start

    @property
    def last_day(self) -> date:
        return self.first_day + timedelta(self.problem.outlook.added.shape[2] - 1)

    @property
    def as_of(self) -> date:
        return self.first_day - ONE_DAY

    @cached_property
    def plot_ids(self) -> dict[str, int]:
        return {plot.name: plot_id for plot_id, plot in self.plots.items()}

    @cached_property
    def on_hold(self) -> frozenset[int]:
        """The plots whose finding hides their dust. Heavy, measured dust is washed all the same."""
        if self.problem.limits.max_interval_days:
            return frozenset()
        return frozenset(
            plot_id
            for plot_id in self.findings
            if plot_id not in self.measured or self.losses_now[plot_id][0] < HEAVY_DUST
        )

    @cached_property
    def left_alone(self) -> list[int]:
        """The plots for which the planner proposes nothing: those on hold, and clean ones."""
        if self.problem.limits.max_interval_days:
            return []
        clean = zip(self.plots, assumptions.stays_clean(self.problem.outlook), strict=True)
        return [plot_id for plot_id, is_clean in clean if is_clean or plot_id in self.on_hold]

    def key_of(self, task: planning.Task) -> Key:
        return self.plot_ids[task.plot], task.start

    @cached_property
    def proposal(self) -> Schedule | None:
        """The version that awaits a decision, if there is one."""
        waiting = self.latest_state == PlanState.PROPOSED
        return records.schedule_of(self.latest) if self.latest and waiting else None


def load(db: Session, park: Park, seen: Collection[Key] | None = None) -> Situation:
    """The park on its newest forecast. `seen` are the cleanings that the forecast knows of."""
    config = park.config
    if not config.cleaning_methods:
        raise NotEnoughDataError(
            f"{park.name} has no cleaning method yet, so nothing can be planned. "
            "Add one in its settings, or as [[cleaning_methods]] in its park file."
        )
    # Read first: a decision made from here on is then noticed when the result is saved.
    latest = lookup.newest(db, park)
    every = {plot.id: plot for plot in plots.of_park(db, park, with_retired=True)}
    active, outlook = _forecast(db, park, every, config.planning.horizon_days)
    rain_chance = tuple(outlook.rain_chance.round(3).tolist())
    outlook, rain = assumptions.assume_likely_rain(assumptions.cap_initial_soiling(outlook))
    first = outlook.start
    last, as_of = first + timedelta(outlook.added.shape[2] - 1), first - ONE_DAY
    promised = [
        replace(records.promise_of(task), task_id=task.id, replaces=None, pinned_by=None)
        for task in tasks.open_tasks(db, park)
        if task.last_day >= as_of - tasks.GRACE and task.first_day <= last
        # The tasks of a plot that is newer than the forecast wait for the next run.
        if task.plot_id in active or every[task.plot_id].retired
    ]
    resized = {t.task_id for t in promised if adapting.is_resized(t, every[t.plot_id], config)}
    open_tasks = [adapting.at_present_size(task, every[task.plot_id], config) for task in promised]
    # Work that is due or under way is not in the estimate yet, and must not be planned twice.
    begun = [task for task in open_tasks if task.first_day < first and task.plot_id in active]
    washes = [recent.RecentCleaning(task.plot_id, task.last_day, task.method) for task in begun]
    washes += recent.unseen(db, park, as_of, seen)
    month = recent.month_so_far(db, park, first, begun)
    problem = planning.Problem(
        outlook=recent.as_if_done(outlook, list(active), washes, config),
        plots=tuple(_plots(db, park, active, as_of, begun, month)),
        methods=tuple(terms.method(method) for method in config.cleaning_methods),
        limits=terms.limits(config, month.water_litres, month.cost),
        excluded=tuple(_excluded(db, park, every, active, first)),
        current_cycle_days=config.planning.current_cycle_days,
    )
    grounds, measured = basis.of_plan(db, park, list(active), as_of)
    findings = {key: why for key, why in plots_on_hold(db, park).items() if key in active}
    inputs = (
        config.model_dump_json(exclude={"slug", "name", "weather", "satellite"}),
        [(plot.name, plot.mw, plot.monthly_tariffs) for plot in problem.plots],
        sorted(findings),
        [rule for rule in problem.excluded if rule.method and rule.last >= first],
    )
    return Situation(
        park=park,
        plots=active,
        problem=problem,
        approved=tuple(task for task in open_tasks if task.last_day >= first),
        resized=frozenset(filter(None, resized)),
        latest=latest,
        latest_state=latest.state if latest else None,
        basis=grounds,
        measured=measured,
        losses_now=basis.losses_now(db, park),
        findings=findings,
        rain_chance=rain_chance,
        rain=rain,
        fingerprint=hashlib.sha256(repr(inputs).encode()).hexdigest(),
    )


def _forecast(
    db: Session, park: Park, every: Mapping[int, Plot], days: int
) -> tuple[dict[int, Plot], Outlook]:
    """The outlook, cut to the horizon and to the plots that are still in use."""
    plot_ids, outlook = load_outlook(db, park, days)
    rows = [row for row, key in enumerate(plot_ids) if key in every and not every[key].retired]
    if not rows:
        raise NotEnoughDataError(
            f"The forecast from {formats.day(outlook.start)} covers none of the present plots."
        )
    return {plot_ids[row]: every[plot_ids[row]] for row in rows}, outlook.part(rows)


def _plots(
    db: Session,
    park: Park,
    active: Mapping[int, Plot],
    as_of: date,
    begun: Sequence[PlanEntry],
    month: recent.MonthSoFar,
) -> Iterator[planning.Plot]:
    cleaned, estimate = cleanings.last_dates(db, park, as_of), estimates.current(db, park)
    for task in begun:
        cleaned[task.plot_id] = max(min(task.last_day, as_of), cleaned.get(task.plot_id, date.min))
    for plot in active.values():
        starts = (plot.spec(park.config).first_day, estimate.first_day if estimate else None)
        yield replace(
            terms.plot(plot, park.config, cleaned.get(plot.id)),
            records_since=max(filter(None, starts), default=None),
            passes_this_month=month.passes.get(plot.id, ()),
        )


def _excluded(
    db: Session, park: Park, every: Mapping[int, Plot], active: Mapping[int, Plot], first: date
) -> Iterator[planning.Exclusion]:
    """What people have ruled out, which blocks inherit, and the passes that a routine misses."""
    ground = plots.same_ground(list(every.values()))
    for rule in exclusions.in_force(db, park, first):
        for plot_id in sorted(ground[rule.plot_id] & active.keys()):
            name = active[plot_id].name
            yield planning.Exclusion(name, rule.first_day, rule.last_day or date.max)
    for missed in routines.missed(db, park):
        # The month's earlier passes count towards those that a contract includes.
        if (last := missed.last_day or date.max) >= first.replace(day=1):
            for plot in active.values():
                if missed.plot_id in (None, plot.id):
                    yield planning.Exclusion(plot.name, missed.first_day, last, missed.method)
    for plot in active.values():
        yield from terms.out_of_service(plot, park.config)
