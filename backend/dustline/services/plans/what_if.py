"""The best plan under other settings, beside the best under the park's own. Nothing is stored."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from pydantic import BaseModel
from sqlalchemy.orm import Session

from dustline import planning
from dustline.services.plans import drafts, situation
from dustline.services.plans.records import Costs
from dustline.services.plans.requests import WhatIf
from dustline.store.parks import Park


class Side(BaseModel):
    costs: Costs
    gap: float
    binding: list[str]


class Comparison(BaseModel):
    first_day: date
    last_day: date
    present: Side
    changed: Side


def compare(
    db: Session, park: Park, changes: WhatIf, report: Callable[[float, str], None]
) -> Comparison:
    """Both sides are planned afresh: approved tasks would hide what the change allows."""
    now = situation.load(db, park)
    held = tuple(planning.Exclusion(now.plots[plot_id].name) for plot_id in now.left_alone)
    problem = replace(now.problem, excluded=now.problem.excluded + held)
    time_limit_s = park.config.planning.time_limit_s
    report(0.1, "Planning with the park's settings")
    present = _side(problem, time_limit_s)
    report(0.55, "Planning with the changed settings")
    changed = _side(_changed(problem, changes), time_limit_s)
    report(1, "Compared.")
    return Comparison(
        first_day=now.first_day, last_day=now.last_day, present=present, changed=changed
    )


def _changed(problem: planning.Problem, changes: WhatIf) -> planning.Problem:
    cost, crew = (changes.cost_percent or 100) / 100, (changes.crew_percent or 100) / 100
    methods = tuple(
        replace(method, cost_per_mw=method.cost_per_mw * cost, mw_per_day=method.mw_per_day * crew)
        for method in problem.methods
    )
    limits = changes.model_dump(exclude={"cost_percent", "crew_percent"}, exclude_none=True)
    return replace(problem, methods=methods, limits=replace(problem.limits, **limits))


def _side(problem: planning.Problem, time_limit_s: float) -> Side:
    best = planning.optimise(problem, time_limit_s=time_limit_s)
    binding = [limit.message for limit in best.binding]
    return Side(costs=drafts.costs(best.totals), gap=best.gap, binding=binding)
