"""How a feed's newest file would be read. Nothing is stored."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.errors import InputError, NotEnoughDataError, NotFoundError
from dustline.readers.series import SeriesTable
from dustline.readers.tables import RawTable
from dustline.services import plots
from dustline.services.access import Actor
from dustline.services.feeds import answers, connecting, file_names, interpreting, layouts
from dustline.services.feeds.file_records import printable
from dustline.services.feeds.parsing import read_file
from dustline.services.feeds.raw_rows import Rows, stacked
from dustline.store.feeds import Feed, FeedLayout
from dustline.store.parks import Park

# A file of five minutes shows neither its step nor its units, so older ones are added to it.
ENOUGH_ROWS, MOST_FILES = 150, 200
MOST_UNREADABLE = 10


@dataclass(frozen=True)
class FeedPreview:
    name: str
    table: SeriesTable


def of_newest(db: Session, park: Park, feed: Feed, *, by: Actor) -> FeedPreview:
    """The newest file that is a table, or the first page of a query's rows."""
    by.require_admin()
    choices = answers.choices_of(feed)
    device_of = file_names.device_finder(choices, (plot.name for plot in plots.of_park(db, park)))
    db.commit()
    found: list[tuple[str, RawTable]] = []
    refusals: list[str] = []
    with closing(_newest_files(park, feed)) as files:
        for name, data in islice(files, MOST_FILES):
            try:
                table = read_file(name, data, choices.sheet)
            except InputError as refusal:
                refusals.append(f"{name}: {refusal}")
            else:
                if not found or _is_alike(
                    table, found[0][1], device_of(name), device_of(found[0][0])
                ):
                    found.append((name, table))
            rows = sum(len(table.frame) for _, table in found)
            if rows >= ENOUGH_ROWS or len(refusals) >= MOST_UNREADABLE:
                break
    if not found:
        raise NotEnoughDataError(refusals[0] if refusals else "The source has no data yet.")
    name, table = found[0]
    if len(found) > 1:
        table = _under_each_other([table for _, table in reversed(found)])
    result = answers.read(db, park, choices, table, device_of(name))
    result.warnings += [f"This file will be set aside. {refusal}" for refusal in refusals[:3]]
    return FeedPreview(name, result)


def of_layout(db: Session, park: Park, feed: Feed, layout_id: int, *, by: Actor) -> FeedPreview:
    """The stored rows of one set of columns: the days in question, or else the latest."""
    by.require_admin()
    layout = db.get(FeedLayout, layout_id)
    if layout is None or layout.feed_id != feed.id:
        raise NotFoundError("The feed no longer holds files with those columns.")
    last = max((question["last"] for question in layout.questions), default=2**31)
    days = [day for day in interpreting.stored_days(db, layout) if day.day <= last]
    enough = np.cumsum([day.rows for day in reversed(days)]) < interpreting.CONTEXT_TIMES
    table = interpreting.load_table(db, layout, days[-1 - enough.sum() :])
    result = answers.read(db, park, answers.choices_of(feed), table, layout.device)
    return FeedPreview(layout.example, result)


def layouts_of(db: Session, feed: Feed) -> list[FeedLayout]:
    return list(db.scalars(select(FeedLayout).filter_by(feed_id=feed.id).order_by(FeedLayout.id)))


def _newest_files(park: Park, feed: Feed) -> Generator[tuple[str, bytes]]:
    if feed.query:
        with connecting.query_pages(park, feed) as pages:
            yield from (("The query's first rows", page) for page in islice(pages, 1))
        return
    with connecting.listing(park, feed) as listing:
        for file in connecting.newest_first(listing.files):
            try:
                yield printable(file.name), listing.read(file)
            except InputError:
                continue


def _is_alike(table: RawTable, other: RawTable, device: str, other_device: str) -> bool:
    formats = (layouts.format_of(layouts.header_of(one)) for one in (table, other))
    return device == other_device and next(formats) == next(formats)


def _under_each_other(tables: list[RawTable]) -> RawTable:
    parts = [
        Rows(table.columns, table.frame.to_numpy(object), *[np.zeros(len(table.frame), int)] * 3)
        for table in tables
    ]
    merged = layouts.table_of(layouts.header_of(tables[-1]), stacked(parts, tables[-1].columns))
    merged.frame = merged.frame.drop_duplicates()
    return merged
