"""A simulated fleet's first runs on one worker and on two, and urgent work during imagery jobs.

Imagery is kept busy with real work: measuring every park's scenes again.
"""

import time
from contextlib import ExitStack
from datetime import timedelta

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from benchmarks import deployment
from benchmarks.large_parks import Size, today
from benchmarks.report import stopwatch, target
from dustline.services import parks
from dustline.services.access import SYSTEM
from dustline.services.jobs import queue
from dustline.services.jobs.kinds import MEASURE_SCENES, PROCESS_READINGS
from dustline.services.runs import requests
from dustline.services.worker import sweep
from dustline.store.jobs import Job, Turn
from dustline.store.parks import Park
from dustline.store.satellite import StoredScene
from tests.support.loggers import add_device, send, sunny_day

YESTERDAY = today() - timedelta(days=1)
CLEARLY_FASTER = 1.5


def fleet(db: Session, workers: int) -> float:
    """Seconds from asking for every park's run to the end of the last."""
    with ExitStack() as stack:
        running = [stack.enter_context(deployment.worker(db)) for _ in range(workers)]
        before, began = sum(map(deployment.cpu_seconds, running)), time.perf_counter()
        asked = [
            requests.request(db, p, YESTERDAY, by=SYSTEM) for p in parks.visible(db, by=SYSTEM)
        ]
        jobs = deployment.finished(db, asked)
        seconds = time.perf_counter() - began
        cpu = sum(map(deployment.cpu_seconds, running)) - before
    busy = sum(map(deployment.seconds_at_work, jobs)) / workers / seconds
    print(f"{workers} at work: {seconds:.1f} s, {cpu:.1f} CPU-s, busy {busy:.0%} of the time")
    return seconds


def routines(db: Session) -> float:
    """Seconds of a tick in which every routine is due, once its code is loaded."""
    for _ in range(2):
        db.execute(delete(Turn))
        db.commit()
        with stopwatch() as took:
            sweep.tick()
    return took.wall


def urgent_work(db: Session, park: Park) -> dict[str, Job]:
    """A logger's day and then a run, each as it was done."""
    send(db, add_device(db, park, plot="P1")[1], sunny_day(YESTERDAY, 0.95))
    (ingest,) = deployment.finished(db, [queue.recent(db, park, kind=PROCESS_READINGS)[0].id])
    (run,) = deployment.finished(db, [requests.request(db, park, by=SYSTEM)])
    return {"ingest": ingest, "run and plan": run}


def waited(job: Job) -> float:
    assert job.started_at
    return max(0, (job.started_at - job.due_at).total_seconds())


def starvation(db: Session) -> None:
    warm_up, alone, crowded, *_ = everyone = parks.visible(db, by=SYSTEM)
    with deployment.started("worker"):
        urgent_work(db, warm_up)
        quiet = urgent_work(db, alone)
        db.execute(
            update(StoredScene).where(StoredScene.park_id != crowded.id).values(measured_with="")
        )
        imagery = [queue.enqueue(db, MEASURE_SCENES, park) for park in everyone]
        db.commit()
        busy = urgent_work(db, crowded)
        left = db.scalar(select(func.count()).where(Job.id.in_(imagery), Job.finished_at.is_(None)))
    for name in quiet:
        without, during = (
            f"waited {waited(job):.2f} s and took {deployment.seconds_at_work(job):.2f} s"
            for job in (quiet[name], busy[name])
        )
        print(f"{name}: {without} alone; {during} behind {len(imagery)} imagery jobs")
    target("Both done before the imagery", f"{left} imagery jobs to go", met=bool(left))


def main() -> None:
    parser = deployment.parser(__doc__)
    parser.add_argument("--parks", type=int, default=50)
    parser.add_argument("--plots", type=int, default=20)
    parser.add_argument("--years", type=int, default=3)
    options = parser.parse_args()
    size = Size(options.plots, options.years)
    with deployment.databases(options.keep_in) as databases:
        template = databases.parks(size, options.parks)
        print(f"{options.parks} parks of {size}")
        seconds = []
        for workers in (1, 2):
            with databases.copy(template) as db:
                seconds.append(fleet(db, workers))
                tick_s = routines(db)
        print(f"A tick in which every routine is due: {tick_s:.2f} s")
        gain = seconds[0] / seconds[1]
        target("Two workers clearly faster", f"{gain:.2f} times", met=gain >= CLEARLY_FASTER)
        with databases.copy(template) as db:
            starvation(db)


if __name__ == "__main__":
    main()
