"""A cleaning method's rates and effect at one time, which a cleaning keeps for good."""

from dataclasses import dataclass

from dustline.park_config import CleaningMethod, ParkConfig


@dataclass(frozen=True)
class MethodTerms:
    """Stored as JSON, so a field may be added with a default but never renamed.

    The defaults are those of a complete wet wash whose price is not known.
    """

    priced_as: str | None = None
    """The method whose rates these are."""
    cost_per_mw: float = 0.0
    water_litres_per_mw: float = 0.0
    water_price_per_litre: float = 0.0
    call_out_cost: float = 0.0
    included_per_month: int = 0
    mw_per_day: float = 1e9
    effectiveness: float = 1.0
    wet: bool = True
    part_of_plot: float = 1.0
    """For a block: how much it is of the plot that was cleaned, which has since been split."""


def present_terms(config: ParkConfig, method_name: str | None) -> MethodTerms:
    """A cleaning that names no method is a complete wet wash, priced as the first wet method."""
    named = config.method(method_name)
    priced = named or unnamed_priced_as(config)
    if priced is None:
        return MethodTerms()
    return MethodTerms(
        priced_as=priced.name,
        cost_per_mw=priced.cost_per_mw,
        water_litres_per_mw=priced.water_litres_per_mw,
        water_price_per_litre=config.planning.water_price_per_litre,
        call_out_cost=priced.call_out_cost,
        included_per_month=priced.included_per_month,
        mw_per_day=priced.mw_per_day,
        effectiveness=named.effectiveness if named else 1.0,
        wet=priced.is_wet,
    )


def unnamed_priced_as(config: ParkConfig) -> CleaningMethod | None:
    wet = (one for one in config.cleaning_methods if one.is_wet and not one.routine_days)
    return next(wet, None)
