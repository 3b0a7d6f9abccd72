from datetime import date, timedelta

import numpy as np
import pytest
from sqlalchemy import func, select

from dustline.errors import ConflictError
from dustline.store import estimates
from dustline.store.tiles import FieldTile
from tests.support.estimates import save_estimate
from tests.support.parks import add_park

FIRST = date(2025, 1, 10)


def save(db, park, first_day=FIRST, **fields):
    plot_ids = range(len(next(iter(fields.values()))))
    estimate = estimates.save(db, park, first_day=first_day, plot_ids=plot_ids, fields=fields)
    db.commit()
    return estimate


def tile_ids(db):
    return set(db.scalars(select(FieldTile.id)))


def assert_reads_back(db, estimate, fields):
    read = estimates.read(db, estimate)
    assert {name: values.tobytes() for name, values in read.items()} == {
        name: values.tobytes() for name, values in fields.items()
    }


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


@pytest.mark.sqlite_only
def test_a_reader_two_runs_behind_is_refused_and_never_given_a_mixture(db, park):
    stale, *_ = (save(db, park, p10=np.full((3, 2), ratio)) for ratio in (0.25, 0.5, 0.75))
    with pytest.raises(ConflictError, match="replaced"):
        estimates.read(db, stale)


@pytest.mark.sqlite_only
def test_only_the_fields_asked_for_are_read_and_one_never_stored_is_not_known(db, park):
    estimate = save(db, park, p10=np.full((1, 1), 0.25), p90=np.full((1, 1), 0.5))
    read = estimates.read(db, estimate, fields=["rate_percent_per_day", "p90"])
    np.testing.assert_equal(read, {"rate_percent_per_day": [[np.nan]], "p90": [[0.5]]})


def test_a_run_writes_only_the_tiles_of_the_field_that_changed(db, park):
    # 70 plots are three strips of tiles.
    ratio, clean = np.random.default_rng(1).uniform(0.5, 1, (2, 70, 200))
    save(db, park, soiling_ratio=ratio, clean_kwh=clean)
    before = tile_ids(db)
    save(db, park, soiling_ratio=ratio, clean_kwh=clean)
    assert tile_ids(db) == before

    ratio[:, -1] = 0.4
    save(db, park, soiling_ratio=ratio, clean_kwh=clean)
    assert len(tile_ids(db) - before) == 3

    # The first day moves on once a record is longer than a run looks back.
    before = tile_ids(db)
    save(db, park, FIRST + timedelta(days=1), soiling_ratio=ratio[:, 1:], clean_kwh=clean[:, 1:])
    assert len(tile_ids(db) - before) == 2 * 3


def test_the_last_two_estimates_read_back_exactly_whatever_was_stored_before(db, park):
    chance = np.random.default_rng(2)
    whole = chance.normal(size=(3, 70, 150)).astype(np.float32)
    whole[0, :40], whole[1, 5, :4] = np.nan, [0.0, -0.0, np.inf, 1e-42]
    other = save(db, add_park(db, slug="gobi"), a=whole[0])
    kept, saved = {"a": whole[0].copy()}, []
    for _ in range(12):
        whole[tuple(chance.integers(whole.shape))] += 1
        plots, start, stop = chance.choice([1, 64, 70]), *chance.choice([[0, 150], [40, 41]])
        names = chance.permutation(3)[: chance.integers(1, 4)]
        fields = {"abc"[n]: whole[n, :plots, start:stop].copy() for n in names}
        saved.append((save(db, park, FIRST + timedelta(days=int(start)), **fields), fields))
        for estimate, fields in [*saved[-2:], (other, kept)]:
            assert_reads_back(db, estimate, fields)

    for _ in range(2):
        save(db, park, a=np.ones((1, 1)))
    assert db.scalar(select(func.count()).where(FieldTile.park_id == park.id)) == 1


def test_rounding_keeps_five_decimals_of_a_ratio_and_leaves_measurements_alone():
    ratios = np.append(np.arange(100_001) / 100_000, np.nan)
    fields = {"soiling_ratio": ratios, "lost_money": 1e6 * ratios, "source_station": ratios}
    rounded = estimates.rounded(fields)
    np.testing.assert_array_equal(rounded["soiling_ratio"].astype(float).round(5), ratios)
    np.testing.assert_allclose(rounded["lost_money"], 1e6 * ratios, rtol=8e-6)
    np.testing.assert_array_equal(rounded["source_station"], ratios.astype(np.float32))
    assert not (rounded["lost_money"].view(np.uint32) % 128).any()
