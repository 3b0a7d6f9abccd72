"""What a cleaning costs, and when a routine is due. Plans, budgets and reports all ask here."""

from datetime import date
from typing import Any, NamedTuple, Protocol

ROUTINE_EPOCH = date(1970, 1, 1)
"""A routine that states no first day counts its days from here."""


class Rates(Protocol):
    """A cleaning method, as the park's settings or the planner describe it."""

    @property
    def cost_per_mw(self) -> float: ...
    @property
    def water_litres_per_mw(self) -> float: ...
    @property
    def call_out_cost(self) -> float: ...


class Price(NamedTuple):
    """Numbers, or arrays if `price` was given arrays."""

    cost: Any
    water_litres: Any


def price(
    method: Rates,
    mw: Any,
    water_price_per_litre: Any,
    *,
    included_mw: Any = 0.0,
    call_outs: Any = 0.0,
) -> Price:
    """The money and water that cleaning takes.

    Parameters
    ----------
    method : its cost and water per MW, and its call-out cost.
    mw : float or array, the DC capacity cleaned.
    water_price_per_litre : in the park's currency.
    included_mw : float or array, the part of `mw` that a contract has already paid for. It costs
        only its water.
    call_outs : float or array, the days on which the crew is called out for it.
    """
    water = mw * method.water_litres_per_mw
    labour = (mw - included_mw) * method.cost_per_mw + call_outs * method.call_out_cost
    return Price(labour + water * water_price_per_litre, water)


def runs_on(routine_days: int, routine_since: date | None, day: date) -> bool:
    """Whether a routine has a pass on `day`."""
    elapsed = (day - (routine_since or ROUTINE_EPOCH)).days
    return elapsed >= 0 and elapsed % routine_days == 0
