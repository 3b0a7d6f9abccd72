"""Routines, contracts and rain in a park's plans, and why a plan is empty."""

from datetime import date

import numpy as np
import pytest

from dustline.services import cleanings, routines
from dustline.services.access import SYSTEM
from dustline.services.cleanings import NewCleaning
from dustline.services.plans import basis, forecast_views, records, situation, tasks
from tests.support.parks import add_park
from tests.support.plans import TRACTOR, approved, days_of, on, plan, plot_id

pytestmark = pytest.mark.sqlite_only
ROBOT = {"name": "robot", "cost_per_mw": 50, "mw_per_day": 500, "routine_days": 1}


def test_robots_need_no_tasks_and_a_stalled_one_gets_its_plot_a_wash(db):
    park = add_park(db, cleaning_methods=[ROBOT, TRACTOR])
    figures = records.figures_of(plan(db, park, depth=0.2, added=0.004))
    assert (figures.plan.cleanings, figures.routine.passes, figures.routine.cost) == (0, 30, 15_000)
    assert figures.why_empty[0].startswith("No cleaning on top of the routine gains more")
    assert forecast_views.of_park(db, park).without_plan.park_ratio.min() > 0.99

    routines.log_missed(db, park, "robot", plot_id(db, park, "A2"), on(park, 0), None, by=SYSTEM)
    stalled = records.schedule_of(plan(db, park, depth=0.2, added=0.004))
    assert {(entry.plot, entry.method) for entry in stalled.entries} == {("A2", "tractor")}


def test_an_empty_plan_says_when_the_robots_film_will_be_worth_a_wet_wash(db):
    # sqrt(2 × ₹25,000 / (₹130,000 × 0.00004 a day)) = 98 days from 11 January.
    park = add_park(db, cleaning_methods=[ROBOT, TRACTOR])
    as_of = (date(2025, 1, 10) - park.today()).days
    version = plan(db, park, as_of, depth=0, added=0.004, residue_share=0.01)
    assert records.figures_of(version).why_empty[1].endswith("should pay from about April 2025.")


def test_only_the_months_unused_included_passes_are_free(db):
    park = add_park(db, cleaning_methods=[TRACTOR | {"included_per_month": 1}])
    washed = NewCleaning(plot_id(db, park, "A1"), date(2025, 6, 2), "tractor")
    cleanings.record(db, park, [washed], by=SYSTEM)
    version = plan(db, park, (date(2025, 6, 20) - park.today()).days)
    costs = [(e.plot, e.included, e.cost) for e in records.schedule_of(version).entries]
    assert costs == [("A1", False, 25_000), ("A2", True, 0)]


def test_the_longest_interval_washes_clean_plots_and_asks_again_when_the_next_is_due(db):
    park = add_park(db, plot_count=1, planning={"max_interval_days": 8})
    cleanings.record(db, park, [NewCleaning(plot_id(db, park, "A1"), on(park, -13))], by=SYSTEM)
    (task,) = approved(db, park, -10, depth=0, added=1e-4)
    assert task.first_day == on(park, -5)
    assert plan(db, park, -9, depth=0, added=1e-4).version == 1
    assert tasks.get(db, park, task.id).caution is None
    tasks.finish(db, park, task.id, on(park, -5), by=SYSTEM)
    assert days_of(park, plan(db, park, -4, depth=0, added=1e-4)) == [("A1", 3)]


def test_no_wash_is_planned_on_the_morning_of_a_downpour(db, park):
    version = plan(db, park, forecast_rain_mm=60.0 * (np.arange(10) == 0))
    assert days_of(park, version) == [("A1", 2), ("A2", 2)]
    assert records.figures_of(version).rained_off == (on(park, 1),)


@pytest.mark.parametrize(
    ("planning", "rain_mm", "words"),
    [
        ({"budget_per_month": 0}, 0, "and the budget has 0 left"),
        ({"water_litres_per_day": 0}, 0, "the water limit leaves 0"),
        ({}, 12, "10 mm of rain or more is expected"),
    ],
)
def test_an_empty_plan_names_what_stands_in_the_way(db, planning, rain_mm, words):
    park = add_park(db, planning=planning)
    version = plan(db, park, forecast_rain_mm=np.full(10, rain_mm))
    first, second = records.figures_of(version).why_empty
    assert first.startswith("Cleaning A1 on") and second.startswith("Cleaning A2 on")
    assert "for ₹25,000" in first and words in first


@pytest.mark.parametrize(("measured", "loss", "tasks"), [(1, 0.19, 1), (1, 0.05, 0), (0, 0.19, 0)])
def test_an_unreviewed_finding_holds_back_no_wash_of_heavy_measured_dust(
    db, park, monkeypatch, measured, loss, tasks
):
    a1 = plot_id(db, park, "A1")
    grounds = records.Basis(3, measured, ("production",), ()), frozenset([a1] * measured)
    monkeypatch.setattr(situation, "plots_on_hold", lambda *_: {a1: "Inspect it."})
    monkeypatch.setattr(basis, "of_plan", lambda *_: grounds)
    monkeypatch.setattr(basis, "losses_now", lambda *_: {a1: (loss, 1000.0)})
    figures = records.figures_of(plan(db, park, depth=(loss, 0, 0)))
    assert figures.plan.cleanings == tasks
    assert figures.notes[0].endswith("Inspect it.")
    assert tasks or figures.why_empty[0].endswith("It waits until its finding is reviewed.")


def test_a_cycle_is_named_for_the_days_that_it_takes(db):
    park = add_park(db, cleaning_methods=[TRACTOR | {"mw_per_day": 30 / 29}])
    figures = records.figures_of(plan(db, park))
    assert (figures.cycle_days, figures.cycle_name) == (14, "29-day cycle")
