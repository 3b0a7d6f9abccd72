"""Runs, decisions and edits in a random order."""

import random
from contextlib import suppress
from itertools import pairwise

import pytest

from dustline.errors import DustlineError
from dustline.services.access import SYSTEM
from dustline.services.plans import decisions, edits, lookup, records, tasks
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
