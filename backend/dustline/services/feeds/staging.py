"""Merging the rows of fetched files into those that a feed already holds."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from dustline.errors import ConflictError, InputError
from dustline.readers.questions import OpenQuestionError
from dustline.readers.series import SeriesOptions
from dustline.readers.series.rows import RowTimes, locate_rows, proven_date_order
from dustline.readers.tables.numbers import parse_numbers
from dustline.readers.tables.stamps import DateOrder
from dustline.services import plots
from dustline.services.feeds import answers, file_names, file_records, layouts, parsing, raw_rows
from dustline.services.feeds.file_records import Fetched
from dustline.services.feeds.layouts import Header
from dustline.services.feeds.parsing import ParsedFile
from dustline.services.feeds.raw_rows import Rows
from dustline.store.base import now
from dustline.store.feeds import Feed, FeedLayout, FeedRows
from dustline.store.parks import Park, lock_park

DAY = 86_400
# A logger whose clock was reset starts in 1970 or 2000.
EARLIEST = 978_307_200  # 2001
MOST_DAYS_AHEAD = 2
_STATE = re.compile(r"(?i)status|state$|quality|remark|comment")


@dataclass(eq=False)
class _Group:
    """Files with the very same columns. `owners` gives each row's place in `files`."""

    device: str
    files: list[ParsedFile]
    rows: Rows
    owners: NDArray[np.intp]
    time_columns: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)

    @property
    def header(self) -> Header:
        return self.files[-1].header

    def keep(self, rows: NDArray[np.bool_], reason: str) -> None:
        """Drop the other rows. A file that is left without any is set aside for `reason`."""
        for owner in np.setdiff1d(self.owners, self.owners[rows]):
            self.files[owner].file.reason = reason
        self.rows, self.owners = self.rows.where(rows), self.owners[rows]


def stage(db: Session, park: Park, feed: Feed, files: list[Fetched]) -> None:
    """Store the files' rows and the fact that they were read, together. Bad ones get a `reason`."""
    answered = (feed.choices, feed.url, feed.query)
    groups = list(_groups(db, park, feed, files))
    date_order = _proven_date_order(feed, groups)
    options = answers.clock_options(feed)
    options = replace(options, date_order=options.date_order or date_order)
    located = [part for group in groups for part in _located(group, options)]

    lock_park(db, park)
    current = db.get(Feed, feed.id, populate_existing=True)
    if not current or current.removed_at or answered != (feed.choices, feed.url, feed.query):
        db.rollback()
        raise ConflictError("The feed was changed while it was being read.")
    if date_order:
        feed.inferred = feed.inferred | {"date_order": date_order}
        file_records.forget_set_aside(db, feed)
    for group in located:
        _store(db, feed, group)
    file_records.record(db, feed, files)
    db.commit()


def _groups(db: Session, park: Park, feed: Feed, files: list[Fetched]) -> Iterator[_Group]:
    choices = answers.choices_of(feed)
    device_of = file_names.device_finder(choices, (plot.name for plot in plots.of_park(db, park)))
    alike: dict[tuple[str, object], list[ParsedFile]] = defaultdict(list)
    for parsed in parsing.parse(files, choices.sheet):
        alike[device_of(parsed.file.name), layouts.format_of(parsed.header)].append(parsed)
    return (_group(device, parsed_files) for (device, _), parsed_files in alike.items())


def _group(device: str, files: list[ParsedFile]) -> _Group:
    owners = np.repeat(np.arange(len(files)), [len(parsed.cells) for parsed in files])
    modified = np.array([parsed.file.modified for parsed in files], float)[owners]
    cells, zeros = np.concatenate([parsed.cells for parsed in files]), np.zeros_like(owners)
    rows = Rows(files[0].header["columns"], cells, zeros, zeros, modified)
    return _Group(device, files, rows, owners)


def _proven_date_order(feed: Feed, groups: Iterable[_Group]) -> DateOrder | None:
    """One file for 13 April settles the order for that of 3 May, which cannot settle it itself."""
    options = answers.clock_options(feed)
    for group in [] if options.date_order else groups:
        sample = group.rows.where(np.arange(0, len(group.rows), len(group.rows) // 100 + 1))
        if any(_is_day_and_month(cell) for cell in sample.cells[[0, -1]].ravel()) and (
            order := proven_date_order(layouts.table_of(group.header, sample), options)
        ):
            return order
    return None


def _is_day_and_month(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.match(r"\d\d?[-/.]\d\d?[-/.]\d\d", cell))


def _located(group: _Group, options: SeriesOptions) -> Iterator[_Group]:
    """The group with its rows' times. If they cannot be read, halving finds the files at fault."""
    try:
        times = locate_rows(layouts.table_of(group.header, group.rows), options)
    except InputError as refusal:
        if len(group.files) == 1 or isinstance(refusal, OpenQuestionError):
            group.keep(np.zeros(len(group.rows), bool), str(refusal))
            return
        middle = len(group.files) // 2
        for half in (group.files[:middle], group.files[middle:]):
            yield from _located(_group(group.device, half), options)
        return
    known = np.isfinite(times.seconds)
    group.rows = replace(group.rows, seconds=np.where(known, times.seconds, 0).astype(np.int64))
    group.time_columns, group.labels = times.time_columns, _labels(group, times)
    strays = [group.files[at] for at in np.setdiff1d(group.owners, group.owners[known])]
    group.keep(known, "No row has a date and time that can be read.")
    if 0 < len(strays) < len(group.files):
        # The reader drops rows that lie years from the rest, and the rest may be what is wrong.
        for parsed in strays:
            parsed.file.reason = ""
        yield from _located(_group(group.device, strays), options)
    group.keep(group.rows.seconds >= EARLIEST, "It is dated before 2001: check its clock.")
    if len(group.rows):
        yield group


def _labels(group: _Group, times: RowTimes) -> list[str]:
    """Columns that may tell devices apart, which a file with a single device cannot prove."""
    table = layouts.table_of(group.header, group.rows.where(np.arange(min(len(group.rows), 50))))
    labels = []
    for name in table.columns:
        cells = table.frame[name].dropna()
        # The time of an export differs in each file that is sent, and names no device.
        if name in times.time_columns or any(re.search(r"\d:\d\d", str(cell)) for cell in cells):
            continue
        # Nor does a state, which may have changed when the row is sent again.
        if name not in times.labels and _STATE.search(name):
            continue
        numbers = parse_numbers(table, cells, ".")
        is_text = len(numbers.unreadable) and numbers.values.isna().all()
        if name in times.labels or is_text or re.search(r"(?i)(\b|_)(id|no|key)$", name):
            labels.append(name)
    return labels


def _store(db: Session, feed: Feed, group: _Group) -> None:
    held = db.scalars(
        select(FeedLayout).filter_by(feed_id=feed.id, device=group.device).order_by(FeedLayout.id),
        execution_options={"populate_existing": True},
    )
    layout = next((one for one in held if layouts.fits(one.header, group.header)), None)
    header = layouts.widened(layout.header, group.header) if layout else group.header
    known = layout.header["columns"] if layout else []
    labels = header.get("labels", []) + [name for name in group.labels if name not in known]
    breaks_lines = header.get("breaks_lines") or not all(one.is_cut for one in group.files)
    header = header | {"labels": labels, "breaks_lines": breaks_lines}
    if breaks_lines:
        _drop_cut_rows(group)
    if not feed.choices.get("issued"):
        latest = now().timestamp() + MOST_DAYS_AHEAD * DAY
        group.keep(group.rows.seconds < latest, "It is dated in the future: check its clock.")
    _drop_files_without_numbers(group, header)
    if not len(group.rows):
        return
    if layout is None:
        db.add(layout := FeedLayout(feed_id=feed.id, device=group.device))
    keys = pd.DataFrame({"file": group.owners, "row": group.rows.identities(labels)})
    header["files"] = _unlike_names(header.get("files", []), group)
    layout.header, layout.example = header, group.files[group.owners[-1]].file.name
    db.flush()
    repeat = keys.groupby(["file", "row"]).cumcount().to_numpy()
    _merge(db, layout, replace(group.rows, repeat=repeat))


def _drop_cut_rows(group: _Group) -> None:
    """Where a logger ends its rows, one without an end may stop in the middle of a number."""
    whole = np.ones(len(group.rows), bool)
    for owner, parsed in enumerate(group.files):
        if parsed.is_cut and len(own := np.flatnonzero(group.owners == owner)):
            last, cut = group.rows.cells[own[-1]], parsed.cells[-1]
            whole[own[-1]] = not ((last == cut) | pd.isna(cut)).all()
    group.keep(whole, "Its only row is cut short.")


def _drop_files_without_numbers(group: _Group, header: Header) -> None:
    others = (*group.time_columns, *header["labels"])
    values = group.rows.cells[:, [name not in others for name in group.rows.columns]]
    if not values.shape[1]:
        group.keep(np.zeros(len(group.rows), bool), "It has times but no column of numbers.")
        return
    codes, distinct = pd.factorize(values.ravel())
    cells = pd.Series(distinct, dtype=object)
    is_number = np.array([*(bool(re.search(r"\d", str(cell))) for cell in distinct), False])
    table = layouts.table_of(header, group.rows.where(np.arange(0)))
    words = parse_numbers(table, cells[~is_number[:-1]], ".").unreadable.index
    codes = codes.reshape(values.shape)
    rubbish = np.isin(codes, words).any(axis=1) & ~is_number[codes].any(axis=1)
    # Among good rows, the reader counts and reports such a row itself.
    has_numbers = np.isin(group.owners, group.owners[is_number[codes].any(axis=1)])
    bad_files = np.isin(group.owners, group.owners[rubbish]) & ~has_numbers
    group.keep(~bad_files, "None of its values is a number.")


def _unlike_names(known: list[str], group: _Group) -> list[str]:
    """The first two names that differ in more than their dates, as two inverters' files would."""
    by_stem: dict[str, str] = {}
    for name in [*known, *(parsed.file.name for parsed in group.files)]:
        if len(by_stem) < 2:
            by_stem.setdefault(file_names.undated(name).removesuffix(".gz"), name)
    return list(by_stem.values())


def _merge(db: Session, layout: FeedLayout, rows: Rows) -> None:
    columns, labels = layout.header["columns"], layout.header["labels"]
    by_day = pd.Series(rows.seconds // DAY).groupby(rows.seconds // DAY).indices
    touched = select(FeedRows).filter_by(layout_id=layout.id).options(undefer(FeedRows.data))
    held = {
        stored.day: stored
        for stored in db.scalars(
            touched.where(FeedRows.day.in_(list(map(int, by_day)))),
            execution_options={"populate_existing": True},
        )
    }
    resent = np.array(layout.header.get("resent", [0, 0]))
    for day, positions in by_day.items():
        stored = held.get(day)
        old = [Rows.unpack(stored.data)] if stored else []
        both = raw_rows.stacked([*old, rows.where(positions)], columns)
        merged = raw_rows.without_resent(both, labels)
        if len(merged) < len(both) and len(layout.header["files"]) > 1:
            resent += len(both) - len(merged), raw_rows.contradictions(both, labels)
        if stored is None:
            db.add(stored := FeedRows(layout_id=layout.id, day=int(day)))
        elif not merged.has_cells_of(old[0]):
            stored.revision += 1
        stored.rows, stored.times = len(merged), len(np.unique(merged.seconds))
        stored.data = merged.pack()
    layout.header = layout.header | {"resent": resent.tolist()}
    db.flush()
