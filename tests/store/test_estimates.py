from datetime import timedelta

import numpy as np
from sqlalchemy import func, select

from dustline.store import estimates
from tests.support.estimates import save_estimate
from tests.support.parks import add_park


def test_any_window_across_tiles_reads_back_what_was_saved(db):
    park = add_park(db, plot_count=70)
    ratios = np.random.default_rng(0).uniform(0.5, 1, (70, 100)).astype(np.float32)
    estimate = save_estimate(db, park, ratios)
    ids, day = estimate.plot_ids, estimate.dates()

    np.testing.assert_array_equal(estimates.read(db, estimate)["soiling_ratio"], ratios)
    window = estimates.read(db, estimate, plot_ids=[ids[69], ids[3]], first=day[30], last=day[65])
    np.testing.assert_array_equal(window["soiling_ratio"], ratios[[69, 3], 30:66])


def test_a_plot_or_day_outside_the_estimate_is_not_known(db, park):
    estimate = save_estimate(db, park, np.full((3, 2), 0.5))
    before, after = estimate.first_day - timedelta(days=1), estimate.as_of + timedelta(days=1)
    read = estimates.read(
        db, estimate, plot_ids=[estimate.plot_ids[0], 999], first=before, last=after
    )
    np.testing.assert_array_equal(read["soiling_ratio"], [[np.nan, 0.5, 0.5, np.nan], [np.nan] * 4])


def test_a_page_can_finish_reading_an_estimate_that_a_run_has_just_replaced(db, park):
    save_estimate(db, park, np.full((3, 2), 0.25))
    being_read = save_estimate(db, park, np.full((3, 2), 0.5))
    newest = save_estimate(db, park, np.full((3, 2), 0.75))
    assert estimates.current(db, park) is newest
    assert (estimates.read(db, being_read)["soiling_ratio"] == 0.5).all()
    assert db.scalar(select(func.count(estimates.Estimate.id))) == 2
