import numpy as np
import pytest

from dustline.demo import loggers
from dustline.demo.true_park import bhadla_truth
from dustline.demo.uploads import upload_plots
from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from dustline.services.loggers import devices, health
from dustline.services.loggers.evidence import evidence


@pytest.mark.sqlite_only
def test_the_demos_devices_follow_the_true_dust_and_are_marked_as_simulated(db, park):
    park.simulated = "A test."
    truth = bhadla_truth(park.today())
    upload_plots(db, park, list(truth.drawn.values()))
    names = {plot.id: plot.name for plot in plots.of_park(db, park)}
    washes = [
        cleanings.NewCleaning(plot_id, day)
        for plot_id, name in names.items()
        for day in truth.plots[name].story.washes
    ]
    cleanings.record(db, park, washes, by=SYSTEM)
    loggers.add_to_demo(db, park, truth)

    found = evidence(db, park, park.today())
    true = np.array(
        [
            truth.plots[names[row.plot_id]].daily["soiling_ratio"][row.date]
            for row in found.itertuples()
        ]
    )
    levels = (found["source"] == "classifier").to_numpy()
    assert np.sqrt(((found["value"] - true)[~levels] ** 2).mean()) < 0.03
    assert (found["value"][levels & (true > 0.98)] == 0).mean() > 0.9
    added = devices.of_park(db, park)
    assert all(device.simulated for device in added)
    assert [device.name for device in added if health.status(device).is_fault] == ["B4 logger"]
