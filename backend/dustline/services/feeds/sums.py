"""Each plot's inverters as people see them, and why its output may not be added up."""

from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy.orm import Session

from dustline import formats
from dustline.services import plots
from dustline.services.feeds import inverters, publishing
from dustline.services.feeds.inverters import FedInverter
from dustline.store.feeds import Feed
from dustline.store.parks import Park, Plot
from dustline.store.series import ALL_TIME

# Less than this behind the plot's other inverters is an ordinary delay.
LATE_S = 86_400


@dataclass(frozen=True)
class InverterStatus:
    plot: str
    feed: Feed
    name: str
    first: datetime
    last: datetime
    stopped: bool
    """The plot's other inverters have gone on, and their output is not added up meanwhile."""
    started_late: bool
    """The others have earlier values, which are not added up."""
    is_marked: bool
    """The user has said that it was added or retired."""
    note: str

    @property
    def feed_id(self) -> int:
        return self.feed.id


@dataclass(frozen=True)
class PlotSums:
    inverters: list[InverterStatus]
    warnings: list[str]


def of_park(db: Session, park: Park) -> PlotSums:
    feeds, in_use = publishing.measuring_feeds(db, park), plots.of_park(db, park)
    sources = inverters.of_plots(db, feeds, [plot.id for plot in in_use])
    unseen = inverters.unseen(db, feeds, in_use)
    peaks = publishing.peak_shares(db, park)
    found, warnings = [], []
    for plot in in_use:
        own = inverters.parts_of(plot, sources.get(plot.id, []))
        if len({one.feed.id for one in own}) > 1 and (share := peaks.get(plot.id, 0)) > 1.2:
            warnings.append(
                f"The feeds of {plot.name} add up to {share:.0%} of its DC capacity. If two of "
                "them measure the same output, remove one with its values."
            )
        if own and (awaited := unseen.get(plot.id)):
            warnings.append(
                f"The output of {plot.name} is not added up, since nothing has come from "
                f"{formats.first_few(awaited, 4)}."
            )
        for one in own:
            found.append(status := _status(plot, one, own))
            warnings += _warnings(park, status, one.label)
    return PlotSums(found, warnings)


def _status(plot: Plot, one: FedInverter, others: list[FedInverter]) -> InverterStatus:
    said = [kind for kind in ("added", "retired") if one.name in one.feed.inverters.get(kind, [])]
    notes = {
        "took another's place": one.since > ALL_TIME[0] and "added" not in said,
        "replaced": one.until < ALL_TIME[1] and "retired" not in said,
    }
    latest, earliest = max(o.last for o in others), min(o.first for o in others)
    return InverterStatus(
        plot.name,
        one.feed,
        one.name,
        datetime.fromtimestamp(one.first, UTC),
        datetime.fromtimestamp(one.last, UTC),
        stopped=one.until == ALL_TIME[1] and one.last < latest - LATE_S,
        started_late=one.since == ALL_TIME[0] and one.first > earliest + LATE_S,
        is_marked=bool(said),
        note=", ".join([*said, *(note for note, applies in notes.items() if applies)]),
    )


def _warnings(park: Park, status: InverterStatus, label: str) -> list[str]:
    first, last = (formats.moment(at, park.timezone) for at in (status.first, status.last))
    start = f"The output of {status.plot} is not added up"
    texts = {
        f"{start} after {last}, when {label} stopped. If it is gone, mark it as retired.": (
            status.stopped
        ),
        f"{start} before {first}, when {label} began. If it was built then, mark it as added.": (
            status.started_late
        ),
    }
    return [text for text, applies in texts.items() if applies]
