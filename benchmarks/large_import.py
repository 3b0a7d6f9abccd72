"""A million rows of simulated inverter data, from bytes to the database, beside plain pandas."""

import io
import os
import tempfile

import numpy as np
import pandas as pd
import shapely

from benchmarks.report import peak_memory_mb, stopwatch, target
from dustline.park_config import ParkConfig
from dustline.services import installation, parks, plots, series
from dustline.services.access import SYSTEM
from dustline.services.imports.choices import Choices
from dustline.services.imports.tables import import_series

ROWS = 1_000_000
PLOTS = 5
TIME_FORMAT = "%d.%m.%Y %H:%M"
PARK = ParkConfig(slug="b", name="B", timezone="Asia/Kolkata", currency="INR", tariff_per_kwh=3)


def export(inverters: int, step: str) -> tuple[bytes, float]:
    """A long table with semicolons and decimal commas, and the sum of its power column."""
    chance = np.random.default_rng(0)
    times = pd.date_range("2023-01-01", periods=ROWS // inverters, freq=step)
    sun = np.sin((times.hour + times.minute / 60 - 6) / 12 * np.pi).to_numpy().clip(0)
    light = np.repeat(sun, inverters) * chance.uniform(0.8, 1, ROWS)
    frame = pd.DataFrame(
        {
            "Time": np.repeat(times.strftime(TIME_FORMAT), inverters),
            "Inverter": np.tile([f"INV{number}" for number in range(inverters)], len(times)),
            "AC power (kW)": (2000 * light).round(2),
            "POA (W/m2)": (1000 * light).round(1),
            "Module temperature (°C)": (25 + 30 * light).round(1),
        }
    )
    return frame.to_csv(sep=";", decimal=",", index=False).encode(), frame["AC power (kW)"].sum()


def measure(title: str, inverters: int, step: str) -> None:
    data, total = export(inverters, step)
    with stopwatch() as peer:
        frame = pd.read_csv(io.BytesIO(data), sep=";", decimal=",")
        pd.to_datetime(frame.pop("Time"), format=TIME_FORMAT)
    del frame
    with installation.open_database() as db:
        park = parks.create(db, PARK.model_copy(update={"slug": f"b{inverters}"}), by=SYSTEM)
        boxes = [shapely.box(72 + n / 100, 27.5, 72.004 + n / 100, 27.504) for n in range(PLOTS)]
        plots.save(db, park, [plots.NewPlot(f"P{n}", b) for n, b in enumerate(boxes)], by=SYSTEM)
        choices = Choices(assign={f"INV{n}": f"P{n % PLOTS}" for n in range(inverters)})
        with stopwatch() as ours:
            import_series(db, park, data, "export.csv", choices, by=SYSTEM)
        ids = [plot.id for plot in plots.of_park(db, park)]
        stored = series.flatten(series.layers(db, park, ["ac_power"], plot_ids=ids))
    error = abs(sum(found.values.sum() for found in stored.values()) / total - 1)
    print(f"{title}, {len(data) / 1e6:.0f} MB; pandas, told the format: {peer.cpu:.1f} CPU s")
    target("read and stored within 30 s", f"{ours.cpu:.1f} CPU s", met=ours.cpu < 30)
    target("the stored power sums to the file's", f"off by {error:.1e}", met=error < 1e-9)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["DUSTLINE_DATA_DIR"] = folder
        os.environ.pop("DUSTLINE_DATABASE_URL", None)
        os.environ.pop("DUSTLINE_REDIS_URL", None)
        measure("50 inverters every 15 minutes", 50, "15min")
        measure("1 inverter every minute", 1, "1min")
    print(f"Peak memory, with the making of the files: {peak_memory_mb():.0f} MB")


if __name__ == "__main__":
    main()
