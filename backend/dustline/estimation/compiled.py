"""Loops that Numba compiles, and that then run without holding Python's lock.

The result is cached until the function's own file changes. So such a function may use no constant
and no function from another file: whatever it needs from there comes in its arguments.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    options: Any = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "nogil": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # There is no folder that the cache could be written to.
        return numba.njit(**options)(function)
