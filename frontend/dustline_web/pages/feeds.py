"""A park's feeds: how they stand, and setting one up."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Annotated

from fastapi import APIRouter, Depends, Form, Query, Request, Response

from dustline.api.dependencies import MAX_ID
from dustline.errors import DustlineError, InputError, NotAllowedError, SourceError
from dustline.park_config import checked
from dustline.services import health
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
from dustline.services.imports.choices import Choices
from dustline.settings import settings
from dustline.store.feeds import Feed
from dustline.store.parks import Park
from dustline_web.dependencies import CurrentUser, Database, Id, OperatedPark, SiteAdmin, ViewedPark
from dustline_web.pages.setup import _mapping_form as controls
from dustline_web.pages.setup._posted import Fields, Posted
from dustline_web.pages.setup.table_preview import series_context
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/parks/{slug}/feeds")

LayoutId = Annotated[int | None, Query(ge=1, le=MAX_ID)]


def _feed(feed_id: Id, park: ViewedPark, db: Database) -> Feed:
    return catalogue.get(db, park, feed_id)


ViewedFeed = Annotated[Feed, Depends(_feed)]


def _address(park: Park, feed: Feed) -> str:
    return f"/parks/{park.slug}/feeds/{feed.id}"


@contextmanager
def _as_mistake_in_the_form() -> Iterator[None]:
    """While a feed is being set up, a source that refuses points to what was typed."""
    try:
        yield
    except (SourceError, NotAllowedError) as error:
        raise InputError(str(error)) from None


def _settings(form: Fields) -> FeedSettings:
    given = {name: form.text(name) for name in FeedSettings.model_fields if form.text(name)}
    return checked(FeedSettings, {"url": ""} | given, what="The feed")


@router.get("")
def overview(request: Request, park: ViewedPark, db: Database) -> Response:
    return render(
        request,
        "feeds/feeds.html",
        park=park,
        feeds=[status.of_feed(db, feed) for feed in catalogue.of_park(db, park)],
        removed=catalogue.removed(db, park),
        sums=sums.of_park(db, park),
        workers_alive=health.workers_alive(db),
    )


@router.get("/new")
def new_feed(request: Request, park: ViewedPark, admin: SiteAdmin) -> Response:
    return render(request, "feeds/new.html", park=park, folders=settings().feed_folders)


@router.post("")
def add(park: ViewedPark, admin: SiteAdmin, form: Posted, db: Database) -> Response:
    where = _settings(form)
    with _as_mistake_in_the_form():
        found = connecting.check(db, park, catalogue.draft(db, park, where, by=admin), by=admin)
    feed = editing.create(db, park, form.text("name"), where, Choices(), by=admin, active=False)
    return redirect(f"{_address(park, feed)}/preview", found)


@router.get("/{feed_id}")
def one_feed(request: Request, park: ViewedPark, feed: ViewedFeed, db: Database) -> Response:
    return render(
        request,
        "feeds/feed.html",
        park=park,
        feed=feed,
        standing=status.of_feed(db, feed),
        layouts=preview.layouts_of(db, feed),
        set_aside=file_records.set_aside(db, feed),
        job=jobs.under_way(db, park).get(feed.id),
        held_back=sums.of_park(db, park).warnings,
        folders=settings().feed_folders,
        workers_alive=health.workers_alive(db),
    )


@router.get("/{feed_id}/preview")
def show_preview(
    request: Request,
    park: ViewedPark,
    admin: SiteAdmin,
    feed: ViewedFeed,
    db: Database,
    layout: LayoutId = None,
) -> Response:
    try:
        if layout:
            found = preview.of_layout(db, park, feed, layout, by=admin)
        else:
            found = preview.of_newest(db, park, feed, by=admin)
    except DustlineError as refusal:
        return render(request, "feeds/no_preview.html", park=park, feed=feed, refusal=str(refusal))
    return render(
        request,
        "feeds/preview.html",
        park=park,
        feed=feed,
        layout=layout,
        upload=SimpleNamespace(name=found.name, choices=feed.choices),
        choices=Choices.model_validate(feed.choices),
        **series_context(db, park, found.table),
    )


@router.post("/{feed_id}/preview")
def answer(
    park: ViewedPark, admin: SiteAdmin, feed: ViewedFeed, form: Posted, db: Database
) -> Response:
    before = Choices.model_validate(feed.choices)
    choices = Choices() if "reset" in form else controls.choices_from(form, before)
    editing.answer(db, park, feed, choices, by=admin)
    if "start" not in form:
        layout = form.text("layout")
        which = f"?layout={layout}" if layout.isascii() and layout.isdecimal() else ""
        return redirect(f"{_address(park, feed)}/preview{which}")
    return start(park, admin, feed, db)


@router.post("/{feed_id}/start")
def start(park: ViewedPark, admin: SiteAdmin, feed: ViewedFeed, db: Database) -> Response:
    catalogue.set_active(db, feed, True, by=admin)
    jobs.request_pull(db, park, feed, by=admin)
    return redirect(_address(park, feed))


@router.post("/{feed_id}/pause")
def pause(park: ViewedPark, admin: SiteAdmin, feed: ViewedFeed, db: Database) -> Response:
    catalogue.set_active(db, feed, False, by=admin)
    return redirect(_address(park, feed), "The feed is paused.")


@router.post("/{feed_id}/pull")
def pull(park: OperatedPark, feed: ViewedFeed, db: Database, user: CurrentUser) -> Response:
    jobs.request_pull(db, park, feed, by=user)
    return redirect(_address(park, feed))


@router.post("/{feed_id}/again")
def read_again(park: ViewedPark, admin: SiteAdmin, feed: ViewedFeed, db: Database) -> Response:
    editing.read_again(db, park, feed, by=admin)
    return pull(park, feed, db, admin)


@router.post("/{feed_id}/test")
def test(park: ViewedPark, admin: SiteAdmin, feed: ViewedFeed, db: Database) -> Response:
    with _as_mistake_in_the_form():
        return redirect(_address(park, feed), connecting.check(db, park, feed, by=admin))


@router.post("/{feed_id}/settings")
def change(
    park: ViewedPark, admin: SiteAdmin, feed: ViewedFeed, form: Posted, db: Database
) -> Response:
    with _as_mistake_in_the_form():
        catalogue.change(db, park, feed, _settings(form), by=admin)
    return redirect(_address(park, feed), "Saved the feed.")


@router.post("/{feed_id}/inverters")
def mark_inverter(
    feed_id: Id,
    park: ViewedPark,
    admin: SiteAdmin,
    db: Database,
    change: Annotated[editing.InverterChange, Form()],
    inverter: Annotated[str, Form()] = "",
) -> Response:
    feed = catalogue.get(db, park, feed_id, or_removed=True)
    editing.set_inverter(db, park, feed, inverter, change, by=admin)
    return redirect(f"/parks/{park.slug}/feeds", "Its plot's output has been added up anew.")


@router.post("/{feed_id}/removal")
def remove(
    feed_id: Id,
    park: ViewedPark,
    admin: SiteAdmin,
    db: Database,
    with_values: Annotated[bool, Form()] = False,
) -> Response:
    feed = catalogue.get(db, park, feed_id, or_removed=with_values)
    editing.remove(db, park, feed, by=admin, with_values=with_values)
    values = "and deleted its values" if with_values else "and kept its values"
    return redirect(f"/parks/{park.slug}/feeds", f"Removed the feed {feed.name}, {values}.")
