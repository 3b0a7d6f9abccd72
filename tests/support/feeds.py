"""A logger's folder, what it writes there, and the clean import that a feed must equal."""

import gzip
import os
import time
from itertools import count

import numpy as np
import pandas as pd

from dustline.quantities import QUANTITIES
from dustline.services import plots, series
from dustline.services.access import SYSTEM
from dustline.services.feeds import catalogue, editing, pulling
from dustline.services.imports import tables
from dustline.services.imports.choices import Choices
from tests.support.parks import add_park

_LATER = count()


class Folder:
    def __init__(self, path):
        self.path, self.url = path, f"file://{path}/*.csv"
        path.mkdir(parents=True, exist_ok=True)

    def put(self, name, content, age_s=None):
        """Each file seems newer than the one before, but long finished unless `age_s` is given."""
        data = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        data = data.encode() if isinstance(data, str) else data
        file = self.path / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
        modified = time.time() - (100_000 - next(_LATER) if age_s is None else age_s)
        os.utime(file, (modified, modified))
        return file

    def put_days(self, table, name="{}.csv"):
        for day, rows in by_day(table).items():
            self.put(name.format(day), rows)

    def contents(self):
        files = (file for file in sorted(self.path.rglob("*")) if file.is_file())
        return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in files}


def output(days=3, inverters=("INV1", "INV2"), first="2025-05-01", step="30min"):
    """A row for each time and inverter. Inverter number n peaks at n MW."""
    times = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=days), freq=step)[:-1]
    sun = np.maximum(np.sin((times.hour + times.minute / 60 - 6) * np.pi / 12), 0)
    parts = [
        pd.DataFrame({"time": times.astype(str), "inverter": name, "ac_power": sun * n * 1000})
        for n, name in enumerate(inverters, 1)
    ]
    return pd.concat(parts).round(1).sort_values("time", kind="stable", ignore_index=True)


def by_day(table):
    return dict(list(table.groupby(table.iloc[:, 0].str[:10])))


def add_feed(db, park, url, name="scada", login=None, **choices):
    where = catalogue.FeedSettings(url=url, **login or {})
    return editing.create(db, park, name, where, Choices(**choices), by=SYSTEM)


def pull(db, park, feed, **options):
    return pulling.pull(db, park, feed, by=SYSTEM, **options)


def stored(db, park):
    """Every series that a run would see, by plot name and quantity, as plain lists."""
    names = {plot.id: plot.name for plot in plots.of_park(db, park)}
    layers = series.layers(db, park, QUANTITIES) + series.layers(
        db, park, QUANTITIES, plot_ids=names
    )
    return {
        (names.get(plot_id), quantity): list(
            zip(
                found.start.tolist(),
                found.end.tolist(),
                found.values.round(6).tolist(),
                strict=True,
            )
        )
        for (plot_id, quantity), found in series.flatten(layers).items()
    }


def imported(db, table, like=None, **choices):
    """What one import of `table` stores, in a park of its own."""
    zone = {"timezone": like.timezone} if like else {}
    park = add_park(db, slug=f"clean-{next(_LATER)}", **zone)
    data = table.to_csv(index=False).encode() if isinstance(table, pd.DataFrame) else table
    tables.import_series(db, park, data, "all.csv", Choices(**choices), by=SYSTEM)
    return stored(db, park)
