import math

import pytest
from sqlalchemy import select

from dustline import planning
from dustline.services import cleanings
from dustline.services.access import SYSTEM
from dustline.services.plans import decisions, exclusions, lookup, records, replanning, tasks
from dustline.services.runs import pipeline
from dustline.store import database, estimates
from dustline.store.alerts import Alert
from dustline.store.production import Finding
from tests.support.parks import add_dusty_weather, add_park
from tests.support.plans import (
    TRACTOR,
    approved,
    change_settings,
    days_of,
    forecast,
    on,
    plan,
    plot_id,
)


def test_dirty_plots_are_proposed_for_tomorrow_with_their_reasons(db, park):
    proposal = plan(db, park)
    assert (proposal.state, days_of(park, proposal)) == ("proposed", [("A1", 1), ("A2", 1)])
    first = records.schedule_of(proposal).entries[0]
    assert (first.cost, first.water_litres) == (25_000, 70_000)
    assert first.loss_now == pytest.approx(1 - math.exp(-0.2), rel=1e-3)
    assert first.loss_per_day == pytest.approx(130_000 * (1 - math.exp(-0.2)), rel=1e-3)
    assert (first.payback_days, first.measured) == (2, False)
    figures = records.figures_of(proposal)
    lost_a_day = 130_000 * (2 - math.exp(-0.2) - math.exp(-0.1))
    assert figures.nothing.soiling_cost == pytest.approx(10 * lost_a_day, rel=1e-3)
    summary = lookup.summary(db, park)
    assert (summary.tasks, summary.cost, summary.awaits_approval) == (2, 50_000, True)


@pytest.mark.sqlite_only
def test_the_loss_now_is_the_estimates_however_wide_its_band(db, park):
    add_dusty_weather(db, park)
    pipeline.run(db, park, by=SYSTEM)
    first = records.schedule_of(lookup.newest(db, park)).entries[0]
    shown = estimates.read(db, estimates.current(db, park), plot_ids=[first.plot_id])
    assert first.loss_now == pytest.approx(1 - shown["soiling_ratio"][0, -1])
    assert first.loss_per_day == pytest.approx(shown["lost_money"][0, -1])


@pytest.mark.sqlite_only
def test_a_loss_too_small_to_measure_gets_no_task_however_cheap(db, park):
    change_settings(db, park, cleaning_methods=[TRACTOR | {"cost_per_mw": 10}])
    assert days_of(park, plan(db, park, depth=(0.012, 0.008, 0))) == [("A1", 1)]


def test_a_second_run_on_the_same_data_makes_no_version_and_no_second_alert(db, park):
    plan(db, park)
    assert plan(db, park).version == 1
    assert plan(db, park, depth=(0.201, 0.1, 0)).version == 1
    assert plan(db, park, depth=(0.2, 0.1, 0.2)).version == 2
    assert [alert.path for alert in db.scalars(select(Alert))] == ["/parks/thar/plan"]


@pytest.mark.sqlite_only
@pytest.mark.parametrize("depth", [(0.2, 0, 0), (0.4, 0.3, 0)])
def test_a_waiting_proposal_is_renewed_when_its_figures_no_longer_hold(db, park, depth):
    first = plan(db, park)
    assert plan(db, park, depth=depth).version == 2
    assert first.state == "replaced"


def test_a_waiting_proposal_follows_the_settings(db, park):
    plan(db, park)
    change_settings(db, park, cleaning_methods=[TRACTOR | {"cost_per_mw": 2510}])
    assert records.figures_of(plan(db, park)).plan.cleaning_cost == pytest.approx(50_200)


def test_runs_for_past_days_in_any_order_each_give_their_own_plan(db, park, dustline):
    kept = [task.id for task in approved(db, park)]
    for as_of in (-40, -100, -99, -41):
        plan(db, park, as_of)
        dates = {row["date"] for row in dustline("export", "plan", "thar").rows}
        assert dates == {str(on(park, as_of + 1))}
        assert lookup.summary(db, park).out_of_date
    today = plan(db, park)
    assert (today.state, days_of(park, today)) == ("settled", [("A1", 1), ("A2", 1)])
    assert [task.id for task in tasks.open_tasks(db, park)] == kept


def test_the_best_plan_may_be_empty(db, park, dustline):
    assert plan(db, park, depth=0).state == "settled"
    exported = dustline("export", "plan", "thar")
    assert exported.out.startswith("plot,date,method,mw,cost,water_litres,gain,")
    assert exported.rows == []
    assert db.scalars(select(Alert)).all() == []
    assert plan(db, park, depth=0).version == 1
    assert plan(db, park).state == "proposed"


def test_a_park_without_methods_gets_no_plan_and_is_told_why(db, dustline):
    park = add_park(db, cleaning_methods=[])
    forecast(db, park)
    result = replanning.update_plan(db, park)
    db.commit()
    assert "no cleaning method" in result.summary
    refused = dustline("export", "plan", "thar")
    assert (refused.code, refused.out) == (1, "")
    assert "Add a cleaning method" in refused.err


def test_a_rerun_never_edits_an_approved_plan_and_shows_what_it_adds(db, park):
    promised = [task.promise for task in approved(db, park)]
    signed = lookup.get(db, park, 1)
    seen = (signed.figures, signed.schedule, signed.decision)
    assert plan(db, park, depth=(0.21, 0.11, 0.001)).version == 1

    second = plan(db, park, depth=(0.2, 0.1, 0.3))
    changes = records.schedule_of(second).changes
    assert [(change.kind, change.plot) for change in changes] == [("added", "A3")]
    assert records.figures_of(second).extra_cost < 0
    assert [task.approved for task in lookup.planned(db, park)] == [True, True, False]
    db.expire_all()
    assert signed.state == "approved"
    assert (signed.figures, signed.schedule, signed.decision) == seen
    assert [task.promise for task in tasks.open_tasks(db, park)] == promised

    decisions.approve(db, park, 2, by=SYSTEM)
    assert len(tasks.open_tasks(db, park)) == 3


def test_an_approved_task_is_kept_after_rain_but_flagged(db, park):
    approved(db, park)
    assert plan(db, park, depth=(0, 0.1, 0)).version == 1
    first, second = tasks.open_tasks(db, park)
    assert "less than it costs" in first.caution
    assert second.caution is None


def test_work_due_today_is_not_planned_a_second_time(db, park):
    approved(db, park, -1)
    assert days_of(park, plan(db, park)) == []


@pytest.mark.sqlite_only
def test_a_task_finished_during_a_run_is_not_proposed_again(db, park):
    add_dusty_weather(db, park)
    pipeline.run(db, park, on(park, -1), by=SYSTEM)
    decisions.approve(db, park, 1, by=SYSTEM)
    first = tasks.open_tasks(db, park)[0]

    def finish_meanwhile(progress, doing):
        if doing == "Forecasting":
            tasks.finish(db, park, first.id, by=SYSTEM)

    pipeline.run(db, park, by=SYSTEM, report=finish_meanwhile)
    assert tasks.get(db, park, first.id).state == "done"
    assert min(task.first_day for task in lookup.planned(db, park, first.plot_id)) > on(park, 3)


def test_a_long_overdue_task_is_planned_again_and_cancelled_on_approval(db, park):
    forgotten = approved(db, park, -8)
    assert tasks.counts(db, park)["overdue"] == 2
    again = plan(db, park)
    assert days_of(park, again) == [("A1", 1), ("A2", 1)]
    decisions.approve(db, park, again.version, by=SYSTEM)
    assert [tasks.get(db, park, task.id).state for task in forgotten] == ["cancelled"] * 2


def test_a_rejected_plan_is_not_offered_again_that_day_unless_something_changes(db, park):
    decisions.reject(db, park, plan(db, park).version, "No water this week", by=SYSTEM)
    assert plan(db, park).state == "rejected"
    change_settings(db, park, planning={"water_litres_per_day": 70_000})
    assert days_of(park, plan(db, park)) == [("A1", 1), ("A2", 2)]


def test_approved_tasks_that_no_longer_fit_are_changed_only_by_a_new_approval(db, park):
    approved(db, park)
    change_settings(db, park, planning={"water_litres_per_day": 70_000})
    second = plan(db, park)
    (change,) = records.schedule_of(second).changes
    assert (change.kind, change.plot, change.was_approved) == ("moved", "A2", True)
    assert "water limit" in change.reason
    assert plan(db, park).version == second.version
    assert [task.first_day for task in tasks.open_tasks(db, park)] == [on(park, 1)] * 2
    decisions.approve(db, park, second.version, by=SYSTEM)
    assert [task.first_day for task in tasks.open_tasks(db, park)] == [on(park, 1), on(park, 2)]


@pytest.mark.sqlite_only
def test_water_used_earlier_in_the_month_counts_against_its_limit(db, park):
    mid_month = -park.today().day - 20  # well inside last month
    change_settings(db, park, planning={"water_litres_per_month": 140_000, "horizon_days": 5})
    washed = cleanings.NewCleaning(plot_id(db, park, "A3"), on(park, mid_month - 1))
    cleanings.record(db, park, [washed], by=SYSTEM)
    assert records.figures_of(plan(db, park, mid_month)).plan.water_litres == pytest.approx(70_000)


@pytest.mark.sqlite_only
def test_a_plot_that_outlasts_its_plan_gets_the_rest_of_its_days_later(db):
    park = add_park(db, plot_count=1, cleaning_methods=[TRACTOR | {"mw_per_day": 2}])
    (begun,) = approved(db, park, -2, depth=0.3, days=3)
    assert begun.share == pytest.approx(0.6)
    second = plan(db, park, depth=0.3, days=5)
    assert plan(db, park, depth=0.3, days=5).version == second.version == 2
    decisions.approve(db, park, 2, by=SYSTEM)
    (whole,) = tasks.open_tasks(db, park)
    assert (whole.first_day, whole.last_day, whole.share) == (on(park, -1), on(park, 3), 1)
    assert records.promise_of(whole).cost == pytest.approx(25_000)


def test_excluded_plots_and_plots_to_inspect_get_no_task(db, park):
    exclusions.add(db, park, plot_id(db, park, "A1"), on(park, 0), on(park, 2), "", by=SYSTEM)
    shaded = {"kind": "shading", "first": on(park, -9), "last": on(park, 0), "size": 0.4}
    db.add(Finding(park_id=park.id, plot_id=plot_id(db, park, "A2"), ongoing=True, **shaded))
    proposal = plan(db, park)
    assert days_of(park, proposal) == [("A1", 3)]
    assert "A2 gets no new task" in records.figures_of(proposal).notes[0]


def test_an_approval_made_while_the_planner_works_is_planned_around(db, park, monkeypatch):
    plan(db, park)
    optimise = planning.optimise

    def approve_meanwhile(*arguments, **options):
        monkeypatch.setattr(planning, "optimise", optimise)
        with database.session() as other:
            decisions.approve(other, park, 1, by=SYSTEM)
        return optimise(*arguments, **options)

    monkeypatch.setattr(planning, "optimise", approve_meanwhile)
    entries = records.schedule_of(plan(db, park, depth=0.2)).entries
    assert [entry.plot for entry in entries if entry.task_id is None] == ["A3"]
    assert lookup.get(db, park, 1).state == "approved"
