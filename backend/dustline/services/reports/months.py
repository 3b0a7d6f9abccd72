"""A park's months: what dust cost, and what cleaning cost and saved."""

from dataclasses import dataclass
from datetime import date, timedelta
from math import nan

from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from dustline.errors import NotFoundError
from dustline.services import plots
from dustline.store.parks import Cleaning, Park, Plot
from dustline.store.production import MonthTotals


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
class Totals(Account):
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

    @property
    def month(self) -> str:
        return self.first.isoformat()[:7]

    @property
    def title(self) -> str:
        return f"{self.first:%B %Y}"

    @property
    def partial(self) -> bool:
        return self.first.day > 1 or (self.last + timedelta(days=1)).day > 1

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
    """Months, oldest first; their sum; and the park's daily figures by name."""

    months: list[Totals]
    whole: Totals
    dates: list[date]
    days: dict[str, list[float]]


@dataclass(frozen=True)
class Report:
    """One month. `plots` come costliest first."""

    energy: Energy
    plots: list[tuple[Plot, Account]]

    @property
    def totals(self) -> Totals:
        return self.energy.whole


def available(db: Session, park: Park) -> list[Totals]:
    """Every month that the latest run covered, oldest first."""
    query = select(MonthTotals).where(MonthTotals.park_id == park.id).order_by(MonthTotals.month)
    return [_totals(row) for row in db.scalars(query)]


def energy(db: Session, park: Park, *, newest: int | None = None) -> Energy | None:
    """The `newest` months, or all. None before the first run."""
    query = (
        select(MonthTotals).where(MonthTotals.park_id == park.id).options(undefer(MonthTotals.days))
    )
    rows = db.scalars(query.order_by(MonthTotals.month.desc()).limit(newest)).all()
    return _energy(list(rows[::-1])) if rows else None


def report(db: Session, park: Park, month: str) -> Report:
    """The report of a month written as YYYY-MM."""
    try:
        key = (park.id, date.fromisoformat(f"{month}-01"))
    except ValueError:
        raise NotFoundError(f"{month!r} is not a month. Write it as in 2025-03.") from None
    row = db.get(MonthTotals, key, options=[undefer("*")], populate_existing=True)
    if row is None:
        raise NotFoundError(f"The estimate of {park.name} does not cover {month}.")
    known = {plot.id: plot for plot in plots.of_park(db, park, with_retired=True)}
    columns = dict(row.plots)
    accounts = [
        (known[plot_id], Account(**{name: values[place] for name, values in columns.items()}))
        for place, plot_id in enumerate(columns.pop("plot_id"))
        if plot_id in known
    ]
    return Report(_energy([row]), sorted(accounts, key=lambda pair: -pair[1].lost_money))


def cleanings_in(db: Session, park: Park, totals: Totals) -> list[Cleaning]:
    query = select(Cleaning).where(
        Cleaning.park_id == park.id, Cleaning.date.between(totals.first, totals.last)
    )
    return list(db.scalars(query.order_by(Cleaning.date, Cleaning.plot_id)))


def _totals(row: MonthTotals) -> Totals:
    return Totals(first=row.first, last=row.last, **row.totals)


def _energy(rows: list[MonthTotals]) -> Energy:
    first, last = rows[0].first, rows[-1].last
    sums = {name: sum(row.totals[name] for row in rows) for name in rows[0].totals}
    return Energy(
        months=[_totals(row) for row in rows],
        whole=Totals(first=first, last=last, **sums),
        dates=[first + timedelta(days=day) for day in range((last - first).days + 1)],
        days={name: [value for row in rows for value in row.days[name]] for name in rows[0].days},
    )
