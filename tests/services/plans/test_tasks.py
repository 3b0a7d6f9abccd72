import csv
import io
import math

import numpy as np
import pytest
import shapely
from icalendar import Calendar

from dustline.errors import ConflictError, InputError, NotAllowedError
from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from dustline.services.plans import orders, outcomes, tasks
from dustline.store import estimates
from tests.support.clients import actor_with
from tests.support.parks import add_park
from tests.support.plans import TRACTOR, approved, days_of, on, plan


def test_marking_a_task_done_logs_its_cleaning_once_and_can_be_undone(db, park):
    task, crew = approved(db, park, -1)[0], actor_with(db, "operator")
    with pytest.raises(NotAllowedError):
        tasks.finish(db, park, task.id, by=actor_with(db, "viewer"))
    with pytest.raises(InputError, match="future"):
        tasks.finish(db, park, task.id, on(park, 1), by=crew)
    tasks.finish(db, park, task.id, by=crew)
    with pytest.raises(ConflictError, match="operator already marked this task done"):
        tasks.skip(db, park, task.id, "Rain", by=SYSTEM)
    (logged,) = cleanings.of_park(db, park)
    assert (logged.plot_id, logged.date, logged.method) == (task.plot_id, on(park, 0), "tractor")
    (done,) = tasks.views(db, park, tasks.closed_tasks(db, park))
    assert (done.promise.cost, done.gain_measured) == (25_000, None)

    assert tasks.reopen(db, park, task.id, by=crew).state == "approved"
    assert cleanings.of_park(db, park) == []


def test_a_skipped_task_is_planned_again(db, park):
    task = approved(db, park, -1)[0]
    with pytest.raises(InputError, match="Say why"):
        tasks.skip(db, park, task.id, "", by=SYSTEM)
    tasks.skip(db, park, task.id, "Tractor broke down", by=SYSTEM)
    assert days_of(park, plan(db, park)) == [("A1", 1)]
    assert cleanings.of_park(db, park) == []


def test_a_cleaning_that_reaches_the_log_another_way_closes_its_task(db, park):
    first, second = approved(db, park, -3)
    logged = [
        cleanings.NewCleaning(first.plot_id, on(park, -1)),
        cleanings.NewCleaning(second.plot_id, on(park, -3)),
    ]
    cleanings.record(db, park, logged, by=SYSTEM)
    plan(db, park)
    assert tasks.get(db, park, first.id).done_on == on(park, -1)
    assert [view.standing for view in tasks.views(db, park, tasks.open_tasks(db, park))] == [
        "overdue"
    ]


def test_the_gain_is_measured_only_where_a_source_saw_the_plot(db, park):
    for task in approved(db, park, -6):
        tasks.finish(db, park, task.id, on(park, -5), by=SYSTEM)
    modelled = np.tile([0.8] * 5 + [1.0] * 6, (2, 1))
    seen = np.array([[0.9] * 5 + [0.95] + [0.99] * 5, [np.nan] * 11])
    fields = {"physics_ratio": modelled, "source_production": seen}
    ids = [plot.id for plot in plots.of_park(db, park)[:2]]
    estimates.save(db, park, first_day=on(park, -10), plot_ids=ids, fields=fields)
    outcomes.measure(db, park)
    unmeasured, measured = tasks.views(db, park, tasks.closed_tasks(db, park))
    share = 0.09 / (1 - math.exp(-0.2))
    assert measured.gain_measured == pytest.approx(share * measured.promise.gain, rel=1e-3)
    assert unmeasured.gain_measured is None


def test_dust_that_falls_around_a_cleaning_does_not_shrink_its_rise():
    ratio = np.array([0.94, 0.93, 0.92, 0.91, 0.90, 1.0, 0.99, 0.98, 0.97, 0.96, 0.95])
    assert outcomes.rise(ratio, ratio, 5, 5) == pytest.approx(0.10)


def test_rain_is_not_credited_to_a_cleaning():
    modelled = np.array([0.8, 0.8, 0.8, 0.9, 0.9, 0.9, 1.0, 1.0])
    assert outcomes.rise(modelled - 0.01, modelled, 3, 3) == pytest.approx(0.10)
    rain_next_day = np.array([0.8, 0.8, 0.8, 0.9, 1.0, 1.0, 1.0, 1.0])
    assert outcomes.rise(rain_next_day, rain_next_day, 3, 3) is None


@pytest.mark.sqlite_only
def test_work_orders_have_a_row_a_day_and_keep_names_as_text(db, dustline):
    name = "=1+1, Süd; B"
    park = add_park(db, plot_count=0, cleaning_methods=[TRACTOR | {"mw_per_day": 6}])
    outline = shapely.box(71.9, 27.5, 71.91, 27.51)
    plots.save(db, park, [plots.NewPlot(name, outline, {"dc_kw": 10_000})], by=SYSTEM)
    approved(db, park, depth=0.2)

    exported = dustline("export", "plan", "thar").rows
    assert [(row["plot"], float(row["mw"]), float(row["cost"])) for row in exported] == [
        (f"'{name}", 6, 15_000),
        (f"'{name}", 4, 10_000),
    ]
    sheet = orders.order_table(db, park).for_spreadsheets().decode("utf-8-sig")
    rows = [(r["date"], r["plot"], r["water_litres"]) for r in csv.DictReader(io.StringIO(sheet))]
    assert rows == [
        (str(on(park, 1)), f"'{name}", "42000"),
        (str(on(park, 2)), f"'{name}", "28000"),
    ]

    (event,) = Calendar.from_ical(dustline("export", "tasks", "thar", "--ical").out).events
    assert event["summary"] == f"Clean {name} (tractor)"
    # An all-day event ends on the day after its last.
    assert (event.start, event.end) == (on(park, 1), on(park, 3))
