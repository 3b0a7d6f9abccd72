"""A park as the planner needs it: the forecast, the settings, and what people have decided."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from sqlalchemy.orm import Session

from dustline import formats, planning
from dustline.errors import NotEnoughDataError
from dustline.estimation.outlook import Outlook
from dustline.planning import assumptions
from dustline.services import cleanings, plots
from dustline.services.forecasts.outlooks import load_outlook
from dustline.services.plans import basis, exclusions, lookup, recent, records, tasks, terms
from dustline.services.plans.lookup import ONE_DAY
from dustline.services.plans.records import Basis, Key, PlanEntry, Schedule
from dustline.services.production.findings import plots_on_hold
from dustline.store.parks import Park, Plot
from dustline.store.plans import Plan, PlanState


@dataclass(frozen=True)
class Situation:
    park: Park
    plots: Mapping[int, Plot]
    """By id, in the problem's order."""
    problem: planning.Problem
    """With people's exclusions, and as yet no pinned task."""
    approved: tuple[PlanEntry, ...]
    """The open tasks that have work within the horizon."""
    latest: Plan | None
    latest_state: str | None
    """As it was when read: `latest` is refreshed by later queries."""
    basis: Basis
    measured: frozenset[int]
    losses_now: Mapping[int, tuple[float, float]]
    on_hold: Mapping[int, str]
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
    def left_alone(self) -> list[int]:
        """The plots for which the planner proposes nothing: those on hold, and clean ones."""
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
    active, outlook = _forecast(db, park, config.planning.horizon_days)
    outlook, rain = assumptions.assume_likely_rain(assumptions.cap_initial_soiling(outlook))
    first = outlook.start
    last, as_of = first + timedelta(outlook.added.shape[2] - 1), first - ONE_DAY
    open_tasks = [
        replace(records.promise_of(task), task_id=task.id, replaces=None, pinned_by=None)
        for task in tasks.open_tasks(db, park)
        if task.last_day >= as_of - tasks.GRACE and task.first_day <= last
    ]
    # Work that is due or under way is not in the estimate yet, and must not be planned twice.
    begun = [task for task in open_tasks if task.first_day < first and task.plot_id in active]
    washes = [recent.RecentCleaning(task.plot_id, task.last_day, task.method) for task in begun]
    washes += recent.unseen(db, park, as_of, seen)
    cleaned = cleanings.last_dates(db, park, as_of)
    for task in begun:
        cleaned[task.plot_id] = max(min(task.last_day, as_of), cleaned.get(task.plot_id, date.min))
    sized = {plot.id: terms.plot(plot, config, cleaned.get(plot.id)) for plot in active.values()}
    problem = planning.Problem(
        outlook=recent.as_if_done(outlook, list(active), washes, config),
        plots=tuple(sized.values()),
        methods=tuple(terms.method(method) for method in config.cleaning_methods),
        limits=terms.limits(config, *recent.used_this_month(db, park, first, sized, begun)),
        excluded=tuple(
            planning.Exclusion(active[rule.plot_id].name, rule.first_day, rule.last_day or date.max)
            for rule in exclusions.in_force(db, park, first)
            if rule.plot_id in active
        ),
        current_cycle_days=config.planning.current_cycle_days,
    )
    grounds, measured = basis.of_plan(db, park, list(active), as_of)
    on_hold = {key: why for key, why in plots_on_hold(db, park).items() if key in active}
    inputs = (
        config.model_dump_json(include={"currency", "planning", "cleaning_methods"}),
        [(plot.name, plot.mw, plot.monthly_tariffs) for plot in problem.plots],
        sorted(on_hold),
    )
    return Situation(
        park=park,
        plots=active,
        problem=problem,
        approved=tuple(task for task in open_tasks if task.last_day >= first),
        latest=latest,
        latest_state=latest.state if latest else None,
        basis=grounds,
        measured=measured,
        losses_now=basis.losses_now(db, park),
        on_hold=on_hold,
        rain=rain,
        fingerprint=hashlib.sha256(repr(inputs).encode()).hexdigest(),
    )


def _forecast(db: Session, park: Park, days: int) -> tuple[dict[int, Plot], Outlook]:
    """The outlook, cut to the horizon and to the plots that are still in use."""
    plot_ids, outlook = load_outlook(db, park, days)
    in_use = {plot.id: plot for plot in plots.of_park(db, park)}
    rows = [row for row, plot_id in enumerate(plot_ids) if plot_id in in_use]
    if not rows:
        raise NotEnoughDataError(
            f"The forecast from {formats.day(outlook.start)} covers none of the present plots."
        )
    return {plot_ids[row]: in_use[plot_ids[row]] for row in rows}, replace(
        outlook,
        depth=outlook.depth[:, rows],
        residue=outlook.residue[:, rows],
        kept=outlook.kept[:, rows],
        added=outlook.added[:, rows],
        energy_kwh=outlook.energy_kwh[rows],
    )
