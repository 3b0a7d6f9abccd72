"""What the reader is told about a feed: the user's answers, and what its data has proved."""

from dataclasses import replace
from typing import TYPE_CHECKING

from sqlalchemy.orm import Session

from dustline.readers.series import SeriesOptions, SeriesTable
from dustline.readers.series.assignment import assigned, matching_plot
from dustline.readers.series.layout import PRODUCTION
from dustline.services import plots
from dustline.services.imports import tables
from dustline.services.imports.choices import Choices
from dustline.store.feeds import Feed
from dustline.store.parks import Park

if TYPE_CHECKING:
    from dustline.readers.tables import RawTable

IGNORE = "ignore"


def choices_of(feed: Feed) -> Choices:
    # A query's numbers are written by us, and so with a point.
    values = feed.inferred | ({"decimal": "point"} if feed.query else {}) | feed.choices
    mapping = dict(feed.choices.get("mapping", {}))
    for column, target in feed.inferred.get("mapping", {}).items():
        if target.startswith(mapping.get(column, "")):
            mapping[column] = target
    return Choices.model_validate(values | {"mapping": mapping})


def clock_options(feed: Feed) -> SeriesOptions:
    """For reading times as the clock showed them, so that a new time zone moves no stored row."""
    return replace(choices_of(feed).for_reader("UTC"), timezone="UTC", skip_absent=True)


def read(db: Session, park: Park, choices: Choices, table: "RawTable", device: str) -> SeriesTable:
    """`table` as an upload of it would be read. `device` is what its files' names call it."""

    def read_as(plot: str | None) -> SeriesTable:
        chosen = choices.model_copy(update={"plot": plot})
        return tables.preview(db, park, table, chosen, skip_absent=True)

    given = assigned(device, choices.assign) if device else None
    if given and given[1] == IGNORE:
        return SeriesTable(table.container, len(table.frame), "", sources={device: IGNORE})
    plot = given[1] if given else choices.plot
    result = read_as(plot)
    if device and not plot and any(question.topic == "plot" for question in result.questions):
        names = [plot.name for plot in plots.of_park(db, park)]
        found = (matching_plot(name, names) for name in (device, device.rpartition(" ")[0]))
        if plot := next(filter(None, found), None):
            result = read_as(plot)
        elif not result.sources:
            result.sources = {device: None}
    if device and plot and not result.sources and any(q in PRODUCTION for _, q in result.series):
        result.sources = {device: plot}
    return result


def source_name(device: str, source: str | None, plot: str | None) -> str:
    """One name from what a file's name and its columns call an inverter."""
    if not source or source == plot:
        return device or source or ""
    if not device or device == plot or assigned(source, {device.rpartition(" ")[2]: "same"}):
        return source
    return f"{device} {source}"
