"""A limit on how often one caller may ask, kept in each web process's memory."""

import math
import threading
import time
from collections.abc import Hashable

from dustline.errors import ThrottledError


class RateLimit:
    """Each caller has a minute's allowance, which refills evenly. Key it by known callers only."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._full_at: dict[Hashable, float] = {}
        self._lock = threading.Lock()

    def spend(self, caller: Hashable, *, per_minute: float) -> None:
        with self._lock:
            now = time.monotonic()
            owed = max(self._full_at.get(caller, now) - now, 0) + 60 / per_minute
            if owed > 60:
                raise ThrottledError(
                    f"The limit is {per_minute:,.0f} {self._what} a minute.", math.ceil(owed - 60)
                )
            self._full_at[caller] = now + owed
