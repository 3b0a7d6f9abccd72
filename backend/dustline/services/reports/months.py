"""A park's months: what dust cost, and what cleaning cost and saved."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from math import nan
from typing import Any, NamedTuple

from pydantic import BaseModel
from sqlalchemy import func, select
from sqlalchemy.orm import Session, undefer

from dustline.errors import NotFoundError
from dustline.services import overview, plots, spending
from dustline.services.production import findings
from dustline.store import estimates
from dustline.store.parks import Cleaning, Park
from dustline.store.production import MonthTotals
from dustline.store.reports import ClosedMonth

StoredMonth = MonthTotals | ClosedMonth
_HEADLINES = ("lost_money", "lost_kwh", "cleanings", "cleaning_cost", "water_litres", "saving")


def _share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else nan


@dataclass(frozen=True)
class Account:
    """Of a park or a plot. 'Uncleaned' is what dust would have cost had nobody cleaned."""

    clean_kwh: float
    lost_kwh: float
    lost_money: float
    uncleaned_money: float
    cleanings: float
    cleaning_cost: float
    water_litres: float

    @property
    def loss(self) -> float:
        return _share(self.lost_kwh, self.clean_kwh)

    @property
    def recovered_money(self) -> float:
        return self.uncleaned_money - self.lost_money

    @property
    def saving(self) -> float:
        return self.recovered_money - self.cleaning_cost


@dataclass(frozen=True)
class ParkAccount(Account):
    """The park from `first` to `last`. 'Compared' is of the plots and days wholly metered."""

    first: date
    last: date
    lost_money_low: float
    lost_money_high: float
    uncleaned_kwh: float
    cleanings_unnamed: float
    cleaned_mw: float
    measured_kwh: float
    compared_clean_kwh: float
    compared_soiled_kwh: float
    days_compared: float
    days_agreeing: float
    days_counted: float
    """The days that had data. Energy and losses are of these alone; cleanings are of all."""
    rated_clean_kwh: float
    """`clean_kwh` before it was fitted to the meters."""
    curtailed_kwh: float = 0.0
    """The part of `clean_kwh` above an export limit and not paid for."""
    routine_passes: float = 0.0
    included_passes: float = 0.0
    closed_by: str | None = None
    closed_at: datetime | None = None

    @property
    def month(self) -> str:
        return self.first.isoformat()[:7]

    @property
    def title(self) -> str:
        return f"{self.first:%B %Y}"

    @property
    def partial(self) -> bool:
        return self.first.day > 1 or not self.has_ended or self.days_without_data > 0

    @property
    def has_ended(self) -> bool:
        """Whether the figures reach the last day of their month."""
        return (self.last + timedelta(days=1)).day == 1

    @property
    def days_without_data(self) -> int:
        return (self.last - self.first).days + 1 - int(self.days_counted)

    @property
    def fitted_by(self) -> float:
        """How far the meters moved the modelled clean output, as a share of it."""
        return _share(self.clean_kwh, self.rated_clean_kwh) - 1

    @property
    def uncleaned_loss(self) -> float:
        return _share(self.uncleaned_kwh, self.clean_kwh)

    @property
    def agreement(self) -> float:
        """The share of metered days on which modelled energy is within 10% of measured."""
        return _share(self.days_agreeing, self.days_compared)

    @property
    def measured_share(self) -> float:
        return _share(self.measured_kwh, self.compared_soiled_kwh)


@dataclass(frozen=True)
class Energy:
    """Months, oldest first; their sum; and the park's daily figures by name, None without data."""

    months: list[ParkAccount]
    whole: ParkAccount
    dates: list[date]
    days: dict[str, list[float | None]]


class ReportedPlot(NamedTuple):
    id: int
    name: str


class ReportedCleaning(BaseModel):
    """A logged cleaning's part of the month, or all of a routine's passes over a plot."""

    first: date
    last: date
    plot_id: int
    method: str | None
    passes: float
    cost: float
    water_litres: float
    recorded_by: str | None


class ReportedFinding(BaseModel):
    plot_id: int
    kind: str
    first: date
    last: date
    size: float
    ongoing: bool


class Particulars(BaseModel):
    """What a report says besides its figures. Stored with a closed month: only add to it."""

    currency: str
    estimated_at: datetime
    notes: list[str]
    plot_names: dict[int, str]
    cleanings: list[ReportedCleaning]
    not_soiling: list[ReportedFinding]
    measured: bool = True
    """Whether anything in the park measured soiling."""


@dataclass(frozen=True)
class Report:
    """One month, as issued if it is closed. `plots` come costliest first."""

    energy: Energy
    plots: list[tuple[ReportedPlot, Account]]
    particulars: Particulars
    revised: ParkAccount | None
    """For a closed month, what the latest run makes of it, if that run covered all of it."""

    @property
    def totals(self) -> ParkAccount:
        return self.energy.months[0]

    @property
    def revisions(self) -> list[tuple[str, float, float]]:
        """Each headline figure that later data would move: its name, as issued, and as revised."""
        if self.revised is None:
            return []
        pairs = [(n, getattr(self.totals, n), getattr(self.revised, n)) for n in _HEADLINES]
        return [(name, issued, now) for name, issued, now in pairs if abs(now - issued) >= 0.5]


def available(db: Session, park: Park) -> list[ParkAccount]:
    """The closed months and those that the latest run had data for, oldest first."""
    return [_account(row) for row in _rows(db, park)]


def energy(db: Session, park: Park, *, newest: int | None = None) -> Energy | None:
    """The `newest` months, or all. None if there are none."""
    rows = _rows(db, park, with_days=True)[-(newest or 0) :]
    return _energy(rows) if rows else None


def report(db: Session, park: Park, month: str, *, with_cleanings: bool = False) -> Report:
    """The report of a month written as YYYY-MM. Listing an open month's cleanings takes time."""
    latest = latest_row(db, park, month)
    closed = db.get(ClosedMonth, (park.id, parse_month(month)), options=[undefer("*")])
    if (row := closed or latest) is None:
        raise NotFoundError(f"The estimate of {park.name} does not cover {month}, or has no data.")
    said = Particulars(**closed.particulars) if closed else _particulars(db, park, row)
    if with_cleanings and not closed:
        said.cleanings = _cleanings(db, park, row.first, row.last)
    columns = dict(row.plots)
    accounts = [
        (
            ReportedPlot(plot_id, said.plot_names[plot_id]),
            Account(**{name: values[place] for name, values in columns.items()}),
        )
        for place, plot_id in enumerate(columns.pop("plot_id"))
        if plot_id in said.plot_names
    ]
    accounts.sort(key=lambda pair: -pair[1].lost_money)
    revised = _account(latest) if closed and latest and latest.last == closed.last else None
    return Report(_energy([row]), accounts, said, revised)


def parse_month(month: str) -> date:
    try:
        return date.fromisoformat(f"{month}-01")
    except ValueError:
        raise NotFoundError(f"{month!r} is not a month. Write it as in 2025-03.") from None


def latest_row(db: Session, park: Park, month: str) -> MonthTotals | None:
    key = (park.id, parse_month(month))
    return db.get(MonthTotals, key, options=[undefer("*")], populate_existing=True)


def _rows(db: Session, park: Park, *, with_days: bool = False) -> list[StoredMonth]:
    by_month: dict[date, StoredMonth] = {}
    tables: tuple[type[StoredMonth], ...] = (MonthTotals, ClosedMonth)
    for table in tables:
        query = select(table).filter_by(park_id=park.id)
        rows: Any = db.scalars(query.options(undefer(table.days)) if with_days else query)
        by_month |= {row.month: row for row in rows}
    return [by_month[month] for month in sorted(by_month)]


def _particulars(db: Session, park: Park, row: StoredMonth) -> Particulars:
    estimate = estimates.current(db, park)
    assert estimate is not None, "monthly totals come from an estimate"
    return Particulars(
        currency=park.currency,
        estimated_at=estimate.created_at,
        notes=estimate.notes,
        plot_names={plot.id: plot.name for plot in plots.of_park(db, park, with_retired=True)},
        measured=overview.is_measured(db, estimate),
        cleanings=[],
        not_soiling=[
            ReportedFinding.model_validate(one, from_attributes=True)
            for one in findings.of_park(db, park)
            if one.kind != "cleaning" and one.state != "dismissed"
            if one.first <= row.last and one.last >= row.first
        ],
    )


def _cleanings(db: Session, park: Park, first: date, last: date) -> list[ReportedCleaning]:
    by_cleaning: dict[tuple[int, int, str | None], list[spending.BilledDay]] = defaultdict(list)
    for day in spending.work_done(db, park, first, last):
        by_cleaning[day.cleaning_id, day.plot_id, day.method].append(day)
    logged = select(Cleaning.id, Cleaning.recorded_by).filter_by(park_id=park.id)
    ended = func.coalesce(Cleaning.end_date, Cleaning.date)
    people = dict(db.execute(logged.where(Cleaning.date <= last, ended >= first)).all())
    return [
        ReportedCleaning(
            first=days[0].day,
            last=days[-1].day,
            plot_id=plot_id,
            method=method,
            passes=sum(day.share for day in days),
            cost=sum(day.cost for day in days),
            water_litres=sum(day.water_litres for day in days),
            recorded_by=people.get(cleaning_id),
        )
        for (cleaning_id, plot_id, method), days in by_cleaning.items()
    ]


def _figures(row: StoredMonth) -> dict[str, Any]:
    """Format 0001 counted every day, and fitted nothing to meters."""
    every_day = (row.last - row.first).days + 1
    return {"days_counted": every_day, "rated_clean_kwh": row.totals["clean_kwh"]} | row.totals


def _account(row: StoredMonth) -> ParkAccount:
    by, at = (row.closed_by, row.closed_at) if isinstance(row, ClosedMonth) else (None, None)
    return ParkAccount(first=row.first, last=row.last, closed_by=by, closed_at=at, **_figures(row))


def _energy(rows: list[StoredMonth]) -> Energy:
    first, last = rows[0].first, rows[-1].last
    dates = [first + timedelta(days=day) for day in range((last - first).days + 1)]
    sums: dict[str, Any] = defaultdict(float)
    days: dict[str, list[float | None]] = defaultdict(lambda: [None] * len(dates))
    for row in rows:
        for name, value in _figures(row).items():
            sums[name] += value
        start = (row.first - first).days
        for name, values in row.days.items():
            days[name][start : start + len(values)] = values
    whole = ParkAccount(first=first, last=last, **sums)
    return Energy([_account(row) for row in rows], whole, dates, dict(days))
