from datetime import date, datetime, timedelta

import numpy as np
import pytest

from dustline.demo.build import BHADLA, DESERT, build_demo, queue_backtest
from dustline.demo.california import replayed_year
from dustline.demo.true_park import bhadla_truth
from dustline.errors import ConflictError
from dustline.park_config import ParkConfig
from dustline.services import cleanings, parks, plots
from dustline.services.access import SYSTEM
from dustline.services.freshness import ages
from dustline.services.jobs import queue
from dustline.services.jobs.kinds import BACKTEST
from dustline.services.worker import runner
from dustline.store import base, estimates
from tests.support.parks import PARK, add_park

pytestmark = pytest.mark.sqlite_only


def errors(db, park, truth):
    estimate, known = estimates.current(db, park), plots.of_park(db, park)
    ratio = estimates.read(db, estimate, plot_ids=[plot.id for plot in known])["soiling_ratio"]
    return ratio - [truth.plots[plot.name].daily["soiling_ratio"] for plot in known]


def test_the_demo_is_built_once_labelled_close_to_its_truth_and_catches_up(
    db, demo, client, monkeypatch
):
    # The `demo` fixture has built both parks. The smaller is built again, after an interruption.
    parks.remove(db, parks.find(db, DESERT), by=SYSTEM)
    interrupted = ParkConfig.model_validate(PARK | {"slug": DESERT})
    parks.create(db, interrupted, by=SYSTEM, simulated="Half built.")
    build_demo(db, print)

    park = parks.find(db, BHADLA)
    estimate = estimates.current(db, park)
    assert np.sqrt(np.mean(errors(db, park, bhadla_truth(estimate.as_of)) ** 2)) < 0.02

    viewer = client("viewer")
    assert "This park is simulated" in viewer.get(f"/parks/{BHADLA}/energy").text
    assert "pvlib ships" in viewer.get(f"/parks/{DESERT}/report").text

    said = []
    build_demo(db, said.append)
    assert (said, estimates.current(db, park).id) == ([], estimate.id)

    class TwelveDaysOn(datetime):
        now = staticmethod(lambda zone: datetime.now(zone) + timedelta(days=12))

    monkeypatch.setattr(base, "datetime", TwelveDaysOn)
    washed, day = plots.named(db, park, ["C9"])["C9"], estimate.as_of + timedelta(days=9)
    cleanings.record(db, park, [cleanings.NewCleaning(washed.id, day)], by=SYSTEM)
    assert "Weather: nothing for 12 days" in client("viewer").get("/").text
    build_demo(db, print)
    for each in parks.visible(db, by=SYSTEM):
        found = ages.of_park(db, each)
        assert (found.stoppages, found.data_through(each.today())) == ([], each.today())
    truth = bhadla_truth(park.today(), estimate.as_of, [("C9", day)])
    assert np.sqrt(np.mean(errors(db, park, truth)[:, -12:] ** 2)) < 0.02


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
