"""A read-only query on a plant's database, whose rows come back as CSV for the common reader."""

import ipaddress
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Any
from urllib.parse import quote

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError, NoSuchModuleError, SQLAlchemyError

from dustline.csv_export import csv_text
from dustline.errors import InputError, SourceError
from dustline.sources.feeds.address import TIMEOUT_S, Address, Login

PAGE_CELLS = 300_000
QUERY_TIMEOUT_S = 300

_TEXT_OR_COMMENT = re.compile(r"'[^']*'|\"[^\"]*\"|--[^\n]*|/\*.*?\*/", re.DOTALL)
_READ_ONLY = {
    "postgresql": (
        "SET TRANSACTION READ ONLY",
        f"SET LOCAL statement_timeout = '{QUERY_TIMEOUT_S}s'",
    ),
    "sqlite": ("PRAGMA query_only = ON",),
    "mysql": ("START TRANSACTION READ ONLY",),
    "mariadb": ("START TRANSACTION READ ONLY",),
    "oracle": ("SET TRANSACTION READ ONLY",),
}


def check_query(query: str) -> str:
    """The query without a closing semicolon. The database itself is what refuses any write."""
    query = query.strip().rstrip("; \n")
    bare = _TEXT_OR_COMMENT.sub(" ", query)
    if not re.match(r"(?i)[\s(]*(select|with)\b", bare) or ";" in bare or "\x00" in query:
        raise InputError("A feed's query must be a single SELECT, since it may only read.")
    if unknown := set(sa.text(query).compile().params) - {"since"}:
        raise InputError(
            f"The query has the parameter :{unknown.pop()}, and only :since is known. "
            "Write a colon that starts no parameter as \\:."
        )
    return query


def pages(address: Address, login: Login, query: str, since: datetime) -> Generator[bytes]:
    """The query's rows, as CSV files of a bounded size. `since` fills the parameter :since."""
    statement = sa.text(check_query(query))
    if "since" in statement.compile().params:
        statement = statement.bindparams(sa.bindparam("since", since, sa.DateTime()))
    with _connection(address, login) as connection:
        for setting in _READ_ONLY.get(connection.dialect.name, ()):
            connection.exec_driver_sql(setting)
        result = connection.execute(statement, execution_options={"stream_results": True})
        columns = list(result.keys())
        for rows in result.partitions(max(1, PAGE_CELLS // len(columns))):
            yield _csv(columns, rows)


def _csv(columns: list[str], rows: Sequence[Sequence[Any]]) -> bytes:
    return csv_text(columns, rows).encode(errors="replace")


@contextmanager
def _connection(address: Address, login: Login) -> Iterator[sa.Connection]:
    """Nothing is ever committed: closing the connection rolls its transaction back."""
    try:
        engine = sa.create_engine(_url(address, login), poolclass=sa.NullPool)
    except (ImportError, NoSuchModuleError) as error:
        raise InputError(f"The driver for this database is not installed ({error}).") from None
    except (SQLAlchemyError, ValueError, TypeError):
        raise InputError("The database's driver cannot use this address.") from None
    doing = f"Cannot connect to {address.server or address.path}"
    try:
        with engine.connect() as connection:
            doing = "The query failed"
            yield connection
    except SQLAlchemyError as error:
        cause = str(error.orig if isinstance(error, DBAPIError) else error)
        cause = cause.strip().partition("\n")[0].rstrip(".")
        if login.password:
            cause = cause.replace(login.password, "***")
        raise SourceError(f"{doing}: {cause[:300]}.", transient=True) from None


def _url(address: Address, login: Login) -> sa.URL:
    url = sa.make_url(address.url).set(password=login.password or None)
    if url.get_backend_name() == "sqlite":
        query = {"mode": "ro", "uri": "true"}
        return sa.URL.create("sqlite", database=f"file:{quote(address.path)}", query=query)
    if url.get_backend_name() not in ("postgres", "postgresql"):
        return url
    defaults = {"connect_timeout": str(TIMEOUT_S), "tcp_user_timeout": str(1000 * TIMEOUT_S)}
    if "sslmode" not in url.query and not _is_local(url):
        defaults |= {"sslmode": "verify-full", "sslrootcert": "system"}
    return url.set(drivername="postgresql+psycopg", query=defaults | dict(url.query))


def _is_local(url: sa.URL) -> bool:
    host = str(url.query.get("hostaddr") or url.query.get("host") or url.host or "/")
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost" or host.startswith("/")
