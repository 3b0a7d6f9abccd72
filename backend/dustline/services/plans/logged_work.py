"""How a task and the log of cleanings stand for each other, so that work is billed once."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from dustline.services.cleanings import NewCleaning
from dustline.services.plans.records import PlanEntry
from dustline.store.parks import Cleaning

# Shares in a log are rounded.
NEARLY_ALL = 0.95


def last_day(cleaning: Cleaning) -> date:
    return cleaning.end_date or cleaning.date


def _gives_only_a_day(cleaning: Cleaning) -> bool:
    return cleaning.share is None and cleaning.end_date is None


def completing(promise: PlanEntry, logged: Sequence[Cleaning], today: date) -> list[Cleaning]:
    """The first of `logged` that together do the task's work; none if they all fall short.

    An entry that gives only a day is one of the task's days. Once those are over, it may also be
    all that the crew logs of the whole task.
    """
    done = 0.0
    for count, one in enumerate(logged, 1):
        done += promise.share / len(promise.days) if _gives_only_a_day(one) else one.share or 1
        if done >= NEARLY_ALL * promise.share:
            return list(logged[:count])
    is_over = today > promise.last_day or any(one.date >= promise.last_day for one in logged)
    return list(logged) if is_over and any(map(_gives_only_a_day, logged)) else []


def still_to_log(
    promise: PlanEntry, day: date, logged: Sequence[Cleaning], *, as_approved: bool
) -> NewCleaning | None:
    """The cleaning that finishing a task on `day` adds to what is `logged` of it already.

    It takes the approved cost and water if the plot and method are `as_approved`. A task that
    finishes late is taken to have begun late.
    """
    cleaning = NewCleaning(promise.plot_id, day, promise.method)
    if logged:
        rest = 1 - sum(one.share or 1 for one in logged)
        return replace(cleaning, share=rest) if rest > 1 - NEARLY_ALL else None
    if promise.share >= 1 and day >= promise.last_day:
        late = day - promise.last_day
        work = tuple((one.day + late, one.mw / promise.mw) for one in promise.days)
        cleaning = replace(cleaning, date=work[0][0], work=work)
    else:
        cleaning = replace(cleaning, date=min(promise.first_day, day), end_date=day, share=1.0)
    if as_approved and promise.share >= 1:
        return replace(cleaning, cost=promise.cost, water_litres=promise.water_litres)
    return cleaning
