"""Plots have 10 MW. The crew washes 2 MW a day at 500 a MW, and is called out for 5,000 a day."""

from datetime import date, timedelta

import numpy as np
import pytest

from dustline.errors import InputError
from dustline.park_config import ParkConfig
from dustline.services import cleanings, parks, plots, routines, spending
from dustline.services.access import SYSTEM
from dustline.services.cleanings import NewCleaning
from dustline.services.imports import blocks
from tests.support.estimates import save_estimate
from tests.support.parks import add_park

CREW = {"name": "crew", "cost_per_mw": 500, "mw_per_day": 2, "call_out_cost": 5000, "wet": True}
FAST = CREW | {"mw_per_day": 50, "water_litres_per_mw": 1000}
ROBOT = {"name": "robot", "cost_per_mw": 3, "mw_per_day": 99, "effectiveness": 0.9}
sqlite_only = pytest.mark.sqlite_only


def march(day):
    return date(2025, 3, 1) + timedelta(day - 1)


def park_with(db, *methods, **changes):
    park = add_park(db, cleaning_methods=list(methods), **changes)
    return park, [plot.id for plot in plots.of_park(db, park)]


def change(db, park, *methods, **changes):
    values = park.settings | {"cleaning_methods": list(methods)} | changes
    parks.configure(db, park, ParkConfig.model_validate(values), by=SYSTEM)


def log(db, park, *done):
    return cleanings.record(db, park, done, by=SYSTEM)


def spent(db, park, first=date(2025, 3, 1), last=date(2025, 3, 31)):
    return sum(day.cost for day in spending.work_done(db, park, first, last))


@sqlite_only
@pytest.mark.parametrize("days", [[3], [3, 4, 5, 6, 7], [6, 7, 10, 11, 12], "range", "fifths"])
def test_a_five_day_wash_has_one_price_however_it_is_logged(db, days):
    park, (one, *_) = park_with(db, CREW)
    if days == "range":
        log(
            db,
            park,
            NewCleaning(one, march(3), "crew", march(7)),
            NewCleaning(one, march(5), "crew"),
        )
    elif days == "fifths":
        log(db, park, *(NewCleaning(one, march(day), "crew", share=0.2) for day in range(3, 8)))
    else:
        for day in days:
            log(db, park, NewCleaning(one, march(day), "crew"))
    work = spending.work_done(db, park, march(1), march(31))
    assert sum(day.cost for day in work) == pytest.approx(10 * 500 + 5 * 5000)
    assert (sum(day.mw for day in work), sum(day.starts for day in work)) == (pytest.approx(10), 1)


@sqlite_only
def test_a_sixth_day_begins_another_wash_and_a_month_bills_only_its_own_days(db):
    park, (one, two, _) = park_with(db, CREW)
    log(db, park, *(NewCleaning(one, march(day), "crew") for day in range(1, 11)))
    assert spent(db, park) == pytest.approx(60_000)
    log(db, park, *(NewCleaning(two, march(day), "crew") for day in range(30, 35)))
    assert spent(db, park) == pytest.approx(60_000 + 2 * 6000)
    assert spent(db, park, march(32), march(40)) == pytest.approx(3 * 6000)


@sqlite_only
def test_days_of_a_wash_leave_as_much_dust_as_the_whole_wash_at_once(db):
    weekdays = {"working_days": ["mon", "tue", "wed", "thu", "fri"]}
    park, (one, *_) = park_with(db, CREW | {"effectiveness": 0.8}, planning=weekdays)
    log(db, park, NewCleaning(one, march(6), "crew", march(11)))
    work = spending.ledger(db, park, march(1), march(31))
    assert [date.fromordinal(day).day for day in work["day"]] == [6, 7, 10, 11]
    assert list((1 - work["effectiveness"]).cumprod()) == pytest.approx([0.8, 0.6, 0.4, 0.2])


@sqlite_only
def test_plots_share_a_days_call_out_and_a_contract_covers_all_but_the_water(db):
    method = FAST | {"included_per_month": 1}
    park, ids = park_with(db, method, planning={"water_price_per_litre": 0.1})
    log(db, park, *(NewCleaning(one, march(day), "crew") for one in ids for day in (2, 20, 33)))
    assert spent(db, park, march(2), march(2)) == pytest.approx(30 * 100)
    assert spent(db, park, march(20), march(20)) == pytest.approx(30 * 600 + 5000)
    assert spent(db, park, march(33), march(33)) == pytest.approx(30 * 100)


def test_a_cleaning_keeps_its_price_until_it_is_corrected_and_a_stated_one_even_then(db):
    park, (one, two, _) = park_with(db, FAST)
    log(db, park, NewCleaning(one, march(3), "crew"), NewCleaning(two, march(9), "crew", cost=77))
    change(db, park, FAST | {"cost_per_mw": 1000})
    plots.edit(db, park, {one: {"dc_kw": 20_000}}, by=SYSTEM)
    parks.rename_method(db, park, "crew", "team", by=SYSTEM)
    assert spent(db, park) == 10_077
    assert cleanings.reprice(db, park, march(4), by=SYSTEM) == 1
    assert spent(db, park) == 10_077
    cleanings.reprice(db, park, march(1), by=SYSTEM)
    change(db, park)
    assert spent(db, park) == 25_077
    assert {one.method for one in cleanings.of_park(db, park)} == {"team"}


def test_a_wash_logged_before_any_method_takes_the_first_wet_ones_price(db):
    park, (one, *_) = park_with(db)
    log(db, park, NewCleaning(one, march(3)))
    assert spent(db, park) == 0
    change(db, park, ROBOT, FAST)
    change(db, park, FAST | {"cost_per_mw": 1})
    assert spent(db, park) == 10_000


@sqlite_only
@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"end_date": march(1)}, "cannot end"),
        ({"end_date": date(2999, 1, 1)}, "future"),
        ({"end_date": march(400)}, "over a year"),
        ({"share": 1.5}, "150%"),
        ({"share": 0}, "0%"),
        ({"cost": float("nan")}, "0 or more"),
    ],
)
def test_an_impossible_cleaning_is_refused(db, park, given, cause):
    with pytest.raises(InputError, match=cause):
        log(db, park, NewCleaning(plots.of_park(db, park)[0].id, march(3), **given))


def test_a_routine_runs_unless_it_is_missed_and_its_past_keeps_its_terms(db):
    robot = ROBOT | {"routine_days": 2, "routine_since": "2025-03-11", "plots": ["A1", "A2"]}
    park, (one, two, _) = park_with(db, robot)
    assert spent(db, park) == 2 * 11 * 30
    stall = routines.log_missed(db, park, "robot", one, march(20), None, by=SYSTEM)
    assert spent(db, park) == (11 + 5) * 30
    routines.resume(db, park, stall.id, march(25), by=SYSTEM)
    log(db, park, NewCleaning(two, march(11), "robot"))
    assert spent(db, park) == (11 + 8) * 30

    today, soon = park.today(), park.today() + timedelta(1)
    change(db, park, robot | {"cost_per_mw": 7, "routine_days": 1, "plots": None})
    assert (spent(db, park), spent(db, park, today, soon)) == ((11 + 8) * 30, 2 * 3 * 70)
    change(db, park)
    assert (spent(db, park), spent(db, park, today, soon)) == ((11 + 8) * 30, 0)


@sqlite_only
def test_renaming_or_splitting_neither_loses_nor_doubles_a_bill(db):
    robot = ROBOT | {"routine_days": 1, "routine_since": "2025-03-22", "plots": ["A1"]}
    park, (one, *_) = park_with(db, CREW, robot)
    log(db, park, NewCleaning(one, march(3), "crew"))
    expected = pytest.approx(30_000 + 10 * 30, rel=1e-6)
    assert spent(db, park) == expected
    change(db, park, CREW, robot | {"name": "brush"})
    plots.rename(db, park, one, "West", by=SYSTEM)
    assert spent(db, park) == expected
    blocks.split(db, park, plots.get(db, park, one), 2, by=SYSTEM)
    assert spent(db, park) == expected
    assert {method for *_, method in routines.passes(db, park, march(1), march(31))} == {"brush"}


@sqlite_only
def test_robots_bought_later_do_not_appear_in_past_months_unless_dated_so(db):
    park, _ = park_with(db, CREW)
    save_estimate(db, park, np.ones((3, 40)), last_day=march(29))
    change(db, park, CREW, ROBOT | {"routine_days": 1})
    assert spent(db, park) == 3 * 3 * 30
    change(db, park, CREW, ROBOT | {"routine_days": 1, "routine_since": "2025-03-22"})
    assert spent(db, park) == 10 * 3 * 30


@sqlite_only
def test_a_stated_cost_has_the_days_call_out_in_it_and_blocks_share_it(db):
    park, (one, two, _) = park_with(db, FAST)
    log(db, park, NewCleaning(one, march(3), "crew", cost=9000), NewCleaning(two, march(3), "crew"))
    assert spent(db, park) == 9000 + 10 * 500
    blocks.split(db, park, plots.get(db, park, one), 3, by=SYSTEM)
    assert spent(db, park) == pytest.approx(9000 + 10 * 500)


@sqlite_only
def test_a_routine_that_has_ended_is_billed_to_its_own_park_only(db):
    park, _ = park_with(db, ROBOT | {"routine_days": 1, "routine_since": "2025-03-22"})
    other, _ = park_with(db, ROBOT, slug="gobi")
    change(db, park)
    assert (spent(db, park), spent(db, other)) == (10 * 3 * 30, 0)
