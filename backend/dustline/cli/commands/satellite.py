"""`import scene`, `export indices` and `satellite`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from dustline.cli.app import exports, group, imports
from dustline.cli.terminal import ParkSlug, open_park, parse_date, print_csv, say
from dustline.errors import InputError, SourceError

satellite = group("satellite", "Pull scenes from Earth Engine or a STAC catalogue.")


class ArchiveName(StrEnum):
    EARTH_ENGINE = "earth-engine"
    STAC = "stac"


@imports.command("scene")
def import_scene(
    slug: ParkSlug,
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A GeoTIFF, folder, zip or tar.")],
    sensor: Annotated[
        str | None, typer.Option(help="sentinel-2, landsat-8, landsat-9, planetscope or drone.")
    ] = None,
    date: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="The park's local day.")
    ] = None,
    bands: Annotated[
        str | None, typer.Option(help="Band numbers: green=3,red=4,nir=8,swir1=11,swir2=12.")
    ] = None,
    level: Annotated[str | None, typer.Option(help="toa (top of atmosphere) or surface.")] = None,
    offset: Annotated[
        int | None, typer.Option(help="Added to Sentinel-2 counts: -1000 or 0.")
    ] = None,
    monthly: Annotated[
        bool, typer.Option("--monthly", help="The file is the median of the date's month.")
    ] = False,
) -> None:
    """Store the park's part of a scene. The options supply what the file does not say."""
    from dustline.services.access import SYSTEM
    from dustline.services.satellite import files

    stated = files.Stated(sensor, parse_date(date, "--date"), bands, level, offset, monthly)
    with open_park(slug) as (db, park):
        imported = files.import_scene(db, park, path, stated, by=SYSTEM)
        say("\n".join([imported.summary, *(f"Note: {note}" for note in imported.warnings)]))


@exports.command("indices")
def export_indices(slug: ParkSlug) -> None:
    """A row per plot and scene: sand indices, temperature and change from the clean baseline."""
    from dustline.services.satellite import scenes, views
    from dustline.services.satellite.survey import Survey

    with open_park(slug) as (db, park):
        scenes.measure_again(db, Survey(db, park))
        table = views.exported(views.table(db, park))
        print_csv(views.EXPORTED, table.itertuples(index=False))


@satellite.command()
def pull(slug: ParkSlug) -> None:
    """Pull the months that the park lacks, here and now. If interrupted, it resumes."""
    from datetime import timedelta

    from dustline.services.satellite import pulling

    with open_park(slug) as (db, park):
        pulling.pull(db, park, lambda _, message: say(message), again_after=timedelta(0))


@satellite.command()
def key(
    file: Annotated[Path, typer.Argument(metavar="FILE.json")],
    project: Annotated[str, typer.Option(help="A Cloud project other than the key's own.")] = "",
) -> None:
    """Save the key of a service account for Earth Engine."""
    from dustline.services import installation
    from dustline.services.access import SYSTEM
    from dustline.services.satellite import archives

    if not file.is_file():
        raise InputError(f"There is no file {file}.")
    with installation.open_database() as db:
        archives.save_key(db, file.read_bytes(), project, by=SYSTEM)
    say("Saved the key. `dustline satellite check` tries it.")


@satellite.command()
def check(
    source: Annotated[ArchiveName | None, typer.Option(help="Check only this service.")] = None,
) -> None:
    """Contact the live services, pull one known month from each, and store nothing."""
    from dustline.services import installation
    from dustline.services.access import SYSTEM
    from dustline.services.satellite import archives

    failed = []
    with installation.open_database() as db:
        for service in [source] if source else list(ArchiveName):
            if (
                not source
                and service == ArchiveName.EARTH_ENGINE
                and not archives.saved_account(db)
            ):
                print(f"skipped  {service}: no key is saved")
                continue
            try:
                for finding in archives.check(db, service, by=SYSTEM):
                    print(f"ok       {service}: {finding}")
            except SourceError as error:
                print(f"FAILED   {service}: {error}")
                failed.append(archives.SOURCE_NAMES[service])
    if failed:
        raise SourceError(f"The check of {' and '.join(failed)} failed.")
