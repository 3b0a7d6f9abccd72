"""Which days have data. Energy and money are given for no others."""

import numpy as np
from numpy.typing import NDArray

from dustline.estimation.weather import Flag
from dustline.services.weather.loading import ParkModel
from dustline.store import estimates

# Dust changes slowly, so the days between two that have data count if they are this few.
BRIDGED_DAYS = 31
# Beyond the edge of the data, only this many do.
OVERHANG_DAYS = 3
_WEATHER = ("precipitation", "pm10", "pm2_5", "ghi", "temp_air", "relative_humidity", "wind_speed")


def recorded_days(
    fitted: ParkModel, stored: estimates.Fields, park_station: list[float | None]
) -> NDArray[np.bool_]:
    """(days,): whether there is any weather or any measurement."""
    weather = fitted.weather
    hours = (weather.flags[list(_WEATHER)].to_numpy() == Flag.MEASURED).any(axis=1)
    measured = [values for name, values in stored.items() if name.startswith("source_")]
    measured.append(np.array([park_station], dtype=float))
    if fitted.metered_kwh is not None:
        measured.append(fitted.metered_kwh)
    return np.any([weather.daily_sum(hours), *(np.isfinite(one).any(0) for one in measured)], 0)


def counted_days(recorded: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """(days,): the `recorded` days, those in short gaps, and the first few after a record ends."""
    days = np.arange(len(recorded))
    known = np.concatenate([[-np.inf], days[recorded], [np.inf]])
    following = np.searchsorted(known, days)
    since, until = days - known[following - 1], known[following] - days
    return (since + until <= BRIDGED_DAYS + 1) | (since <= OVERHANG_DAYS) | recorded


def field(
    fitted: ParkModel, stored: estimates.Fields, park_station: list[float | None]
) -> estimates.Fields:
    """The estimate's field `has_data`, which it lacks if every day counts."""
    counted = counted_days(recorded_days(fitted, stored, park_station)).astype(np.float32)
    return {} if counted.all() else {"has_data": np.broadcast_to(counted, fitted.model.shape)}
