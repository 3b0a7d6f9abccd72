import pandas as pd
import pytest

from benchmarks.real_plants import add_park
from dustline.services.production import findings
from tests.support.needs import shared_file


@pytest.mark.sqlite_only
def test_from_the_real_file_r10_recovers_and_r15s_shade_buys_no_wash(db, dustline):
    park = add_park(db)
    assert (
        dustline("import", "series", "pvops", shared_file("production/pvops_two_plants.csv")).code
        == 0
    )
    assert dustline("run", "pvops", "--as-of", "2018-12-31").code == 0

    table = pd.DataFrame(dustline("export", "soiling", "pvops").rows)
    ratio = table.pivot(index="date", columns="plot", values="soiling_ratio").astype(float)
    assert ratio.loc["2018-12-10", "R10"] > ratio.loc["2018-11-15", "R10"] + 0.02
    assert ratio["R15"].min() > 0.93
    # Nothing records whether rain or a crew caused the recoveries.
    assert [one.kind for one in findings.of_park(db, park) if one.kind != "cleaning"] == ["shading"]
    assert "R15" not in {row["plot"] for row in dustline("export", "plan", "pvops").rows}
