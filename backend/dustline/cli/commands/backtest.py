"""`backtest`."""

from typing import Annotated

import typer

from dustline.cli.app import app
from dustline.cli.terminal import ParkSlug, open_park, parse_date, print_csv, say


@app.command()
def backtest(
    slug: ParkSlug,
    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="Default: a year before the end.")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="Default: the newest day with data.")
    ] = None,
) -> None:
    """Replay the park's history under each cleaning policy, and print the modelled costs."""
    from rich.console import Console
    from rich.progress import Progress

    from dustline.services.access import SYSTEM
    from dustline.services.backtests import replaying, results

    period = parse_date(first, "--from"), parse_date(last, "--to")
    console = Console(stderr=True)
    with open_park(slug) as (db, park):
        with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
            bar = progress.add_task("Replaying", total=1)
            done = replaying.replay(
                db,
                park,
                *period,
                by=SYSTEM,
                report=lambda share: progress.update(bar, completed=share),
            )
        print_csv(results.COLUMNS, results.rows(done))
        say("\n".join([results.verdict(done), *done.notes]))
