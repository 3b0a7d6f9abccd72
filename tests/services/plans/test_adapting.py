"""Approved tasks when plots and methods change, and when their work reaches the log."""

from datetime import timedelta

import numpy as np
import pytest

from dustline import formats
from dustline.errors import ConflictError
from dustline.services import cleanings, parks, plots, spending
from dustline.services.access import SYSTEM
from dustline.services.cleanings import NewCleaning
from dustline.services.imports import blocks
from dustline.services.plans import adapting, decisions, edits, exclusions, records, tasks
from tests.support.parks import add_park
from tests.support.plans import TRACTOR, approved, days_of, on, plan, plot_id

pytestmark = pytest.mark.sqlite_only
A1_DIRTY = {"depth": (0.2, 0, 0)}


@pytest.fixture
def slow_park(db):
    """A wash takes five days and costs ₹25,000, and ₹1,000 for each day."""
    return add_park(db, cleaning_methods=[TRACTOR | {"mw_per_day": 2, "call_out_cost": 1000}])


def open_work(db, park):
    return [
        (view.work.plot, (work.day - park.today()).days, round(work.mw, 6))
        for view in tasks.views(db, park, tasks.open_tasks(db, park))
        for work in view.work.days
    ]


def spent(db, park):
    return sum(work.cost for work in spending.work_done(db, park, on(park, -60), on(park, 0)))


@pytest.mark.parametrize(("mw", "days"), [(4, [4]), (30, [30]), (80, [50, 30])])
def test_a_task_follows_its_plots_real_capacity_once_that_is_approved(db, park, mw, days):
    approved(db, park, **A1_DIRTY)
    plots.edit(db, park, {plot_id(db, park, "A1"): {"dc_kw": 1000 * mw}}, by=SYSTEM)
    (view,) = tasks.views(db, park, tasks.open_tasks(db, park))
    assert view.caution.startswith(f"The plot now has {mw} MW, not the 10 MW")
    second = plan(db, park, **A1_DIRTY)
    assert "capacity" in second.cause
    decisions.approve(db, park, second.version, by=SYSTEM)
    (view,) = tasks.views(db, park, tasks.open_tasks(db, park))
    assert ([work.mw for work in view.promise.days], view.caution) == (days, None)
    assert view.promise.cost == pytest.approx(mw * 2500)


def test_the_task_of_a_plot_that_shrank_can_be_dropped(db, park):
    (task,) = approved(db, park, **A1_DIRTY)
    plots.edit(db, park, {task.plot_id: {"dc_kw": 4000}}, by=SYSTEM)
    dropped = edits.apply(db, park, 1, edits.Edit("drop", task.plot_id, task.first_day), by=SYSTEM)
    decisions.approve(db, park, dropped.version, by=SYSTEM)
    assert tasks.open_tasks(db, park) == []


def test_blocks_take_over_their_plots_days_money_and_exclusions(db, slow_park):
    park = slow_park
    (task,) = approved(db, park, **A1_DIRTY)
    exclusions.add(db, park, task.plot_id, on(park, 6), None, "Works", by=SYSTEM)
    blocks.split(db, park, plots.get(db, park, task.plot_id), 2, by=SYSTEM)
    adapting.reconcile(db, park)
    halves = [("A1.1", 1, 2), ("A1.1", 2, 2), ("A1.1", 3, 1), ("A1.2", 3, 1), ("A1.2", 4, 2)]
    assert open_work(db, park) == [*halves, ("A1.2", 5, 2)]
    promises = [records.promise_of(one) for one in tasks.open_tasks(db, park)]
    assert [one.cost for one in promises] == pytest.approx([15_000, 15_000])
    assert tasks.get(db, park, task.id).note == "Carried over to A1.1, A1.2."
    assert plan(db, park, depth=(0.2, 0.2, 0, 0), added=[[0.05], [0.05], [0], [0]]).version == 1


def test_retiring_a_plot_cancels_its_task_even_one_approved_afterwards(db, park):
    first = plan(db, park)
    plots.retire(db, park, [plot_id(db, park, "A1")], by=SYSTEM)
    decisions.approve(db, park, first.version, by=SYSTEM)
    assert open_work(db, park) == [("A2", 1, 10)]
    assert [task.note for task in tasks.closed_tasks(db, park)] == ["The plot was retired."]


def test_renaming_keeps_approved_tasks_and_asks_for_a_waiting_proposal_to_be_made_again(db, park):
    approved(db, park, **A1_DIRTY)
    waiting = plan(db, park)
    plots.rename(db, park, plot_id(db, park, "A1"), "North", by=SYSTEM)
    parks.rename_method(db, park, "tractor", "truck", by=SYSTEM)
    with pytest.raises(ConflictError, match="tractor was renamed or removed"):
        decisions.approve(db, park, waiting.version, by=SYSTEM)
    schedule = records.schedule_of(plan(db, park, depth=(0.1, 0, 0.2)))
    kept = [(entry.plot, entry.method) for entry in schedule.entries if entry.task_id]
    assert (kept, schedule.cancels) == ([("North", "truck")], ())


def test_a_task_under_way_waits_out_the_rain_and_is_then_finished(db, slow_park):
    park = slow_park
    approved(db, park, -2, **A1_DIRTY)
    rainy = plan(db, park, forecast_rain_mm=60.0 * (np.arange(10) == 0), **A1_DIRTY)
    assert "10 mm of rain or more is expected" in tasks.open_tasks(db, park)[0].caution
    decisions.approve(db, park, rainy.version, by=SYSTEM)
    assert open_work(db, park) == [("A1", day, 2) for day in (-1, 0, 2, 3, 4)]
    assert days_of(park, rainy) == [("A1", -1)]


@pytest.mark.parametrize("finished", [-6, -5, -2])
def test_a_five_day_task_is_booked_at_the_price_approved_whenever_it_ends(db, slow_park, finished):
    (task,) = approved(db, slow_park, -10, **A1_DIRTY)
    done = tasks.finish(db, slow_park, task.id, on(slow_park, finished), by=SYSTEM)
    assert spent(db, slow_park) == pytest.approx(30_000)
    assert tasks.booked_costs(db, slow_park, [done]) == {task.id: pytest.approx(30_000)}


@pytest.mark.parametrize("share", [None, 0.2])
def test_logging_its_days_closes_a_task_on_the_last_and_bills_one_wash(db, slow_park, share):
    park = slow_park
    (task,) = approved(db, park, -5, **A1_DIRTY)
    for day in range(-4, 1):
        assert tasks.open_tasks(db, park)
        one = NewCleaning(task.plot_id, on(park, day), "tractor", share=share)
        cleanings.record(db, park, [one], by=SYSTEM)
        tasks.close_logged(db, park)
    done = tasks.get(db, park, task.id)
    assert (done.done_on, spent(db, park)) == (on(park, 0), pytest.approx(30_000))
    assert tasks.booked_costs(db, park, [done]) == {task.id: pytest.approx(30_000)}


@pytest.mark.parametrize(("day", "shares"), [(-4, [0.4, 0.6]), (0, [1])])
def test_finishing_a_task_logs_only_the_part_that_the_log_lacks(db, slow_park, day, shares):
    (task,) = approved(db, slow_park, -5, **A1_DIRTY)
    part = NewCleaning(task.plot_id, on(slow_park, day), "tractor", share=0.4)
    cleanings.record(db, slow_park, [part], by=SYSTEM)
    tasks.finish(db, slow_park, task.id, by=SYSTEM)
    assert [one.share for one in cleanings.of_park(db, slow_park)] == pytest.approx(shares)


def test_the_first_day_of_a_running_task_is_neither_a_whole_wash_nor_over_budget(db):
    """The budget just holds the wash. Its first day, today, is logged as a bare date."""
    crew = TRACTOR | {"mw_per_day": 2, "call_out_cost": 1000}
    park = add_park(db, cleaning_methods=[crew], planning={"budget_per_month": 30_000})
    (task,) = approved(db, park, -1, **A1_DIRTY)
    cleanings.record(db, park, [NewCleaning(task.plot_id, on(park, 0), "tractor")], by=SYSTEM)
    assert spent(db, park) == pytest.approx(6000)
    assert plan(db, park, depth=(0.16, 0, 0)).version == 1
    assert [one.caution for one in tasks.open_tasks(db, park)] == [None]


@pytest.mark.parametrize("late", [0, 1])
def test_a_plot_finished_the_next_morning_is_billed_once(db, late):
    """The crew does 15 MW a day, so the second plot of 10 MW takes part of two days."""
    park = add_park(db, cleaning_methods=[TRACTOR | {"mw_per_day": 15}])
    done = [
        NewCleaning(task.plot_id, day + timedelta(late), "tractor")
        for task in approved(db, park, -12, depth=(0.2, 0.2, 0))
        for day in {task.first_day, task.last_day}
    ]
    assert cleanings.record(db, park, done, by=SYSTEM) == 3
    assert spent(db, park) == pytest.approx(2 * 25_000)
    cleanings.record(db, park, [NewCleaning(one.plot_id, on(park, -3)) for one in done], by=SYSTEM)
    assert spent(db, park) == pytest.approx(4 * 25_000)


def test_a_task_at_the_plans_end_is_not_put_to_the_manager_again_every_day(db):
    """A wash of 20 days, in plans of ten."""
    park = add_park(db, plot_count=1, cleaning_methods=[TRACTOR | {"mw_per_day": 0.5}])
    approved(db, park, -7, depth=0.3)
    versions = [plan(db, park, day, depth=0.3) for day in (-6, -3, 0)]
    assert [one.version for one in versions] == [1, 1, 2]
    (change,) = records.schedule_of(versions[-1]).changes
    assert f"now ends on {formats.day(on(park, 10))}" in change.reason
