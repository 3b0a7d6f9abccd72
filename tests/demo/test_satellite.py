import datetime as dt

import pandas as pd
import pytest

from dustline.demo.satellite import NOTE, add_to_demo
from dustline.demo.true_park import bhadla_truth
from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from dustline.services.satellite import scenes, views
from tests.support.parks import add_park


@pytest.mark.sqlite_only
def test_demo_scenes_are_labelled_and_hold_the_true_dust_under_the_seasons(db):
    truth = bhadla_truth(dt.date(2025, 6, 30))
    park = add_park(db, plot_count=0)
    plots.save(
        db, park, [plots.NewPlot(p.name, p.outline) for p in truth.drawn.values()], by=SYSTEM
    )
    washes = [
        cleanings.NewCleaning(plot.id, day)
        for plot in plots.of_park(db, park)
        for day in truth.plots[plot.name].story.washes
    ]
    cleanings.record(db, park, washes, by=SYSTEM)
    add_to_demo(db, park, truth)

    assert all(row.source == "demo" and NOTE in row.notes for row in scenes.of_park(db, park))
    table = views.of_kind(views.table(db, park), scenes.SceneKind("sentinel-2", "surface", False))
    by_month = table.groupby(table["date"].dt.month)["brightness"].mean()
    assert by_month[5] > 1.05 * by_month[12]
    loss = pd.DataFrame({name: 1 - p.daily["soiling_ratio"] for name, p in truth.plots.items()})
    relative = loss.sub(loss.median(axis=1), axis=0).stack()
    true = relative.loc[list(zip(table["date"], table["plot"], strict=True))].to_numpy()
    assert 0.2 < table["brightness_change"].corr(pd.Series(true, table.index)) < 0.9
