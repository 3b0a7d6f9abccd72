"""A park's plots."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import ConflictError, InputError, NotFoundError
from dustline.park_config import Name, PlotAttributes, Section, checked
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.services.memo import Memo
from dustline.store import estimates
from dustline.store.feeds import rename_plot_in_feeds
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
    assumed_first_day: date | None = None
    """From when the added plots count, if the park has a past and they state no `commissioned`."""


class _Named(Section):
    name: Name


# Plain values, since threads share them and an ORM object belongs to one thread.
_rows: Memo[list[dict[str, Any]]] = Memo(size=200)


def of_park(db: Session, park: Park, *, with_retired: bool = False) -> list[Plot]:
    """The plots in the order that people count them: B2 before B10.

    Nearly every page needs them, so their rows are kept until the park's data changes. Each
    session gets objects of its own, which it does not track. To alter a plot, use `get` or `named`.
    """
    changed_at = db.scalar(select(Park.changed_at).where(Park.id == park.id))
    rows = _rows.get(park.id, changed_at, lambda: _load_rows(db, park))
    made_from, copies = db.info.get(("plots", park.id), (None, []))
    if made_from is not rows:
        copies = [_copy_of(row) for row in rows]
        db.info["plots", park.id] = rows, copies
    return [plot for plot in copies if with_retired or not plot.retired]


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
    """Add plots, or update those of the same name, keeping their history and other attributes.

    A plot added to a park that has been estimated leaves the earlier days as they were.
    """
    by.require(park, Role.OPERATOR)
    columns = {plot.name: _columns(plot) for plot in plots}
    if len(columns) < len(plots):
        names = [plot.name for plot in plots]
        repeated = [name for name in columns if names.count(name) > 1]
        raise InputError(f"More than one plot is named {_some(repeated)}.")
    known = _by_name(db, park)
    added = updated = 0
    newest, assumed = newest_estimated_day(db, park), None
    for name, values in columns.items():
        if plot := known.get(name):
            values["attributes"] = plot.attributes | values["attributes"]
            for column, value in values.items():
                setattr(plot, column, value)
            updated += db.is_modified(plot)
        else:
            first_day = None if "commissioned" in values["attributes"] else newest
            db.add(Plot(park_id=park.id, name=name, first_day=first_day, **values))
            assumed = assumed or first_day
            added += 1
    if added or updated:
        data_changed(db, park)
    db.commit()
    return PlotChanges(added, updated, len(plots) - added - updated, assumed)


def new_row(park: Park, plot: NewPlot, **columns: Any) -> Plot:
    return Plot(park_id=park.id, name=plot.name, **_columns(plot), **columns)


def newest_estimated_day(db: Session, park: Park) -> date | None:
    """Where the park's past ends; None while it has none."""
    estimate = estimates.current(db, park)
    return estimate.as_of if estimate else None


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


def retire(
    db: Session,
    park: Park,
    plot_ids: Iterable[int],
    *,
    by: Actor,
    last_day: date | None = None,
    never_produced: bool = False,
) -> None:
    """Take plots out of maps and plans. Importing them again brings them back.

    They stay in the books through `last_day` (default: today), unless they `never_produced`. So
    it is, too, with a plot that is retired before the park's first estimate, with no `last_day`.
    """
    by.require(park, Role.OPERATOR)
    if last_day and not date(1970, 1, 1) <= last_day <= park.today():
        raise InputError(f"A plot's last day lies between 1970 and today, not on {last_day}.")
    usual = park.today() if newest_estimated_day(db, park) else None
    chosen, blocks = [get(db, park, plot_id) for plot_id in plot_ids], _by_name(db, park).values()
    for plot in chosen:
        if any(block.parent_id == plot.id for block in blocks) and plot.retired:
            raise ConflictError(f"{plot.name} was split. Retire its blocks.")
    for plot in chosen:
        kept = plot.last_day if plot.retired else usual
        plot.retired, plot.last_day = True, None if never_produced else last_day or kept
    data_changed(db, park)
    db.commit()


def rename(db: Session, park: Park, plot_id: int, name: str, *, by: Actor) -> Plot:
    """The plot keeps its history, its tasks, and its place in methods, tariffs and feeds."""
    by.require(park, Role.OPERATOR)
    plot, name = get(db, park, plot_id), checked(_Named, {"name": name}, what="The plot").name
    if name == plot.name:
        return plot
    if other := _by_name(db, park).get(name):
        raise ConflictError(f"A {'retired ' * other.retired}plot is named {name!r} already.")
    replace_in_settings(park, "cleaning_methods", plot.name, [name])
    replace_in_settings(park, "tariff_changes", plot.name, [name])
    rename_plot_in_feeds(db, park.id, plot.name, name)
    plot.name = name
    data_changed(db, park)
    db.commit()
    return plot


def replace_in_settings(park: Park, key: str, name: str, names: list[str]) -> None:
    """Where an entry of the setting `key` lists the plot `name`, list `names` in its place."""
    entries = [
        entry | {"plots": [*(one for one in entry["plots"] if one not in (name, *names)), *names]}
        if name in (entry.get("plots") or ())
        else entry
        for entry in park.settings.get(key, [])
    ]
    park.settings = park.settings | {key: entries}


def same_ground(every_plot: Sequence[Plot]) -> dict[int, set[int]]:
    """For each plot's id: itself, the plots that it was split from, and its own blocks."""
    parents = {plot.id: plot.parent_id for plot in every_plot}
    ground = {plot_id: {plot_id} for plot_id in parents}
    for plot_id, parent in parents.items():
        while parent is not None:
            ground[plot_id].add(parent)
            ground[parent].add(plot_id)
            parent = parents[parent]
    return ground


def _attributes(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    attributes = checked(PlotAttributes, values, what=f"Plot {name}")
    return attributes.model_dump(mode="json", exclude_none=True)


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
        "last_day": None,
    }


def _some(names: list[str]) -> str:
    return formats.first_few([repr(name) for name in names], 5)
