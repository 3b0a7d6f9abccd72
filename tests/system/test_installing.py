import io
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from dustline.services import installation
from tests.support.needs import ROOT, program


@pytest.mark.parametrize(
    ("machine", "words"),
    [
        (((3, 11), "Linux", "x86_64", "2.36"), None),
        (((3, 14), "Linux", "aarch64", "2.28"), None),
        (((3, 14), "Darwin", "arm64", "14.0"), None),
        (((3, 10), "Linux", "x86_64", "2.36"), "Python 3.10"),
        (((3, 15), "Linux", "x86_64", "2.36"), "Python 3.15"),
        (((3, 12), "Darwin", "arm64", "13.6.1"), "macOS 13"),
        (((3, 12), "Darwin", "x86_64", "15.1"), "Intel"),
        (((3, 12), "Linux", "x86_64", "2.17"), "glibc 2.17"),
        (((3, 12), "Linux", "x86_64", ""), "no glibc"),
        (((3, 12), "Linux", "armv7l", "2.36"), "armv7l"),
    ],
)
def test_a_machine_without_wheels_is_named(machine, words):
    found = runpy.run_path(ROOT / "scripts" / "check_platform.py")["problem"](*machine)
    assert words in found if words else found is None


def test_make_stops_on_such_a_machine_before_it_builds_anything(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    (tmp_path / "newer.py").write_text(
        "import runpy, sys; sys.version_info = (3, 15); "
        "runpy.run_path(sys.argv[1], run_name='__main__')"
    )
    command = [program("make"), "install", f"PYTHON={sys.executable} newer.py", "ANY_PLATFORM="]
    made = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert made.returncode and "Python 3.15" in made.stderr and "3.11 to 3.14" in made.stderr
    assert not (tmp_path / ".venv").exists()


@pytest.mark.sqlite_only
def test_a_backup_is_restored_from_standard_input(
    db, park, dustline, configure, tmp_path, monkeypatch
):
    assert dustline("backup", tmp_path / "dustline.zip").code == 0
    installation.disconnect()
    configure(database_url=f"sqlite:///{tmp_path / 'empty.db'}")
    piped = io.BytesIO((tmp_path / "dustline.zip").read_bytes())
    piped.seek = None  # As a pipe, which a zip cannot be read from.
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(piped))
    assert dustline("restore", "-").code == 0
    assert [row["slug"] for row in dustline("park", "list").rows] == ["thar"]


def test_a_backup_that_belongs_to_another_user_is_explained(dustline, monkeypatch):
    def refuse(path, *_):
        raise PermissionError(13, "Permission denied", str(path))

    monkeypatch.setattr(Path, "open", refuse)
    assert "dustline restore - < theirs.zip" in dustline("restore", "theirs.zip").err
