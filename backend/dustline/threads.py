"""A large park's independent pieces of numerical work, spread over a few threads."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

# Other workers want the cores too, and each thread holds a piece's arrays in memory.
MOST_THREADS = 4


@contextmanager
def thread_map(pieces: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` for that many pieces. Its results come in order, and do not depend on the threads."""
    threads = min(pieces, os.cpu_count() or 1, MOST_THREADS)
    if threads < 2:
        yield map
        return
    with ThreadPoolExecutor(threads) as pool:
        yield pool.map
