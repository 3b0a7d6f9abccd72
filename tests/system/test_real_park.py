"""Real outlines of Bhadla and Jaipur's measured 2025, through the README's commands."""

import re
from collections import Counter

import pytest

from tests.support.needs import ROOT, shared_file


def test_real_files_give_a_map_and_a_plan_that_a_manager_approves(db, dustline, client, tmp_path):
    readme = (ROOT / "README.md").read_text()
    (tmp_path / "park.toml").write_text(re.search(r"```toml\n(.*?)```", readme, re.S)[1])
    outlines, weather = map(shared_file, ["plots/bhadla.geojson", "weather/cpcb_jaipur_2025.csv"])
    for command in (
        ["park", "add", tmp_path / "park.toml"],
        ["import", "plots", "thar", outlines, "--name-field", "plot_id"],
        ["import", "series", "thar", weather],
        ["run", "thar", "--as-of", "2025-12-31"],
    ):
        done = dustline(*command)
        assert (done.code, done.out) == (0, ""), done.err

    plots = dustline("export", "plots", "thar").rows
    assert len(plots) == 16
    assert sum(float(plot["area_ha"]) for plot in plots) == pytest.approx(2922, rel=0.01)

    rows = dustline("export", "soiling", "thar").rows
    ratio = {row["date"]: float(row["physics_ratio"]) for row in rows if row["plot"] == "933-1"}
    assert len(rows) == 16 * 365
    assert ratio["2025-07-31"] > 0.99
    assert ratio["2025-12-31"] == pytest.approx(0.43, abs=0.03)
    assert 1 - sum(ratio.values()) / 365 == pytest.approx(0.16, abs=0.015)
    # Nothing measures this park, so the paper's figure only has to lie within the band.
    last = next(row for row in rows if (row["plot"], row["date"]) == ("933-1", "2025-12-31"))
    assert float(last["p10"]) < 0.43 < float(last["soiling_ratio"]) < float(last["p90"])

    mw_by_day = Counter()
    for row in dustline("export", "plan", "thar").rows:
        mw_by_day[row["date"]] += float(row["mw"])
    assert min(mw_by_day) == "2026-01-01"
    assert max(mw_by_day.values()) == pytest.approx(50, abs=0.01)

    manager = client("manager")
    page = manager.get("/parks/thar").text
    assert page.count("<path d=") == 16
    assert "clear" in page
    assert "Not calibrated" in page
    assert manager.post("/api/v1/parks/thar/plans/1/approval", json={}).status_code == 200
