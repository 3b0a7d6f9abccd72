"""`migrate`, `backup` and `restore`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from dustline.cli.app import app
from dustline.cli.terminal import say

File = Annotated[Path, typer.Argument(metavar="FILE.zip")]


@app.command()
def migrate() -> None:
    """Create the tables, or bring them to this release's format."""
    from dustline.services import installation

    say(f"The database has format {installation.migrate()}.")
    _warn_of_secrets()


@app.command()
def backup(file: File) -> None:
    """Write everything but the key of its secrets to one file. Dustline may keep running."""
    from dustline.services import installation

    rows = installation.back_up(file)
    say(f"Wrote {sum(rows.values()):,} rows of {len(rows)} tables to {file}.")


@app.command()
def restore(file: File) -> None:
    """Fill an empty database, SQLite or Postgres, from a backup; - is standard input."""
    from dustline.services import installation

    if str(file) == "-":
        rows = installation.restore_from_stream(sys.stdin.buffer)
    else:
        rows = installation.restore(file)
    say(f"Restored {sum(rows.values()):,} rows of {len(rows)} tables.")
    _warn_of_secrets()


def _warn_of_secrets() -> None:
    from dustline.services import installation

    for problem in installation.secret_problems():
        say(f"Warning: {problem}")
