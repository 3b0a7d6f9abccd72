"""`sensor-wipe`: the log of days on which an irradiance sensor was wiped."""

from typing import Annotated

import typer

from dustline import formats
from dustline.cli.app import group
from dustline.cli.terminal import ParkSlug, open_park, parse_date, print_csv, say

wipe_commands = group("sensor-wipe", "Log the days on which an irradiance sensor was wiped.")


@wipe_commands.command("add")
def add_wipes(
    slug: ParkSlug,
    dates: Annotated[list[str], typer.Argument(metavar="DATE...", help="The park's local days.")],
    plot: Annotated[
        str | None, typer.Option(metavar="NAME", help="This plot's sensor. Default: the park's.")
    ] = None,
) -> None:
    """Log that a sensor was wiped on each of these days."""
    from dustline.services import plots, sensor_wipes
    from dustline.services.access import SYSTEM

    days = [day for text in dates if (day := parse_date(text, "DATE"))]
    with open_park(slug) as (db, park):
        plot_id = None if plot is None else plots.named(db, park, [plot])[plot].id
        wipes = [sensor_wipes.NewWipe(plot_id, day) for day in days]
        added = sensor_wipes.record(db, park, wipes, by=SYSTEM)
    repeats = f" {len(days) - added} had been logged before." if added < len(days) else ""
    say(f"Logged {formats.count(added, 'wipe')}.{repeats}")


@wipe_commands.command("list")
def list_wipes(slug: ParkSlug) -> None:
    """Print the wipes as CSV. The plot is empty for the park's own sensor."""
    from dustline.services import sensor_wipes

    with open_park(slug) as (db, park):
        print_csv(sensor_wipes.LoggedWipe._fields, sensor_wipes.of_park(db, park))


@wipe_commands.command("remove")
def remove_wipe(
    slug: ParkSlug,
    wipe_id: Annotated[
        int, typer.Argument(metavar="ID", min=1, max=2**31 - 1, help="From `sensor-wipe list`.")
    ],
) -> None:
    """Take a wipe out of the log."""
    from dustline.services import sensor_wipes
    from dustline.services.access import SYSTEM

    with open_park(slug) as (db, park):
        sensor_wipes.remove(db, park, wipe_id, by=SYSTEM)
    say("The wipe was removed from the log.")
