"""Connections to SQLite or Postgres."""

import sqlite3
from functools import cache
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.orm import Session

from dustline.errors import InputError
from dustline.settings import settings


def database_url() -> URL:
    given = settings().database_url
    if given is None:
        return URL.create("sqlite", database=str(settings().data_file("dustline.db")))
    try:
        url = make_url(given)
    except (ArgumentError, ValueError):
        raise InputError("DUSTLINE_DATABASE_URL is not a database address.") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise InputError("DUSTLINE_DATABASE_URL must start with postgresql:// or sqlite://.")
    return url


def engine() -> Engine:
    return engine_for(database_url())


@cache
def engine_for(url: URL) -> Engine:
    embedded = url.get_backend_name() == "sqlite"
    created = create_engine(
        url,
        connect_args={"timeout": 60} if embedded else {"connect_timeout": 5},
        pool_size=10,
        max_overflow=30,
        pool_pre_ping=not embedded,
        hide_parameters=True,
        json_serializer=_json_text,
        json_deserializer=from_json,
    )
    if embedded:
        event.listen(created, "connect", _configure_sqlite)
    return created


def session() -> Session:
    """A session on the installation's database. Services commit; closing rolls back the rest."""
    return Session(engine(), expire_on_commit=False)


def _json_text(value: Any) -> str:
    """Postgres refuses NaN in JSON, so it is stored as null. NumPy values become plain ones."""
    return to_json(value, inf_nan_mode="null", fallback=lambda array: array.tolist()).decode()


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # The driver begins a transaction only at the first write. Reads therefore never hold a
    # snapshot that a later write could not upgrade, and writers simply wait their turn.
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA foreign_keys = ON")


def explain(error: DBAPIError) -> str:
    """The driver's own first line, such as 'database or disk is full', without the statement."""
    cause = str(error.orig).strip().partition("\n")[0]
    return f"The database failed: {cause}."
