"""Trying every part that the installation has turned on, and saying what to mend."""

import logging
import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Literal

from sqlalchemy import false, select, update
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import DustlineError, SourceError, StoreError
from dustline.services import health, plots, service_keys
from dustline.services.access import SYSTEM
from dustline.services.alerts import addresses, delivery
from dustline.services.feeds import catalogue, connecting, status
from dustline.services.jobs import broker
from dustline.services.satellite import archives
from dustline.services.weather import pull
from dustline.services.weather.loading import site_of
from dustline.settings import settings
from dustline.sources.open_meteo import PlanError
from dustline.store import database, encryption, schema
from dustline.store.alerts import Channel, Destination
from dustline.store.base import now
from dustline.store.feeds import Feed
from dustline.store.jobs import Job, JobState
from dustline.store.parks import Park

log = logging.getLogger(__name__)

Verdict = Literal["ok", "warning", "FAILED"]
Verdicts = Iterable[tuple[Verdict, str]]
Check = Callable[[], Verdicts]

LONGEST_WAIT = timedelta(minutes=10)
LOW_DISK_BYTES = 10**9

_WITHOUT = {
    "archive": "History is limited to 92 days.",
    "rain ensemble": "Rain follows a single forecast.",
}


@dataclass(frozen=True)
class Diagnosis:
    verdict: Verdict
    subject: str
    message: str


def diagnose(*, send_tests: bool = False) -> Iterator[Diagnosis]:
    """One failure stops no other check. Nothing is stored, and no message sent unless asked."""
    of_database = list(_run("Database", _database))
    yield from of_database
    yield from _run("Broker", _broker)
    if any(found.verdict == "FAILED" for found in of_database):
        yield Diagnosis("warning", "The rest", "It cannot be checked until the database works.")
        return
    with database.session() as db:
        for subject, check in list(_checks(db, send_tests)):
            yield from _run(subject, check)
            db.rollback()


def _checks(db: Session, send_tests: bool) -> Iterator[tuple[str, Check]]:
    parks = db.scalars(select(Park).order_by(Park.slug)).all()
    yield "Workers", partial(_workers, db)
    yield "Secret key", partial(_secret_key, db)
    if with_weather := [park for park in parks if park.config.weather.open_meteo]:
        yield "Open-Meteo", partial(_open_meteo, db, with_weather)
    for source, subject in (("earth-engine", "Earth Engine"), ("stac", "STAC catalogue")):
        if any(park.config.satellite.source == source for park in parks):
            yield subject, partial(_archive, db, source)
    for park in parks:
        for feed in catalogue.of_park(db, park):
            yield f"Feed {feed.name} of {park.slug}", partial(_feed, db, park, feed)
    destinations = addresses.every(db, by=SYSTEM)
    for destination in destinations:
        subject = f"Alerts to {addresses.shown(destination)}"
        yield subject, partial(_destination, db, destination, send_tests)
    if destinations and not settings().public_url:
        yield "Alerts", lambda: [("warning", "They have no links. Set DUSTLINE_PUBLIC_URL.")]


def _run(subject: str, check: Check) -> Iterator[Diagnosis]:
    try:
        for verdict, message in check():
            yield Diagnosis(verdict, subject, message)
    except DustlineError as error:
        yield Diagnosis("FAILED", subject, str(error))
    except DBAPIError as error:
        setting = "DUSTLINE_DATABASE_URL" if settings().database_url else "DUSTLINE_DATA_DIR"
        yield Diagnosis("FAILED", subject, f"{database.explain(error)} Check {setting}.")
    except Exception as error:
        log.exception("The check of %s failed.", subject)
        yield Diagnosis("FAILED", subject, f"An internal fault ({type(error).__name__}).")


def _database() -> Verdicts:
    url = database.database_url()
    embedded = url.get_backend_name() == "sqlite"
    where = f"SQLite at {url.database}" if embedded else f"The Postgres database {url.database}"
    schema.metadata()
    with database.engine().connect() as connection:
        revision = schema.stored_revision(connection)
        schema.require_known(revision)
        if revision is None:
            raise StoreError(
                f"{where} has no tables yet. Run `dustline migrate`, or, if you expected data, "
                "check DUSTLINE_DATA_DIR and DUSTLINE_DATABASE_URL."
            )
        if revision != schema.revisions()[-1]:
            raise StoreError(f"{where} has the older format {revision}. Run `dustline migrate`.")
        connection.execute(update(Job).where(false()).values(progress=0))
    yield "ok", f"{where} can be read and written."
    if embedded:
        free = shutil.disk_usage(Path(url.database or "").parent).free
        if free < LOW_DISK_BYTES:
            yield "warning", f"Its disk has only {formats.number(free / 1e6, 0, 'MB')} free."


def _broker() -> Verdicts:
    url, on_redis = broker.broker_url(), bool(settings().redis_url)
    try:
        with broker.celery_app(url).connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            if not on_redis:
                connection.default_channel.session.close()  # Only this opens the file.
    except Exception as error:
        # Each transport has exceptions of its own, and their texts can quote the address.
        cause = str(error).partition("\n")[0].rstrip(".")
        if password := url.rpartition("@")[0].rpartition(":")[2]:
            cause = cause.replace(password, "…")
        mend = "Stop Dustline and delete broker.db in its data folder; no job is lost."
        mend = "Start Redis, or correct DUSTLINE_REDIS_URL." if on_redis else mend
        raise SourceError(f"It cannot be used ({cause}). {mend}") from None
    yield "ok", "Redis answers." if on_redis else "The embedded broker opens."


def _workers(db: Session) -> Verdicts:
    if not health.workers_alive(db):
        ticked = health.last_tick(db)
        last = f"last ran {formats.age(now() - ticked)}" if ticked else "has never run"
        mend = "Start `dustline serve`, or `dustline worker` and `dustline beat`."
        yield "FAILED", f"Background work {last}. {mend}"
        return
    yield "ok", "A tick has passed through beat, the broker and a worker."
    counts = health.job_counts(db)
    for queue, wait in health.longest_waits(db).items():
        if wait > LONGEST_WAIT and not counts.get((queue, JobState.RUNNING)):
            mend = f"Start `dustline worker --queue {queue}`."
            yield "FAILED", f"A job fell due {formats.age(wait)}, and no worker takes it. {mend}"
    for park, failed in health.failures(db):
        jobs = formats.count(failed, "failed job")
        yield "warning", f"{park.name} has {jobs}. Its Jobs page gives the causes."


def _secret_key(db: Session) -> Verdicts:
    if problems := service_keys.problems(db):
        for problem in problems:
            yield "FAILED", problem
        return
    # The embedded database makes itself a key when it first needs one, which a check must not do.
    is_given = settings().secret_key or settings().secret_key_file
    if is_given or database.database_url().get_backend_name() != "sqlite":
        try:
            encryption.encrypt("a trial")
        except encryption.SecretKeyError:
            if is_given:
                raise
            mend = "Set DUSTLINE_SECRET_KEY to the output of `openssl rand -hex 32`."
            yield "warning", f"There is none, so no password or service key can be saved. {mend}"
            return
    yield "ok", "No stored secret is unencrypted or unreadable."


def _open_meteo(db: Session, parks: list[Park]) -> Verdicts:
    sites = (site_of(park, found) for park in parks if (found := plots.of_park(db, park)))
    if (site := next(sites, None)) is None:
        yield "warning", "No park that uses it has plots yet, so there is no place to ask about."
        return
    db.commit()
    client, at = pull.configured_client(), (site.latitude, site.longitude)
    day = now().date() - timedelta(30)
    for service, fetch in (
        ("weather forecast", lambda: client.weather_around_now(at, 0).values()),
        ("dust forecast", lambda: client.dust_around_now(at, 0).values()),
        ("archive", lambda: client.weather_history(at, day, day).values()),
        ("rain ensemble", lambda: client.rain_ensemble(at)),
    ):
        try:
            if not any(map(len, fetch())):
                raise SourceError("It answers without any values.")
        except PlanError as error:
            yield "warning", f"The {service}: {error} {_WITHOUT.get(service, '')}"
        except SourceError as error:
            yield "FAILED", f"The {service}: {error}"
        else:
            yield "ok", f"The {service} answers."
    if not (client.api_key or client.base_url):
        mend = "A business needs DUSTLINE_OPEN_METEO_API_KEY."
        yield "warning", f"The free service is for non-commercial use only. {mend}"


def _archive(db: Session, source: str) -> Verdicts:
    for finding in archives.check(db, source, by=SYSTEM):
        yield "ok", f"{finding}."


def _feed(db: Session, park: Park, feed: Feed) -> Verdicts:
    found = status.of_feed(db, feed)
    if found.state == "paused":
        yield "warning", "It is paused, and was not tried."
        return
    yield "ok", connecting.check(db, park, feed, by=SYSTEM)
    if found.state == "failing":
        yield "warning", f"A worker's last attempt failed: {found.detail}"
    elif found.is_fault or found.state == "not started":
        yield "warning", found.detail


def _destination(db: Session, destination: Destination, send_test: bool) -> Verdicts:
    if send_test:
        delivery.send_test(db, destination.id, by=SYSTEM)
        yield "ok", "A test message was accepted. See that it has arrived."
        return
    delivery.check(db, destination)
    is_mail = destination.channel == Channel.EMAIL
    found = "The mail server accepts the address." if is_mail else "Its host answers."
    yield "ok", f"{found} Only --send-tests tries a whole message."
