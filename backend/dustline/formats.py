"""Numbers and dates as people read them, on pages and in messages. Unknown is never zero."""

import math
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

UNKNOWN = "not known"
_SYMBOLS = {"INR": "₹", "USD": "$", "EUR": "€", "GBP": "£"}


def number(value: float | None, digits: int = 0, unit: str = "") -> str:
    if value is None or not math.isfinite(value):
        return UNKNOWN
    return f"{value:z,.{digits}f} {unit}".rstrip().replace("-", "−", 1 if value < 0 else 0)


def currency_sign(currency: str) -> str:
    return _SYMBOLS.get(currency, f"{currency} ")


def money(value: float | None, currency: str) -> str:
    if value is None or not math.isfinite(value):
        return UNKNOWN
    digits = 2 if 0 < abs(value) < 10 else 0
    sign = "−" if round(value, digits) < 0 else ""
    return f"{sign}{currency_sign(currency)}{abs(value):,.{digits}f}"


def rough_money(value: float | None, currency: str) -> str:
    """A modelled amount, to three significant figures: more would claim what nobody knows."""
    return money(None if value is None else float(f"{value:.3g}"), currency)


def litres(value: float) -> str:
    if abs(value) >= 1e7:
        return number(value / 1e6, 1, "million litres")
    return number(value, 0, "litres")


def percent(share: float | None, digits: int = 1) -> str:
    """A share of one, as in 0.123 → '12.3%'."""
    if share is None or not math.isfinite(share):
        return UNKNOWN
    return f"{number(100 * share, digits)}%"


def count(how_many: int, noun: str, plural: str | None = None) -> str:
    return f"{how_many:,} {noun if how_many == 1 else plural or noun + 's'}"


def first_few(names: Sequence[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def day(value: date | None) -> str:
    return UNKNOWN if value is None else f"{value.day} {value:%b %Y}"


def moment(value: datetime | None, timezone: str = "UTC") -> str:
    if value is None:
        return UNKNOWN
    local = value.astimezone(ZoneInfo(timezone))
    return f"{day(local)}, {local:%H:%M %Z}"


def age(elapsed: timedelta) -> str:
    for unit, seconds in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if elapsed.total_seconds() >= seconds:
            return f"{count(int(elapsed.total_seconds() // seconds), unit)} ago"
    return "just now"
