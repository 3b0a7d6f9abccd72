"""A park's plots and settings in the planner's terms."""

from datetime import date

from dustline import planning
from dustline.park_config import WEEKDAYS, CleaningMethod, ParkConfig
from dustline.store.parks import Plot


def plot(plot: Plot, config: ParkConfig, last_cleaned: date | None = None) -> planning.Plot:
    spec = plot.spec(config)
    return planning.Plot(plot.name, spec.dc_kw / 1000, spec.tariffs[0], spec.tariffs, last_cleaned)


def method(method: CleaningMethod) -> planning.Method:
    served = None if method.plots is None else frozenset(method.plots)
    unused = {"plots", "routine_days", "routine_since", "included_per_month"}
    return planning.Method(**method.model_dump(exclude=unused), plots=served)


def limits(config: ParkConfig, water_used: float = 0, budget_used: float = 0) -> planning.Limits:
    stated = config.planning
    return planning.Limits(
        water_litres_per_day=stated.water_litres_per_day,
        water_litres_per_month=stated.water_litres_per_month,
        water_price_per_litre=stated.water_price_per_litre,
        budget_per_month=stated.budget_per_month,
        working_days=frozenset(WEEKDAYS.index(day) for day in stated.working_days),
        blackout_dates=frozenset(stated.blackout_dates),
        min_interval_days=stated.min_interval_days,
        water_litres_used=water_used,
        budget_used=budget_used,
    )
