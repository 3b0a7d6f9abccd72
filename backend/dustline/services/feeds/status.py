"""How a feed stands, for the pages, the API and the command."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.services.feeds import file_records
from dustline.store.base import now
from dustline.store.feeds import Feed, FeedLayout, FeedRows, FileState

State = Literal["not started", "paused", "failing", "question", "waiting", "silent", "working"]

# A question about older days stays on the feed's page, but no longer marks the feed.
_RECENT_DAYS = 7


@dataclass(frozen=True)
class FeedStatus:
    feed: Feed
    state: State
    detail: str
    files_read: int
    files_set_aside: int
    questions: list[str]
    notes: list[str]

    @property
    def is_fault(self) -> bool:
        return self.state in ("failing", "question", "silent")


def of_feed(db: Session, feed: Feed) -> FeedStatus:
    layouts = db.scalars(
        select(FeedLayout).filter_by(feed_id=feed.id).order_by(FeedLayout.id),
        execution_options={"populate_existing": True},
    ).all()
    notes = [note for layout in layouts for note in [*_clash(layout), *layout.notes]]
    return FeedStatus(
        feed,
        *state_of(db, feed),
        files_read=file_records.count(db, feed, FileState.READ),
        files_set_aside=file_records.count(db, feed, FileState.SET_ASIDE),
        questions=[text for text, _ in _questions(db, feed)],
        notes=list(dict.fromkeys(notes)),
    )


def is_silent(feed: Feed) -> bool:
    """Judged by its values, since a logger can go on sending files that hold nothing new."""
    since = feed.data_until or feed.created_at
    return now() - since > timedelta(hours=feed.silent_after_hours)


def _questions(db: Session, feed: Feed) -> list[tuple[str, int]]:
    """Each with the last day that raised it."""
    asked = select(FeedLayout.example, FeedLayout.questions).filter_by(feed_id=feed.id)
    return [
        (f"{example}: {question['text']}", question["last"])
        for example, questions in db.execute(asked.order_by(FeedLayout.id))
        for question in questions
    ]


def _recent_question(db: Session, feed: Feed) -> str:
    if not (questions := _questions(db, feed)):
        return ""
    days = select(func.max(FeedRows.day)).join(FeedLayout).where(FeedLayout.feed_id == feed.id)
    recent = (db.scalar(days) or 0) - _RECENT_DAYS
    # What follows is for the command line.
    return next(
        (text.partition(" Answer with --")[0] for text, last in questions if last > recent), ""
    )


def state_of(db: Session, feed: Feed) -> tuple[State, str]:
    if not feed.active:
        if feed.data_until is None:
            return "not started", "Preview its newest file, and then start it."
        return "paused", "It is not being polled."
    if feed.failing_since:
        return "failing", feed.error or ""
    if question := _recent_question(db, feed):
        return "question", question
    if feed.data_until is None:
        return "silent" if is_silent(feed) else "waiting", "It has brought no values yet."
    if is_silent(feed):
        return "silent", f"Its newest value is from {formats.age(now() - feed.data_until)}."
    return "working", ""


def _clash(layout: FeedLayout) -> list[str]:
    again, differing = layout.header.get("resent", (0, 0))
    if differing < max(10, 0.15 * again):
        return []
    names = layout.header["files"]
    return [
        f"Files such as '{names[0]}' and '{names[1]}' give different values for the same times, "
        "and the later one was used. If they are of different inverters, assign the word that "
        "tells their names apart to a plot, as in --assign 'east=A1' --assign 'west=A1'."
    ]
