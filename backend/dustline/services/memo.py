"""Results that one process keeps for as long as what they were made from stays the same."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass
class _Slot(Generic[T]):
    lock: threading.Lock = field(default_factory=threading.Lock)
    held: tuple[object, T] | None = None


class Memo(Generic[T]):
    """One result for each of the `size` keys used last.

    Threads share the results: never alter one, and never keep an ORM object in one.
    """

    def __init__(self, size: int) -> None:
        self._slot: Callable[[Hashable], _Slot[T]] = lru_cache(size)(lambda key: _Slot())

    def get(self, key: Hashable, made_from: object, make: Callable[[], T]) -> T:
        """The kept result, or that of `make` if `made_from` differs from last time."""
        slot = self._slot(key)
        # Requests that arrive together wait for one result, instead of each working it out.
        with slot.lock:
            if slot.held is None or slot.held[0] != made_from:
                slot.held = made_from, make()
            return slot.held[1]
