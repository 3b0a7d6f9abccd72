"""Splitting a plot into blocks, which are named for it: B4 becomes B4.1, B4.2 and so on."""

from collections.abc import Collection, Mapping
from datetime import date, timedelta

from shapely.geometry import shape
from sqlalchemy import insert
from sqlalchemy.orm import Session

from dustline.errors import ConflictError, InputError
from dustline.readers.plots import split_outline
from dustline.services import cleanings, plots, routines
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.store.base import Base
from dustline.store.parks import Cleaning, Park, Plot
from dustline.store.routines import MissedPasses

_SHARED_OUT = ("dc_kw", "ac_kw")


def split(db: Session, park: Park, plot: Plot, count: int, *, by: Actor) -> list[str]:
    """Retire the plot for blocks of equal area, which inherit its attributes and cleanings.

    In the books they take over from it on the newest day estimated. The days before stay its own.
    """
    by.require(park, Role.OPERATOR)
    if count < 2:
        raise InputError("A plot is split into two blocks or more.")
    plot = plots.get(db, park, plot.id)
    if plot.retired:
        raise ConflictError(f"{plot.name} was split or retired already.")
    outlines = split_outline(shape(plot.geometry), count)
    taken = {other.name for other in plots.of_park(db, park, with_retired=True)}
    require_free_names({plot.name: count}, taken)
    names = _names(plot.name, count)
    stated = vars(park.config.plot_defaults) | plot.attributes
    shares = {key: stated[key] / count for key in _SHARED_OUT if stated[key]}
    first_day = plot.spec(park.config).first_day
    day = plots.newest_estimated_day(db, park)
    has_past = day is not None and (first_day or date.min) < day
    blocks = [
        plots.new_row(
            park,
            plots.NewPlot(name, outline, plot.attributes | shares),
            first_day=day if has_past else plot.first_day,
            parent_id=plot.id,
        )
        for name, outline in zip(names, outlines, strict=True)
    ]
    plot.retired, plot.last_day = True, day - timedelta(days=1) if day and has_past else None
    db.add_all(blocks)
    db.flush()
    _hand_on_cleanings(db, park, plot, blocks)
    _hand_on_missed_passes(db, park, plot, blocks)
    plots.replace_in_settings(park, "cleaning_methods", plot.name, names)
    plots.replace_in_settings(park, "tariff_changes", plot.name, [plot.name, *names])
    data_changed(db, park)
    db.commit()
    return names


def _hand_on_cleanings(db: Session, park: Park, plot: Plot, blocks: list[Plot]) -> None:
    rows = []
    for one in cleanings.of_park(db, park, plot_id=plot.id):
        row = {column: getattr(one, column) for column in _columns_of(Cleaning)}
        rows += [cleanings.for_block(row, plot, block, len(blocks)) for block in blocks]
    if rows:
        db.connection().execute(insert(Cleaning), rows)


def _hand_on_missed_passes(db: Session, park: Park, plot: Plot, blocks: list[Plot]) -> None:
    for one in routines.missed(db, park):
        if one.plot_id == plot.id:
            row = {column: getattr(one, column) for column in _columns_of(MissedPasses)}
            db.add_all(MissedPasses(**row | {"plot_id": block.id}) for block in blocks)


def _columns_of(table: type[Base]) -> list[str]:
    return [column.name for column in table.__table__.columns if column.name != "id"]


def require_free_names(counts: Mapping[str, int], taken: Collection[str]) -> None:
    for parent, count in counts.items():
        if clash := next((name for name in _names(parent, count) if name in taken), None):
            raise ConflictError(f"{parent} cannot be split: a plot is named {clash} already.")


def parent_of(name: str) -> str | None:
    parent, _, number = name.rpartition(".")
    return parent if number.isdigit() else None


def already_split(db: Session, park: Park) -> set[str]:
    """Plots that must not come back with a file, as they would lie on top of their blocks."""
    known = plots.of_park(db, park, with_retired=True)
    ground, present = plots.same_ground(known), {plot.id for plot in known if not plot.retired}
    return {plot.name for plot in known if plot.retired and ground[plot.id] & present}


def _names(parent: str, count: int) -> list[str]:
    return [f"{parent}.{number}" for number in range(1, count + 1)]
