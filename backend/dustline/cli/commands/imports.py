"""`import plots`, `import series`, `import cleanings` and `inspect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dustline.cli.app import app, imports
from dustline.cli.file_options import (
    Assigns,
    DateOrder,
    Decimal,
    File,
    Issued,
    Maps,
    Modelled,
    Plot,
    Sheet,
    Timezone,
    WindHeight,
    choices_of,
    option,
    read_file,
)
from dustline.cli.terminal import ParkSlug, open_park, print_frame, say

if TYPE_CHECKING:
    from dustline.services.imports.outcome import ImportOutcome


def _tell(outcome: "ImportOutcome") -> None:
    for note in outcome.notes:
        say(f"Warning: {note}")
    say(outcome.message)
    if outcome.import_id:
        say(f"This is import {outcome.import_id}; `dustline import undo` takes it back.")


@imports.command("plots")
def import_plots(
    slug: ParkSlug,
    file: File,
    name_field: Annotated[str | None, option("FIELD", "The attribute that names plots.")] = None,
    drop: Annotated[
        list[str] | None, option("NAME", "Leave out a shape, by name or as '#3'. Repeatable.")
    ] = None,
    allow_overlap: Annotated[
        bool, typer.Option("--allow-overlap", help="Import outlines that lie on other plots.")
    ] = False,
) -> None:
    """Outlines from GeoJSON, KML, KMZ, a zipped Shapefile or a GeoPackage."""
    from dustline.park_config import checked
    from dustline.services.access import SYSTEM
    from dustline.services.imports import outlines
    from dustline.services.imports.choices import PlotChoices

    given = {"name_field": name_field, "drop": drop or [], "allow_overlap": allow_overlap}
    choices = checked(PlotChoices, given, what="An option is wrong")
    with open_park(slug) as (db, park):
        _tell(outlines.import_plots(db, park, read_file(file), choices, by=SYSTEM))


@imports.command("attributes")
def import_attributes(slug: ParkSlug, file: File) -> None:
    """Plots' capacity, tilt and equipment, from a sheet with a row per plot."""
    from dustline.services.access import SYSTEM
    from dustline.services.imports import outlines

    with open_park(slug) as (db, park):
        _tell(outlines.import_attributes(db, park, read_file(file), by=SYSTEM))


@imports.command("series")
def import_series(
    slug: ParkSlug,
    file: File,
    plot: Plot = None,
    maps: Maps = None,
    timezone: Timezone = None,
    issued: Issued = None,
    assigns: Assigns = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    wind_height: WindHeight = None,
    modelled: Modelled = None,
) -> None:
    """Weather, production or station data from CSV, a workbook, JSON or a logger's file."""
    from dustline.services.access import SYSTEM
    from dustline.services.imports import tables

    reading = {"timezone": timezone, "date_order": date_order, "decimal": decimal, "sheet": sheet}
    about = {"plot": plot, "issued": issued, "wind_height": wind_height, "modelled": modelled}
    choices = choices_of(maps, assigns, **reading, **about)
    with open_park(slug) as (db, park):
        _tell(tables.import_series(db, park, read_file(file), _name(file), choices, by=SYSTEM))


@imports.command("cleanings")
def import_cleanings(
    slug: ParkSlug,
    file: File,
    date_order: DateOrder = None,
    maps: Annotated[
        list[str] | None,
        option("COLUMN=role", "Such as plot, date, end_date, status or ignore.", "--map"),
    ] = None,
    assigns: Annotated[
        list[str] | None,
        option("NAME=MEANING", "The plot, method or status that a word stands for.", "--assign"),
    ] = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Cleanings that were done: plot and date, and perhaps end_date, method, share or a status."""
    from dustline.readers.series import parse_pairs
    from dustline.services.access import SYSTEM
    from dustline.services.imports import cleaning_logs

    roles = parse_pairs(maps or [], "COLUMN=role")
    reading = {"date_order": date_order, "decimal": decimal, "sheet": sheet}
    choices = choices_of(None, assigns, mapping=roles, **reading)
    with open_park(slug) as (db, park):
        _tell(
            cleaning_logs.import_cleanings(
                db, park, read_file(file), _name(file), choices, by=SYSTEM
            )
        )


def _name(file: Path) -> str:
    from dustline.readers.names import tidy_label

    return tidy_label(file.name)


@imports.command("undo")
def undo_import(
    slug: ParkSlug, number: Annotated[int, typer.Argument(metavar="IMPORT", min=1, max=2**31 - 1)]
) -> None:
    """Take back an import of series or cleanings. Values that it covered show again."""
    from dustline.services.access import SYSTEM
    from dustline.services.imports import history

    with open_park(slug) as (db, park):
        say(f"Took back {history.undo(db, park, number, by=SYSTEM)}.")


@app.command()
def inspect(
    file: File,
    maps: Maps = None,
    timezone: Annotated[str, option("ZONE", "Of the file's times. Default: UTC.")] = "UTC",
    plot: Plot = None,
    assigns: Assigns = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Print what `import series` would store, with times in UTC. Needs no database."""
    from dustline.readers.questions import listed
    from dustline.readers.series import read_series

    choices = choices_of(
        maps, assigns, plot=plot, date_order=date_order, decimal=decimal, sheet=sheet
    )
    table = read_series(read_file(file), choices.for_reader(timezone))
    table.require_answers()
    say(f"{table.format}, {table.rows:,} rows, time zone {table.timezone}.")
    for column in table.columns:
        if column.use != "ignore":
            say(f"  {column.name} = {column.use}{f' ({column.unit})' if column.unit else ''}")
    if unused := table.unused():
        say(f"  Not used: {listed(unused, 30)}")
    for note in [*table.warnings, *table.left_out]:
        say(f"Warning: {note}")
    print_frame(table.to_frame(), "%.12g")
