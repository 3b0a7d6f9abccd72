"""Runs, decisions, and edits of the plan, the plots and the settings, in a random order."""

import random
from contextlib import suppress
from itertools import pairwise

import numpy as np
import pytest

from dustline.errors import DustlineError, NotEnoughDataError
from dustline.services import parks, plots
from dustline.services.access import SYSTEM
from dustline.services.imports import blocks
from dustline.services.plans import decisions, edits, lookup, orders, records, replanning, tasks
from tests.support.parks import add_park
from tests.support.plans import TRACTOR, change_settings, on, plan

pytestmark = pytest.mark.sqlite_only


def act(db, park, chance, as_of):
    newest = lookup.newest(db, park)
    entries, still_open = records.schedule_of(newest).entries, tasks.open_tasks(db, park)
    what = chance.choice(["approve"] * 3 + ["part", "reject", "skip", "add", "move", "drop", "pin"])
    day = on(park, as_of + chance.randint(1, 6))
    if what == "approve":
        decisions.approve(db, park, newest.version, by=SYSTEM)
    elif what == "reject":
        decisions.reject(db, park, newest.version, "No", by=SYSTEM)
    elif what == "skip" and still_open:
        tasks.skip(db, park, chance.choice(still_open).id, "No", by=SYSTEM)
    elif what == "part" and entries:
        decisions.approve(db, park, newest.version, by=SYSTEM, leave_out=[entries[-1].key])
    elif what != "skip" and entries:
        plot_id, first_day = chance.choice(entries).key
        edit = edits.Edit(what, plot_id, day if what == "add" else first_day, day)
        edits.apply(db, park, newest.version, edit, by=SYSTEM)


@pytest.mark.parametrize("seed", range(3))
def test_no_plot_is_booked_twice_and_a_repeated_run_changes_nothing(db, seed):
    chance, as_of = random.Random(seed), -40
    park = add_park(db, cleaning_methods=[TRACTOR | {"mw_per_day": chance.choice([4, 7, 25])}])
    for _ in range(6):
        as_of += chance.choice([0, 1, 1, 3])
        dust = {"depth": [chance.uniform(0, 0.2) for _ in range(3)], "added": 0.01, "days": 6}
        if chance.random() < 0.2:
            change_settings(db, park, planning={"min_interval_days": chance.choice([1, 4])})
        version = plan(db, park, as_of, **dust).version
        assert plan(db, park, as_of, **dust).version == version
        for _ in range(3):
            with suppress(DustlineError):
                act(db, park, chance, as_of)
            booked = sorted(
                (t.plot_id, t.first_day, t.last_day) for t in tasks.open_tasks(db, park)
            )
            assert not [(a, b) for a, b in pairwise(booked) if a[0] == b[0] and b[1] <= a[2]]


def edit_park(db, park, chance, as_of):
    """One change of a plot, method or limit, or one task finished."""
    present, methods = plots.of_park(db, park), park.settings["cleaning_methods"]
    plot, method, name = chance.choice(present), chance.choice(methods), f"N{chance.random():.6f}"
    what = chance.choice(
        ["size", "split", "retire", "rename", "method", "methods", "limit", "done"]
    )
    if what == "size":
        plots.edit(db, park, {plot.id: {"dc_kw": chance.choice([1, 3333, 27_000])}}, by=SYSTEM)
    elif what == "split" and len(present) < 6:
        blocks.split(db, park, plot, chance.choice([2, 3]), by=SYSTEM)
    elif what == "retire" and len(present) > 1:
        plots.retire(db, park, [plot.id], by=SYSTEM)
    elif what == "rename":
        plots.rename(db, park, plot.id, name, by=SYSTEM)
        parks.rename_method(db, park, method["name"], name, by=SYSTEM)
    elif what == "method":
        key, value = chance.choice(METHOD_EDITS)
        edited = method | {key: [plot.name] if key == "plots" else value}
        change_settings(db, park, cleaning_methods=[edited if m is method else m for m in methods])
    elif what == "methods":
        change_settings(db, park, cleaning_methods=[*methods[1:], TRACTOR | {"name": name}])
    elif what == "limit":
        change_settings(db, park, planning=dict(chance.sample(LIMIT_EDITS, 2)))
    elif what == "done" and (still_open := tasks.open_tasks(db, park)):
        tasks.finish(db, park, still_open[0].id, on(park, as_of), by=SYSTEM)


METHOD_EDITS = [("mw_per_day", 2), ("routine_days", 2), ("included_per_month", 1), ("plots", None)]
LIMIT_EDITS = [
    *[("budget_per_month", 20_000), ("water_litres_per_day", 30_000), ("water_litres_per_day", 0)],
    *[("working_days", ["mon", "thu"]), ("min_interval_days", 3), ("max_interval_days", 4)],
    ("horizon_days", 2),
]


@pytest.mark.parametrize("seed", range(4))
def test_no_edit_of_a_plot_method_or_limit_stops_planning_or_strands_a_task(db, seed):
    chance, as_of = random.Random(seed), -40
    park = add_park(db, cleaning_methods=[TRACTOR | {"mw_per_day": chance.choice([4, 25])}])
    for _ in range(6):
        as_of += chance.choice([0, 1, 2])
        present = {plot.id: plot for plot in plots.of_park(db, park)}
        rain = np.array([chance.choice([0, 0, 0, 0, 30]) for _ in range(6)])
        depth = [chance.uniform(0, 0.3) for _ in present]
        newest = plan(db, park, as_of, depth=depth, added=0.01, days=6, forecast_rain_mm=rain)
        assert newest.checked_through == on(park, as_of)
        if newest.state == "proposed":
            decisions.approve(db, park, newest.version, by=SYSTEM)

        views = tasks.views(db, park, tasks.open_tasks(db, park))
        booked = sorted((v.task.plot_id, v.task.first_day, v.task.last_day) for v in views)
        assert not [(a, b) for a, b in pairwise(booked) if a[0] == b[0] and b[1] <= a[2]]
        horizon = min(park.config.planning.horizon_days, 6)
        for view in views:
            plot = present[view.task.plot_id]
            assert view.promise.plot == plot.name
            if on(park, as_of) < view.task.first_day <= on(park, as_of + horizon):
                assert park.config.method(view.task.method)
                mw = view.task.share * plot.spec(park.config).dc_kw / 1000
                assert view.promise.mw == pytest.approx(mw, rel=0.011)

        for _ in range(3):
            edit_park(db, park, chance, as_of)
        with suppress(DustlineError):
            act(db, park, chance, as_of)
        with suppress(NotEnoughDataError):  # every plot of the forecast may have been split
            replanning.propose(db, park, chance.choice([None, "Plan again."]))
        orders.order_table(db, park)
