"""Changes to a feed that alter what its values mean, or whether they count."""

from typing import Literal

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from dustline.errors import InputError, NotFoundError
from dustline.readers.questions import listed
from dustline.readers.series.assignment import matching_plot
from dustline.readers.series.options import parse_target
from dustline.readers.tables.times import parse_zone
from dustline.services import plots
from dustline.services.access import Actor
from dustline.services.feeds import (
    answers,
    catalogue,
    file_names,
    file_records,
    inverters,
    publishing,
)
from dustline.services.imports import tables
from dustline.services.imports.choices import Choices
from dustline.store.base import now
from dustline.store.feeds import Feed, FeedLayout, FeedRows
from dustline.store.parks import Park, lock_park

InverterChange = Literal["added", "retired", "always"]


def create(
    db: Session,
    park: Park,
    name: str,
    settings: catalogue.FeedSettings,
    choices: Choices,
    *,
    by: Actor,
    active: bool = True,
) -> Feed:
    """Nothing is fetched yet. A feed that is not `active` waits to be previewed and started."""
    by.require_admin()
    try:
        _check(db, park, choices)
        feed = catalogue.add(db, park, name, settings, by=by)
    except Exception:
        db.rollback()
        raise
    feed.choices, feed.active = choices.model_dump(mode="json", exclude_defaults=True), active
    publishing.reconsider(db, park)
    db.commit()
    return feed


def answer(db: Session, park: Park, feed: Feed, choices: Choices, *, by: Actor) -> None:
    """Apply new answers to the feed's whole history, from its next poll on."""
    by.require_admin()
    _check(db, park, choices)
    lock_park(db, park)
    db.refresh(feed)
    old, given = answers.choices_of(feed), choices.model_dump(mode="json", exclude_defaults=True)
    if given != feed.choices:
        feed.choices = given
        if _files_must_be_fetched_again(db, park, feed, old, choices):
            publishing.withdraw(db, park, feed)
            db.execute(delete(FeedLayout).filter_by(feed_id=feed.id))
            file_records.forget(db, feed)
            feed.inferred = {}
        elif (old.modelled, old.issued) != (choices.modelled, choices.issued):
            publishing.withdraw(db, park, feed)
        _read_again(db, feed)
        publishing.reconsider(db, park)
    db.commit()


def read_again(db: Session, park: Park, feed: Feed, *, by: Actor) -> None:
    """Have the next poll fetch everything that the source still has, and interpret all anew."""
    by.require_admin()
    lock_park(db, park)
    file_records.forget(db, feed)
    _read_again(db, feed)
    db.commit()


def set_inverter(
    db: Session, park: Park, feed: Feed, name: str, change: InverterChange, *, by: Actor
) -> None:
    """Say that an inverter was added with its first value, or retired with its last, or neither."""
    by.require_admin()
    by_plot = inverters.of_plots(db, [feed], [plot.id for plot in plots.of_park(db, park)])
    known = [one.name for found in by_plot.values() for one in found]
    if name not in known:
        raise NotFoundError(
            f"{feed.name} has no inverter {name!r}, only {listed(known) or 'none'}."
        )
    lock_park(db, park)
    db.refresh(feed)
    lists = {kind: set(feed.inverters.get(kind, [])) for kind in ("added", "retired")}
    if change == "always":
        lists = {kind: names - {name} for kind, names in lists.items()}
    else:
        lists[change].add(name)
    feed.inverters = {kind: sorted(names) for kind, names in lists.items()}
    publishing.reconsider(db, park)
    db.commit()


def remove(db: Session, park: Park, feed: Feed, *, by: Actor, with_values: bool = False) -> None:
    """Stop the feed and forget its login. Its values stay in the park, unless `with_values`."""
    by.require_admin()
    lock_park(db, park)
    db.refresh(feed)
    if with_values or feed.data_until is None:
        if feed.data_until:
            publishing.withdraw(db, park, feed)
        db.delete(feed)
    else:
        mine = select(FeedLayout.id).filter_by(feed_id=feed.id)
        db.execute(delete(FeedRows).where(FeedRows.layout_id.in_(mine)))
        file_records.forget(db, feed)
        feed.removed_at, feed.active, feed.password, feed.private_key = now(), False, "", ""
    publishing.reconsider(db, park)
    db.commit()


def _read_again(db: Session, feed: Feed) -> None:
    catalogue.mark_for_reading(db, feed)
    file_records.forget_set_aside(db, feed)
    feed.polled_at = None


def _check(db: Session, park: Park, choices: Choices) -> None:
    parse_zone(choices.timezone or park.timezone)
    tables.issue_time(park, choices)
    for target in choices.mapping.values():
        parse_target(target)
    names = [plot.name for plot in plots.of_park(db, park)]
    for plot in {choices.plot, *choices.assign.values()} - {answers.IGNORE}:
        if plot and "*" not in plot and not matching_plot(plot, names):
            raise InputError(f"{park.name} has no plot named '{plot}', only {listed(names)}.")


def _files_must_be_fetched_again(
    db: Session, park: Park, feed: Feed, old: Choices, new: Choices
) -> bool:
    """Whether the stored rows are of another sheet, or lie under the wrong days or devices."""
    orders = {old.date_order, new.date_order} - {None}
    if old.sheet != new.sheet or len(orders) > 1:
        return True
    names = [plot.name for plot in plots.of_park(db, park)]
    before, after = (file_names.device_finder(choices, names) for choices in (old, new))
    return any(before(name) != after(name) for name in file_records.dealt_with(db, feed))
