"""`sample-files`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from dustline.cli.app import app
from dustline.cli.terminal import say


@app.command("sample-files")
def sample_files(folder: Annotated[Path, typer.Argument(metavar="FOLDER")]) -> None:
    """Write the files of a simulated park, to try Dustline on."""
    from dustline.demo.climate import TIMEZONE
    from dustline.demo.sample_files import NAMES, write_sample_files

    write_sample_files(folder, datetime.now(ZoneInfo(TIMEZONE)).date())
    say(f"Wrote {', '.join(NAMES)} to {folder}. All of it is simulated.")
