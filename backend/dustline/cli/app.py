"""The command and its groups."""

from typing import Annotated

import typer

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def group(name: str, about: str) -> typer.Typer:
    commands = typer.Typer(no_args_is_help=True, help=about)
    app.add_typer(commands, name=name)
    return commands


imports = group("import", "Bring plots, series, cleanings and scenes into a park.")
exports = group("export", "Print a park's data as CSV.")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("dustline"))
        raise typer.Exit


@app.callback()
def dustline(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """How dirty each plot of a solar park is, what that costs, and when to clean it."""
