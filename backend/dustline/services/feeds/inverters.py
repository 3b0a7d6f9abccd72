"""Which inverters a plot's sum waits for, and from when until when."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dustline.intervals import Intervals
from dustline.readers.series import combine
from dustline.readers.series.assignment import assigned, matching_plot, spellings
from dustline.readers.series.layout import PRODUCTION, is_total_name
from dustline.readers.series.replacements import find_replacements
from dustline.store.feeds import Feed, FeedChunk, FeedLayout
from dustline.store.parks import Plot
from dustline.store.series import ALL_TIME


@dataclass(eq=False)
class FedInverter:
    """It has values from `first` to `last`, and is a part of its plot from `since` until `until`.

    Times are Unix seconds. A feed that names no inverter is one itself, with an empty `name`.
    """

    feed: Feed
    name: str
    first: int
    last: int
    quantities: set[str] = field(default_factory=set)
    since: int = ALL_TIME[0]
    until: int = ALL_TIME[1]

    @property
    def key(self) -> tuple[int, str]:
        return self.feed.id, self.name

    @property
    def label(self) -> str:
        return self.name or f"the feed {self.feed.name}"


def of_plots(
    db: Session, feeds: Sequence[Feed], plot_ids: Collection[int]
) -> dict[int, list[FedInverter]]:
    """Every source of output that these feeds have for these plots."""
    by_id = {feed.id: feed for feed in feeds}
    key = (FeedChunk.plot_id, FeedLayout.feed_id, FeedChunk.source, FeedChunk.quantity)
    extents = (
        select(*key, func.min(FeedChunk.start), func.max(FeedChunk.end))
        .join(FeedLayout)
        .where(FeedLayout.feed_id.in_(by_id), FeedChunk.plot_id.in_(plot_ids))
        .where(FeedChunk.quantity.in_(PRODUCTION))
    )
    found: dict[int, dict[tuple[int, str], FedInverter]] = defaultdict(dict)
    for plot_id, feed_id, name, quantity, first, last in db.execute(
        extents.group_by(*key).order_by(*key)
    ):
        assert plot_id is not None
        one = found[plot_id].setdefault(
            (feed_id, name), FedInverter(by_id[feed_id], name, first, last)
        )
        one.first, one.last = min(one.first, first), max(one.last, last)
        one.quantities.add(quantity)
    return {plot_id: list(inverters.values()) for plot_id, inverters in found.items()}


def parts_of(plot: Plot, sources: Sequence[FedInverter]) -> list[FedInverter]:
    """Those that are added up, with their periods set. The others are the plot's whole output.

    These bear the plot's name or a meter's, or have no name in a feed that names its inverters.
    """
    naming = {one.feed.id for one in sources if one.name}
    parts = [
        one
        for one in sources
        if one.name != plot.name
        and (one.name or one.feed.id not in naming)
        and not (_is_meter(one.name) and not assigned(one.name, one.feed.choices.get("assign", {})))
    ]
    # Where there is nothing but meters, each measures a part.
    parts = parts or [one for one in sources if _is_meter(one.name) and one.name != plot.name]
    _set_service_periods(parts)
    return parts


def _is_meter(name: str) -> bool:
    return any(map(is_total_name, spellings(name)))


def _set_service_periods(inverters: Sequence[FedInverter]) -> None:
    """An inverter counts always, unless it replaced or was replaced, or the user says otherwise."""
    for old in inverters:
        removed_at = old.feed.removed_at
        # A feed that was added after another was removed takes over, under whatever names.
        if later := [new for new in inverters if removed_at and new.feed.created_at > removed_at]:
            old.until = min(new.first for new in later)
            for new in later:
                new.since = old.until
    for new_at, old_at in find_replacements([(one.first, one.last) for one in inverters]).items():
        new, old = inverters[new_at], inverters[old_at]
        if (new.since, old.until) == ALL_TIME:
            new.since = old.until = new.first
    for one in inverters:
        if one.name in one.feed.inverters.get("added", []):
            one.since = max(one.since, one.first)
        if one.name in one.feed.inverters.get("retired", []):
            one.until = min(one.until, one.last)


def unseen(db: Session, feeds: Sequence[Feed], plots: Sequence[Plot]) -> dict[int, list[str]]:
    """By plot, the inverters and feeds that were given to it by name, and have sent nothing."""
    feeds = [feed for feed in feeds if not feed.removed_at]
    layouts = select(FeedLayout.feed_id, FeedLayout.header)
    headers = db.execute(layouts.where(FeedLayout.feed_id.in_([f.id for f in feeds]))).all()
    names = {name for _, header in headers for name in header.get("names", [])}
    with_values = {feed_id for feed_id, header in headers if "names" in header}
    ids = {plot.name: plot.id for plot in plots}
    missing: dict[int, dict[str, None]] = defaultdict(dict)
    for feed in feeds:
        awaited = {
            name: plot
            for entry, plot in feed.choices.get("assign", {}).items()
            if entry not in names and "*" not in entry and "?" not in entry
            for name in map(str.strip, entry.split(","))
            if not any(assigned(known, {name: plot}) for known in names)
        }
        if feed.id not in with_values and feed.choices.get("plot"):
            awaited[f"the feed {feed.name}"] = feed.choices["plot"]
        for name, given in awaited.items():
            if plot := matching_plot(given, list(ids)):
                missing[ids[plot]][name] = None
    return {plot_id: list(awaited) for plot_id, awaited in missing.items()}


def total(
    inverters: Sequence[FedInverter], values: Mapping[tuple[int, str], Intervals], quantity: str
) -> Intervals:
    """The sum, for the intervals in which every inverter then in service has a value."""
    shared = {name for one in inverters if quantity in one.quantities for name in one.quantities}
    # A meter that gives only energy is no missing part of the inverters' power, or the reverse.
    counted = [one for one in inverters if one.quantities & shared]
    edges = sorted({*ALL_TIME, *(edge for one in counted for edge in (one.since, one.until))})
    sums = Intervals.empty()
    for start, end in pairwise(edges):
        in_service = [one for one in counted if one.since <= start and end <= one.until]
        held = [values.get(one.key, Intervals.empty()) for one in in_service]
        members = [one.where((one.start >= start) & (one.start < end)) for one in held]
        if members and all(map(len, members)):
            sums = combine(members, quantity).over(sums)
    return sums
