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


def upload_series(
    db: Session, park: Park, name: str, table: pd.DataFrame, issued: datetime | None = None
) -> None:
    """`table` is indexed by time, and its columns are named for quantities."""
    utc = table.index.tz_convert("UTC").tz_localize(None).to_numpy("datetime64[s]")
    text = table.round(1).set_axis(utc.astype(str)).to_csv(index_label="time")
    choices = Choices(timezone="UTC", issued=issued)
    tables.import_series(db, park, text.encode(), name, choices, by=SYSTEM)


def upload_cleanings(db: Session, park: Park, name: str, log: pd.DataFrame) -> None:
    text = log.to_csv(index=False)
    cleaning_logs.import_cleanings(db, park, text.encode(), name, Choices(), by=SYSTEM)
