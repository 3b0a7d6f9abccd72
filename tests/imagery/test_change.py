import numpy as np
import pandas as pd
import pytest

from dustline.imagery import change_from_clean

DATES = pd.date_range("2025-01-01", periods=8, freq="5D")


def views(dust=0.0, noise=0.0, plots=7):
    """Unlike plots under changing light; all are clean twice, then plot 0 gathers `dust`."""
    rng = np.random.default_rng(0)
    table = pd.MultiIndex.from_product([range(plots), DATES], names=["plot_id", "date"]).to_frame(
        index=False
    )
    light = table["date"].map(dict(zip(DATES, rng.uniform(0.7, 1.3, 8), strict=True)))
    dusty = (table["plot_id"] == 0) & (table["date"] > DATES[3])
    own = 0.1 + 0.02 * table["plot_id"]
    return table.assign(
        brightness=own * light * np.exp(dust * dusty + rng.normal(0, noise, len(table))),
        clean=table["date"] <= DATES[1],
        valid_fraction=1.0,
        sensor="sentinel-2",
        level="surface",
    )


def changes(table):
    return change_from_clean(table, "brightness").set_index(["plot_id", "date"])


@pytest.mark.parametrize("dust", [0.08, -0.08])
def test_light_and_build_cancel_and_dust_of_either_sign_remains(dust):
    found = changes(views(dust))["change"]
    assert list(found[0]) == pytest.approx([0] * 4 + [dust] * 4, abs=1e-9)
    assert found.drop(0).abs().max() < 1e-9


def test_cloud_over_the_darker_plots_does_not_move_the_others():
    table = views()
    table.loc[table["date"].isin(DATES[[0, 6]]) & (table["plot_id"] < 3), "valid_fraction"] = 0.2
    found = changes(table)
    assert (0, DATES[6]) not in found.index
    assert found["change"].abs().max() < 1e-6


def test_a_plot_never_seen_clean_has_no_change():
    table = views()
    table.loc[table["plot_id"] == 2, "clean"] = False
    assert 2 not in changes(table).index.get_level_values("plot_id")
    assert changes(table.assign(clean=False)).empty
    assert changes(views(plots=2)).empty


def test_sigma_matches_the_scatter():
    found = changes(views(noise=0.01, plots=200))
    assert found["sigma"].iloc[0] == pytest.approx(0.01 * 1.5**0.5, rel=0.2)


@pytest.mark.parametrize("other", [{"sensor": "landsat-8"}, {"level": "toa"}])
def test_sensors_and_levels_are_never_mixed(other):
    with pytest.raises(ValueError, match="one sensor and one level"):
        changes(pd.concat([views(), views().assign(**other)]))
