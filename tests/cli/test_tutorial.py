"""The commands of docs/tutorial.md, read from that page and run in its order."""

import re
import shlex

import pytest

from tests.support.needs import ROOT


@pytest.mark.sqlite_only
def test_the_tutorial_leads_to_a_measured_estimate_and_a_plan(db, dustline, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    runs = []
    for line in "".join(blocks).splitlines():
        program, *arguments = shlex.split(line.partition(" > ")[0])
        if program == "cd":
            monkeypatch.chdir(*arguments)
        elif program == "dustline" and arguments != ["serve"]:
            printed = dustline(*arguments)
            assert printed.code == 0, f"{line}: {printed.err}"
            runs += [printed.err] if arguments[0] == "run" else []

    assert ["Not calibrated" in said for said in runs] == [True, False]
    assert len(dustline("export", "plots", "sample").rows) == 36
    assert dustline("export", "plan", "sample").rows


def test_sample_files_overwrite_nothing(dustline, tmp_path):
    (tmp_path / "weather.csv").write_text("mine")
    refused = dustline("sample-files", tmp_path)
    assert (refused.code, "already holds weather.csv" in refused.err) == (1, True)
    assert (tmp_path / "weather.csv").read_text() == "mine"
    assert not (tmp_path / "park.toml").exists()
