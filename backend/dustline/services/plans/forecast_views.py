"""The stored forecast played through without and with the plan, for a park or for one plot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy.orm import Session

from dustline.errors import NotEnoughDataError
from dustline.estimation.park import Cleaning
from dustline.estimation.projection import Projection, project
from dustline.services import plots, routines
from dustline.services.forecasts import outlooks
from dustline.services.forecasts.outlooks import DAYS
from dustline.services.memo import Memo
from dustline.services.plans import lookup, records
from dustline.services.weather.methods import cleaning_by
from dustline.store import forecasts
from dustline.store.parks import Park, Plot
from dustline.store.plans import PlanState

QUANTILES = ("p10", "p50", "p90")


@dataclass(frozen=True, eq=False)
class ForecastView:
    """Without tasks in these days, `with_plan` is the same as `without_plan`.

    Both have the routine's passes.
    """

    as_of: date
    dates: list[date]
    plot_ids: list[int]
    notes: list[str]
    rain_chance: list[float]
    """For each day, see `Outlook.rain_chance`."""
    tasks: int
    all_approved: bool
    has_routine: bool
    without_plan: Projection
    with_plan: Projection

    def rows(self) -> list[dict[str, Any]]:
        """A row a day for all the plots together."""
        columns: dict[str, list[Any]] = {"date": self.dates}
        for suffix, future in (("", self.without_plan), ("_with_plan", self.with_plan)):
            for name, values in (("kwh", future.park_kwh), ("soiling_ratio", future.park_ratio)):
                rounded = values.round(1 if name == "kwh" else 4).tolist()
                columns |= {
                    f"{name}{suffix}_{q}": v for q, v in zip(QUANTILES, rounded, strict=True)
                }
        columns["rain_chance"] = self.rain_chance
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


# A large park's view takes a second to make.
_latest: Memo[ForecastView | None] = Memo(size=64)


def of_park(db: Session, park: Park) -> ForecastView | None:
    if (forecast := forecasts.current(db, park)) is None:
        return None
    tasks = lookup.schedule(db, park)
    made_from = (
        forecast.id,
        forecast.created_at,
        tasks,
        _plots_and_routine_passes(db, park, forecast.as_of),
        park.config.cleaning_methods,
    )
    return _latest.get(park.id, made_from, lambda: _view(db, park, forecast, tasks, None))


def _plots_and_routine_passes(db: Session, park: Park, as_of: date) -> object:
    """Compared in place of the park's `changed_at`, which live loggers move every few seconds."""
    present = plots.of_park(db, park)
    grids = routines.pass_grids(db, park, present, as_of + timedelta(1), as_of + timedelta(DAYS))
    return [plot.id for plot in present], [(one.terms, grid.tobytes()) for one, grid in grids]


def required(db: Session, park: Park) -> ForecastView:
    if (view := of_park(db, park)) is None:
        raise NotEnoughDataError(f"{park.name} has no forecast yet. A run makes one.")
    return view


def plot_forecast(db: Session, park: Park, plot_id: int) -> ForecastView | None:
    """One plot's view, whose `park_ratio` and `park_kwh` are that plot's own."""
    forecast = forecasts.current(db, park)
    return _view(db, park, forecast, lookup.schedule(db, park), [plot_id]) if forecast else None


@dataclass(frozen=True)
class PlotLine:
    """One plot's median loss on the last day, and its mean energy made and regained in all."""

    plot: Plot
    kwh: float
    loss_without_plan: float
    loss_with_plan: float
    regained_kwh: float


def plot_lines(db: Session, park: Park, view: ForecastView) -> list[PlotLine]:
    """The plots that would end dirtiest without cleaning come first."""
    by_id = {plot.id: plot for plot in plots.of_park(db, park, with_retired=True)}
    shown = [by_id[plot_id] for plot_id in view.plot_ids]
    regained = view.with_plan.mean_kwh - view.without_plan.mean_kwh
    columns = (
        view.with_plan.mean_kwh.sum(axis=1),
        1 - view.without_plan.ratio[1, :, -1],
        1 - view.with_plan.ratio[1, :, -1],
        regained.sum(axis=1),
    )
    lines = [
        PlotLine(plot, *row) for plot, row in zip(shown, np.array(columns).T.tolist(), strict=True)
    ]
    return sorted(lines, key=lambda line: -line.loss_without_plan)


class PlanMoney(NamedTuple):
    version: int
    last_day: date
    revenue_regained: float
    saving_against_nothing: float


def plan_money(db: Session, park: Park) -> PlanMoney | None:
    """The newest version's own figures, so that no page gives a second number for its gain.

    None unless the whole of that version stands or awaits approval.
    """
    plan = lookup.newest(db, park)
    if plan is None or plan.state in (PlanState.REJECTED, PlanState.REPLACED):
        return None
    figures, decision = records.figures_of(plan), records.decision_on(plan)
    if not figures.plan.cleanings or (decision and decision.left_out):
        return None
    return PlanMoney(
        plan.version, plan.last_day, figures.revenue_regained, figures.saving_against_nothing
    )


def _view(
    db: Session,
    park: Park,
    forecast: forecasts.Forecast,
    tasks: Sequence[lookup.PlannedTask],
    plot_ids: list[int] | None,
) -> ForecastView | None:
    present = [plot for plot in plots.of_park(db, park) if plot_ids is None or plot.id in plot_ids]
    plot_ids = [plot.id for plot in present]
    if not (stored := outlooks.read(db, forecast, plot_ids=plot_ids, days=DAYS)):
        return None
    outlook, position = stored.outlook, {one: i for i, one in enumerate(stored.plot_ids)}
    dates = [outlook.start + timedelta(day) for day in range(outlook.kept.shape[2])]
    tasks = [
        task
        for task in tasks
        if task.plot_id in position and task.last_day >= dates[0] and task.first_day <= dates[-1]
    ]
    planned = [one for task in tasks for one in _cleanings(park, position[task.plot_id], task)]
    present = [plot for plot in present if plot.id in position]
    routine = [
        Cleaning(position[present[row].id], dates[day], one.terms.effectiveness, one.terms.wet)
        for one, grid in routines.pass_grids(db, park, present, dates[0], dates[-1])
        for row, day in np.argwhere(grid).tolist()
    ]
    without_plan = project(outlook, routine)
    return ForecastView(
        as_of=forecast.as_of,
        dates=dates,
        plot_ids=stored.plot_ids,
        notes=forecast.notes,
        rain_chance=outlook.rain_chance.round(3).tolist(),
        tasks=len(tasks),
        all_approved=all(task.approved for task in tasks),
        has_routine=bool(routine),
        without_plan=without_plan,
        with_plan=project(outlook, [*routine, *planned]) if planned else without_plan,
    )


def _cleanings(park: Park, plot: int, task: lookup.PlannedTask) -> Iterator[Cleaning]:
    """A task of several days removes an equal part of the plot's dust on each."""
    whole = cleaning_by(park, plot, task.first_day, task.method)
    days = (task.last_day - task.first_day).days + 1
    part = whole.effectiveness * task.share / days
    for day in range(days):
        of_the_rest = min(part / (1 - day * part), 1)
        yield replace(whole, day=task.first_day + timedelta(day), effectiveness=of_the_rest)
