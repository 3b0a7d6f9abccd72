"""Hands the demo's data to the importers as the files that an operator would upload."""

import json
from datetime import datetime

import pandas as pd
from sqlalchemy.orm import Session

from dustline.demo.layout import DrawnPlot, geojson
from dustline.services.access import SYSTEM
from dustline.services.imports import cleaning_logs, outlines, tables
from dustline.services.imports.choices import Choices, PlotChoices
from dustline.store.parks import Park


def upload_plots(db: Session, park: Park, plots: list[DrawnPlot]) -> None:
    outlines.import_plots(db, park, json.dumps(geojson(plots)).encode(), PlotChoices(), by=SYSTEM)


def as_csv(table: pd.DataFrame) -> str:
    """`table` is indexed by time, which is written in UTC. Its columns are named for quantities."""
    utc = table.index.tz_convert("UTC").tz_localize(None).to_numpy("datetime64[s]")
    return str(table.round(1).set_axis(utc.astype(str)).to_csv(index_label="time"))


def upload_series(
    db: Session, park: Park, name: str, table: pd.DataFrame, issued: datetime | None = None
) -> None:
    choices = Choices(timezone="UTC", issued=issued)
    tables.import_series(db, park, as_csv(table).encode(), name, choices, by=SYSTEM)


def upload_cleanings(db: Session, park: Park, name: str, log: pd.DataFrame) -> None:
    text = log.to_csv(index=False)
    cleaning_logs.import_cleanings(db, park, text.encode(), name, Choices(), by=SYSTEM)
