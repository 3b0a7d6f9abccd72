"""`park`, `run` and `export plots`."""

from pathlib import Path
from typing import Annotated

import typer

from dustline.cli.app import app, exports, group
from dustline.cli.terminal import ParkSlug, open_park, parse_date, print_csv, say

park_commands = group("park", "Create, list and remove parks.")


@park_commands.command("add")
def add_park(file: Annotated[Path, typer.Argument(metavar="FILE.toml")]) -> None:
    """Create a park, or update the one with the same slug."""
    from dustline.readers.park_file import read_park_file
    from dustline.services import installation, parks
    from dustline.services.access import SYSTEM

    config = read_park_file(file.read_bytes(), file.name)
    with installation.open_database() as db:
        before = known.config if (known := parks.find(db, config.slug)) else config
        park = parks.save(db, config, by=SYSTEM)
        say(f"Saved {park.name} as {park.slug}.")
        for note in parks.changes_to_the_past(before, config):
            say(f"Note: {note}")


@park_commands.command("list")
def list_parks() -> None:
    """Print the parks as CSV."""
    from dustline.services import installation, parks
    from dustline.services.access import SYSTEM

    with installation.open_database() as db:
        found = parks.visible(db, by=SYSTEM)
        rows = ((p.slug, p.name, p.timezone, p.currency, bool(p.simulated)) for p in found)
        print_csv(["slug", "name", "timezone", "currency", "simulated"], rows)


@park_commands.command("remove")
def remove_park(
    slug: ParkSlug, yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False
) -> None:
    """Delete a park with all of its data."""
    from dustline.services import parks
    from dustline.services.access import SYSTEM

    with open_park(slug) as (db, park):
        if not yes:
            typer.confirm(f"Delete {park.name} with all of its data?", abort=True, err=True)
        parks.remove(db, park, by=SYSTEM)
        say(f"Deleted {slug}.")


@app.command()
def run(
    slug: ParkSlug,
    as_of: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Use data through this day. Default: today."),
    ] = None,
) -> None:
    """Calibrate, estimate, forecast and propose a plan."""
    from dustline.services.access import SYSTEM
    from dustline.services.freshness import ages
    from dustline.services.worker import inline
    from dustline.store import estimates

    day = parse_date(as_of, "--as-of")
    with open_park(slug) as (db, park):
        say(summary := inline.run_here(db, park, day, by=SYSTEM))
        estimate = estimates.current(db, park)
        for note in estimate.notes if estimate else []:
            if note not in summary:
                say(f"Note: {note}")
        for stoppage in [] if day else ages.of_park(db, park).stoppages:
            say(f"Warning: {stoppage.title}. {stoppage.detail}")


@exports.command("plots")
def export_plots(slug: ParkSlug) -> None:
    """A row per plot: its size and how it is mounted."""
    from dustline.services import plots

    with open_park(slug) as (db, park):
        specs = ((plot, plot.spec(park.config)) for plot in plots.of_park(db, park))
        details = ["dc_kw_estimated", "ac_kw", "tilt", "azimuth", "mount"]
        later = ["dc_losses", "bifacial_gain", "commissioned"]
        print_csv(
            ["plot", "area_ha", "dc_kw", *details, "latitude", "longitude", *later],
            (
                [plot.name, round(plot.area_ha, 4), round(spec.dc_kw, 3)]
                + [getattr(spec, detail) for detail in details]
                + [round(plot.latitude, 6), round(plot.longitude, 6)]
                + [spec.dc_losses, spec.bifacial_gain, spec.first_day]
                for plot, spec in specs
            ),
        )
