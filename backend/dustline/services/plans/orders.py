"""Plans and work orders as tables and calendars."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy.orm import Session

from dustline import formats
from dustline.csv_export import csv_text
from dustline.errors import NotEnoughDataError
from dustline.services import plots
from dustline.services.plans import lookup, records, tasks
from dustline.services.plans.lookup import ONE_DAY
from dustline.store.base import now
from dustline.store.parks import Park
from dustline.store.plans import Plan

Row = Sequence[object]

PLAN_COLUMNS = (
    *("plot", "date", "method", "mw", "cost", "water_litres", "gain"),
    *("task_start", "loss_now", "payback_days", "chance_pays", "measured", "state", "version"),
)
ORDER_COLUMNS = ("date", "plot", "method", "mw", "water_litres", "latitude", "longitude", "task")


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: list[Row]

    def for_spreadsheets(self) -> bytes:
        """CSV that is marked as UTF-8 for Excel."""
        return csv_text(self.columns, self.rows, "\r\n").encode("utf-8-sig")


def plan_to_export(db: Session, park: Park, version: int | None = None) -> Plan:
    plan = lookup.get(db, park, version) if version else lookup.newest(db, park)
    if plan is None:
        first = "" if park.config.cleaning_methods else "Add a cleaning method to it. "
        raise NotEnoughDataError(
            f"{park.name} has no plan yet. {first}'dustline run {park.slug}' proposes one."
        )
    return plan


def plan_table(db: Session, park: Park, plan: Plan, *, ahead_only: bool = False) -> Table:
    """A row per plot and working day; with `ahead_only`, from the day after the latest run's."""
    first = plan.checked_through + ONE_DAY if ahead_only else plan.first_day
    entries = records.schedule_of(plan).entries
    rows: list[Row] = [
        (
            *(entry.plot, work.day, entry.method, round(work.mw, 9), round(work.cost, 2)),
            *(round(work.water_litres, 3), round(work.gain, 2), entry.first_day),
            *(round(entry.loss_now, 4), entry.payback_days, round(entry.chance_pays, 3)),
            *(entry.measured, standing, plan.version),
        )
        for entry, standing in zip(entries, lookup.standings(db, park, plan, entries), strict=True)
        for work in entry.days
        if work.day >= first
    ]
    rows.sort(key=lambda row: (row[1], plots.counting_order(str(row[0]))))
    return Table(PLAN_COLUMNS, rows)


def order_table(db: Session, park: Park) -> Table:
    """A row per open task and working day."""
    where = {plot.id: plot for plot in plots.of_park(db, park, with_retired=True)}
    rows = [
        (
            *(work.day, plot.name, view.task.method, round(work.mw, 3), round(work.water_litres)),
            *(round(plot.latitude, 6), round(plot.longitude, 6), view.task.id),
        )
        for view in tasks.views(db, park, tasks.open_tasks(db, park))
        for plot in [where[view.task.plot_id]]
        for work in view.work.days
    ]
    return Table(ORDER_COLUMNS, sorted(rows, key=lambda row: (row[0], row[2])))


def calendar(db: Session, park: Park) -> bytes:
    """The open tasks as all-day events (RFC 5545). Importing it again updates them."""
    from icalendar import Calendar, Event, Timezone

    where = {plot.id: plot for plot in plots.of_park(db, park, with_retired=True)}
    diary = Calendar()
    diary.add("prodid", "-//Dustline//Work orders//EN")
    diary.add("version", "2.0")
    diary.add("x-wr-calname", f"Cleaning at {park.name}")
    for view in tasks.views(db, park, tasks.open_tasks(db, park)):
        task, plot = view.task, where[view.task.plot_id]
        event = Event()
        event.add("uid", f"task-{task.id}.{park.slug}.{park.created_at:%Y%m%d%H%M%S}@dustline")
        event.add("dtstamp", now())
        event.add("dtstart", task.first_day)
        event.add("dtend", task.last_day + ONE_DAY)
        event.add("summary", f"Clean {plot.name} ({task.method})")
        event.add("description", "\n".join(_description(park, view.work)))
        event.add("location", f"{park.name}, {plot.name}")
        event.add("geo", (round(plot.latitude, 6), round(plot.longitude, 6)))
        diary.add_component(event)
    if not diary.subcomponents:
        # A calendar must have a component (3.6), and a time zone is one that shows nothing.
        diary.add_component(Timezone.from_tzid("UTC"))
    return diary.to_ical()


def _description(park: Park, promise: records.PlanEntry) -> Iterator[str]:
    if park.simulated:
        yield f"Demo: {park.simulated}"
    for work in promise.days:
        water = formats.number(work.water_litres, 0, "litres")
        yield f"{formats.day(work.day)}: {formats.number(work.mw, 1, 'MW')}, {water}"
