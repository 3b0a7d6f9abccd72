from datetime import date

import pandas as pd
import pytest
from sqlalchemy import delete

from dustline.services import plots, series
from dustline.services.access import SYSTEM
from dustline.services.production import analyses, findings, meters
from dustline.services.production.evidence import evidence
from dustline.store.production import Meter
from tests.support.parks import add_park
from tests.support.production import FAULT_BEGINS, LAST, log_washes, site, store, truth


def error(db, park, rows, name="A1"):
    """A plot's evidence less its truth, by day."""
    own = rows[rows["plot_id"] == plots.named(db, park, [name])[name].id]
    return (own.set_index("date")["value"] - truth()[name].daily["soiling_ratio"]).dropna()


def afresh(db, park, as_of):
    db.execute(delete(Meter))
    db.commit()
    return evidence(db, park, as_of)


def test_each_metered_plot_gives_its_soiling_ratio(db, metered_park):
    rows = evidence(db, metered_park, LAST)
    for name in truth():
        found = error(db, metered_park, rows, name)
        assert len(found) > 105
        assert abs(found.mean()) < 0.01
        assert found.std() < 0.016


def test_a_park_without_production_has_no_evidence(db, park):
    assert evidence(db, park, LAST).empty


@pytest.mark.sqlite_only
def test_kept_days_give_what_a_fresh_start_gives(db, metered_park):
    park, earlier = metered_park, date(2025, 3, 15)
    then = evidence(db, park, earlier)
    whole = evidence(db, park, LAST)
    pd.testing.assert_frame_equal(whole, afresh(db, park, LAST))
    # Nothing later leaks into an earlier day.
    pd.testing.assert_frame_equal(evidence(db, park, earlier), then)

    correction = store(
        db, park, {("A1", "ac_power"): 0 * truth()["A1"].hourly["ac_power"]["2025-02"]}
    )
    corrected = evidence(db, park, LAST)
    assert 2 not in error(db, park, corrected).index.month
    pd.testing.assert_frame_equal(corrected, afresh(db, park, LAST))

    series.undo(db, park, correction.id, by=SYSTEM)
    pd.testing.assert_frame_equal(evidence(db, park, LAST), whole)


@pytest.mark.sqlite_only
def test_only_what_changed_is_read_again(db, metered_park):
    evidence(db, metered_park, LAST)
    assert [meter.changed for meter in meters.up_to_date(db, metered_park, LAST)] == [False] * 3
    store(db, metered_park, {("A2", "ac_power"): truth()["A2"].hourly["ac_power"]["2025-04-30"]})
    changed = [meter.changed for meter in meters.up_to_date(db, metered_park, LAST)]
    assert changed == [False, True, False]


@pytest.mark.sqlite_only
@pytest.mark.parametrize("light", ["ghi", "modelled ghi", "another plot's sensor"])
def test_daily_energy_is_compared_with_whatever_light_there_is(db, park, light):
    energy = truth()["A1"].hourly["ac_power"].resample("D").sum(min_count=24)
    store(db, park, {("A1", "energy"): energy}, seconds=86_400)
    columns = {(None, "ghi"): site().weather["ghi"]}
    if light == "another plot's sensor":
        columns = {("A2", "poa_global"): truth()["A2"].hourly["poa_global"]}
    columns[None, "temp_air"] = site().weather["temp_air"]
    store(db, park, columns, modelled=light == "modelled ghi")
    log_washes(db, park)
    found = error(db, park, evidence(db, park, LAST))
    assert len(found) > 95
    assert found.rolling(15).mean().abs().max() < 0.03


@pytest.mark.sqlite_only
def test_the_meter_of_a_park_with_one_plot_is_that_plots(db):
    park = add_park(db, plot_count=1)
    recorded = truth()["A1"].hourly[["ac_power", "poa_global", "temp_module"]]
    store(db, park, {(None, name): column for name, column in recorded.items()})
    log_washes(db, park)
    assert abs(error(db, park, evidence(db, park, LAST)).mean()) < 0.01


def test_a_plot_with_too_little_data_says_so_and_costs_the_others_nothing(db, park):
    hours = truth()["A1"].hourly
    columns = {("A1", "ac_power"): hours["ac_power"], ("A2", "ac_power"): hours["ac_power"][:72]}
    store(db, park, columns)
    assert evidence(db, park, LAST).empty
    assert all(
        "no irradiance" in m.summary["insufficient"] for m in findings.meters(db, park).values()
    )

    store(db, park, {(None, "poa_global"): hours["poa_global"]})
    first, second, _ = plots.of_park(db, park)
    assert set(evidence(db, park, LAST)["plot_id"]) == {first.id}
    db.expire_all()
    assert "14 are needed" in findings.meter(db, second).summary["insufficient"]


@pytest.mark.sqlite_only
def test_a_large_park_carries_its_analyses_on_and_still_notices_a_fault(
    db, metered_park, monkeypatch
):
    monkeypatch.setattr(analyses, "LEAST_PLOT_DAYS", 0)
    park, kept = metered_park, 0
    before = error(db, park, evidence(db, park, date(2025, 4, 5)))
    for day in pd.date_range("2025-04-06", "2025-04-13").date:
        rows = evidence(db, park, day)
        now = error(db, park, rows)
        kept += now[:60].equals(before[:60])
        before = now
    assert 4 <= kept < 8
    assert [one.first for one in findings.of_park(db, park) if one.kind == "fault"] == [
        FAULT_BEGINS
    ]
    assert (now - error(db, park, afresh(db, park, day))).abs().max() < 0.005
