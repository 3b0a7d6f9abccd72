"""What a test needs beyond Python. Without it the test skips and says why; in CI it fails."""

import os
import re
import shutil
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def lacking(what):
    if os.environ.get("CI"):
        pytest.fail(f"CI must provide {what}")
    pytest.skip(f"needs {what}")


def pytest_terminal_summary(terminalreporter):
    """One line for each thing that is lacking, however many tests skipped for it."""
    reasons = Counter(
        re.sub(r"the real file .* \(set", "real files (set", report.longrepr[2])
        for report in terminalreporter.stats.get("skipped", ())
    )
    for reason, count in reasons.most_common():
        terminalreporter.line(f"{count} skipped: {reason.removeprefix('Skipped: ')}", yellow=True)


def shared_file(relative):
    """A real file from the data folder, which is not ours to distribute."""
    folder = Path(os.environ.get("DUSTLINE_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / relative).exists():
        lacking(f"the real file {relative} (set DUSTLINE_TEST_DATA to its folder)")
    return folder / relative


def program(name, *other_places):
    """The path of an installed program."""
    path = os.pathsep.join([*map(str, other_places), os.environ.get("PATH", "")])
    return shutil.which(name, path=path) or lacking(f"the program {name}")
