"""Splitting a plot into blocks, which are named for it: B4 becomes B4.1, B4.2 and so on."""

from collections.abc import Collection, Mapping

from shapely.geometry import shape
from sqlalchemy.orm import Session

from dustline.errors import ConflictError, InputError
from dustline.readers.plots import split_outline
from dustline.services import cleanings, plots
from dustline.services.access import Actor, Role
from dustline.store.base import upsert
from dustline.store.parks import Cleaning, Park, Plot

_SHARED_OUT = ("dc_kw", "ac_kw")
_INHERITED = ("park_id", "date", "method", "source", "batch_id", "recorded_by")


def split(db: Session, park: Park, plot: Plot, count: int, *, by: Actor) -> list[str]:
    """Retire the plot for blocks of equal area, which inherit its attributes and cleanings."""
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
    shares = {key: plot.attributes[key] / count for key in _SHARED_OUT if key in plot.attributes}
    history = [
        {column: getattr(cleaning, column) for column in _INHERITED}
        for cleaning in cleanings.of_park(db, park, plot_id=plot.id)
    ]
    new = [
        plots.NewPlot(name, outline, plot.attributes | shares)
        for name, outline in zip(names, outlines, strict=True)
    ]
    plot.retired = True
    _hand_on_methods(park, plot.name, names)
    plots.save(db, park, new, by=by)
    if history:
        blocks = plots.named(db, park, names).values()
        rows = [row | {"plot_id": block.id} for block in blocks for row in history]
        db.connection().execute(upsert(db, Cleaning).on_conflict_do_nothing(), rows)
        db.commit()
    return names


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
    parents = {parent_of(plot.name) for plot in known if not plot.retired}
    parents |= {parent_of(parent) for parent in parents if parent}
    return {plot.name for plot in known if plot.retired and plot.name in parents}


def _names(parent: str, count: int) -> list[str]:
    return [f"{parent}.{number}" for number in range(1, count + 1)]


def _hand_on_methods(park: Park, parent: str, blocks: list[str]) -> None:
    """A method that serves only certain plots goes on serving this one's ground."""
    methods = [
        method | {"plots": [*(name for name in method["plots"] if name != parent), *blocks]}
        if parent in (method.get("plots") or ())
        else method
        for method in park.settings["cleaning_methods"]
    ]
    park.settings = park.settings | {"cleaning_methods": methods}
