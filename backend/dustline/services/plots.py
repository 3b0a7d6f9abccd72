"""A park's plots."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError, NotFoundError
from dustline.park_config import PlotAttributes, checked
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.services.memo import Memo
from dustline.store.parks import Park, Plot

if TYPE_CHECKING:
    from shapely import Geometry


@dataclass(frozen=True)
class NewPlot:
    """A valid polygon in longitude and latitude, with any `PlotAttributes`."""

    name: str
    geometry: "Geometry"
    attributes: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class PlotChanges:
    added: int
    updated: int
    unchanged: int


# Plain values, since threads share them and an ORM object belongs to one thread.
_rows: Memo[list[dict[str, Any]]] = Memo(size=200)


def of_park(db: Session, park: Park, *, with_retired: bool = False) -> list[Plot]:
    """The plots in the order that people count them: B2 before B10.

    Nearly every page needs them, so their rows are kept until the park's data changes. Each call
    gets objects of its own, which belong to no session. To alter a plot, use `get` or `named`.
    """
    changed_at = db.scalar(select(Park.changed_at).where(Park.id == park.id))
    rows = _rows.get(park.id, changed_at, lambda: _load_rows(db, park))
    return [_copy_of(row) for row in rows if with_retired or not row["retired"]]


def _load_rows(db: Session, park: Park) -> list[dict[str, Any]]:
    rows = db.execute(select(Plot.__table__).where(Plot.park_id == park.id)).mappings()
    return sorted(map(dict, rows), key=lambda row: counting_order(row["name"]))


def _copy_of(row: Mapping[str, Any]) -> Plot:
    # Filled as SQLAlchemy fills a loaded row, which is several times faster than `Plot(**row)`.
    plot = Plot.__mapper__.class_manager.new_instance()
    vars(plot).update(row, attributes=dict(row["attributes"]))
    return plot


def _by_name(db: Session, park: Park) -> dict[str, Plot]:
    return {plot.name: plot for plot in db.scalars(select(Plot).where(Plot.park_id == park.id))}


def counting_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())


def get(db: Session, park: Park, plot_id: int) -> Plot:
    plot = db.get(Plot, plot_id)
    if plot is None or plot.park_id != park.id:
        raise NotFoundError(f"{park.name} has no such plot.")
    return plot


def named(db: Session, park: Park, names: Iterable[str]) -> dict[str, Plot]:
    """The plots with these names, or a refusal that lists the unknown ones."""
    known = _by_name(db, park)
    wanted = list(dict.fromkeys(names))
    if unknown := [name for name in wanted if name not in known]:
        hint = (
            f"Its plots are {_some(sorted(known, key=counting_order))}."
            if known
            else "Import its plots first."
        )
        raise InputError(f"{park.name} has no plot named {_some(unknown)}. {hint}")
    return {name: known[name] for name in wanted}


def save(db: Session, park: Park, plots: Sequence[NewPlot], *, by: Actor) -> PlotChanges:
    """Add plots, or update those of the same name, keeping their history and other attributes."""
    by.require(park, Role.OPERATOR)
    columns = {plot.name: _columns(plot) for plot in plots}
    if len(columns) < len(plots):
        names = [plot.name for plot in plots]
        repeated = [name for name in columns if names.count(name) > 1]
        raise InputError(f"More than one plot is named {_some(repeated)}.")
    known = _by_name(db, park)
    added = updated = 0
    for name, values in columns.items():
        if plot := known.get(name):
            values["attributes"] = plot.attributes | values["attributes"]
            for column, value in values.items():
                setattr(plot, column, value)
            updated += db.is_modified(plot)
        else:
            db.add(Plot(park_id=park.id, name=name, **values))
            added += 1
    if added or updated:
        data_changed(db, park)
    db.commit()
    return PlotChanges(added, updated, len(plots) - added - updated)


def edit(db: Session, park: Park, changes: Mapping[int, Mapping[str, Any]], *, by: Actor) -> None:
    """Change attributes by plot id. None returns an attribute to the park's default."""
    by.require(park, Role.OPERATOR)
    plots = {plot_id: get(db, park, plot_id) for plot_id in changes}
    edited = {
        plot: _attributes(plot.name, plot.attributes | dict(changes[plot_id]))
        for plot_id, plot in plots.items()
    }
    if any(plot.attributes != attributes for plot, attributes in edited.items()):
        for plot, attributes in edited.items():
            plot.attributes = attributes
        data_changed(db, park)
        db.commit()


def retire(db: Session, park: Park, plot_ids: Iterable[int], *, by: Actor) -> None:
    """Take plots out of maps and plans. Importing them again brings them back."""
    by.require(park, Role.OPERATOR)
    for plot in [get(db, park, plot_id) for plot_id in plot_ids]:
        plot.retired = True
    data_changed(db, park)
    db.commit()


def _attributes(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return checked(PlotAttributes, values, what=f"Plot {name}").model_dump(exclude_none=True)


def _columns(plot: NewPlot) -> dict[str, Any]:
    import shapely
    from pydantic_core import from_json
    from pyproj import Geod

    outline = shapely.orient_polygons(plot.geometry)
    area_m2, _ = Geod(ellps="WGS84").geometry_area_perimeter(outline)
    return {
        "geometry": from_json(shapely.to_geojson(outline)),
        "area_ha": area_m2 / 10_000,
        "latitude": outline.centroid.y,
        "longitude": outline.centroid.x,
        "attributes": _attributes(plot.name, plot.attributes),
        "retired": False,
    }


def _some(names: list[str]) -> str:
    return formats.first_few([repr(name) for name in names], 5)
