"""The age of each source behind a park's estimate, and what is wrong if one has stopped."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from sqlalchemy import Row, func, select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.services.feeds import status
from dustline.services.jobs.kinds import RUN
from dustline.services.memo import Memo
from dustline.store.base import now
from dustline.store.estimates import Estimate
from dustline.store.feeds import Feed
from dustline.store.jobs import Job
from dustline.store.loggers import Device
from dustline.store.parks import Park, Plot
from dustline.store.satellite import StoredScene
from dustline.store.series import Batch, Chunk

# A daily export for the day before yesterday is an ordinary delay; one day more is not.
STALE_DAYS = 3
# Clouds can hide a park from every pass for weeks.
STALE_SCENE_DAYS = 45
# What stopped longer ago than this is history, and no news.
RECENT_DAYS = 60
# A server that restarts fails a poll or two.
FEED_GRACE = timedelta(hours=1)
FAILED_RUNS = 3

_DUST, _RAIN = ("pm10", "pm2_5"), ("precipitation",)
_OTHER_WEATHER = ("wind_speed", "relative_humidity", "temp_air", "ghi")
_PRODUCTION = ("ac_power", "dc_power", "energy")
_STATIONS = ("soiling_ratio", "reference_current")
_CONSEQUENCES = {
    "Weather": "Later days count as dry, with the park's usual dust.",
    "Dust": "Later days are given the park's usual dust.",
    "Rain": "Later days count as dry, so the loss is overstated if it has rained.",
}
_MODEL_ALONE = "Later days rest on the dust model and the other sources."

# By quantity, the end of each plot's last value, or under None the park's.
Ends = dict[str, dict[int | None, int]]
_ends: Memo[Ends] = Memo(size=10_000)


@dataclass(frozen=True)
class SourceAge:
    label: str
    through: date
    days_old: int
    is_stale: bool
    path: str
    """The page that shows it, below the park's address."""

    @property
    def age(self) -> str:
        return {0: "today", 1: "yesterday"}.get(self.days_old, f"{self.days_old:,} days old")


@dataclass(frozen=True)
class Stoppage:
    """`key` stays the same for as long as this stoppage lasts."""

    key: str
    title: str
    detail: str
    path: str
    since: date
    alerts: bool = True


@dataclass(frozen=True)
class Freshness:
    sources: list[SourceAge]
    stoppages: list[Stoppage]

    def data_through(self, as_of: date) -> date:
        """The last day, up to `as_of`, for which the dust model had its inputs."""
        weather = [source.through for source in self.sources if source.label in _CONSEQUENCES]
        newest = max((source.through for source in self.sources), default=as_of)
        return min(as_of, *weather or [newest])


def of_park(db: Session, park: Park) -> Freshness:
    return of_parks(db, [park])[park.id]


def of_parks(db: Session, parks: Sequence[Park]) -> dict[int, Freshness]:
    ids = [park.id for park in parks]
    sending = select(Device.park_id, func.max(Device.latest_at)).where(
        Device.park_id.in_(ids), Device.token_digest.is_not(None)
    )
    readings = dict(db.execute(sending.group_by(Device.park_id)).all())
    seen = select(StoredScene.park_id, func.max(StoredScene.date)).where(
        StoredScene.park_id.in_(ids)
    )
    scenes = dict(db.execute(seen.group_by(StoredScene.park_id)).all())
    feeds: dict[int, list[Feed]] = defaultdict(list)
    polled = select(Feed).where(Feed.park_id.in_(ids), Feed.active).order_by(Feed.name)
    for feed in db.scalars(polled, execution_options={"populate_existing": True}):
        feeds[feed.park_id].append(feed)
    failed_runs = _failed_runs(db, ids)
    found = {}
    for park in parks:
        ends = _series_ends(db, park)
        sources = list(_sources(park, ends, readings.get(park.id), scenes.get(park.id)))
        stoppages = [
            *(_stopped_source(source) for source in sources if source.is_stale),
            *_stopped_plots(park, ends),
            *(fault for feed in feeds[park.id] for fault in _feed_fault(db, park, feed)),
            *_failing_runs(park, failed_runs[park.id]),
        ]
        found[park.id] = Freshness(sources, stoppages)
    return found


def _series_ends(db: Session, park: Park) -> Ends:
    def load() -> Ends:
        retired = select(Plot.id).where(Plot.park_id == park.id, Plot.retired)
        key = (Chunk.quantity, Chunk.plot_id)
        rows = (
            select(*key, func.max(Chunk.end))
            .join(Batch)
            .where(Chunk.park_id == park.id, Batch.issued_at.is_(None))
            .where(Chunk.plot_id.is_(None) | Chunk.plot_id.not_in(retired))
        )
        ends: Ends = {}
        for quantity, plot_id, end in db.execute(rows.group_by(*key)):
            ends.setdefault(quantity, {})[plot_id] = end
        return ends

    changed_at = db.scalar(select(Park.changed_at).where(Park.id == park.id))
    return _ends.get(park.id, changed_at, load)


def _last_days(park: Park, ends: Ends, quantities: Collection[str]) -> dict[int | None, date]:
    latest: dict[int | None, int] = {}
    for quantity in quantities:
        for plot_id, end in ends.get(quantity, {}).items():
            latest[plot_id] = max(end, latest.get(plot_id, end))
    days = {
        end: _local_day(park, datetime.fromtimestamp(end - 1, UTC)) for end in {*latest.values()}
    }
    return {plot_id: days[end] for plot_id, end in latest.items()}


def _local_day(park: Park, moment: datetime) -> date:
    return min(moment, now()).astimezone(ZoneInfo(park.timezone)).date()


def _sources(
    park: Park, ends: Ends, last_reading: datetime | None, last_scene: date | None
) -> Iterator[SourceAge]:
    def last_day(quantities: Collection[str]) -> date | None:
        return max(_last_days(park, ends, quantities).values(), default=None)

    dust, rain = last_day(_DUST), last_day(_RAIN)
    weather = {"Dust": dust, "Rain": rain}
    if dust == rain:
        weather = {"Weather": dust or last_day(_OTHER_WEATHER)}
    days = [
        *((label, day, "/weather") for label, day in weather.items()),
        ("Production", last_day(_PRODUCTION), "/findings"),
        ("Soiling stations", last_day(_STATIONS), "/calibration"),
        ("Devices", last_reading and _local_day(park, last_reading), "/devices"),
    ]
    today = park.today()
    for label, day, path in days:
        if day:
            yield SourceAge(label, day, (today - day).days, (today - day).days >= STALE_DAYS, path)
    if last_scene:
        # Scenes that someone imported once were never going to continue.
        old = max((today - last_scene).days, 0)
        is_stale = old >= STALE_SCENE_DAYS and park.config.satellite.source != "none"
        yield SourceAge("Satellite", last_scene, old, is_stale, "/satellite")


def _stopped_source(source: SourceAge) -> Stoppage:
    return Stoppage(
        f"{source.label}/{source.through}",
        f"{source.label}: nothing for {formats.count(source.days_old, 'day')}",
        f"The data ends on {formats.day(source.through)}. "
        + _CONSEQUENCES.get(source.label, _MODEL_ALONE),
        source.path,
        source.through,
        # Each device has a limit and an alert of its own.
        alerts=source.label != "Devices",
    )


def _stopped_plots(park: Park, ends: Ends) -> Iterator[Stoppage]:
    """Plots whose production has lately stopped while that of others goes on."""
    days, today = _last_days(park, ends, _PRODUCTION).values(), park.today()
    stopped = [day for day in days if STALE_DAYS <= (today - day).days <= RECENT_DAYS]
    if stopped and (today - max(days)).days < STALE_DAYS:
        yield Stoppage(
            f"plots/{max(stopped)}",
            f"Production has stopped coming for {len(stopped):,} of {len(days):,} plots",
            f"Their data ends by {formats.day(max(stopped))}. {_MODEL_ALONE}",
            "/feeds",
            max(stopped),
        )


def _feed_fault(db: Session, park: Park, feed: Feed) -> Iterator[Stoppage]:
    state, detail = status.state_of(db, feed)
    is_passing = feed.failing_since and now() - feed.failing_since < FEED_GRACE
    if is_passing and not status.is_silent(feed):
        return
    faults = {
        "failing": ("cannot be read", feed.failing_since),
        "silent": ("has stopped", feed.data_until or feed.created_at),
        # The wording of a question holds figures and names that change from poll to poll.
        "question": ("needs an answer", f"{park.today():%G-%V}"),
    }
    if state in faults:
        wording, event = faults[state]
        title, path = f"The feed {feed.name} {wording}", f"/feeds/{feed.id}"
        yield Stoppage(f"feed/{feed.id}/{state}/{event}", title, detail, path, park.today())


def _failed_runs(db: Session, park_ids: Collection[int]) -> dict[int | None, list[Row]]:
    """The runs that failed, or could not be made, since each park's last estimate."""
    last = select(func.max(Estimate.created_at)).where(Estimate.park_id == Job.park_id)
    runs = select(Job.park_id, Job.id, Job.error, Job.result, Job.attempts).where(
        Job.park_id.in_(park_ids), Job.kind == RUN.name, Job.started_at > last.scalar_subquery()
    )
    failed: dict[int | None, list[Row]] = defaultdict(list)
    for run in db.execute(runs.order_by(Job.id)):
        if run.error or run.result.get("skipped"):
            failed[run.park_id].append(run)
    return failed


def _failing_runs(park: Park, failed: list[Row]) -> Iterator[Stoppage]:
    if (attempts := sum(run.attempts for run in failed)) >= FAILED_RUNS:
        yield Stoppage(
            f"runs/{failed[0].id}",
            f"The last {attempts:,} updates of the estimate failed",
            f"Newer data is not in it. {failed[-1].error or failed[-1].result['skipped']}",
            "/jobs",
            park.today(),
        )
