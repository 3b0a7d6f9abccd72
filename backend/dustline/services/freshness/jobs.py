"""Alerting once for each source that stops, and for runs that keep failing."""

from datetime import timedelta

from sqlalchemy.orm import Session

from dustline.services.alerts.raising import AlertKind, announce, new_events
from dustline.services.freshness import ages
from dustline.services.jobs.kinds import Routine, in_every_park
from dustline.store.parks import Park


def watch(db: Session, park: Park) -> None:
    """What stops together shares an alert."""
    recent = {
        stoppage.key: stoppage
        for stoppage in ages.of_park(db, park).stoppages
        if stoppage.alerts and (park.today() - stoppage.since).days <= ages.RECENT_DAYS
    }
    new = new_events(db, park, AlertKind.SILENT_SOURCE, recent)
    if not (stopped := [stoppage for key, stoppage in recent.items() if key in new]):
        return
    first, *others = stopped
    title = f"{first.title}, and {len(others)} more" if others else first.title
    body = "\n".join(f"{one.title}. {one.detail}" for one in stopped) if others else first.detail
    announce(db, park, AlertKind.SILENT_SOURCE, title, body, first.path)


STOPPED_SOURCES = Routine("watch-sources", timedelta(minutes=15), in_every_park(watch))
