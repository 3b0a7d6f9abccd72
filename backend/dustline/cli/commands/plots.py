"""`plot rename`, `plot split` and `plot retire`."""

from typing import Annotated

import typer

from dustline.cli.app import group
from dustline.cli.terminal import ParkSlug, open_park, parse_date, say

plot_commands = group("plot", "Rename, split and retire plots.")

PlotName = Annotated[str, typer.Argument(metavar="PLOT")]


@plot_commands.command("rename")
def rename_plot(
    slug: ParkSlug, plot: PlotName, name: Annotated[str, typer.Argument(metavar="NEW_NAME")]
) -> None:
    """The plot keeps its history and its tasks."""
    from dustline.services import plots
    from dustline.services.access import SYSTEM

    with open_park(slug) as (db, park):
        renamed = plots.rename(db, park, plots.named(db, park, [plot])[plot].id, name, by=SYSTEM)
        say(f"{plot} is now {renamed.name}. Use that name in files and in the park file.")


@plot_commands.command("split")
def split_plot(
    slug: ParkSlug, plot: PlotName, count: Annotated[int, typer.Argument(metavar="BLOCKS", max=200)]
) -> None:
    """Replace a plot by blocks of equal area, which take over its tasks."""
    from dustline.services import plots
    from dustline.services.access import SYSTEM
    from dustline.services.imports import blocks
    from dustline.services.plans.adapting import reconcile

    with open_park(slug) as (db, park):
        names = blocks.split(db, park, plots.named(db, park, [plot])[plot], count, by=SYSTEM)
        reconcile(db, park)
        say(f"{plot} is now {names[0]} to {names[-1]}.")


@plot_commands.command("retire")
def retire_plot(
    slug: ParkSlug,
    plot: PlotName,
    last_day: Annotated[
        str | None, typer.Option(metavar="DATE", help="Its last day in the books. Default: today.")
    ] = None,
    never_produced: Annotated[
        bool, typer.Option("--never-produced", help="Take it out of past months too.")
    ] = False,
) -> None:
    """Take a plot out of maps and plans, and cancel its tasks."""
    from dustline.services import plots
    from dustline.services.access import SYSTEM
    from dustline.services.plans.adapting import reconcile

    day = parse_date(last_day, "--last-day")
    with open_park(slug) as (db, park):
        chosen = [plots.named(db, park, [plot])[plot].id]
        plots.retire(db, park, chosen, by=SYSTEM, last_day=day, never_produced=never_produced)
        reconcile(db, park)
        say(f"Retired {plot}.")
