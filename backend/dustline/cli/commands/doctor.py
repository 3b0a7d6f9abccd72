"""`doctor`."""

from typing import Annotated

import typer

from dustline import formats
from dustline.cli.app import app
from dustline.errors import DustlineError


@app.command()
def doctor(
    send_tests: Annotated[
        bool, typer.Option("--send-tests", help="Also send a test message to each alert address.")
    ] = False,
) -> None:
    """Try the database, the workers, and every service, feed and alert address that is on."""
    from dustline.services.doctor import diagnose

    failed = 0
    for found in diagnose(send_tests=send_tests):
        print(f"{found.verdict:<8} {found.subject}: {found.message}", flush=True)
        failed += found.verdict == "FAILED"
    if failed:
        raise DustlineError(f"{formats.count(failed, 'check')} failed.")
