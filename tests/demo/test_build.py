from datetime import date

import numpy as np
import pytest

from dustline.demo.build import BHADLA, DESERT, build_demo, queue_backtest
from dustline.demo.california import replayed_year
from dustline.demo.true_park import bhadla_truth
from dustline.errors import ConflictError
from dustline.park_config import ParkConfig
from dustline.services import parks, plots
from dustline.services.access import SYSTEM
from dustline.services.jobs import queue
from dustline.services.jobs.kinds import BACKTEST
from dustline.services.worker import runner
from dustline.store import estimates
from tests.support.parks import PARK, add_park

pytestmark = pytest.mark.sqlite_only


def test_the_demo_is_built_once_labelled_and_close_to_its_truth(db, client):
    interrupted = ParkConfig.model_validate(PARK | {"slug": DESERT})
    parks.create(db, interrupted, by=SYSTEM, simulated="Half built.")
    build_demo(db, print)

    park = parks.find(db, BHADLA)
    estimate = estimates.current(db, park)
    truth, known = bhadla_truth(estimate.as_of), plots.of_park(db, park)
    ratio = estimates.read(db, estimate, plot_ids=[plot.id for plot in known])["soiling_ratio"]
    error = ratio - [truth.plots[plot.name].daily["soiling_ratio"] for plot in known]
    assert np.sqrt(np.mean(error**2)) < 0.02

    viewer = client("viewer")
    assert "This park is simulated" in viewer.get(f"/parks/{BHADLA}/energy").text
    assert "pvlib ships" in viewer.get(f"/parks/{DESERT}/report").text

    said = []
    build_demo(db, said.append)
    assert (said, estimates.current(db, park).id) == ([], estimate.id)


def test_a_real_park_is_never_replaced_by_the_demo(db):
    add_park(db, slug=BHADLA)
    with pytest.raises(ConflictError, match="A real park"):
        build_demo(db, print)
    assert len(plots.of_park(db, parks.find(db, BHADLA))) == 3


def test_the_backtest_is_asked_for_at_the_first_start_only(db):
    park = add_park(db, slug=BHADLA)
    queue_backtest(db)
    (job,) = queue.recent(db, park, kind=BACKTEST)
    runner.work(job.id)
    queue_backtest(db)
    assert queue.recent(db, park, kind=BACKTEST) == [job]


def test_pvlibs_year_keeps_its_calendar_and_gains_our_units(db):
    year = replayed_year(date(2028, 6, 30), "America/Los_Angeles")
    assert len(year) == 365 * 24
    # The first row of pvlib's file, which is in g/m³.
    assert year.loc["2028-01-01 00:00"].tolist() == pytest.approx([387, 100, 0])
    assert year.loc["2028-02-29"].to_numpy().tolist() == year.loc["2028-02-28"].to_numpy().tolist()
