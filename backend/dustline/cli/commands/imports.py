"""`import plots`, `import series`, `import cleanings` and `inspect`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dustline.cli.app import app, imports
from dustline.cli.terminal import ParkSlug, open_park, say

if TYPE_CHECKING:
    from dustline.services.imports.choices import Choices
    from dustline.services.imports.outcome import Outcome


def _option(metavar: str, about: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=about, show_default=False)


File = Annotated[Path, typer.Argument(metavar="FILE")]
Maps = Annotated[
    list[str] | None,
    _option("COLUMN=quantity[:unit]", "What a column holds. Repeatable.", "--map"),
]
Assigns = Annotated[
    list[str] | None, _option("INVERTER=PLOT", "The plot of an inverter. Repeatable.", "--assign")
]
Plot = Annotated[str | None, _option("NAME", "The plot that the file is of.")]
DateOrder = Annotated[str | None, _option("day-first|month-first", "How to read 03/04/2025.")]
Decimal = Annotated[str | None, _option("point|comma", "The decimal mark.")]
Sheet = Annotated[str | None, _option("NAME", "The sheet of a workbook.")]


def _read(file: Path) -> bytes:
    from dustline.readers.limits import MAX_FILE_BYTES

    with file.open("rb") as stream:
        return stream.read(MAX_FILE_BYTES + 1)


def _choices(
    maps: list[str] | None = None, assigns: list[str] | None = None, **more: Any
) -> "Choices":
    from dustline.park_config import checked
    from dustline.readers.series import parse_mapping, parse_pairs
    from dustline.services.imports.choices import Choices

    pairs = {
        "mapping": parse_mapping(maps or []),
        "assign": parse_pairs(assigns or [], "INVERTER=PLOT"),
    }
    return checked(Choices, pairs | more, what="An option is wrong")


def _tell(outcome: "Outcome") -> None:
    for note in outcome.notes:
        say(f"Warning: {note}")
    say(outcome.message)
    if outcome.import_id:
        say(f"This is import {outcome.import_id}; `dustline import undo` takes it back.")


@imports.command("plots")
def import_plots(
    slug: ParkSlug,
    file: File,
    name_field: Annotated[str | None, _option("FIELD", "The attribute that names plots.")] = None,
    drop: Annotated[
        list[str] | None, _option("NAME", "Leave out a shape, by name or as '#3'. Repeatable.")
    ] = None,
) -> None:
    """Outlines from GeoJSON, KML, KMZ, a zipped Shapefile or a GeoPackage."""
    from dustline.park_config import checked
    from dustline.services.access import SYSTEM
    from dustline.services.imports import outlines
    from dustline.services.imports.choices import PlotChoices

    given = {"name_field": name_field, "drop": drop or []}
    choices = checked(PlotChoices, given, what="An option is wrong")
    with open_park(slug) as (db, park):
        _tell(outlines.import_plots(db, park, _read(file), choices, by=SYSTEM))


@imports.command("attributes")
def import_attributes(slug: ParkSlug, file: File) -> None:
    """Plots' capacity, tilt and equipment, from a sheet with a row per plot."""
    from dustline.services.access import SYSTEM
    from dustline.services.imports import outlines

    with open_park(slug) as (db, park):
        _tell(outlines.import_attributes(db, park, _read(file), by=SYSTEM))


@imports.command("series")
def import_series(
    slug: ParkSlug,
    file: File,
    plot: Plot = None,
    maps: Maps = None,
    timezone: Annotated[str | None, _option("ZONE", "Of the times. Default: the park's.")] = None,
    issued: Annotated[str | None, _option("TIME", "The file is a forecast, made then.")] = None,
    assigns: Assigns = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    wind_height: Annotated[
        float | None, _option("METRES", "Of the anemometer. Default: module height.")
    ] = None,
    modelled: Annotated[
        bool | None,
        typer.Option("--modelled/--measured", help="Modelled values give way to measured ones."),
    ] = None,
) -> None:
    """Weather, production or station data from CSV, TSV, XLSX, zipped CSV or JSON."""
    from dustline.services.access import SYSTEM
    from dustline.services.imports import tables

    reading = {"timezone": timezone, "date_order": date_order, "decimal": decimal, "sheet": sheet}
    about = {"plot": plot, "issued": issued, "wind_height": wind_height, "modelled": modelled}
    choices = _choices(maps, assigns, **reading, **about)
    with open_park(slug) as (db, park):
        _tell(tables.import_series(db, park, _read(file), _name(file), choices, by=SYSTEM))


@imports.command("cleanings")
def import_cleanings(slug: ParkSlug, file: File, date_order: DateOrder = None) -> None:
    """Cleanings that were done: columns plot, date and optionally method."""
    from dustline.services.access import SYSTEM
    from dustline.services.imports import cleaning_logs

    choices = _choices(date_order=date_order)
    with open_park(slug) as (db, park):
        _tell(
            cleaning_logs.import_cleanings(db, park, _read(file), _name(file), choices, by=SYSTEM)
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
    timezone: Annotated[str, _option("ZONE", "Of the file's times. Default: UTC.")] = "UTC",
    plot: Plot = None,
    assigns: Assigns = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Print what `import series` would store, with times in UTC. Needs no database."""
    from dustline.readers.series import read_series

    choices = _choices(
        maps, assigns, plot=plot, date_order=date_order, decimal=decimal, sheet=sheet
    )
    table = read_series(_read(file), choices.for_reader(timezone))
    table.require_answers()
    say(f"{table.format}, {table.rows:,} rows, time zone {table.timezone}.")
    for column in table.columns:
        if column.use != "ignore":
            say(f"  {column.name} = {column.use}{f' ({column.unit})' if column.unit else ''}")
    for note in [*table.warnings, *table.left_out]:
        say(f"Warning: {note}")
    table.to_frame().to_csv(sys.stdout, index=False, lineterminator="\n", float_format="%.12g")
