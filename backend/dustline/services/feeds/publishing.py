"""From each inverter's and sensor's values to the park's series.

A plot's measured output is one series, whichever feeds its inverters come through. All else that
a feed brings lies in a batch of its own.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from dustline.intervals import Intervals, joined
from dustline.readers.series import combine
from dustline.readers.series.layout import PRODUCTION
from dustline.services import plots, series
from dustline.services.changes import data_changed
from dustline.services.feeds import inverters
from dustline.services.feeds.inverters import FedInverter
from dustline.services.imports import tables
from dustline.services.imports.choices import Choices
from dustline.store.feeds import Feed, FeedChunk, FeedLayout
from dustline.store.parks import Park
from dustline.store.series import ALL_TIME, Batch, Chunk, Span, unpack

SOURCE = "feed"
# A feed may bring rows every five minutes, and the estimate follows them in steps.
RUN_DELAY_S = 900
_MARGIN = 2 * 86_400


def publish(
    db: Session, park: Park, feed: Feed, touched: Collection[series.Key], span: Span
) -> bool:
    """Within the caller's transaction, bring the series in line with the feed's changed values."""
    db.flush()
    origin = _origin(db, park, feed)
    by_id = {plot.id: plot for plot in plots.of_park(db, park, with_retired=True)}
    is_measured = not origin.modelled and not origin.issued_at
    own: dict[series.Key, Intervals] = {}
    for plot_id, quantity in touched:
        values = _load(db, [feed], plot_id, quantity, span)
        if quantity not in PRODUCTION:
            sensors = list(filter(len, values.values()))
            own[plot_id, quantity] = combine(sensors, quantity) if sensors else Intervals.empty()
        elif plot_id and not is_measured:
            sources = inverters.of_plots(db, [feed], [plot_id]).get(plot_id, [])
            parts = inverters.parts_of(by_id[plot_id], sources)
            own[plot_id, quantity] = _output(parts, values, quantity)
    changed = bool(own) and series.extend(db, park, _stream(feed), own, origin, replacing=span)
    this = update(Batch).filter_by(park_id=park.id, key=_stream(feed))
    other_height = Batch.wind_height_m.is_distinct_from(origin.wind_height_m)
    relabel = this.where(other_height).values(wind_height_m=origin.wind_height_m)
    changed |= db.scalar(relabel.returning(Batch.id)) is not None
    with_output = {plot_id for plot_id, quantity in touched if plot_id and quantity in PRODUCTION}
    changed |= _update_sums(db, park, with_output if is_measured else set(), span)
    if changed:
        data_changed(db, park, delay_s=RUN_DELAY_S)
    return changed


def reconsider(db: Session, park: Park) -> None:
    """Add up anew each plot whose set of inverters has changed. The caller commits."""
    db.flush()
    if _update_sums(db, park, set(), ALL_TIME):
        data_changed(db, park)


def withdraw(db: Session, park: Park, feed: Feed) -> None:
    """Take all of the feed's values out of the park's series. The caller commits."""
    mine = select(FeedLayout.id).filter_by(feed_id=feed.id)
    db.execute(delete(FeedChunk).where(FeedChunk.layout_id.in_(mine)))
    db.execute(delete(Batch).filter_by(park_id=park.id, key=_stream(feed)))
    feed.data_until = None
    reconsider(db, park)
    data_changed(db, park)


def measuring_feeds(db: Session, park: Park) -> list[Feed]:
    """Those whose output is added up, removed ones included."""
    feeds = db.scalars(
        select(Feed).filter_by(park_id=park.id).order_by(Feed.id),
        execution_options={"populate_existing": True},
    )
    origins = [(feed, _origin(db, park, feed)) for feed in feeds.all()]
    return [feed for feed, origin in origins if not origin.modelled and not origin.issued_at]


def _update_sums(db: Session, park: Park, with_new_values: Collection[int], span: Span) -> bool:
    feeds = measuring_feeds(db, park)
    all_plots = plots.of_park(db, park, with_retired=True)
    sources = inverters.of_plots(db, feeds, [plot.id for plot in all_plots])
    unseen = inverters.unseen(db, feeds, all_plots)
    batches = select(Batch).filter_by(park_id=park.id, source=SOURCE)
    held = {b.key: b for b in db.scalars(batches, execution_options={"populate_existing": True})}
    changed = False
    for plot in all_plots:
        stream, own = f"feeds-plot-{plot.id}", sources.get(plot.id, [])
        if not own and stream not in held:
            continue
        before = held[stream].summary if stream in held else {}
        parts = inverters.parts_of(plot, own)
        roster = [[*one.key, one.since, one.until, sorted(one.quantities)] for one in own]
        # A name given later holds back new sums, and does not take away those in use.
        held_from = None
        if unseen.get(plot.id):
            held_from = before.get("held_from") or _end_of(db, held.get(stream))
        is_as_before = (roster, held_from) == (before.get("inverters"), before.get("held_from"))
        if is_as_before and plot.id not in with_new_values:
            continue
        within = span if is_as_before else ALL_TIME
        sums: dict[series.Key, Intervals] = {}
        for quantity in PRODUCTION:
            output = _output(parts, _load(db, feeds, plot.id, quantity, within), quantity)
            sums[plot.id, quantity] = output.where(output.end <= (held_from or ALL_TIME[1]))
        origin = series.Origin(SOURCE, "Feeds")
        changed |= series.extend(db, park, stream, sums, origin, replacing=within)
        peak_kw = _peak_kw(sums[plot.id, "ac_power"], sums[plot.id, "energy"])
        summary = {"plot": plot.id, "inverters": roster, "held_from": held_from, "peak_kw": peak_kw}
        db.execute(update(Batch).filter_by(park_id=park.id, key=stream).values(summary=summary))
    return changed


def _peak_kw(power: Intervals, energy: Intervals) -> float:
    kw = power.values if len(power) else 3600 * energy.values / (energy.end - energy.start)
    return float(np.quantile(kw, 0.99)) if len(kw) else 0


def peak_shares(db: Session, park: Park) -> dict[int, float]:
    """By plot, the peak of its latest sums as a share of its DC capacity, where that is stated."""
    summaries = db.scalars(select(Batch.summary).filter_by(park_id=park.id, source=SOURCE))
    peaks = {summary["plot"]: summary["peak_kw"] for summary in summaries if "plot" in summary}
    specs = {
        plot.id: plot.spec(park.config) for plot in plots.of_park(db, park) if plot.id in peaks
    }
    return {key: peaks[key] / spec.dc_kw for key, spec in specs.items() if not spec.dc_kw_estimated}


def _end_of(db: Session, batch: Batch | None) -> int:
    ends = select(func.max(Chunk.end)).filter_by(batch_id=batch.id if batch else None)
    return db.scalar(ends) or ALL_TIME[0]


def _output(
    parts: Sequence[FedInverter], values: dict[tuple[int, str], Intervals], quantity: str
) -> Intervals:
    """The sum of `parts`. Any other values are the plot's whole output, and fill its gaps."""
    output = inverters.total(parts, values, quantity)
    for key in sorted(values.keys() - {part.key for part in parts}, reverse=True):
        output = output.over(values[key])
    return output


def _load(
    db: Session, feeds: Sequence[Feed], plot_id: int | None, quantity: str, span: Span
) -> dict[tuple[int, str], Intervals]:
    """By feed and source. Where a feed's columns changed, the later layout lies on top."""
    first, last = span[0] - _MARGIN, span[1] + _MARGIN
    chunks = (
        select(FeedLayout.feed_id, FeedChunk.source, FeedChunk.layout_id, FeedChunk.data)
        .join(FeedLayout)
        .where(FeedLayout.feed_id.in_([feed.id for feed in feeds]), FeedChunk.plot_id == plot_id)
        .where(FeedChunk.quantity == quantity, FeedChunk.end > first, FeedChunk.start < last)
    )
    pieces: dict[tuple[int, str, int], list[Intervals]] = defaultdict(list)
    for feed_id, source, layout_id, data in db.execute(chunks):
        chunk = unpack(data)
        pieces[feed_id, source, layout_id].append(
            chunk.where((chunk.end > first) & (chunk.start < last))
        )
    values: dict[tuple[int, str], Intervals] = {}
    for (feed_id, source, _), parts in sorted(pieces.items()):
        values[feed_id, source] = joined(parts).over(
            values.get((feed_id, source), Intervals.empty())
        )
    return values


def _stream(feed: Feed) -> str:
    return f"feed-{feed.id}"


def _origin(db: Session, park: Park, feed: Feed) -> series.Origin:
    choices = Choices.model_validate(feed.choices)
    headers = db.scalars(select(FeedLayout.header).filter_by(feed_id=feed.id)).all()
    heights = [choices.wind_height, *(header.get("wind_height") for header in headers)]
    origin = series.Origin(
        SOURCE,
        feed.name,
        modelled=any(header.get("modelled") for header in headers),
        issued_at=tables.issue_time(park, choices),
        wind_height_m=next(filter(None, heights), None),
    )
    return origin if choices.modelled is None else replace(origin, modelled=choices.modelled)
