"""Giving a feed's changed days, with the days around them, to the reader that uploads use."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import delete, func, insert, select, update
from sqlalchemy.orm import Session

from dustline.errors import InputError
from dustline.intervals import Intervals, joined
from dustline.readers.series import Part, SeriesTable, combine
from dustline.readers.series.layout import PRODUCTION
from dustline.readers.tables import RawTable
from dustline.services import plots
from dustline.services.feeds import answers, layouts, publishing, raw_rows
from dustline.services.feeds.catalogue import mark_for_reading
from dustline.services.feeds.file_records import printable
from dustline.services.feeds.raw_rows import Rows
from dustline.services.imports.choices import Choices
from dustline.store.feeds import UNINTERPRETED, Feed, FeedChunk, FeedLayout, FeedRows
from dustline.store.parks import Park, lock_park
from dustline.store.series import ALL_TIME, Span, chunk_span, pack, splice, split, unpack

DAY = 86_400
# The reader tells units and running totals from the values, and needs enough of them.
CONTEXT_TIMES = 2000
MOST_CELLS = 1_500_000
# Stored days are those of the logger's clock, which is at most this far from UTC.
_MOST_OFFSET = 14 * 3600
_MOST_QUESTIONS = 20

# A plot's id or None, a source and a quantity.
PartKey = tuple[int | None, str, str]


@dataclass(frozen=True)
class StoredDay:
    day: int
    rows: int
    times: int
    revision: int
    interpreted: int


@dataclass(frozen=True)
class Window:
    """Reading `days` together settles those that are `changed`, and the values within `span`."""

    days: Sequence[StoredDay]
    changed: Sequence[StoredDay]
    span: Span


def choose_window(days: Sequence[StoredDay], columns: int) -> Window:
    """The earliest run of changed days, and enough of the stored days on either side."""
    most_rows = MOST_CELLS // columns
    first = last = next(at for at, day in enumerate(days) if day.revision > day.interpreted)
    rows = days[first].rows
    for at in range(first + 1, len(days)):
        rows += days[at].rows
        if rows > most_rows or at - last > 3:
            break
        last = at if days[at].revision > days[at].interpreted else last
    # A changed day alters the edge of the stored day beside it, which needs neighbours in turn.
    start, stop = max(first - 3, 0), min(last + 4, len(days))
    rows, times = (
        sum(getattr(day, name) for day in days[start:stop]) for name in ("rows", "times")
    )
    while times < CONTEXT_TIMES and rows < most_rows and stop - start < len(days):
        added = days[start - 1] if start else days[stop]
        start, stop = (start - 1, stop) if start else (start, stop + 1)
        rows, times = rows + added.rows, times + added.times
    span = (
        days[first - 1].day * DAY - _MOST_OFFSET if start else ALL_TIME[0],
        (days[last + 1].day + 1) * DAY + _MOST_OFFSET if stop < len(days) else ALL_TIME[1],
    )
    return Window(days[start:stop], days[first : last + 1], span)


def interpret_next(db: Session, park: Park, feed: Feed) -> bool:
    """Read one window and publish what follows from it. Says whether the park's series changed."""
    waiting = select(FeedLayout).join(FeedRows).where(FeedLayout.feed_id == feed.id, UNINTERPRETED)
    fresh = {"populate_existing": True}
    layout = db.scalar(waiting.order_by(FeedLayout.id).limit(1), execution_options=fresh)
    days = stored_days(db, layout) if layout else []
    if layout is None or all(day.revision == day.interpreted for day in days):
        return False
    db.refresh(feed)
    choices = answers.choices_of(feed)
    window = choose_window(days, len(layout.header["columns"]))
    try:
        table = load_table(db, layout, window.days)
        result = answers.read(db, park, choices, table, layout.device)
        asked = [] if _is_all_ignored(result, choices) else result.questions
        questions = [(str(question.topic), str(question)) for question in asked]
    except InputError as refusal:
        result, questions = SeriesTable("", 0, ""), [("refusal", str(refusal))]

    lock_park(db, park)
    if not set(window.days) <= set(stored_days(db, layout)):
        # New rows, new answers or another reader came meanwhile.
        db.rollback()
        return False
    if _learn_running_totals(feed, result, window):
        mark_for_reading(db, feed)
        db.commit()
        return False
    _note(layout, window, result, questions)
    # While a column is in question, what it gave before must stay.
    is_settled = all(topic == "plot" for topic, _ in questions)
    parts = _parts(db, park, layout, result)
    touched = _store(db, layout, parts, window.span, drop_others=is_settled)
    read = FeedRows.day.between(window.changed[0].day, window.changed[-1].day)
    mine = update(FeedRows).where(FeedRows.layout_id == layout.id, read)
    db.execute(mine.values(interpreted=FeedRows.revision))
    ends = select(func.max(FeedChunk.end)).join(FeedLayout).where(FeedLayout.feed_id == feed.id)
    feed.data_until = datetime.fromtimestamp(end, UTC) if (end := db.scalar(ends)) else None
    changed = publishing.publish(db, park, feed, touched, window.span)
    db.commit()
    return changed


def stored_days(db: Session, layout: FeedLayout) -> list[StoredDay]:
    columns = (FeedRows.day, FeedRows.rows, FeedRows.times, FeedRows.revision, FeedRows.interpreted)
    query = select(*columns).filter_by(layout_id=layout.id).order_by(FeedRows.day)
    return [StoredDay(*row) for row in db.execute(query)]


def load_table(db: Session, layout: FeedLayout, days: Sequence[StoredDay]) -> RawTable:
    within = FeedRows.day.between(days[0].day, days[-1].day)
    stored = db.scalars(select(FeedRows.data).where(FeedRows.layout_id == layout.id, within))
    if not (parts := list(map(Rows.unpack, stored))):
        raise InputError("The feed's rows were discarded meanwhile.")
    rows = raw_rows.latest_first(raw_rows.stacked(parts, layout.header["columns"]))
    return layouts.table_of(layout.header, rows)


def _is_all_ignored(result: SeriesTable, choices: Choices) -> bool:
    """Files of another kind, such as a list of alarms, which the user has said to pass over."""
    values = [column for column in result.columns if column.use not in ("time", "time_end")]
    return all(choices.mapping.get(column.name) == answers.IGNORE for column in values)


def _learn_running_totals(feed: Feed, result: SeriesTable, window: Window) -> bool:
    """In a dry week a rain total stands still, and no longer shows that it is one."""
    if window.days[-1].day - window.days[0].day < 3:
        return False
    known, given = feed.inferred.get("mapping", {}), feed.choices.get("mapping", {})
    new = {
        column.name: f"{column.use}:{column.unit}:counter"
        for column in result.columns
        if column.counter
        and column.use == "precipitation"
        and column.name not in known
        and not given.get(column.name, "").endswith("counter")
    }
    if new:
        feed.inferred = feed.inferred | {"mapping": known | new}
    return bool(new)


def _note(
    layout: FeedLayout, window: Window, result: SeriesTable, questions: list[tuple[str, str]]
) -> None:
    """A question stays until the days that raised it have been read without it."""
    first, last = window.changed[0].day, window.changed[-1].day
    still_open: dict[str, dict[str, Any]] = {
        asked["text"]: asked
        for asked in layout.questions
        if asked["first"] * DAY < window.span[0] or (asked["last"] + 1) * DAY > window.span[1]
    }
    for _, text in questions:
        before = still_open.pop(text := printable(text), {"first": first, "last": last})
        days = {"first": min(first, before["first"]), "last": max(last, before["last"])}
        still_open[text] = {"text": text, **days}
    layout.questions = list(still_open.values())[-_MOST_QUESTIONS:]
    # Row numbers are those of the merged table, which nobody can open.
    left_out = [f"{omitted.count:,} left out: {omitted.reason}." for omitted in result.left_out]
    shown = [note for note in left_out if "some of a plot's inverters" not in note]
    layout.notes = [printable(note) for note in [*result.warnings, *shown]]
    if result.parts:
        facts = {"modelled": result.modelled, "wind_height": result.wind_height}
        names = {*layout.header.get("names", []), *result.sources, layout.device}
        names |= {part.source or "" for part in result.parts}
        layout.header = layout.header | facts | {"names": sorted(names - {""})}


def _parts(
    db: Session, park: Park, layout: FeedLayout, result: SeriesTable
) -> dict[PartKey, Intervals]:
    ids = {plot.name: plot.id for plot in plots.of_park(db, park, with_retired=True)}
    inputs: dict[PartKey, list[Intervals]] = defaultdict(list)
    for part in _not_in_question(result):
        is_output = part.quantity in PRODUCTION
        source = answers.source_name(layout.device, part.source if is_output else None, part.plot)
        inputs[ids[part.plot] if part.plot else None, source, part.quantity].append(part.readings)
    return {key: combine(members, key[2]) for key, members in inputs.items()}


def _not_in_question(result: SeriesTable) -> list[Part]:
    """An import stores nothing while a question is open; a feed goes on with the other columns."""
    uses = {column.name: column.use for column in result.columns}
    doubted = {uses.get(asked.subject) for asked in result.questions if asked.topic != "plot"}
    return [] if None in doubted else [one for one in result.parts if one.quantity not in doubted]


def _store(
    db: Session,
    layout: FeedLayout,
    parts: dict[PartKey, Intervals],
    span: Span,
    *,
    drop_others: bool,
) -> set[tuple[int | None, str]]:
    """Replace the layout's values within `span`. Returns the plots and quantities that changed."""
    first, last = chunk_span(span)
    columns = (FeedChunk.plot_id, FeedChunk.source, FeedChunk.quantity)
    held = select(FeedChunk.id, FeedChunk.data, *columns).where(
        FeedChunk.layout_id == layout.id, FeedChunk.start >= first, FeedChunk.start < last
    )
    old: dict[PartKey, dict[bytes, int]] = defaultdict(dict)
    for chunk_id, data, plot_id, source, quantity in db.execute(held):
        old[plot_id, source, quantity][data] = chunk_id
    touched = set()
    for key in parts.keys() | (old.keys() if drop_others else set()):
        before = joined(list(map(unpack, old[key])))
        after = splice(before, parts.get(key, Intervals.empty()), span)
        chunks = {pack(chunk): chunk for chunk in split(after)}
        if chunks.keys() == old[key].keys():
            continue
        outdated = [chunk_id for data, chunk_id in old[key].items() if data not in chunks]
        db.execute(delete(FeedChunk).where(FeedChunk.id.in_(outdated)))
        about = dict(zip(("plot_id", "source", "quantity"), key, strict=True))
        if rows := [
            about | {"start": int(chunk.start[0]), "end": int(chunk.end[-1]), "data": data}
            for data, chunk in chunks.items()
            if data not in old[key]
        ]:
            db.connection().execute(insert(FeedChunk).values(layout_id=layout.id), rows)
        touched.add((key[0], key[2]))
    return touched
