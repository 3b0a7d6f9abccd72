"""Each day's cleaning work, logged or routine, with its cost and water.

The estimate, the budget and the reports all read it here, so they cannot disagree.
"""

import datetime as dt
import json
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import lru_cache
from itertools import groupby
from math import ceil, nan
from typing import NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import Text, cast, select
from sqlalchemy.orm import Session

from dustline.prices import price
from dustline.services import plots, routines
from dustline.services.method_terms import MethodTerms
from dustline.store.parks import INHERITED, Cleaning, Park
from dustline.store.plans import Task, TaskState

# Days logged one by one belong to one pass if no more than a weekend lies between them.
_SAME_PASS_DAYS = 3
# Stated parts of a plot belong to one pass if they follow within this many days.
_NEXT_PART_DAYS = 7
# Shares are rounded in logs: three thirds may add up to 1.02.
_WHOLE = 1.05
# How far back a pass that reaches into a period may have begun.
_LOOK_BACK = timedelta(days=400)
_LOOK_AHEAD = timedelta(days=45)


class BilledDay(NamedTuple):
    plot_id: int
    day: date
    method: str | None
    share: float
    """Of the plot."""
    mw: float
    cost: float
    """With its water and its part of the day's call-out."""
    water_litres: float
    included: bool
    """Among the month's passes that a contract has already paid for."""
    routine: bool
    starts: bool
    """The first day of its pass."""
    cleaning_id: int
    """0 for a routine pass."""


class Bill(NamedTuple):
    """What a logged cleaning comes to, over all its days."""

    share: float | None
    """None for one that only repeats a day of another."""
    cost: float
    water_litres: float
    included: bool = False


class _Logged(NamedTuple):
    """Columns of a `Cleaning`, with its terms as JSON text. SQLAlchemy's own rows read slowly."""

    id: int
    plot_id: int
    date: dt.date
    end_date: dt.date | None
    method: str | None
    share: float | None
    work: list[tuple[str, float]] | None
    source: str
    plot_mw: float
    cost: float | None
    water_litres: float | None
    terms: str | None


class _LongTask(NamedTuple):
    """A task of several days, which a crew may log one by one."""

    method: str
    first_day: date
    last_day: date
    is_running: bool


class _Part(NamedTuple):
    """A day of a pass, before it is priced. Days are ordinals."""

    cleaning_id: int
    plot_id: int
    day: int
    method: str | None
    terms: str
    plot_mw: float
    share: float
    billed: bool
    began: int
    share_before: float = 0.0
    unlogged_days: int = 0
    """Working days that the pass must have taken besides those in the log."""
    stated_cost: float = nan
    stated_litres: float = nan


def work_done(db: Session, park: Park, first: date, last: date) -> list[BilledDay]:
    """The work from `first` through `last`, by day. Routine passes may lie in the future."""
    work = ledger(db, park, first, last)
    work = work[work["billed"]]
    columns = [work[name].tolist() for name in BilledDay._fields]
    return [
        BilledDay(plot_id, date.fromordinal(day), *rest)
        for plot_id, day, *rest in zip(*columns, strict=True)
    ]


def bills(db: Session, park: Park, logged: Sequence[Cleaning]) -> dict[int, Bill]:
    """By the id of each of these cleanings."""
    if not logged:
        return {}
    first, last = min(one.date for one in logged), max(one.end_date or one.date for one in logged)
    work = ledger(db, park, first, last, with_routines=False)
    sums = work.groupby("cleaning_id")[list(Bill._fields)].sum()
    found = {
        key: Bill(min(round(share, 6), 1), round(cost, 2), round(litres, 1), included > 0)
        for key, share, cost, litres, included in sums.itertuples()
    }
    return {one.id: found.get(one.id, Bill(None, 0, 0)) for one in logged}


def ledger(
    db: Session, park: Park, first: date, last: date, *, with_routines: bool = True
) -> pd.DataFrame:
    """As `work_done`, as a table whose `day` is an ordinal, with what the models need besides.

    `effectiveness` is the share of the whole plot's remaining dust that the day's work removes.
    Rows that are not `billed` cost nothing: they are what a block inherited from its plot.
    """
    month_start = first.replace(day=1)
    logged = pd.DataFrame(_logged_parts(db, park, month_start, last), columns=_Part._fields)
    kinds, stored = pd.factorize(logged.pop("terms"))
    logged, terms = logged.assign(kind=kinds), [_terms(text) for text in stored]
    frames = [logged]
    passes = _routine_parts(db, park, month_start, last, logged) if with_routines else ()
    for routine, frame in passes:
        frames.append(frame.assign(kind=len(terms)))
        terms.append(routine.terms)
    work = pd.concat([one for one in frames if len(one)] or [logged], ignore_index=True)
    work = work.astype(_TYPES).sort_values("day", kind="stable", ignore_index=True)
    work = _priced(work, pd.DataFrame([vars(one) for one in terms or [MethodTerms()]]))
    return work[work["day"].between(first.toordinal(), last.toordinal())]


_TYPES = {
    **dict.fromkeys(("cleaning_id", "plot_id", "day", "began", "kind"), int),
    **dict.fromkeys(("plot_mw", "share", "share_before", "stated_cost", "stated_litres"), float),
    "unlogged_days": int,
    "billed": bool,
}


def _priced(work: pd.DataFrame, terms: pd.DataFrame) -> pd.DataFrame:
    terms["crew"] = pd.factorize(terms.pop("priced_as"))[0]
    rates = terms.iloc[work["kind"]].reset_index(drop=True)
    share = work["share"] * work["billed"]
    mw = share * work["plot_mw"]

    began = (work["began"].to_numpy() - date(1970, 1, 1).toordinal()).astype("datetime64[D]")
    month = began.astype("datetime64[M]").astype(int)
    used = share.groupby([work["plot_id"], rates["crew"], month]).cumsum() - share
    included = (rates["included_per_month"] - used).round(6).clip(0, share)

    # A crew is called out once a day, whatever it cleans. A stated cost has the call-out in it.
    calling, stated = mw * (included <= 0), work["stated_cost"].notna()
    crew_day = [rates["crew"], work["day"]]
    call_outs = (calling / calling.groupby(crew_day).transform("sum")).fillna(0)
    call_outs *= ~stated.groupby(crew_day).transform("any")
    call_outs += work["unlogged_days"] * rates["part_of_plot"] * (calling > 0)
    cost, litres = price(
        rates,
        mw,
        rates["water_price_per_litre"],
        included_mw=included * work["plot_mw"],
        call_outs=call_outs,
    )
    # Dust is left only where the pass has not been yet, so each day takes more of what remains.
    left = 1 - rates["effectiveness"] * work["share_before"]
    return work[["cleaning_id", "plot_id", "day", "share", "billed"]].assign(
        method=work["method"].astype(object).where(work["method"].notna(), None),
        mw=mw,
        cost=work["stated_cost"].fillna(cost) * work["billed"],
        water_litres=work["stated_litres"].fillna(litres) * work["billed"],
        included=included > 0,
        routine=work["cleaning_id"] == 0,
        starts=work["day"] == work["began"],
        effectiveness=(rates["effectiveness"] * work["share"] / left.clip(1e-9)).clip(0, 1),
        wet=rates["wet"],
    )


def _routine_parts(
    db: Session, park: Park, first: date, last: date, logged: pd.DataFrame
) -> Iterator[tuple[routines.RoutineCleaning, pd.DataFrame]]:
    """A cleaning logged by a routine's own method stands for that day's pass."""
    every = [plot for plot in plots.of_park(db, park, with_retired=True) if plot.has_past]
    ids = np.array([plot.id for plot in every])
    for routine, grid in routines.pass_grids(db, park, every, first, last):
        specs = [plot.spec(park.config) for plot in every]
        born = np.array([(spec.first_day or date.min).toordinal() for spec in specs])
        ended = np.array([(plot.last_day or date.max).toordinal() for plot in every])
        is_block = np.array([plot.parent_id is not None for plot in every], bool)
        plot, day = np.nonzero(grid)
        day += first.toordinal()
        billed = day >= born[plot]
        same = logged[logged["method"] == routine.method]
        repeated = np.isin(ids[plot] * 10**6 + day, same["plot_id"] * 10**6 + same["day"])
        parts = {
            **_Part._field_defaults,
            "cleaning_id": 0,
            "plot_id": ids[plot],
            "day": day,
            "began": day,
            "method": routine.method,
            "plot_mw": np.array([spec.dc_kw / 1000 for spec in specs])[plot],
            "share": 1.0,
            "billed": billed,
        }
        counts = (day <= ended[plot]) & (billed | is_block[plot]) & ~repeated
        yield routine, pd.DataFrame(parts)[counts]


def _logged_parts(db: Session, park: Park, first: date, last: date) -> list[_Part]:
    table = Cleaning.__table__.c
    first, last = max(first, date.min + _LOOK_BACK) - _LOOK_BACK, _with_rest_of_pass(last)
    query = (
        select(*(table[name] for name in _Logged._fields[:-1]))
        .add_columns(cast(table.terms, Text).label("terms"))
        .where(table.park_id == park.id, table.date.between(first, last))
        .order_by(table.plot_id, table.date)
    )
    replaced = {p.id for p in plots.of_park(db, park, with_retired=True) if not p.has_past}
    long_tasks = _long_tasks(db, park, first, last)
    parts: list[_Part] = []
    for plot_id, rows in groupby(map(_Logged._make, db.execute(query)), lambda row: row.plot_id):
        if plot_id in replaced:
            continue
        by_method: dict[str | None, list[_Logged]] = {}
        for row in rows:
            by_method.setdefault(row.method, []).append(row)
        for same in by_method.values():
            for one_pass, task in _passes(same, long_tasks.get(plot_id, [])):
                parts += _parts_of(one_pass, task)
    return parts


def _long_tasks(db: Session, park: Park, first: date, last: date) -> dict[int, list[_LongTask]]:
    """By plot id, earliest first. Cancelled ones count: their first days may have been worked."""
    is_running = (Task.state == TaskState.APPROVED) & (Task.last_day >= park.today())
    query = (
        select(Task.plot_id, Task.method, Task.first_day, Task.last_day, is_running)
        .where(Task.park_id == park.id, Task.last_day > Task.first_day)
        .where(Task.last_day >= first, Task.first_day <= last)
        .order_by(Task.first_day, Task.id)
    )
    found: dict[int, list[_LongTask]] = {}
    for row in db.execute(query):
        found.setdefault(row[0], []).append(_LongTask._make(row[1:]))
    return found


def _with_rest_of_pass(last: date) -> date:
    """A day logged alone is priced by the days that follow it, even beyond the period asked for."""
    return min(last, date.max - _LOOK_AHEAD) + _LOOK_AHEAD


def _passes(
    rows: Sequence[_Logged], tasks: Sequence[_LongTask]
) -> Iterator[tuple[list[_Logged], _LongTask | None]]:
    """One plot's cleanings by one method, oldest first, grouped into passes, each with its task."""
    group, task = [rows[0]], _task_of(rows[0], tasks)
    for row in rows[1:]:
        gap = (row.date - (group[-1].end_date or group[-1].date)).days
        if gap <= 0 and _is_bare(row):
            continue  # a day of a longer cleaning, logged once more
        if not _continues(group, task, row, gap):
            yield group, task
            group, task = [], _task_of(row, tasks)
        group.append(row)
    yield group, task


def _task_of(row: _Logged, tasks: Sequence[_LongTask]) -> _LongTask | None:
    """The newest task that the row may be the first day of, even if the crew is a little late."""
    begun = bisect_right(tasks, row.date, key=lambda task: task.first_day)
    task = tasks[begun - 1] if begun and _is_bare(row) else None
    if task is None or (row.date - task.last_day).days >= _SAME_PASS_DAYS:
        return None
    return task if row.method in (None, task.method) else None


def _continues(group: list[_Logged], task: _LongTask | None, row: _Logged, gap_days: int) -> bool:
    if not _is_bare(group[0]):
        done = sum(one.share or 1 for one in (*group, row))
        return gap_days <= _NEXT_PART_DAYS and done <= _WHOLE
    if not _is_bare(row):
        return False
    # A crew that shares its days among plots takes longer over one than its size suggests.
    if task and row.date - group[0].date <= task.last_day - task.first_day:
        return True
    return gap_days <= _SAME_PASS_DAYS and len(group) < _days_needed(group[0])


def _is_bare(row: _Logged) -> bool:
    """Whether the log gives only a day: a whole pass, or one day of a plot too large for that."""
    return row.share is None and row.end_date is None and row.cost is None


def _days_needed(row: _Logged) -> int:
    terms = _terms(row.terms)
    return max(ceil(row.plot_mw / terms.part_of_plot / terms.mw_per_day - 1e-6), 1)


def _parts_of(group: list[_Logged], task: _LongTask | None) -> Iterator[_Part]:
    began, done, bare = group[0].date.toordinal(), 0.0, _is_bare(group[0])
    needed = max(_days_needed(group[0]), len(group)) if bare else 0
    # Unless its task has days to come, the days in the log stand for the whole pass.
    in_pass = len(group)
    if task and task.is_running and group[-1].date < task.last_day:
        needed = in_pass = max(needed, len(group) + 1)
    for row in group:
        terms = _terms(row.terms)
        common = (row.method, row.terms or "{}", row.plot_mw)
        days = [(row.date.toordinal(), 1 / in_pass if bare else row.share or 1.0)]
        if row.work:
            days = [(date.fromisoformat(day).toordinal(), share) for day, share in row.work]
        costs = litres = [nan] * len(days)
        if row.cost is not None:
            water_price = terms.water_price_per_litre
            usual = [price(terms, row.plot_mw * s, water_price, call_outs=1).cost for _, s in days]
            costs = _shared_out(row.cost, usual if any(usual) else [s for _, s in days])
        if row.water_litres is not None:
            litres = _shared_out(row.water_litres, [share for _, share in days])
        unlogged = needed - in_pass if bare and row is group[0] else 0
        for (day, share), cost, water in zip(days, costs, litres, strict=True):
            billed = row.source != INHERITED
            yield _Part(
                row.id, row.plot_id, day, *common, share, billed, began, done, unlogged, cost, water
            )
            done += share


def _shared_out(amount: float, weights: list[float]) -> list[float]:
    return [amount * weight / sum(weights) for weight in weights]


@lru_cache(maxsize=1000)
def _terms(stored: str | None) -> MethodTerms:
    return MethodTerms(**(json.loads(stored or "null") or {}))
