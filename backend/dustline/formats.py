"""Numbers and dates as people read them, on pages and in messages. Unknown is never zero."""

import math
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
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


def money_range(low: float, high: float, currency: str) -> str:
    """Two rough amounts, or one if they read the same."""
    if not math.isfinite(low + high):
        return UNKNOWN
    least, most = rough_money(low, currency), rough_money(high, currency)
    return most if least == most else f"{least} to {most}"


def litres(value: float) -> str:
    if abs(value) >= 1e7:
        return number(value / 1e6, 1, "million litres")
    return number(value, 0, "litres")


def percent(share: float | None, digits: int = 1) -> str:
    """A share of one, as in 0.123 → '12.3%'."""
    if share is None or not math.isfinite(share):
        return UNKNOWN
    return f"{number(100 * share, digits)}%"


def loss(share: float | None, digits: int = 1) -> str:
    """A share of output lost. Glass is never quite clean, so a tiny one is 'under 0.1%'."""
    if share is None or not math.isfinite(share):
        return UNKNOWN
    return _loss_text(round(share * 10 ** (digits + 2)), digits)


def loss_range(low: float, high: float, *, short: bool = False) -> str:
    """As in '1.2% to 3.4%', or `short`, '1.2–3.4%'. Neither end ever reads as zero."""
    if not math.isfinite(low + high):
        return UNKNOWN
    least, most = _loss_text(round(1000 * low), 1), _loss_text(round(1000 * high), 1)
    if most.startswith("under"):
        return most
    if least.startswith("under"):
        return f"up to {most}"
    if least == most:
        return f"about {most}"
    return f"{least[:-1]}–{most}" if short else f"{least} to {most}"


# A large park's map prints thousands of losses, of which few differ.
@lru_cache(maxsize=4096)
def _loss_text(in_last_digit: int, digits: int) -> str:
    shown = number((in_last_digit or 1) / 10**digits, digits)
    return f"{shown}%" if in_last_digit else f"under {shown}%"


def times(factor: float) -> str:
    """A multiple, as in '0.45 times' or '4.7 times'."""
    return number(max(factor, 0.01), 2 if factor < 0.995 else 1, "times")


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
