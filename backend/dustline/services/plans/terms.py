"""A park's plots and settings in the planner's terms."""

from collections.abc import Iterator
from datetime import date, timedelta

from dustline import planning
from dustline.park_config import WEEKDAYS, CleaningMethod, ParkConfig
from dustline.store.parks import Plot


def plot(plot: Plot, config: ParkConfig, last_cleaned: date | None = None) -> planning.Plot:
    spec = plot.spec(config)
    return planning.Plot(plot.name, spec.dc_kw / 1000, spec.tariffs[0], spec.tariffs, last_cleaned)


def method(method: CleaningMethod) -> planning.Method:
    served = None if method.plots is None else frozenset(method.plots)
    return planning.Method(**method.model_dump(exclude={"plots"}), plots=served)


def out_of_service(plot: Plot, config: ParkConfig) -> Iterator[planning.Exclusion]:
    """Neither crews nor routines clean a plot before its first day or after its last."""
    first, last = plot.spec(config).first_day, plot.last_day
    for name in (None, *(one.name for one in config.cleaning_methods if one.routine_days)):
        if first:
            yield planning.Exclusion(plot.name, last=first - timedelta(1), method=name)
        if last:
            yield planning.Exclusion(plot.name, first=last + timedelta(1), method=name)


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
        max_interval_days=stated.max_interval_days,
        no_work_rain_mm=stated.no_work_rain_mm,
    )
