"""Saving and reading a simulated estimate of 1,000 plots, three years and 13 fields, on Postgres.

The peer is the plain way to store it: uncompressed tiles of all fields, written anew by each run.
Writes are Postgres's write-ahead log. Times are this process's CPU time.
"""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np
from sqlalchemy import insert, text
from sqlalchemy.orm import Session

from benchmarks import deployment
from benchmarks.report import stopwatch, target
from dustline.services import overview
from dustline.store import estimates
from dustline.store.estimates import Estimate, EstimateTile, Fields
from tests.support.parks import add_park

# The last tiles are then half full, as on an average day.
PLOTS, DAYS, FIRST = 1000, 3 * 365, date(2023, 1, 17)


def simulated(days: int, revision: float) -> Fields:
    """Washes every 45 days. `revision` is by how much new measurements scale all past losses."""
    chance = np.random.default_rng(0)
    shape = (PLOTS, DAYS + 10)
    rate = chance.lognormal(-6, 0.3, shape[1]) * chance.lognormal(0, 0.2, (PLOTS, 1))
    dust = rate.cumsum(axis=1)
    washed = (np.arange(shape[1]) + np.arange(PLOTS)[:, None]) % 45 == 0
    dust -= np.maximum.accumulate(dust * washed, axis=1)
    loss = -np.expm1(-dust * (1 + revision))
    clean = chance.uniform(8, 12, shape[1]) * chance.uniform(900, 1100, (PLOTS, 1))
    fields = {
        "soiling_ratio": 1 - loss,
        "p10": 1 - 1.2 * loss,
        "p90": 1 - 0.8 * loss,
        "physics_ratio": np.exp(-dust),
        "rate_percent_per_day": 100 * rate * (1 + revision),
        "dust_g_m2": 25 * dust * (1 + revision),
        "clean_kwh": clean,
        "lost_kwh": clean * loss,
        "lost_money": 2.6 * clean * loss,
        "unlogged": np.zeros(shape),
        "set_aside": chance.random(shape) < 0.001,
        "source_production": np.exp(-dust) + chance.normal(0, 0.01, shape),
        "source_satellite": np.where(np.arange(shape[1]) % 30, np.nan, np.exp(-dust)),
    }
    return {name: values[:, :days].astype(np.float32) for name, values in fields.items()}


def save_plainly(db: Session, park_id: int, fields: Fields) -> Estimate:
    cube = np.stack(list(fields.values()))
    estimate = Estimate(
        park_id=park_id,
        first_day=FIRST,
        as_of=FIRST + timedelta(days=cube.shape[2] - 1),
        plot_ids=list(range(PLOTS)),
        fields=list(fields),
        notes=[],
        details={},
    )
    db.add(estimate)
    db.flush()
    for plot in range(0, PLOTS, 32):
        tiles = [
            {"first_day": day, "data": cube[:, plot : plot + 32, day : day + 32].tobytes()}
            for day in range(0, estimate.days, 32)
        ]
        db.execute(insert(EstimateTile).values(estimate_id=estimate.id, first_plot=plot), tiles)
    return estimate


def report_saves(db: Session, name: str, save: Callable[[Fields], Estimate]) -> Estimate:
    logged = text("SELECT pg_current_wal_lsn() - '0/0'")
    runs = {"first run": (0, 0), "a day more": (1, 0), "and the past revised": (2, 0.003)}
    for run, (more_days, revision) in runs.items():
        fields, before = simulated(DAYS + more_days, revision), db.scalar(logged)
        with stopwatch() as took:
            estimate = save(fields)
            db.commit()
        print(f"{name}, {run}: {took.cpu:.2f} s, {(db.scalar(logged) - before) / 10**6:.1f} MB")
    target(f"{name}, saved in a second", f"{took.cpu:.2f} s", met=took.cpu < 1)
    return estimate


def median_ms(read: Callable[[int], object]) -> float:
    seconds = []
    for turn in range(31):
        with stopwatch() as took:
            read(turn)
        seconds.append(took.cpu)
    return 1000 * float(np.median(seconds))


def main() -> None:
    with (
        deployment.databases(deployment.parser(__doc__).parse_args().keep_in) as databases,
        databases.copy("template0") as db,
    ):
        park, peer, ids = add_park(db), add_park(db, slug="peer"), range(PLOTS)

        def save(fields: Fields) -> Estimate:
            rounded = estimates.rounded(fields)
            return estimates.save(db, park, first_day=FIRST, plot_ids=ids, fields=rounded)

        def report_reads(name: str, estimate: Estimate) -> None:
            days = estimate.dates()
            day = median_ms(lambda n: overview.park_day(db, park, estimate, ids, days[35 * n]))
            plot = median_ms(lambda n: estimates.read(db, estimate, plot_ids=[32 * n]))
            print(f"{name}: the map's day read in {day:.1f} ms, a plot's history in {plot:.1f} ms")

        report_reads("Plain", report_saves(db, "Plain", lambda f: save_plainly(db, peer.id, f)))
        report_reads("Dustline", report_saves(db, "Dustline", save))


if __name__ == "__main__":
    main()
