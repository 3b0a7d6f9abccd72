"""What a logger sends: readings and bursts, checked one by one so that a bad one costs no other."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from dustline.errors import InputError, TooLargeError
from dustline.quantities import QUANTITIES

MOST_ITEMS = 10_000
MOST_SAMPLES = 60_000
RATES_HZ = (0.1, 10_000)
# A Pico wakes up on 1 January 2021, other boards in 1970 or 2000.
EARLIEST = datetime(2022, 1, 1, tzinfo=UTC).timestamp()
CLOCK_TOLERANCE = 600  # s

RANGES = {
    name: (quantity.low, min(quantity.high, 1e30))
    for name, quantity in QUANTITIES.items()
    if name not in ("ghi_p10", "ghi_p90", "export_limit", "price")  # No device measures these.
}
# A string, to be left alone, or a number that MicroPython spells in a way that JSON does not allow.
_STRING_OR_NON_NUMBER = re.compile(r'("(?:[^"\\]|\\.?)*+"?)|-?\b(?:nan|inf)\b', re.DOTALL)

Item = TypeVar("Item")


@dataclass(frozen=True, slots=True)
class ReadingIn:
    index: int
    time_ms: int
    values: dict[str, float]


@dataclass(frozen=True, slots=True, eq=False)
class BurstIn:
    """`samples[signal, sample]`, with `signals` in alphabetical order."""

    index: int
    time_ms: int
    rate_hz: float
    signals: tuple[str, ...]
    samples: NDArray[np.float32]

    @property
    def digest(self) -> bytes:
        """Recognises a replay even after the samples have expired."""
        head = f"{self.rate_hz!r} {','.join(self.signals)} ".encode()
        return hashlib.blake2b(head + self.samples.tobytes(), digest_size=16).digest()


@dataclass(frozen=True, order=True)
class Rejection:
    list: str
    index: int
    reason: str


@dataclass
class Message:
    readings: list[ReadingIn] = field(default_factory=list)
    bursts: list[BurstIn] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)


def read_message(body: bytes, now: float) -> Message:
    """Read a request's body. `now` is Unix seconds."""
    try:
        document = decode(body.decode("utf-8-sig"))
    except ValueError as error:
        raise InputError(f"The body is not JSON: {error}.") from error
    if not isinstance(document, dict) or (
        document and not document.keys() & {"readings", "bursts"}
    ):
        raise InputError('The body must be an object with a list "readings", "bursts" or both.')
    lists: list[Any] = [
        [] if document.get(name) is None else document[name] for name in ("readings", "bursts")
    ]
    if not all(isinstance(items, list) for items in lists):
        raise InputError('"readings" and "bursts" must be lists.')
    if (count := sum(map(len, lists))) > MOST_ITEMS:
        raise TooLargeError(f"A request holds at most {MOST_ITEMS:,} items, not {count:,}.")
    return check_items(lists[0], lists[1], now)


def decode(text: str) -> Any:
    """JSON, in which `nan` and `inf` stand for NaN. Raises ValueError."""
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError:
            return json.loads(_STRING_OR_NON_NUMBER.sub(lambda found: found[1] or "NaN", text))
    except RecursionError as error:
        raise ValueError("it is nested too deeply") from error


def check_items(readings: list[Any], bursts: list[Any], now: float) -> Message:
    """Sort decoded items into those that can be stored and those that cannot."""
    rejected: list[Rejection] = []

    def checked(name: str, items: list[Any], check: Callable[..., Item]) -> list[Item]:
        good = []
        for index, item in enumerate(items):
            try:
                if not isinstance(item, dict):
                    raise InputError("not a whole JSON object")
                good.append(check(index, _time_ms(item.get("time"), now), item))
            except InputError as error:
                rejected.append(Rejection(name, index, str(error)))
        return good

    return Message(
        checked("readings", readings, _reading), checked("bursts", bursts, _burst), rejected
    )


def _time_ms(time: Any, now: float) -> int:
    if isinstance(time, str):
        try:
            moment = datetime.fromisoformat(time)
        except ValueError:
            raise InputError(f"time {time[:40]!r} is neither Unix seconds nor ISO 8601") from None
        if moment.tzinfo is None:
            raise InputError(f"time {time[:40]!r} has no offset: add Z or, say, +05:30")
        time = moment.timestamp()
    if type(time) not in (int, float) or time != time:
        raise InputError("time is missing, or is neither Unix seconds nor ISO 8601")
    if time < EARLIEST:
        raise InputError("time is before 2022: the clock is not set")
    if time > now + CLOCK_TOLERANCE:
        in_milliseconds = 1000 * EARLIEST <= time <= 1000 * (now + CLOCK_TOLERANCE)
        advice = "send seconds, not milliseconds" if in_milliseconds else "check the clock"
        raise InputError(f"time is in the future: {advice}")
    return round(time * 1000)


def _reading(index: int, time_ms: int, item: dict[str, Any]) -> ReadingIn:
    values = {
        name: _value(name, value)
        for name, value in item.items()
        if name != "time" and value is not None
    }
    if not values:
        raise InputError("no values")
    return ReadingIn(index, time_ms, values)


def _value(name: str, value: Any) -> float:
    low, high = _range(name)
    if type(value) not in (int, float):
        raise InputError(f"{name} is not a number")
    if low <= value <= high:
        return float(value)
    if value != value:
        raise InputError(f"{name} is not a number (NaN)")
    limits = f"{low:g} to {high:g} {QUANTITIES[name].unit}".strip()
    raise InputError(f"{name} {str(value)[:12]} is impossible: its range is {limits}")


def _range(name: str) -> tuple[float, float]:
    try:
        return RANGES[name]
    except KeyError:
        raise InputError(f"{name[:40]!r} is not a known quantity") from None


def _burst(index: int, time_ms: int, item: dict[str, Any]) -> BurstIn:
    rate = item.get("rate_hz", 0)
    if type(rate) not in (int, float) or not RATES_HZ[0] <= rate <= RATES_HZ[1]:
        raise InputError(f"rate_hz must be a number from {RATES_HZ[0]} to {RATES_HZ[1]}")
    signals = sorted(name for name in item.keys() - {"time", "rate_hz"} if item[name] is not None)
    rows = [_signal(name, item[name]) for name in signals]
    if not rows:
        raise InputError("no signals")
    if len({len(row) for row in rows}) > 1:
        lengths = ", ".join(f"{name} {len(row)}" for name, row in zip(signals, rows, strict=True))
        raise InputError(f"the signals differ in length: {lengths}")
    # Adding zero turns -0.0 into 0.0, so that equal bursts have equal bytes.
    return BurstIn(index, time_ms, float(rate), tuple(signals), np.array(rows, dtype="<f4") + 0)


def _signal(name: str, values: Any) -> NDArray[np.float64]:
    low, high = _range(name)
    if not isinstance(values, list) or not 0 < len(values) <= MOST_SAMPLES:
        raise InputError(f"{name} must be a list of 1 to {MOST_SAMPLES:,} samples")
    if not set(map(type, values)) <= {int, float}:
        raise InputError(f"{name} has a sample that is not a number")
    try:
        samples = np.array(values, dtype=float)
    except OverflowError:
        raise InputError(f"{name} has an impossibly large sample") from None
    possible = (samples >= low) & (samples <= high)
    if not possible.all():
        _value(name, values[possible.argmin()])
    return samples
