"""`export soiling`."""

from typing import Annotated

import typer

from dustline import formats
from dustline.cli.app import exports
from dustline.cli.terminal import ParkSlug, open_park, parse_date, print_frame, say


@exports.command("soiling")
def export_soiling(
    slug: ParkSlug,
    plot: Annotated[str | None, typer.Option(metavar="NAME", help="Only this plot.")] = None,
    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first day.")
    ] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day.")] = None,
) -> None:
    """A row per plot and day: the soiling ratio, its band, rate and cost, and each source."""
    from dustline.services.estimates import reading

    start, end = parse_date(first, "--from"), parse_date(last, "--to")
    with open_park(slug) as (db, park):
        rows = reading.table(db, park, plot=plot, first=start, last=end)
        for note in reading.required(db, park).notes:
            say(f"Note: {note}")
    if days := rows.loc[~rows["has_data"], "date"].nunique():
        say(
            f"Note: There is no weather or measurement for {formats.count(days, 'day')}. Energy "
            "and money are empty there, and the soiling ratio is only the dust model's guess."
        )
    print_frame(rows)
