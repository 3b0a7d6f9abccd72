"""Feeds, and the age of a park's data."""

from datetime import date, datetime
from typing import Annotated

from fastapi import APIRouter, Body, Query
from pydantic import BaseModel, Field

from dustline.api.dependencies import CurrentUser, Database, Id, OperatedPark, SiteAdmin, ViewedPark
from dustline.api.routes.imports import Described, PreviewOut
from dustline.api.routes.jobs import JobOut
from dustline.park_config import Section
from dustline.services.access import Actor
from dustline.services.feeds import (
    catalogue,
    connecting,
    editing,
    file_records,
    jobs,
    preview,
    status,
    sums,
)
from dustline.services.feeds.catalogue import FeedSettings
from dustline.services.freshness import ages
from dustline.services.imports.choices import Choices, Text
from dustline.services.jobs import queue
from dustline.store.feeds import Feed

router = APIRouter(prefix="/parks/{slug}", tags=["Feeds"])

_FOR_ADMINS = "Null unless you are a site admin."


class NewFeed(FeedSettings):
    name: Text
    options: Choices = Field(Choices(), description="As for an import of series.")
    active: bool = Field(True, description="False keeps it from being polled, for a preview first.")


class InverterChangeIn(Section):
    inverter: Text = Field(description="As the feed names it.")
    change: editing.InverterChange


class FeedOut(BaseModel):
    id: int
    name: str
    url: str | None = Field(description=f"Never with its password. {_FOR_ADMINS}")
    query: str | None = Field(description=_FOR_ADMINS)
    options: Choices
    active: bool
    every_minutes: int
    silent_after_hours: float
    state: status.State
    detail: str
    last_data: datetime | None = Field(description="The end of its newest value.")
    last_poll: datetime | None
    last_error: str | None
    last_error_at: datetime | None
    files_read: int
    files_set_aside: int
    questions: list[str]
    warnings: list[str]


class SetAsideOut(Described):
    name: str
    reason: str
    seen_at: datetime


class ConnectionOut(BaseModel):
    message: str


class FeedPreviewOut(Described):
    name: str = Field(description="The newest file.")
    table: PreviewOut


class FedInverterOut(Described):
    plot: str
    feed_id: int
    name: str
    first: datetime
    last: datetime
    stopped: bool = Field(description="Its plot's output is not added up after `last`.")
    started_late: bool = Field(description="Its plot's output is not added up before `first`.")
    note: str


class PlotSumsOut(Described):
    inverters: list[FedInverterOut]
    warnings: list[str]


class SourceAgeOut(Described):
    label: str
    through: date
    days_old: int
    is_stale: bool


class StoppageOut(Described):
    title: str
    detail: str


class FreshnessOut(Described):
    sources: list[SourceAgeOut]
    stoppages: list[StoppageOut] = Field(description="What to know before approving a plan.")


def _described(db: Database, feed: Feed, user: Actor) -> FeedOut:
    found = status.of_feed(db, feed)
    return FeedOut(
        id=feed.id,
        name=feed.name,
        url=feed.url if user.is_admin else None,
        query=feed.query if user.is_admin else None,
        options=Choices.model_validate(feed.choices),
        active=feed.active,
        every_minutes=feed.every_minutes,
        silent_after_hours=feed.silent_after_hours,
        state=found.state,
        detail=found.detail,
        last_data=feed.data_until,
        last_poll=feed.polled_at,
        last_error=feed.error,
        last_error_at=feed.error_at,
        files_read=found.files_read,
        files_set_aside=found.files_set_aside,
        questions=found.questions,
        warnings=found.notes,
    )


@router.get("/freshness")
def get_freshness(park: ViewedPark, db: Database) -> FreshnessOut:
    """How old each source of the park's data is, and what has stopped."""
    return FreshnessOut.model_validate(ages.of_park(db, park))


@router.get("/feeds")
def list_feeds(park: ViewedPark, db: Database, user: CurrentUser) -> list[FeedOut]:
    return [_described(db, feed, user) for feed in catalogue.of_park(db, park)]


@router.post("/feeds", status_code=201)
def add_feed(park: ViewedPark, admin: SiteAdmin, new: NewFeed, db: Database) -> FeedOut:
    """For site admins, as is every change to a feed. Nothing is fetched until its first poll."""
    feed = editing.create(db, park, new.name, new, new.options, by=admin, active=new.active)
    return _described(db, feed, admin)


@router.get("/feeds/inverters")
def list_fed_inverters(park: ViewedPark, db: Database) -> PlotSumsOut:
    """The inverters that are added up for each plot, and why a sum is held back."""
    return PlotSumsOut.model_validate(sums.of_park(db, park))


@router.get("/feeds/{feed_id}")
def get_feed(feed_id: Id, park: ViewedPark, db: Database, user: CurrentUser) -> FeedOut:
    return _described(db, catalogue.get(db, park, feed_id), user)


@router.put("/feeds/{feed_id}")
def change_feed(
    feed_id: Id, park: ViewedPark, admin: SiteAdmin, settings: FeedSettings, db: Database
) -> FeedOut:
    """A stored login is kept, unless another is given or the server or user changes."""
    catalogue.change(db, park, feed := catalogue.get(db, park, feed_id), settings, by=admin)
    return _described(db, feed, admin)


@router.put("/feeds/{feed_id}/options")
def answer_for_feed(
    feed_id: Id, park: ViewedPark, admin: SiteAdmin, options: Choices, db: Database
) -> FeedOut:
    """The next poll applies these to all that the feed has ever brought."""
    editing.answer(db, park, feed := catalogue.get(db, park, feed_id), options, by=admin)
    return _described(db, feed, admin)


@router.put("/feeds/{feed_id}/active")
def start_or_pause_feed(
    feed_id: Id,
    park: ViewedPark,
    admin: SiteAdmin,
    active: Annotated[bool, Body(embed=True)],
    db: Database,
) -> FeedOut:
    catalogue.set_active(db, feed := catalogue.get(db, park, feed_id), active, by=admin)
    return _described(db, feed, admin)


@router.put("/feeds/{feed_id}/inverters", status_code=204)
def mark_inverter(
    feed_id: Id, park: ViewedPark, admin: SiteAdmin, marked: InverterChangeIn, db: Database
) -> None:
    """Say that an inverter was added with its first value, or retired with its last."""
    feed = catalogue.get(db, park, feed_id, or_removed=True)
    editing.set_inverter(db, park, feed, marked.inverter, marked.change, by=admin)


@router.post("/feeds/{feed_id}/test")
def test_feed(feed_id: Id, park: ViewedPark, admin: SiteAdmin, db: Database) -> ConnectionOut:
    """Connect now, and store nothing."""
    feed = catalogue.get(db, park, feed_id)
    return ConnectionOut(message=connecting.check(db, park, feed, by=admin))


@router.get("/feeds/{feed_id}/preview")
def preview_feed(feed_id: Id, park: ViewedPark, admin: SiteAdmin, db: Database) -> FeedPreviewOut:
    """How its newest file would be read."""
    found = preview.of_newest(db, park, catalogue.get(db, park, feed_id), by=admin)
    return FeedPreviewOut.model_validate(found)


@router.post("/feeds/{feed_id}/pull", status_code=202)
def pull_feed(
    feed_id: Id,
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    again: Annotated[bool, Query(description="For site admins: also what was read.")] = False,
) -> JobOut:
    """Poll it now. If the job's result has `more`, another job goes on with the backfill."""
    feed = catalogue.get(db, park, feed_id)
    if again:
        editing.read_again(db, park, feed, by=user)
    return JobOut.model_validate(queue.get(db, park, jobs.request_pull(db, park, feed, by=user)))


@router.get("/feeds/{feed_id}/set-aside")
def list_files_set_aside(feed_id: Id, park: ViewedPark, db: Database) -> list[SetAsideOut]:
    """The latest 200 files that could not be used, each with its reason."""
    files = file_records.set_aside(db, catalogue.get(db, park, feed_id))
    return [SetAsideOut.model_validate(file) for file in files]


@router.delete("/feeds/{feed_id}", status_code=204)
def remove_feed(
    feed_id: Id, park: ViewedPark, admin: SiteAdmin, db: Database, with_values: bool = False
) -> None:
    """Its values stay in the park, unless `with_values`. The source is not touched."""
    feed = catalogue.get(db, park, feed_id, or_removed=with_values)
    editing.remove(db, park, feed, by=admin, with_values=with_values)
