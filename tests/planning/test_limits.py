"""No plan breaks a limit, and a schedule that does is told which."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dustline.errors import InputError
from dustline.planning import (
    Exclusion,
    Limits,
    Method,
    PinConflictError,
    Task,
    Work,
    assess,
    optimise,
)
from tests.support.planning import TRACTOR, day, make_problem, random_problem


@st.composite
def problems(draw):
    sizes = draw(st.lists(st.sampled_from([0.5, 3, 10, 17.3, 140]), min_size=1, max_size=4))
    names = st.sampled_from([f"P{number}" for number in range(len(sizes))])
    days = draw(st.integers(1, 10))
    dates = st.integers(0, days - 1).map(day)
    methods = [
        Method(
            name,
            cost_per_mw=draw(st.sampled_from([0, 300, 2000])),
            mw_per_day=draw(st.sampled_from([12, 4, 50, 0])),
            water_litres_per_mw=draw(st.sampled_from([5000, 0])),
            effectiveness=draw(st.sampled_from([1, 0.6])),
            plots=draw(st.none() | st.frozensets(names)),
            call_out_cost=draw(st.sampled_from([0, 4000])),
            wear_per_pass=draw(st.sampled_from([0, 1e-5])),
            included_per_month=draw(st.sampled_from([0, 0, 1, 9])),
        )
        for name in "ab"[: draw(st.integers(1, 2))]
    ]
    limits = Limits(
        water_litres_per_day=draw(st.sampled_from([None, 45_000, 0])),
        water_litres_per_month=draw(st.sampled_from([None, 130_000])),
        water_price_per_litre=draw(st.sampled_from([0, 0.05])),
        budget_per_month=draw(st.sampled_from([None, 30_000, 0])),
        working_days=frozenset(range(7)) - draw(st.frozensets(st.integers(0, 6), max_size=2)),
        blackout_dates=draw(st.frozensets(dates, max_size=2)),
        min_interval_days=draw(st.integers(0, 4)),
        water_litres_used=draw(st.sampled_from([0, 100_000])),
        budget_used=draw(st.sampled_from([0, 20_000])),
        max_interval_days=draw(st.sampled_from([None, 4])),
    )
    problem = random_problem(
        draw(st.integers(0, 99)),
        sizes,
        days,
        methods=methods,
        limits=limits,
        residue_share=draw(st.sampled_from([0, 0.2])),
        excluded=tuple(draw(st.lists(st.builds(Exclusion, names, dates, dates), max_size=2))),
    )
    pins = tuple(draw(st.lists(st.builds(Task, names, st.just("a"), dates), max_size=2)))
    return problem if assess(problem, pins).breaches else replace(problem, pinned=pins)


def within(used, limit, spent=0):
    return limit is None or used <= max(0, limit - spent) * (1 + 1e-6) + 1e-6


@settings(
    max_examples=120, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
@given(problems(), st.sampled_from([600, 0]))
def test_no_plan_breaks_a_limit_however_little_time_it_had(problem, time_limit_s):
    plan, limits = optimise(problem, time_limit_s=time_limit_s), problem.limits
    methods = {method.name: method for method in problem.methods}
    crew, water, monthly_water, spend = Counter(), Counter(), Counter(), Counter()
    begun, called = Counter(), Counter()
    for valued in plan.tasks:
        task, method = valued.task, methods[valued.task.method]
        assert method.plots is None or task.plot in method.plots
        assert 0 < valued.share <= 1
        begun[task.plot, task.method, task.start.month] += 1
        paid = begun[task.plot, task.method, task.start.month] > method.included_per_month
        assert valued.included != paid
        for when, mw in task.work:
            assert when.weekday() in limits.working_days and when not in limits.blackout_dates
            assert not any(
                x.plot == task.plot and x.first <= when <= x.last for x in problem.excluded
            )
            litres = mw * method.water_litres_per_mw
            spend[when.month] += (
                paid * mw * method.cost_per_mw + litres * limits.water_price_per_litre
            )
            spend[when.month] += method.call_out_cost * (paid and not called[task.method, when])
            called[task.method, when] += paid
            crew[task.method, when] += mw
            water[when] += litres
            monthly_water[when.month] += litres
    assert all(within(mw, methods[name].mw_per_day) for (name, _), mw in crew.items())
    assert all(within(litres, limits.water_litres_per_day) for litres in water.values())
    assert within(monthly_water[1], limits.water_litres_per_month, limits.water_litres_used)
    assert within(monthly_water[2], limits.water_litres_per_month)
    assert within(spend[1], limits.budget_per_month, limits.budget_used)
    assert within(spend[2], limits.budget_per_month)
    tasks = sorted((valued.task for valued in plan.tasks), key=lambda t: (t.plot, t.start))
    for one, following in pairwise(tasks):
        rest = (following.start - one.work[-1].day).days
        assert one.plot != following.plot or rest >= max(1, limits.min_interval_days)
    assert set(problem.pinned) <= {replace(task, work=()) for task in tasks}

    assert plan.totals.cleaning_cost == pytest.approx(spend.total())
    assert sum(d.cost for t in plan.tasks for d in t.days) == pytest.approx(spend.total())
    assert plan.bound <= plan.totals.total_cost * (1 + 1e-7)
    again = assess(problem, tasks)
    assert again.breaches == ()
    assert again.totals.total_cost == pytest.approx(plan.totals.total_cost)


def tractor(plot, number, *mw):
    work = tuple(Work(day(number + later), amount) for later, amount in enumerate(mw))
    return Task(plot, "tractor", day(number), work)


@pytest.mark.parametrize(
    ("changes", "limit", "words"),
    [
        ({"methods": [replace(TRACTOR, mw_per_day=40)]}, "crew", "P0, P1 is 50 MW on 27 Jan 2026"),
        ({"limits": Limits(water_litres_per_day=3e5)}, "water_per_day", "350,000 litres on 27 Jan"),
        (
            {"limits": Limits(water_litres_per_month=5e5)},
            "water_per_month",
            "560,000 litres in Jan",
        ),
        ({"limits": Limits(budget_per_month=2e5, budget_used=1)}, "budget", "has 199,999 left"),
        ({"limits": Limits(blackout_dates={day(4)})}, "working_days", "P0 cannot be cleaned on 30"),
        ({"limits": Limits(min_interval_days=4)}, "min_interval", "minimum interval of 4 days"),
        ({"methods": [replace(TRACTOR, plots={"P0"})]}, "method_plots", "does not serve"),
        ({"excluded": (Exclusion("P1"),)}, "excluded", "P1 cannot be cleaned on 27 Jan"),
    ],
)
def test_impossible_pins_are_refused_with_the_conflict_named(changes, limit, words):
    tasks = (tractor("P0", 1, 30), tractor("P1", 1, 20), tractor("P0", 4, 30))
    problem = make_problem([30, 20], 8, pinned=tasks, **changes)
    assert [breach.limit for breach in assess(problem, tasks).breaches] == [limit]
    with pytest.raises(PinConflictError, match=words):
        optimise(problem)


def test_a_task_moved_to_a_full_day_breaks_the_crews_limit():
    tasks = [tractor("P0", 3, 10), tractor("P1", 1, 50), tractor("P0", 1)]
    (breach,) = assess(make_problem([10, 50]), tasks).breaches
    assert (breach.limit, breach.day, breach.tasks) == ("crew", day(1), (1, 2))


def test_a_recent_cleaning_counts_towards_the_minimum_interval():
    problem = make_problem(depth=0.5, limits=Limits(min_interval_days=10))
    problem = replace(problem, plots=(replace(problem.plots[0], last_cleaned=day(-4)),))
    assert optimise(problem).tasks[0].task.start == day(6)


def test_a_task_under_way_is_carried_on():
    under_way = tractor("P0", -1, 50, 50, 20)
    problem = make_problem([120], 5, pinned=(under_way,), limits=Limits(min_interval_days=10))
    problem = replace(problem, plots=(replace(problem.plots[0], last_cleaned=day(-1)),))
    (task,) = optimise(problem).tasks
    assert task.task == under_way
    assert [(d.day, d.mw) for d in task.days] == [(day(0), 50), (day(1), 20)]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: replace(TRACTOR, effectiveness=0), "effectiveness"),
        (lambda: replace(TRACTOR, cost_per_mw=float("nan")), "cost_per_mw"),
        (lambda: Limits(budget_per_month=-1), "budget_per_month"),
        (lambda: make_problem([0]), "capacity"),
        (lambda: make_problem(methods=[]), "one cleaning method"),
        (lambda: make_problem(methods=[TRACTOR, TRACTOR]), "same name"),
        (lambda: assess(make_problem(), [tractor("P9", 0)]), "no plot named P9"),
        (lambda: assess(make_problem(), [tractor("P0", 0, 11)]), "more than the plot's 10 MW"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(InputError, match=words):
        build()
