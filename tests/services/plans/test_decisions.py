from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from dustline.errors import ConflictError, InputError, NotAllowedError
from dustline.services import parks
from dustline.services.access import SYSTEM, Actor, Role
from dustline.services.plans import decisions, exclusions, lookup, records, tasks
from dustline.store import database
from tests.support.clients import actor_with
from tests.support.plans import change_settings, days_of, on, plan, plot_id


def test_an_approval_records_who_when_and_what_they_saw(db, park):
    proposal, manager = plan(db, park), actor_with(db, "manager")
    decisions.approve(db, park, 1, by=manager, note="Crew\x00 booked\n")
    change_settings(db, park, tariff_per_kwh=9)
    plan(db, park, depth=0.5)
    db.expire_all()
    decision = records.decision_on(proposal)
    assert (proposal.decided_by, decision.user_id) == ("manager", manager.user_id)
    assert proposal.created_at < proposal.decided_at
    assert (decision.tasks, decision.cost, decision.water_litres) == (2, 50_000, 140_000)
    assert (decision.reason, decision.out_of_date) == ("Crew booked", False)
    assert days_of(park, proposal) == [("A1", 1), ("A2", 1)]


def test_only_a_manager_decides_and_a_rejection_needs_a_reason(db, park):
    plan(db, park)
    with pytest.raises(NotAllowedError):
        decisions.approve(db, park, 1, by=actor_with(db, "operator"))
    with pytest.raises(InputError, match="Say why"):
        decisions.reject(db, park, 1, "  ", by=SYSTEM)
    rejected = decisions.reject(db, park, 1, "No water", by=SYSTEM)
    assert (rejected.state, records.decision_on(rejected).reason) == ("rejected", "No water")
    assert lookup.planned(db, park) == []


def test_a_plan_replaced_meanwhile_cannot_be_approved(db, park):
    plan(db, park)
    plan(db, park, depth=0.2)
    with pytest.raises(ConflictError, match="has been replaced"):
        decisions.approve(db, park, 1, by=SYSTEM)
    assert tasks.open_tasks(db, park) == []


def test_a_task_that_is_left_out_keeps_its_plot_free_for_a_week(db, park):
    plan(db, park)
    decisions.approve(db, park, 1, by=SYSTEM, leave_out=[(plot_id(db, park, "A2"), on(park, 1))])
    summary = lookup.summary(db, park)
    assert (summary.label, summary.cost, summary.saving) == ("Approved in part", 25_000, None)
    ((rule, plot),) = exclusions.listed(db, park)
    assert (plot, rule.last_day) == ("A2", on(park, 8))
    assert plan(db, park).version == 1


def test_approving_through_a_day_leaves_the_rest_to_a_later_version(db, park):
    change_settings(db, park, planning={"water_litres_per_day": 70_000})
    plan(db, park, -1)
    with pytest.raises(InputError, match="no task to approve"):
        decisions.approve(db, park, 1, by=SYSTEM, through=on(park, -1))
    with pytest.raises(InputError, match="no such new task"):
        decisions.approve(db, park, 1, by=SYSTEM, leave_out=[(999, on(park, 0))])
    decisions.approve(db, park, 1, by=SYSTEM, through=on(park, 0))
    assert [task.plot_id for task in tasks.open_tasks(db, park)] == [plot_id(db, park, "A1")]
    assert days_of(park, plan(db, park)) == [("A2", 1)]


def test_of_simultaneous_decisions_one_wins_and_the_others_are_told(db, park):
    people = [Actor(f"manager{n}", roles={park.id: Role.MANAGER}) for n in range(6)]
    together = Barrier(len(people))

    def decide(number, version):
        with database.session() as own:
            same_park = parks.get(own, park.slug, by=SYSTEM)
            assert lookup.get(own, same_park, version).state == "proposed"
            together.wait(60)
            try:
                if number % 2:
                    decisions.approve(own, same_park, version, by=people[number])
                else:
                    decisions.reject(own, same_park, version, "No", by=people[number])
            except ConflictError as refusal:
                return str(refusal)
            return None

    for as_of in (-90, -60, -30):
        version = plan(db, park, as_of).version
        with ThreadPoolExecutor(len(people)) as threads:
            told = list(threads.map(decide, range(len(people)), [version] * len(people)))
        assert told.count(None) == 1
        winner = told.index(None)
        state = "approved" if winner % 2 else "rejected"
        decided = lookup.get(db, park, version)
        assert (decided.state, decided.decided_by) == (state, f"manager{winner}")
        assert all(f"manager{winner} already {state}" in text for text in told if text)
        made = [task for task in tasks.open_tasks(db, park) if task.plan_id == decided.id]
        assert len(made) == (2 if winner % 2 else 0)


def test_removing_a_park_removes_its_plans(db, park):
    decisions.approve(db, park, plan(db, park).version, by=SYSTEM)
    tasks.finish(db, park, tasks.open_tasks(db, park)[0].id, by=SYSTEM)
    parks.remove(db, park, by=SYSTEM)
    assert (lookup.versions(db, park), tasks.closed_tasks(db, park)) == ([], [])
