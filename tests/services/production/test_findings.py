from datetime import date, timedelta

import pytest

from dustline.errors import ConflictError, InputError, NotAllowedError, NotFoundError
from dustline.services import cleanings
from dustline.services.access import SYSTEM
from dustline.services.estimates import reading
from dustline.services.production import findings
from tests.support.clients import actor_with
from tests.support.estimating import estimate
from tests.support.parks import add_park
from tests.support.production import FAULT_BEGINS, LAST, UNLOGGED, store, truth


@pytest.fixture
def found(db, metered_park):
    estimate(db, metered_park, LAST)
    return {one.kind: one for one in findings.of_park(db, metered_park)}


def states(db, park):
    estimate(db, park, LAST)
    return [(one.kind, one.state) for one in findings.of_park(db, park)]


def test_findings_keep_their_identity_from_run_to_run(db, park, found):
    assert (found["fault"].first, found["cleaning"].first) == (FAULT_BEGINS, UNLOGGED)
    estimate(db, park, LAST - timedelta(days=2))
    assert [one.id for one in findings.of_park(db, park)] == [
        found["fault"].id,
        found["cleaning"].id,
    ]


def test_a_confirmed_cleaning_joins_the_log_and_is_not_raised_again(db, park, found):
    operator, cleaning = actor_with(db, "operator"), found["cleaning"]
    findings.decide(db, park, cleaning.id, "confirmed", by=operator, method="tractor")
    (logged,) = [one for one in cleanings.of_park(db, park) if one.source == "detected"]
    assert (logged.plot_id, logged.date, logged.method) == (cleaning.plot_id, UNLOGGED, "tractor")
    assert states(db, park) == [("fault", "open"), ("cleaning", "confirmed")]
    with pytest.raises(ConflictError, match="confirmed already"):
        findings.decide(db, park, cleaning.id, "dismissed", by=operator)


@pytest.mark.sqlite_only
def test_a_dismissed_cleaning_stays_dismissed(db, park, found):
    findings.decide(db, park, found["cleaning"].id, "dismissed", by=SYSTEM)
    assert states(db, park) == [("fault", "open"), ("cleaning", "dismissed")]
    assert len(cleanings.of_park(db, park)) == 6


@pytest.mark.sqlite_only
def test_a_cleaning_that_is_logged_meanwhile_is_no_longer_a_finding(db, park, found):
    cleanings.record(
        db, park, [cleanings.NewCleaning(found["cleaning"].plot_id, UNLOGGED)], by=SYSTEM
    )
    assert states(db, park) == [("fault", "open")]


@pytest.mark.sqlite_only
def test_a_large_loss_holds_washing_until_it_is_inspected(db, park, found):
    fault = found["fault"]
    assert "not from soiling" in findings.plots_on_hold(db, park)[fault.plot_id]
    findings.decide(db, park, fault.id, "confirmed", by=SYSTEM)
    estimate(db, park, LAST)
    assert findings.plots_on_hold(db, park) == {}
    findings.reopen(db, park, fault.id, by=SYSTEM)
    assert list(findings.plots_on_hold(db, park)) == [fault.plot_id]


@pytest.mark.sqlite_only
def test_a_loss_that_was_dust_after_all_counts_as_soiling(db, park, found):
    def last_week():
        estimate(db, park, LAST)
        return reading.table(db, park, plot="A3")["soiling_ratio"].tail(7).mean()

    before = last_week()
    findings.decide(db, park, found["fault"].id, "dismissed", by=SYSTEM)
    assert last_week() == pytest.approx(0.8 * before, abs=0.025)


@pytest.mark.sqlite_only
def test_a_refused_decision_changes_nothing(db, park, found):
    cleaning = found["cleaning"].id
    with pytest.raises(NotAllowedError):
        findings.decide(db, park, cleaning, "confirmed", by=actor_with(db, "viewer"))
    with pytest.raises(NotFoundError):
        findings.decide(db, add_park(db, slug="other"), cleaning, "confirmed", by=SYSTEM)
    with pytest.raises(InputError, match="future"):
        findings.decide(db, park, cleaning, "confirmed", by=SYSTEM, day=date(2999, 1, 1))
    assert states(db, park) == [("fault", "open"), ("cleaning", "open")]


@pytest.mark.sqlite_only
def test_a_drop_on_every_plot_at_once_is_put_down_to_their_sensor(db, metered_park):
    reads_high = 1.1 * truth()["A1"].hourly["poa_global"]["2025-02-08":"2025-02-20"]
    store(db, metered_park, {(None, "poa_global"): reads_high})
    estimate(db, metered_park, LAST)
    in_february = [one for one in findings.of_park(db, metered_park) if one.first.month == 2]
    assert [one.kind for one in in_february] == ["sensor"] * 3
