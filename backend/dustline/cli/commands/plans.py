"""`export plan` and `export tasks`."""

from typing import Annotated

import typer

from dustline.cli.app import exports
from dustline.cli.terminal import ParkSlug, open_park, print_csv


@exports.command("plan")
def export_plan(
    slug: ParkSlug,
    version: Annotated[
        int | None, typer.Option(min=1, max=2**31 - 1, help="Default: the newest.")
    ] = None,
) -> None:
    """The newest plan, a row per plot and working day."""
    from dustline.services.plans import orders

    with open_park(slug) as (db, park):
        plan = orders.plan_to_export(db, park, version)
        table = orders.plan_table(db, park, plan, ahead_only=version is None)
        print_csv(table.columns, table.rows)


@exports.command("tasks")
def export_tasks(
    slug: ParkSlug,
    calendar: Annotated[bool, typer.Option("--ical", help="As iCalendar instead.")] = False,
) -> None:
    """The work orders: a row per approved, open task and working day."""
    from dustline.services.plans import orders

    with open_park(slug) as (db, park):
        if calendar:
            typer.echo(orders.calendar(db, park), nl=False)
        else:
            table = orders.order_table(db, park)
            print_csv(table.columns, table.rows)
