import math

import pytest

from dustline.errors import ConflictError, InputError
from dustline.services.access import SYSTEM
from dustline.services.jobs import queue
from dustline.services.plans import decisions, edits, lookup, records, requests, tasks
from dustline.services.plans.edits import Edit
from dustline.services.worker.runner import work_all
from tests.support.plans import approved, change_settings, days_of, on, plan, plot_id

A1_LOSES_A_DAY = 130_000 * (1 - math.exp(-0.2))


@pytest.fixture
def edit(db, park):
    def on_newest(action, plot, day, to=None, *, how=edits.apply):
        stated = Edit(action, plot_id(db, park, plot), on(park, day), to and on(park, to))
        return how(db, park, lookup.newest(db, park).version, stated, by=SYSTEM)

    return on_newest


def test_putting_a_task_off_costs_the_revenue_lost_meanwhile(db, park, edit):
    plan(db, park)
    preview = edit("move", "A1", 1, 4, how=edits.preview)
    assert preview.draft.figures.extra_cost == pytest.approx(3 * A1_LOSES_A_DAY, rel=1e-3)
    assert lookup.newest(db, park).version == 1

    moved = edit("move", "A1", 1, 4)
    assert days_of(park, moved) == [("A1", 4), ("A2", 1)]
    assert records.figures_of(moved).gap is None
    with pytest.raises(ConflictError, match="replaced"):
        decisions.approve(db, park, 1, by=SYSTEM)
    with pytest.raises(ConflictError, match="no longer the newest"):
        edits.apply(db, park, 1, Edit("drop", plot_id(db, park, "A2"), on(park, 1)), by=SYSTEM)


def test_washing_a_clean_plot_costs_the_wash(db, park, edit):
    plan(db, park)
    assert records.figures_of(edit("add", "A3", 2)).extra_cost == pytest.approx(25_000)


def test_planning_again_respects_what_a_manager_moved_pinned_and_dropped(db, park, edit):
    plan(db, park, depth=(0.02, 0.1, 0.1), days=30)
    edit("move", "A1", 1, 2)
    edit("drop", "A2", 1)
    edit("pin", "A3", 1)
    again = plan(db, park, depth=(0.01, 0.3, 0), days=30)
    assert days_of(park, again) == [("A1", 2), ("A2", 9), ("A3", 1)]


def test_a_task_that_is_only_proposed_makes_room_for_a_managers(db, park, edit):
    change_settings(db, park, planning={"water_litres_per_day": 70_000})
    plan(db, park)
    changes = records.schedule_of(edit("add", "A3", 2)).changes
    assert [(change.kind, change.plot) for change in changes] == [
        ("dropped", "A2"),
        ("added", "A3"),
    ]
    assert "water limit" in changes[0].reason


def test_an_edit_that_breaks_a_limit_is_refused_by_name(db, park, edit):
    limits = {"water_litres_per_day": 70_000, "blackout_dates": [on(park, 5)]}
    change_settings(db, park, planning=limits)
    approved(db, park)
    for day, cause in ((2, "water limit"), (5, "blackout"), (11, "Choose a day")):
        with pytest.raises(InputError, match=cause):
            edit("add", "A3", day)
    assert lookup.newest(db, park).version == 1


def test_an_approved_task_moves_or_goes_only_once_that_is_approved(db, park, edit):
    approved(db, park)
    edit("move", "A1", 1, 3)
    edit("drop", "A2", 1)
    assert [task.first_day for task in tasks.open_tasks(db, park)] == [on(park, 1)] * 2
    assert [task.first_day for task in lookup.schedule(db, park)] == [on(park, 3)]
    decisions.approve(db, park, 3, by=SYSTEM)
    assert [task.first_day for task in tasks.open_tasks(db, park)] == [on(park, 3)]
    assert tasks.counts(db, park)["cancelled"] == 2


@pytest.mark.sqlite_only
def test_rejecting_an_edit_leaves_the_approved_tasks_as_they_were(db, park, edit):
    approved(db, park)
    decisions.reject(db, park, edit("move", "A1", 1, 3).version, "Too late", by=SYSTEM)
    assert plan(db, park).state == "rejected"
    assert [task.first_day for task in tasks.open_tasks(db, park)] == [on(park, 1)] * 2


@pytest.mark.sqlite_only
def test_moving_a_task_that_was_done_meanwhile_does_not_wash_twice(db, park, edit):
    first, _ = approved(db, park)
    moved = edit("move", "A1", 1, 3)
    tasks.finish(db, park, first.id, by=SYSTEM)
    with pytest.raises(ConflictError, match="closed meanwhile"):
        decisions.approve(db, park, moved.version, by=SYSTEM)
    assert days_of(park, plan(db, park, depth=(0, 0.1, 0))) == [("A2", 1)]


@pytest.mark.sqlite_only
def test_dropping_the_only_task_can_be_approved_and_holds(db, park, edit):
    plan(db, park, depth=(0.2, 0, 0), days=5)
    emptied = edit("drop", "A1", 1)
    assert plan(db, park, depth=(0.2, 0, 0), days=5).version == emptied.version
    decisions.approve(db, park, emptied.version, by=SYSTEM)
    assert plan(db, park, depth=(0.2, 0, 0), days=5).state == "approved"


def test_a_what_if_compares_without_touching_the_plan(db, park):
    plan(db, park)
    changes = requests.WhatIf(cost_percent=110, crew_percent=20)
    job_id = requests.what_if(db, park, changes, by=SYSTEM)
    work_all()
    result = queue.get(db, park, job_id).result
    present, changed = result["present"]["costs"], result["changed"]["costs"]
    assert (present["cleaning_cost"], changed["cleaning_cost"]) == pytest.approx((50_000, 55_000))
    # With 10 MW a day, A2 waits for a day.
    assert changed["soiling_cost"] == pytest.approx(130_000 * (1 - math.exp(-0.1)), rel=1e-3)
    assert [version.state for version in lookup.versions(db, park)] == ["proposed"]
    assert park.config.cleaning_methods[0].cost_per_mw == 2500
