"""How a run's time and memory grow with the plots and with the history, on simulated parks.

A real worker does each park's first run, and a new one the next day's. The floor beside them is
the time to fetch and unpack the park's series, which a first run cannot avoid.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import psutil
from sqlalchemy import func, select, text
from sqlalchemy.orm import Session

from benchmarks import deployment
from benchmarks.large_parks import Size, add_today, today
from benchmarks.report import stopwatch, target
from dustline.services import parks
from dustline.services.access import SYSTEM
from dustline.services.runs import requests
from dustline.store.parks import Park
from dustline.store.series import Chunk, unpack

# A run looks back five years at most.
TENFOLD = {"plots": (Size(100, 3), Size(1000, 3)), "history": (Size(100, 0.5), Size(100, 5))}
RUNS = ("first run", "next day")


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    peak_mb: float
    written_mb: float
    floor: float = 0
    """Seconds that reading the series alone took."""


def peak_mb(process: psutil.Process) -> float:
    """Linux keeps each process's largest resident size, so no peak falls between two looks."""
    with suppress(OSError), Path(f"/proc/{process.pid}/status").open() as status:
        return max((int(line.split()[1]) for line in status if "VmHWM" in line), default=0) / 1024
    return 0


def written_mb(db: Session) -> float:
    """The length of Postgres's write-ahead log so far."""
    return float(db.scalars(select(text("pg_current_wal_lsn() - '0/0'"))).one()) / 1e6


def run(db: Session, park: Park, as_of: date) -> Cost:
    with deployment.worker(db) as worker:
        family, before = deployment.family(worker), deployment.cpu_seconds(worker)
        peaks: list[float] = []
        written = written_mb(db)
        job_id = requests.request(db, park, as_of, by=SYSTEM)
        (job,) = deployment.finished(db, [job_id], lambda: peaks.extend(map(peak_mb, family)))
        cpu = deployment.cpu_seconds(worker) - before
    return Cost(deployment.seconds_at_work(job), cpu, max(peaks), written_mb(db) - written)


def measure(db: Session, size: Size) -> list[Cost]:
    park = parks.get(db, "park-1", by=SYSTEM)
    with stopwatch() as floor:
        values = sum(len(unpack(data)) for data in db.scalars(select(Chunk.data)).yield_per(500))
    print(f"{size}: {values:,} values, read in {floor.wall:.1f} s")
    costs = [run(db, park, today() - timedelta(days=1))]
    add_today(db, park)
    costs.append(run(db, park, today()))
    for name, cost in zip(RUNS, costs, strict=True):
        print(
            f"  {name}: {cost.wall:.1f} s, {cost.cpu:.1f} CPU-s, peak {cost.peak_mb:,.0f} MB, "
            f"wrote {cost.written_mb:.0f} MB"
        )
    stored = db.scalars(select(func.pg_database_size(func.current_database()))).one()
    print(f"  the database then takes {stored / 1e6:.0f} MB")
    return [replace(cost, floor=floor.wall) for cost in costs]


def main() -> None:
    parser = deployment.parser(__doc__)
    parser.add_argument("--only", choices=TENFOLD)
    options = parser.parse_args()
    with deployment.databases(options.keep_in) as databases:
        # An installation's first run compiles the estimate's loops.
        with databases.copy(databases.parks(TENFOLD["history"][0])) as db:
            took = run(db, parks.get(db, "park-1", by=SYSTEM), today() - timedelta(days=1))
        print(f"A run to warm up: {took.wall:.1f} s")
        for what in [options.only] if options.only else TENFOLD:
            costs = []
            for size in TENFOLD[what]:
                with databases.copy(databases.parks(size)) as db:
                    costs.append(measure(db, size))
            for name, small, large in zip(RUNS, *costs, strict=True):
                ratio = large.wall / small.wall
                said = f"{ratio:.1f} times ({large.cpu / small.cpu:.1f} times the CPU)"
                target(f"Ten times the {what}, {name}, in 12 times the time", said, met=ratio <= 12)
            peak = max(cost.peak_mb for cost in costs[1])
            target("A worker under 1.5 GB", f"{peak:,.0f} MB", met=peak < 1500)
            if what == "plots":
                first = costs[1][0]
                times = first.wall / first.floor
                said = f"{times:.1f} times ({first.cpu / first.floor:.1f} times in CPU)"
                target("A run within 7 times the reading of its series", said, met=times <= 7)


if __name__ == "__main__":
    main()
