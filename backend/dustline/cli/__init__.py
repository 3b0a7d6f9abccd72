"""The `dustline` command."""

import os
import sys

from dustline.cli.app import app
from dustline.cli.terminal import say
from dustline.discovery import modules_of
from dustline.errors import DustlineError


def main(arguments: list[str] | None = None) -> None:
    # Our matrices are small: more threads would only spin, on cores that other workers need.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    list(modules_of("dustline.cli.commands"))
    try:
        app(arguments, prog_name="dustline")
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough; Python would complain at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if (message := _refusal(error)) is None:
            raise
        say(f"Error: {message}")
        sys.exit(1)


def _refusal(error: Exception) -> str | None:
    """The message for a failure that the user can mend. None for a fault of ours."""
    if isinstance(error, DustlineError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error}."
    from sqlalchemy.exc import DatabaseError

    from dustline.store import database

    return database.explain(error) if isinstance(error, DatabaseError) else None
