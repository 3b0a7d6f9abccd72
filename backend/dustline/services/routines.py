"""Passes that run by themselves, as robots do, and the exceptions that operators log."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError, NotFoundError
from dustline.park_config import ParkConfig
from dustline.prices import ROUTINE_EPOCH
from dustline.services import plots
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.services.method_terms import MethodTerms, present_terms
from dustline.store.parks import Park, Plot
from dustline.store.routines import MissedPasses, PastRoutine

ONE_DAY = timedelta(days=1)
MAX_REASON = 300


@dataclass(frozen=True)
class RoutineCleaning:
    """From `first_day` through `last_day`, a pass on `since` and every `days` after it."""

    method: str
    since: date
    days: int
    plot_ids: Collection[int] | None
    terms: MethodTerms
    first_day: date
    last_day: date = date.max


def pass_grids(
    db: Session, park: Park, park_plots: Sequence[Plot], first: date, last: date
) -> Iterator[tuple[RoutineCleaning, NDArray[np.bool_]]]:
    """Each routine, past and present, with its passes as (plots, days from `first` to `last`).

    Missed passes are left out, and a plot has at most one pass a day.
    """
    routines = [*_past(db, park), *_present(db, park, park.config)]
    if not routines:
        return
    days = np.arange(first.toordinal(), last.toordinal() + 1)
    ground = plots.same_ground(plots.of_park(db, park, with_retired=True))
    exceptions = missed(db, park)
    free = np.ones((len(park_plots), len(days)), bool)

    def among(plot_ids: Collection[int] | None) -> NDArray[np.bool_]:
        chosen = None if plot_ids is None else set(plot_ids)
        return np.array([chosen is None or bool(ground[plot.id] & chosen) for plot in park_plots])

    def between(start: date, end: date | None) -> NDArray[np.bool_]:
        return (start.toordinal() <= days) & (days <= (end or date.max).toordinal())

    for routine in routines:
        due = (days - routine.since.toordinal()) % routine.days == 0
        grid = free & np.outer(
            among(routine.plot_ids), due & between(routine.first_day, routine.last_day)
        )
        for one in exceptions:
            if one.method == routine.method:
                stalled = np.array([one.plot_id in (None, plot.id) for plot in park_plots], bool)
                grid[np.ix_(stalled, between(one.first_day, one.last_day))] = False
        free &= ~grid
        yield routine, grid


def passes(db: Session, park: Park, first: date, last: date) -> list[tuple[int, date, str]]:
    """Plot id, day and method of each pass over the present plots, days to come included."""
    present = plots.of_park(db, park)
    return [
        (present[plot].id, first + timedelta(int(day)), routine.method)
        for routine, grid in pass_grids(db, park, present, first, last)
        for day, plot in np.argwhere(grid.T)
    ]


def missed(db: Session, park: Park) -> list[MissedPasses]:
    """Newest first."""
    query = select(MissedPasses).where(MissedPasses.park_id == park.id)
    return list(db.scalars(query.order_by(MissedPasses.first_day.desc(), MissedPasses.id)))


def log_missed(
    db: Session,
    park: Park,
    method: str,
    plot_id: int | None,
    first: date,
    last: date | None,
    reason: str = "",
    *,
    by: Actor,
) -> MissedPasses:
    """A routine does not run from `first`: on one plot or all, through `last` or until resumed."""
    by.require(park, Role.OPERATOR)
    if not getattr(park.config.method(method), "routine_days", None):
        raise InputError(f"{park.name} has no routine named {method[:120]!r}.")
    if plot_id is not None:
        plots.get(db, park, plot_id)
    _require_in_order(first, last)
    if len(reason) > MAX_REASON or not reason.isprintable():
        raise InputError(f"Give the reason on one line, within {MAX_REASON} characters.")
    row = MissedPasses(
        park_id=park.id,
        plot_id=plot_id,
        method=method,
        first_day=first,
        last_day=last,
        reason=reason.strip(),
        recorded_by=by.name,
    )
    db.add(row)
    data_changed(db, park)
    db.commit()
    return row


def resume(db: Session, park: Park, missed_id: int, last: date, *, by: Actor) -> MissedPasses:
    """Say on which day the last pass was missed."""
    by.require(park, Role.OPERATOR)
    row = _get(db, park, missed_id)
    _require_in_order(row.first_day, last)
    row.last_day = last
    data_changed(db, park)
    db.commit()
    return row


def remove_missed(db: Session, park: Park, missed_id: int, *, by: Actor) -> None:
    by.require(park, Role.OPERATOR)
    db.delete(_get(db, park, missed_id))
    data_changed(db, park)
    db.commit()


def keep_past(db: Session, park: Park, new: ParkConfig) -> None:
    """Before the park takes `new` settings, record how its routines ran until yesterday.

    A change applies from today, unless it states a new `routine_since`. A new routine that states
    none leaves the days already estimated as they were. The caller commits.
    """
    yesterday = park.today() - ONE_DAY
    later = {one.method: one for one in _present(db, park, new)}
    for old in _present(db, park, park.config):
        successor = later.pop(old.method, None)
        if successor == old:
            continue
        if old.first_day <= yesterday:
            _keep(db, park, replace(old, last_day=yesterday))
        if successor and successor.since != old.since:
            forget_past(db, park, successor.since, old.method)
    newest = plots.newest_estimated_day(db, park)
    for added in later.values():
        if added.since < added.first_day <= yesterday:
            _keep(db, park, replace(added, plot_ids=[], last_day=yesterday))
        elif added.first_day == ROUTINE_EPOCH and newest:
            _keep(db, park, replace(added, plot_ids=[], last_day=newest - ONE_DAY))


def forget_past(db: Session, park: Park, since: date, method: str) -> None:
    """Let the present settings of a routine hold from `since`. The caller commits."""
    these = [PastRoutine.park_id == park.id, PastRoutine.method == method]
    these.append(PastRoutine.last_day >= since)
    db.execute(delete(PastRoutine).where(*these, PastRoutine.first_day >= since))
    db.execute(
        update(PastRoutine).where(*these).values(last_day=max(since, ROUTINE_EPOCH) - ONE_DAY)
    )


def _keep(db: Session, park: Park, routine: RoutineCleaning) -> None:
    db.add(PastRoutine(park_id=park.id, **vars(routine) | {"terms": vars(routine.terms)}))
    db.flush()


def _past(db: Session, park: Park) -> list[RoutineCleaning]:
    rows = db.scalars(select(PastRoutine).filter_by(park_id=park.id).order_by(PastRoutine.id))
    return [
        RoutineCleaning(
            r.method, r.since, r.days, r.plot_ids, MethodTerms(**r.terms), r.first_day, r.last_day
        )
        for r in rows
    ]


def _present(db: Session, park: Park, config: ParkConfig) -> list[RoutineCleaning]:
    methods = [method for method in config.cleaning_methods if method.routine_days]
    if not methods:
        return []
    ends = select(PastRoutine.method, func.max(PastRoutine.last_day)).filter_by(park_id=park.id)
    ended = dict(db.execute(ends.group_by(PastRoutine.method)).all())
    ids = dict(db.execute(select(Plot.name, Plot.id).filter_by(park_id=park.id)).all())
    return [
        RoutineCleaning(
            method=one.name,
            since=(since := one.routine_since or ROUTINE_EPOCH),
            days=one.routine_days or 1,
            plot_ids=None if one.plots is None else [ids[n] for n in one.plots if n in ids],
            terms=present_terms(config, one.name),
            first_day=max(since, ended.get(one.name, date.min) + ONE_DAY),
        )
        for one in methods
    ]


def _get(db: Session, park: Park, missed_id: int) -> MissedPasses:
    row = db.get(MissedPasses, missed_id)
    if row is None or row.park_id != park.id:
        raise NotFoundError(f"{park.name} has no such missed passes.")
    return row


def _require_in_order(first: date, last: date | None) -> None:
    if first < ROUTINE_EPOCH:
        raise InputError(f"{formats.day(first)} is too long ago. Give the year with four digits.")
    if last is not None and last < first:
        raise InputError(f"{formats.day(last)} comes before {formats.day(first)}.")
