"""What a kWh earns, by date and time of day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Tariff:
    """It holds from `since` until a later one begins."""

    monthly: tuple[float, ...]
    """Per kWh, January to December."""
    hourly_factors: tuple[float, ...] = (1.0,) * 24
    """They multiply the month's tariff in each local hour, from midnight."""
    since: date = date.min
    is_own: bool = False
    """Stated for this plot in particular, so that the park's price series does not replace it."""


def in_force(history: Sequence[Tariff], day: date) -> Tariff:
    """The tariff of `day`, among tariffs that come oldest first."""
    return next((one for one in reversed(history) if one.since <= day), history[0])
