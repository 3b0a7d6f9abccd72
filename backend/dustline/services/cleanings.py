"""The log of cleanings that were done."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import isfinite
from typing import Any, Literal

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError, NotFoundError
from dustline.park_config import WEEKDAYS, ParkConfig
from dustline.services import plots, routines
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.services.method_terms import present_terms
from dustline.store.base import upsert
from dustline.store.parks import INHERITED, Cleaning, Park, Plot

Source = Literal["file", "logged", "task", "detected", "demo"]
LONGEST = timedelta(days=366)


@dataclass(frozen=True)
class NewCleaning:
    plot_id: int
    date: date
    method: str | None = None
    end_date: dt.date | None = None
    """Its last day. The work is spread evenly over the park's working days up to it."""
    share: float | None = None
    """Of the plot, if it was not the whole."""
    work: tuple[tuple[dt.date, float], ...] = ()
    """Each day with its share of the plot. It replaces `date`, `end_date` and `share`."""
    cost: float | None = None
    """As approved or invoiced, with water and call-outs. By default, at the method's rates."""
    water_litres: float | None = None


def record(
    db: Session,
    park: Park,
    cleanings: Sequence[NewCleaning],
    *,
    by: Actor,
    source: Source = "logged",
    batch_id: int | None = None,
) -> int:
    """Log cleanings and commit, with whatever the caller has pending. Returns how many were new.

    A plot has at most one cleaning a day; a repeat changes nothing. Each keeps its method's
    present rates and its plot's present capacity.
    """
    by.require(park, Role.OPERATOR)
    every = plots.of_park(db, park, with_retired=True)
    sizes = {plot.id: plot.spec(park.config).dc_kw / 1000 for plot in every}
    common = {"park_id": park.id, "source": source, "batch_id": batch_id, "recorded_by": by.name}
    rows: list[dict[str, Any]] = []
    today, blocks = park.today(), _blocks_by_plot(every)
    for cleaning in cleanings:
        if cleaning.plot_id not in sizes:
            raise NotFoundError(f"{park.name} has no such plot.")
        _require_known_method(park, cleaning.method)
        row = common | _row(park.config, cleaning, sizes[cleaning.plot_id], today)
        rows += _with_blocks(row, blocks)
    statement = upsert(db, Cleaning).on_conflict_do_nothing().returning(Cleaning.source)
    new = db.connection().execute(statement, rows).scalars().all() if rows else []
    added = sum(one != INHERITED for one in new)
    if added:
        data_changed(db, park)
    db.commit()
    return added


def for_block(row: Mapping[str, Any], plot: Plot, block: Plot, count: int) -> dict[str, Any]:
    """The columns of a cleaning of `plot`, as it stands for one of its `count` equal blocks.

    A block needs it to know its dust. The bill stays with the plot if that has a past.
    """
    shared = {name: row[name] and row[name] / count for name in ("plot_mw", "cost", "water_litres")}
    terms = row["terms"]
    return {
        **row,
        **shared,
        "plot_id": block.id,
        "source": INHERITED if plot.has_past else row["source"],
        "terms": terms and terms | {"part_of_plot": terms.get("part_of_plot", 1) / count},
    }


def _blocks_by_plot(every: Sequence[Plot]) -> dict[int, tuple[Plot, list[Plot]]]:
    retired: dict[int, tuple[Plot, list[Plot]]] = {p.id: (p, []) for p in every if p.retired}
    for plot in every:
        if plot.parent_id in retired:
            retired[plot.parent_id][1].append(plot)
    return {plot_id: pair for plot_id, pair in retired.items() if pair[1]}


def _with_blocks(
    row: dict[str, Any], split: Mapping[int, tuple[Plot, list[Plot]]]
) -> Iterator[dict[str, Any]]:
    """A log may still name a plot that has been split. Its blocks were cleaned, then."""
    plot, blocks = split.get(row["plot_id"], (None, []))
    if plot is None or plot.has_past:
        yield row
    for block in blocks:
        assert plot is not None
        yield from _with_blocks(for_block(row, plot, block, len(blocks)), split)


def _row(config: ParkConfig, new: NewCleaning, plot_mw: float, today: date) -> dict[str, Any]:
    work = sorted(new.work)
    first, last = (work[0][0], work[-1][0]) if work else (new.date, new.end_date or new.date)
    share = sum(part for _, part in work) if work else new.share
    _require_sound(new, first, last, share, today)
    if last > first and not work:
        days = _working_days(config, first, last)
        work = [(day, (share or 1) / len(days)) for day in days]
    return {
        "plot_id": new.plot_id,
        "method": new.method,
        "date": first,
        "end_date": last if last > first else None,
        "work": [[day.isoformat(), part] for day, part in work] if last > first else None,
        "share": share and min(share, 1.0),
        "plot_mw": plot_mw,
        "terms": _stored_terms(config, new.method),
        "cost": new.cost,
        "water_litres": new.water_litres,
    }


def _require_sound(
    new: NewCleaning, first: date, last: date, share: float | None, today: date
) -> None:
    if last < first:
        raise InputError(
            f"A cleaning cannot end on {formats.day(last)} if it began on {formats.day(first)}."
        )
    if last > today:
        raise InputError(
            f"A cleaning on {formats.day(last)} lies in the future. Log a cleaning once it is done."
        )
    if first.year < 1970:
        raise InputError(
            f"A cleaning on {formats.day(first)} is too long ago. Give the year with four digits."
        )
    if last - first > LONGEST:
        raise InputError(
            f"A cleaning from {formats.day(first)} to {formats.day(last)} lasts over a year. "
            "Check its dates."
        )
    if share is not None and not 0 < share <= 1 + 1e-3:
        raise InputError(f"A cleaning covers more than 0% and up to 100%, not {100 * share:g}%.")
    for amount in (new.cost, new.water_litres):
        if amount is not None and not (isfinite(amount) and 0 <= amount <= 1e15):
            raise InputError(f"A cleaning's cost and water are 0 or more, not {amount:g}.")


def _working_days(config: ParkConfig, first: date, last: date) -> list[date]:
    """The first and last day were worked, whatever the calendar says."""
    stated = config.planning
    between = (first + timedelta(days) for days in range(1, (last - first).days))
    usual = (day for day in between if WEEKDAYS[day.weekday()] in stated.working_days)
    return [first, *(day for day in usual if day not in stated.blackout_dates), last]


def _stored_terms(config: ParkConfig, method: str | None) -> dict[str, Any] | None:
    terms = present_terms(config, method)
    return vars(terms) if terms.priced_as else None


def price_unpriced(db: Session, park: Park) -> None:
    """Price the cleanings that were logged before the park had a wet method. The caller commits."""
    if terms := _stored_terms(park.config, None):
        unpriced = update(Cleaning).where(Cleaning.park_id == park.id, Cleaning.terms.is_(None))
        db.execute(unpriced.values(terms=terms))


def reprice(db: Session, park: Park, since: date, *, by: Actor) -> int:
    """Correct the past: cleanings and routines from `since` take today's rates and capacities.

    A cost that was approved or invoiced stays, and so does a cleaning whose method is gone.
    Returns how many logged cleanings changed.
    """
    by.require(park, Role.MANAGER)
    config, changed = park.config, 0
    every = plots.of_park(db, park, with_retired=True)
    sizes = {plot.id: plot.spec(config).dc_kw / 1000 for plot in every}
    for one in db.scalars(
        select(Cleaning).filter_by(park_id=park.id).where(Cleaning.date >= since)
    ):
        if one.method is None or config.method(one.method):
            one.terms = _stored_terms(config, one.method) or one.terms
            one.plot_mw = sizes[one.plot_id]
            changed += db.is_modified(one)
    for method in config.cleaning_methods:
        routines.forget_past(db, park, since, method.name)
    data_changed(db, park)
    db.commit()
    return changed


def remove(db: Session, park: Park, cleaning_id: int, *, by: Actor) -> None:
    by.require(park, Role.OPERATOR)
    this = delete(Cleaning).where(Cleaning.id == cleaning_id, Cleaning.park_id == park.id)
    if (gone := db.execute(this.returning(Cleaning.plot_id, Cleaning.date)).first()) is None:
        raise NotFoundError(f"{park.name} has no such cleaning.")
    ground = plots.same_ground(plots.of_park(db, park, with_retired=True))[gone.plot_id]
    copies = delete(Cleaning).filter_by(date=gone.date, source=INHERITED)
    db.execute(copies.where(Cleaning.plot_id.in_(ground)))
    data_changed(db, park)
    db.commit()


def of_park(
    db: Session,
    park: Park,
    *,
    as_of: date | None = None,
    plot_id: int | None = None,
    newest: int | None = None,
) -> list[Cleaning]:
    """Cleanings through `as_of`, oldest first; with `newest`, only that many of the latest."""
    query = select(Cleaning).where(Cleaning.park_id == park.id)
    if as_of is not None:
        query = query.where(Cleaning.date <= as_of)
    if plot_id is not None:
        query = query.where(Cleaning.plot_id == plot_id)
    else:
        # A plot that was split before it had a past has handed its cleanings to its blocks.
        gone = select(Plot.id).filter_by(park_id=park.id, retired=True, last_day=None)
        query = query.where(Cleaning.source != INHERITED, Cleaning.plot_id.not_in(gone))
    return list(db.scalars(query.order_by(Cleaning.date.desc(), Cleaning.id).limit(newest)))[::-1]


def last_dates(db: Session, park: Park, as_of: date) -> dict[int, date]:
    """By plot id, the last day of its latest cleaning through `as_of`. Routines do not count."""
    latest = (
        select(Cleaning.plot_id, func.max(func.coalesce(Cleaning.end_date, Cleaning.date)))
        .where(Cleaning.park_id == park.id, Cleaning.date <= as_of)
        .group_by(Cleaning.plot_id)
    )
    return {plot_id: min(day, as_of) for plot_id, day in db.execute(latest)}


def _require_known_method(park: Park, method: str | None) -> None:
    if method is not None and park.config.method(method) is None:
        known = ", ".join(repr(method.name) for method in park.config.cleaning_methods) or "none"
        raise InputError(
            f"{park.name} has no cleaning method named {method!r} (it has {known}). "
            "Add the method to the park, or leave it out for a complete wet wash."
        )
