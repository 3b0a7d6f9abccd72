"""A version of the plan by plot and day, for its calendar and its map."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

from dustline import formats
from dustline.services import plots
from dustline.services.plans.records import Figures, PlanEntry
from dustline.store.parks import Plot
from dustline.store.plans import Plan

# A park of up to this many plots shows them all, so that one without a task can be seen too.
EVERY_PLOT_UP_TO = 60
# How a task is drawn, by how it stands. Any other is not going to be done.
LOOKS = {
    "proposed": "proposed",
    "approved": "approved",
    "overdue": "approved",
    "carried over": "approved",
    "done": "done",
}


class CalendarDay(NamedTuple):
    day: date
    rain_chance: float | None
    no_work: str
    """Why the crews stay in, if they do."""
    mw: float


class CalendarCell(NamedTuple):
    entry: PlanEntry
    look: str
    about: str


class CalendarRow(NamedTuple):
    plot: str
    cells: dict[date, CalendarCell]


@dataclass(frozen=True)
class PlanCalendar:
    days: list[CalendarDay]
    cells: dict[int, dict[date, CalendarCell]]
    """By plot id."""

    @property
    def first_working_day(self) -> int:
        return next((number for number, day in enumerate(self.days) if day.mw), 0)

    @property
    def looks(self) -> set[str]:
        return {cell.look for cells in self.cells.values() for cell in cells.values()}

    def rows(self, listed: Sequence[PlanEntry], present: Sequence[Plot]) -> list[CalendarRow]:
        """The plots of the `listed` tasks by their first, and in a small park then the others."""
        names = {entry.plot_id: entry.plot for entry in listed}
        starts = {key: min(self.cells[key], default=date.min) for key in names}
        order = sorted(names, key=lambda key: (starts[key], plots.counting_order(names[key])))
        rows = [CalendarRow(names[key], self.cells[key]) for key in order]
        if len(present) <= EVERY_PLOT_UP_TO:
            rows += [
                CalendarRow(plot.name, {})
                for plot in present
                if self.cells.keys().isdisjoint((plot.id, plot.parent_id))
            ]
        return rows

    def for_map(self, ground: Mapping[int, set[int]]) -> dict[str, Any]:
        """Each day's caption, and its work as [plot id, look, tip].

        The work on a plot that has since been split shows on all the same `ground`.
        """
        work: dict[date, list[tuple[int, str, str]]] = defaultdict(list)
        count = Counter[date]()
        for plot_id, cells in self.cells.items():
            for day, cell in cells.items():
                if cell.look != "dropped":
                    count[day] += 1
                    same = ground.get(plot_id, ())
                    work[day] += [(key, cell.look, cell.about) for key in sorted(same)]
        return {
            "work": [work[one.day] for one in self.days],
            "captions": [_caption(one, count[one.day]) for one in self.days],
        }


def plan_calendar(
    plan: Plan, figures: Figures, entries: Sequence[PlanEntry], standings: Sequence[str]
) -> PlanCalendar:
    cells: dict[int, dict[date, CalendarCell]] = {}
    mw: dict[date, float] = defaultdict(float)
    for entry, standing in zip(entries, standings, strict=True):
        look = LOOKS.get(standing, "dropped")
        for work in entry.days:
            about = f"{entry.method}, {formats.number(work.mw, 1, 'MW')}, {standing}"
            cells.setdefault(entry.plot_id, {})[work.day] = CalendarCell(entry, look, about)
            mw[work.day] += work.mw * (look != "dropped")
    dates = [
        plan.first_day + timedelta(n) for n in range((plan.last_day - plan.first_day).days + 1)
    ]
    chances = dict(zip(dates, figures.rain_chance, strict=False))
    no_work = dict.fromkeys(figures.rained_off, "rain") | dict.fromkeys(figures.days_off, "day off")
    days = [CalendarDay(day, chances.get(day), no_work.get(day, ""), mw[day]) for day in dates]
    return PlanCalendar(days, cells)


def _caption(day: CalendarDay, plot_count: int) -> str:
    work = f"{formats.count(plot_count, 'plot')}, {formats.number(day.mw, 1, 'MW')}"
    idle = f"no work ({day.no_work})" if day.no_work else "no work"
    caption = f"{day.day:%A}, {formats.day(day.day)}: {work if plot_count else idle}."
    if day.rain_chance is not None:
        caption += f" Chance of rain {formats.percent(day.rain_chance, 0)}."
    return caption
