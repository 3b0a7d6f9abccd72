"""Plans on a stated forecast, so that their figures can be worked out by hand.

A clean 10 MW plot of the test park earns 10 × 5,000 kWh × ₹2.6 = ₹130,000 a day. Washing it costs
₹25,000 and 70,000 litres.
"""

from dataclasses import replace
from datetime import timedelta

from dustline.park_config import ParkConfig
from dustline.services import parks, plots
from dustline.services.access import SYSTEM
from dustline.services.forecasts import outlooks
from dustline.services.plans import decisions, lookup, records, replanning, tasks
from tests.support.parks import PARK
from tests.support.planning import make_problem

TRACTOR = PARK["cleaning_methods"][0]


def on(park, days):
    """The day so many days from today."""
    return park.today() + timedelta(days)


def forecast(db, park, as_of=0, *, depth=(0.2, 0.1, 0.0), added=0.0, days=10, **more):
    """By default A1 is very dirty, A2 dirty and A3 clean, and no more dust falls.

    `more` are further fields of the outlook.
    """
    found = plots.of_park(db, park)
    sizes = [plot.spec(park.config).dc_kw / 1000 for plot in found]
    outlook = make_problem(sizes, days, depth=depth, added=added).outlook
    stored = outlooks.StoredOutlook(
        [plot.id for plot in found], replace(outlook, start=on(park, as_of + 1), **more)
    )
    outlooks.save(db, park, stored, notes=[], accuracy={}, scored_plot_ids=[])
    db.commit()


def plan(db, park, as_of=0, **dust):
    """The planning step of a run, `as_of` days from today. Returns the newest version."""
    forecast(db, park, as_of, **dust)
    replanning.update_plan(db, park)
    db.commit()
    return lookup.newest(db, park)


def approved(db, park, as_of=0, **dust):
    """Approve a plan whole, and return its tasks."""
    decisions.approve(db, park, plan(db, park, as_of, **dust).version, by=SYSTEM)
    return tasks.open_tasks(db, park)


def days_of(park, version):
    """The version's tasks as (plot, days from today)."""
    entries = records.schedule_of(version).entries
    return sorted((entry.plot, (entry.first_day - park.today()).days) for entry in entries)


def plot_id(db, park, name):
    return plots.named(db, park, [name])[name].id


def change_settings(db, park, **changes):
    parks.configure(db, park, ParkConfig.model_validate(park.settings | changes), by=SYSTEM)
