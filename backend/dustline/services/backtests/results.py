"""Asking for a backtest, and reading the latest."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError, NotEnoughDataError
from dustline.services.access import Actor, Role
from dustline.services.jobs.kinds import BACKTEST
from dustline.services.jobs.queue import enqueue
from dustline.services.secrets import digest
from dustline.store.backtests import Backtest
from dustline.store.parks import Park

COLUMNS = ("policy", "cleanings", "cleaning_cost", "soiling_cost", "total_cost", "water_litres")
SHORTEST_DAYS = 14


class PolicyResult(BaseModel):
    """Modelled. A cycle's figures are means over its starting days."""

    policy: str = Field(
        description="dustline, never, fixed_14, best_fixed, best_threshold or hindsight; and "
        "current_cycle, if the park's own cycle is not 14 days."
    )
    setting: str = Field(description="The cycle or threshold, in words.")
    cleanings: float
    cleaning_cost: float = Field(description="With water, call-outs, wear and routine passes.")
    soiling_cost: float = Field(description="Revenue lost to dust, after clipping.")
    total_cost: float
    water_litres: float
    daily_cost: list[float] = Field(description="The total cost on each day.")


def check_request(park: Park, first: date | None, last: date | None) -> None:
    if not park.config.cleaning_methods:
        raise NotEnoughDataError(f"{park.name} has no cleaning method yet. Add one first.")
    for day in filter(None, (first, last)):
        if not date(1970, 1, 1) <= day <= park.today():
            raise InputError(f"A backtest replays days from 1970 to today, not {formats.day(day)}.")
    if first and last and (last - first).days + 1 < SHORTEST_DAYS:
        raise InputError(
            f"A backtest needs at least {SHORTEST_DAYS} days from its first to its last."
        )


def request(
    db: Session, park: Park, first: date | None = None, last: date | None = None, *, by: Actor
) -> int:
    """Queue a backtest, and return the job's id."""
    by.require(park, Role.OPERATOR)
    check_request(park, first, last)
    period = {end: day.isoformat() for end, day in (("first", first), ("last", last)) if day}
    job_id = enqueue(db, BACKTEST, park, period)
    db.commit()
    return job_id


def latest(db: Session, park: Park) -> Backtest | None:
    return db.get(Backtest, park.id, populate_existing=True)


def terms_of(park: Park) -> str:
    unused = {"slug", "name", "timezone", "currency", "weather", "satellite"}
    return digest(park.config.model_dump_json(exclude=unused))


def policies(backtest: Backtest) -> dict[str, PolicyResult]:
    return {row["policy"]: PolicyResult.model_validate(row) for row in backtest.policies}


def rows(backtest: Backtest) -> Iterator[list[Any]]:
    """The values of `COLUMNS` for each policy."""
    for row in backtest.policies:
        yield [int(row[name]) if _is_whole(row[name]) else row[name] for name in COLUMNS]


def _is_whole(value: Any) -> bool:
    return isinstance(value, float) and value.is_integer()


def verdict(backtest: Backtest) -> str:
    results = policies(backtest)
    fixed = results["best_fixed"]
    saving = fixed.total_cost - results["dustline"].total_cost
    share = formats.percent(abs(saving) / fixed.total_cost if fixed.total_cost else 0)
    amount = formats.rough_money(abs(saving), backtest.currency)
    return (
        f"From {formats.day(backtest.first_day)} to {formats.day(backtest.last_day)}, Dustline's "
        f"plans would have cost {amount} ({share}) "
        f"{'less' if saving >= 0 else 'more'} than the best fixed cycle ({fixed.setting}). "
        "The savings are modelled, not measured."
    )
