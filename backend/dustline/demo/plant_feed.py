"""A demo park's folder feed, and the simulated logger that writes into it."""

import os
import time
from datetime import date, timedelta

import pandas as pd
from sqlalchemy.orm import Session

from dustline.demo.uploads import as_csv
from dustline.errors import SourceError
from dustline.services.access import SYSTEM
from dustline.services.feeds import catalogue, connecting, editing, pulling
from dustline.services.imports.choices import Choices
from dustline.store.parks import Park

NAME = "simulated-logger"
# The days that a new demo park gets through its feed. Those before are uploaded.
FIRST_DAYS = 5


def split_history(table: pd.DataFrame, today: date) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What a new park's operator uploads, and what its feed brings."""
    is_recent = table.index.date > today - timedelta(FIRST_DAYS)
    return table[~is_recent], table[is_recent]


def deliver(db: Session, park: Park, tables: dict[str, pd.DataFrame]) -> None:
    """Write a file for each table and day, as a logger would, and have the feed read them."""
    folder = connecting.demo_folder() / park.slug
    folder.mkdir(parents=True, exist_ok=True)
    # A feed leaves a file alone until it has rested.
    finished = time.time() - 2 * pulling.QUIET_S
    for kind, table in tables.items():
        for day, rows in table.groupby(table.index.date):
            file = folder / f"{kind}-{day}.csv"
            file.write_text(as_csv(rows))
            os.utime(file, (finished, finished))
    where = catalogue.FeedSettings.model_validate({"url": f"{folder.as_uri()}/*.csv"})
    feed = next((one for one in catalogue.of_park(db, park) if one.name == NAME), None)
    if feed is None:
        feed = editing.create(db, park, NAME, where, Choices(timezone="UTC"), by=SYSTEM)
    else:
        # The data folder may have moved.
        catalogue.change(db, park, feed, where, by=SYSTEM)
    if error := pulling.pull(db, park, feed, by=SYSTEM).error:
        raise SourceError(error)
