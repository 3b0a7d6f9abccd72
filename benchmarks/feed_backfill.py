"""A year of five-minute files from one simulated logger, beside one import of the same year."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

from benchmarks.report import peak_memory_mb, stopwatch, target
from dustline.demo.true_park import bhadla_truth
from dustline.demo.uploads import upload_plots, upload_series
from dustline.park_config import ParkConfig
from dustline.services import installation, parks, plots, series
from dustline.services.access import SYSTEM
from dustline.services.feeds import catalogue, editing, pulling
from dustline.services.imports.choices import Choices
from dustline.services.imports.tables import import_series
from dustline.services.runs import pipeline
from dustline.store.parks import Park

LAST = date(2025, 12, 31)
DAYS = int(sys.argv[1]) if len(sys.argv) > 1 else 365
QUANTITIES = ("ac_power", "poa_global", "temp_module")
SETTINGS = {"name": "B", "timezone": "Asia/Kolkata", "currency": "INR", "tariff_per_kwh": 3}
TRUTH = bhadla_truth(LAST)


def logger_rows() -> list[str]:
    """A header, and a row every five minutes with two inverters and two sensors."""
    hourly = TRUTH.plots["A1"].hourly[list(QUANTITIES)].fillna(0)
    times = pd.date_range(end=f"{LAST} 23:55", periods=288 * DAYS, freq="5min")
    middles = hourly.index.tz_localize(None) + pd.Timedelta("30min")
    power, light, heat = (
        np.interp(times.as_unit("s").asi8, middles.as_unit("s").asi8, hourly[name])
        for name in QUANTITIES
    )
    columns = {"INV1 AC power (kW)": 0.4 * power, "INV2 AC power (kW)": 0.6 * power}
    frame = pd.DataFrame(columns | {"poa_global": light, "temp_module": heat}, times)
    return frame.round(1).to_csv(index_label="time").splitlines(keepends=True)


def write_files(folder: Path, header: str, rows: list[str]) -> None:
    folder.mkdir(exist_ok=True)
    finished = time.time() - 3600
    for row in rows:
        file = folder / f"log_{row[:16].translate(str.maketrans('', '', '-: '))}.csv"
        file.write_text(header + row)
        os.utime(file, (finished, finished))


def new_park(db: Session, slug: str) -> Park:
    park = parks.create(db, ParkConfig.model_validate(SETTINGS | {"slug": slug}), by=SYSTEM)
    upload_plots(db, park, [TRUTH.drawn["A1"]])
    weather = TRUTH.site.weather
    upload_series(db, park, "weather.csv", weather[weather.index.date > LAST - timedelta(DAYS)])
    return park


def backfill(db: Session, folder: Path, header: str, rows: list[str]) -> tuple[Park, float]:
    write_files(folder, header, rows)
    park = new_park(db, folder.name)
    where = catalogue.FeedSettings.model_validate({"url": f"file://{folder}/*.csv"})
    feed = editing.create(db, park, "logger", where, Choices(plot="A1"), by=SYSTEM)
    with stopwatch() as took:
        pulled = pulling.pull(db, park, feed, by=SYSTEM)
    assert (pulled.read, pulled.error) == (len(rows), ""), pulled
    print(f"Backfill of {len(rows):,} files: {took.cpu:.1f} CPU s", flush=True)
    return park, took.cpu


def poll_seconds(db: Session, park: Park) -> float:
    with stopwatch() as took:
        pulling.pull(db, park, catalogue.named(db, park, "logger"), by=SYSTEM)
    return took.cpu


def command_seconds(*arguments: str) -> float:
    """With the start of Python and its imports."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "dustline", *arguments], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def run_seconds(db: Session, park: Park) -> float:
    with stopwatch() as took:
        pipeline.run(db, park, LAST, by=SYSTEM)
    return took.cpu


def stored(db: Session, park: Park) -> list[bytes]:
    (plot,) = plots.of_park(db, park)
    found = series.flatten(series.layers(db, park, QUANTITIES, plot_ids=[plot.id]))
    arrays = (vars(found[plot.id, name]).values() for name in QUANTITIES)
    return [array.round(6).tobytes() for group in arrays for array in group]


def measure(db: Session, plant: Path) -> None:
    header, *rows = logger_rows()
    tenth, tenth_cost = backfill(db, plant / "tenth", header, rows[-len(rows) // 10 :])
    fed, cost = backfill(db, plant / "year", header, rows[:-1])
    ratio = cost / tenth_cost
    target("ten times the files cost at most 12 times as much", f"{ratio:.1f}", met=ratio <= 12)

    write_files(plant / "year", header, rows[-1:])
    print(f"A poll that finds one new file: {poll_seconds(db, fed):.2f} CPU s")
    idle = min(poll_seconds(db, fed) for _ in range(3))
    target("a poll with nothing new takes under 2 s", f"{idle:.2f} CPU s", met=idle < 2)
    command = min(command_seconds("feed", "pull", fed.slug) for _ in range(3))
    target("and so does the whole command", f"{command:.2f} CPU s", met=command < 2)

    imported, whole = new_park(db, "imported"), "".join([header, *rows]).encode()
    with stopwatch() as took:
        import_series(db, imported, whole, "year.csv", Choices(plot="A1"), by=SYSTEM)
    print(f"One import of the same rows: {took.cpu:.1f} CPU s")
    same = stored(db, fed) == stored(db, imported)
    target("the feed stores what the import does", "equal" if same else "different", met=same)

    run_seconds(db, tenth)  # The first run of a process also pays for its imports.
    after_import, after_feed = run_seconds(db, imported), run_seconds(db, fed)
    target(
        "a run takes at most 1.5 times as long as after the import",
        f"{after_feed:.2f} against {after_import:.2f} CPU s",
        met=after_feed <= 1.5 * after_import,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (plant := Path(folder) / "plant").mkdir()
        os.environ |= {"DUSTLINE_DATA_DIR": f"{folder}/data", "DUSTLINE_FEED_FOLDERS": str(plant)}
        os.environ.pop("DUSTLINE_DATABASE_URL", None)
        os.environ.pop("DUSTLINE_REDIS_URL", None)
        with installation.open_database() as db:
            measure(db, plant)
    print(f"Peak memory: {peak_memory_mb():.0f} MB")


if __name__ == "__main__":
    main()
