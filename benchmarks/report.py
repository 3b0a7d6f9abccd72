"""What the benchmarks share: real files, a stopwatch and one way to print results."""

import os
import resource
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


def real_file(relative: str) -> Path:
    """A file from the folder of real data, which is not ours to distribute."""
    default = Path(__file__).parents[2] / "shared" / "data"
    path = Path(os.environ.get("DUSTLINE_TEST_DATA", default)) / relative
    if not path.exists():
        raise SystemExit(f"This benchmark needs {relative}; set DUSTLINE_TEST_DATA to its folder.")
    return path


@dataclass
class Elapsed:
    wall: float = 0.0
    cpu: float = 0.0


@contextmanager
def stopwatch() -> Iterator[Elapsed]:
    """Seconds that the block took, filled in when it ends."""
    elapsed = Elapsed()
    wall, cpu = time.perf_counter(), time.process_time()
    yield elapsed
    elapsed.wall, elapsed.cpu = time.perf_counter() - wall, time.process_time() - cpu


def peak_memory_mb() -> float:
    """This process's largest resident size so far, as Linux counts it."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def target(what: str, measured: str, *, met: bool) -> None:
    print(f"{'met   ' if met else 'MISSED'}  {what}: {measured}", flush=True)
